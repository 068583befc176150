"""A state as a value that can be stored and compared. Equal shapes behave alike."""

import enum
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple, NoReturn

from replication.errors import UnsupportedPolicy
from replication.extraction.objects import (
    ATOMS,
    Contents,
    contents,
    is_same,
    is_transparent,
    native_base,
    refill,
)
from replication.extraction.reach import Reach
from replication.system import Arrival, arrivals

MAX_DEPTH = 60
_PLAIN = (type(None), bool, int, str)


class Node(NamedTuple):
    """One value. Those that are `numbered` count up from 0, so that `again` can refer to them."""

    form: str
    """`constant`, `atom`, `hole`, `again`, `method` or `new`."""
    key: Any
    """An identity, a value, a number, or the new object's class."""
    numbered: bool = False
    items: tuple["Node", ...] = ()
    attributes: tuple[tuple[str, "Node"], ...] = ()


class CanonicalState(NamedTuple):
    values: tuple[Node, ...]
    objects: tuple[Node | None, ...]
    """What each of the changeable constants holds; None if it is as it was."""


class Canonicaliser:
    """What existed before the run is named by its identity. What is new is described."""

    def __init__(
        self, reach: Reach, constants: Iterable[object], changeable: Sequence[object] = ()
    ) -> None:
        self.reach, self.changeable = reach, [(each, contents(each)) for each in changeable]
        self.constants = {key: reached.value for key, reached in reach.found.items()}
        self.constants |= reach.literals | {id(each): each for each in (*constants, *changeable)}
        self.compares_identity = "identity" in reach.features

    def freeze(
        self, values: Sequence[object], is_hole: Callable[[Any], bool] = lambda value: False
    ) -> tuple[CanonicalState, list[Any]]:
        """The shape of `values` and the changeable constants, and the holes cut out of it."""
        freezer = _Freezer(self, is_hole)
        nodes = tuple([freezer.node(value) for value in values])
        objects = tuple(
            None if is_same(contents(each), held) else freezer.described(each, 0)
            for each, held in self.changeable
        )
        return CanonicalState(nodes, objects), freezer.holes

    def thaw(self, shape: CanonicalState, fill: Callable[[int], Any] = int) -> list[Any]:
        """Return the values, with `fill(n)` in hole n, and refill the changeable constants."""
        made: list[Any] = []

        def held_by(node: Node) -> Contents:
            items = tuple(map(build, node.items))
            return Contents(items, {name: build(part) for name, part in node.attributes})

        def build(node: Node) -> Any:
            if node.form == "again":
                return made[node.key]
            place = len(made)
            made.extend([None] * node.numbered)
            if node.form == "constant":
                value = self.constants[node.key]
            elif node.form == "hole":
                value = fill(node.key)
            elif node.form == "atom":
                value = node.key[0]
            elif node.form == "method":
                value = MethodType(*map(build, node.items))
            elif (base := native_base(node.key[0])) in (tuple, frozenset):
                held = held_by(node)
                value = base.__new__(node.key[0], held.items)
                refill(value, held)
            else:
                value = made[place] = base.__new__(node.key[0])
                if base is deque:
                    deque.__init__(value, (), node.key[1])
                refill(value, held_by(node))
            if node.numbered:
                made[place] = value
            return value

        values = [build(node) for node in shape.values]
        for (each, original), node in zip(self.changeable, shape.objects, strict=True):
            if node or not is_same(contents(each), original):
                refill(each, held_by(node) if node else original)
        return values


@dataclass
class _Freezer:
    shapes: Canonicaliser
    is_hole: Callable[[Any], bool]
    holes: list[Any] = field(default_factory=list)
    numbers: dict[int, int] = field(default_factory=dict)
    unfinished: set[int] = field(default_factory=set)

    def node(self, value: Any, depth: int = 0, *, hashed: bool = False) -> Node:
        kind, constants, exact = type(value), self.shapes.constants, self.shapes.compares_identity
        if kind in _PLAIN and not exact:
            return Node("atom", (value, kind, ""))
        if depth > MAX_DEPTH:
            raise UnsupportedPolicy(
                f"the policy seems to have unbounded state, nested over {MAX_DEPTH} deep; cap it"
            )
        if id(value) in self.numbers:
            if id(value) in self.unfinished:
                self._refuse("a tuple that holds itself", "use a list")
            return Node("again", self.numbers[id(value)])
        if id(value) in constants and (exact or kind not in ATOMS):
            return Node("constant", id(value))
        is_hole = id(value) not in constants and not hashed and self.is_hole(value)
        if not is_hole and self._lasts(value):
            return Node("constant", id(constants.setdefault(id(value), value)))
        # Without `is`, nothing can tell whether two equal immutable values are one object.
        if numbered := exact or not (is_hole or kind in ATOMS or kind in (tuple, frozenset)):
            self.numbers[id(value)] = len(self.numbers)
        if is_hole:
            self.holes.append(value)
            return Node("hole", len(self.holes) - 1, numbered)
        if kind in ATOMS:
            return Node("atom", (value, kind, str(value) if kind is float else ""), numbered)
        if kind is MethodType:
            ends = (self.node(part, depth + 1) for part in (value.__func__, value.__self__))
            return Node("method", None, numbered, tuple(ends))
        if isinstance(value, FunctionType | type):
            mend = "store values, or a lasting function such as the int of defaultdict(int)"
            self._refuse(f"{value.__qualname__}, whose captured state is hidden", mend)
        if not is_transparent(value):
            self._refuse(f"a {kind.__name__}", "store numbers, text, tuples, lists or dictionaries")
        return self.described(value, depth, hashed=hashed)._replace(numbered=numbered)

    def described(self, value: Any, depth: int, *, hashed: bool = False) -> Node:
        base, held = native_base(type(value)), contents(value)
        if base is set and (where := self.shapes.reach.features.get("order")):
            self._refuse(
                f"a set that it changes, and its order cannot be restored but may matter{where}",
                "go through it by sorted(), or use a dict, which keeps its order",
            )
        if base in (tuple, frozenset):
            self.unfinished.add(id(value))
        hashed = hashed or base in (set, frozenset)
        items = tuple(
            self.node(item, depth + 1, hashed=hashed or (isinstance(value, dict) and not place % 2))
            for place, item in enumerate(held.items)
        )
        attributes = [
            (k, self.node(v, depth + 1, hashed=hashed)) for k, v in held.attributes.items()
        ]
        self.unfinished.discard(id(value))
        if base is frozenset and "order" in self.shapes.reach.features:
            if list(frozenset(held.items)) != list(held.items):
                return self._as_it_is(value, items)
        limit = value.maxlen if base is deque else None
        return Node("new", (type(value), limit), False, items, tuple(attributes))

    def _as_it_is(self, value: frozenset[Any], items: tuple[Node, ...]) -> Node:
        """A frozenset whose order depends on how it was built is kept, not built again."""
        if any(item.numbered or item.items for item in items):
            where = self.shapes.reach.features["order"]
            self._refuse(f"a frozenset whose order may matter{where}", "use a sorted tuple")
        return Node("atom", (value, frozenset, items))

    def _lasts(self, value: Any) -> bool:
        """Whether the value is one that a library or the engine hands out again and again."""
        if isinstance(value, type | FunctionType):
            return self.shapes.reach.is_library(value) and "<locals>" not in value.__qualname__
        if isinstance(value, BuiltinFunctionType):
            return isinstance(value.__self__, ModuleType)
        if isinstance(value, Arrival):
            return any(value is each for each in arrivals(value.server).values())
        return isinstance(value, enum.Enum)

    def _refuse(self, what: str, mend: str) -> NoReturn:
        raise UnsupportedPolicy(f"the policy's state holds {what}; {mend} instead")
