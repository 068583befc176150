"""A policy's state as a value that can be stored and compared: a canonical form of its heap.

What existed before the run is named by its identity, and what is new is described by its
structure. So two constants that are equal but not the same object count as different states. Two
states with one canonical form behave alike.
"""

import enum
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any, Literal, NamedTuple, NoReturn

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
from replication.extraction.source import Feature
from replication.system import Arrival, arrivals

MAX_DEPTH = 60
_PLAIN = (type(None), bool, int, str)


class HeapNode(NamedTuple):
    """One value. What its `key` holds depends on its kind:

    constant  the identity of an object that existed before the run
    atom      a number or a text, with its type
    variable  the number of a symbolic variable
    again     the number of an earlier node, where two references lead to one object
    method    nothing; its items are the function and its object
    new       the class of an object that the run has made, and the limit of a deque
    """

    kind: Literal["constant", "atom", "variable", "again", "method", "new"]
    key: Any
    numbered: bool = False
    """Such nodes count up from 0, so that `again` can refer to them."""
    items: tuple["HeapNode", ...] = ()
    attributes: tuple[tuple[str, "HeapNode"], ...] = ()


class CanonicalState(NamedTuple):
    values: tuple[HeapNode, ...]
    objects: tuple[HeapNode | None, ...]
    """What each of the changeable constants holds; None if it is as it was at the start."""


class Canonicaliser:
    """`changeable` are the constants whose contents are part of the state."""

    def __init__(
        self, reach: Reach, constants: Iterable[object], changeable: Sequence[object] = ()
    ) -> None:
        self.reach, self.changeable = reach, [(each, contents(each)) for each in changeable]
        self.constants = {key: reached.value for key, reached in reach.found.items()}
        self.constants |= reach.literals | {id(each): each for each in (*constants, *changeable)}
        self.compares_identity = Feature.IDENTITY in reach.features

    def freeze(
        self, values: Sequence[object], is_variable: Callable[[Any], bool] = lambda value: False
    ) -> tuple[CanonicalState, list[Any]]:
        """The state of `values` and the changeable constants, and the variables cut out of it."""
        freezer = _Freezer(self, is_variable)
        nodes = tuple([freezer.node(value) for value in values])
        objects = tuple(
            None if is_same(contents(each), original) else freezer.described(each, 0)
            for each, original in self.changeable
        )
        return CanonicalState(nodes, objects), freezer.variables

    def thaw(self, state: CanonicalState, variable: Callable[[int], Any] = int) -> list[Any]:
        """Build the values again, and refill the changeable constants."""
        builder = _Builder(self.constants, variable)
        values = [builder.value(node) for node in state.values]
        for (each, original), node in zip(self.changeable, state.objects, strict=True):
            if node:
                refill(each, builder.contents(node))
            elif not is_same(contents(each), original):
                refill(each, original)
        return values


@dataclass
class _Builder:
    constants: dict[int, Any]
    variable: Callable[[int], Any]
    numbered: list[Any] = field(default_factory=list)

    def contents(self, node: HeapNode) -> Contents:
        items = tuple(map(self.value, node.items))
        return Contents(items, {name: self.value(part) for name, part in node.attributes})

    def value(self, node: HeapNode) -> Any:
        number = len(self.numbered)
        if node.numbered:
            self.numbered.append(None)
        match node.kind:
            case "again":
                value = self.numbered[node.key]
            case "constant":
                value = self.constants[node.key]
            case "variable":
                value = self.variable(node.key)
            case "atom":
                value = node.key[0]
            case "method":
                value = MethodType(*map(self.value, node.items))
            case "new":
                value = self._new(node, number)
        if node.numbered:
            self.numbered[number] = value
        return value

    def _new(self, node: HeapNode, number: int) -> Any:
        kind, deque_limit = node.key
        base = native_base(kind)
        if base in (tuple, frozenset):
            held = self.contents(node)
            value = base.__new__(kind, held.items)
        else:
            value = self.numbered[number] = base.__new__(kind)  # first, since it may hold itself
            if base is deque:
                deque.__init__(value, (), deque_limit)
            held = self.contents(node)
        refill(value, held)
        return value


@dataclass
class _Freezer:
    states: Canonicaliser
    is_variable: Callable[[Any], bool]
    variables: list[Any] = field(default_factory=list)
    numbers: dict[int, int] = field(default_factory=dict)
    unfinished_tuples: set[int] = field(default_factory=set)

    def node(self, value: Any, depth: int = 0, *, hashed: bool = False) -> HeapNode:
        """A `hashed` value is in a set or is a key, where no symbolic variable can stand."""
        kind, constants = type(value), self.states.constants
        by_identity = self.states.compares_identity
        if kind in _PLAIN and not by_identity:
            return HeapNode("atom", (value, kind, ""))
        if depth > MAX_DEPTH:
            where = self.states.reach.features.get(Feature.STORING, "")
            raise UnsupportedPolicy(
                f"the policy seems to have unbounded state, nested over {MAX_DEPTH} deep{where}; "
                "cap it"
            )
        if id(value) in self.numbers:
            if id(value) in self.unfinished_tuples:
                self._refuse("a tuple that holds itself", "use a list")
            return HeapNode("again", self.numbers[id(value)])
        if id(value) in constants and (by_identity or kind not in ATOMS):
            return HeapNode("constant", id(value))
        is_variable = id(value) not in constants and not hashed and self.is_variable(value)
        if not is_variable and self._lasts(value):
            constants[id(value)] = value
            return HeapNode("constant", id(value))
        # Without `is`, nothing can tell whether two equal immutable values are one object.
        is_immutable = is_variable or kind in ATOMS or kind in (tuple, frozenset)
        numbered = by_identity or not is_immutable
        if numbered:
            self.numbers[id(value)] = len(self.numbers)
        if is_variable:
            self.variables.append(value)
            return HeapNode("variable", len(self.variables) - 1, numbered)
        return self._made_in_the_run(value, depth, hashed=hashed)._replace(numbered=numbered)

    def _made_in_the_run(self, value: Any, depth: int, *, hashed: bool) -> HeapNode:
        kind = type(value)
        if kind in ATOMS:
            # 0.0 and -0.0 are equal, and so are Decimal("1") and Decimal("1.0").
            return HeapNode(
                "atom", (value, kind, str(value) if kind in (float, complex, Decimal) else "")
            )
        if kind is MethodType:
            ends = (self.node(part, depth + 1) for part in (value.__func__, value.__self__))
            return HeapNode("method", None, items=tuple(ends))
        if isinstance(value, FunctionType | type):
            remedy = "store values, or a lasting function such as the int of defaultdict(int)"
            self._refuse(f"{value.__qualname__}, whose captured state is hidden", remedy)
        if not is_transparent(value):
            self._refuse(f"a {kind.__name__}", "store numbers, text, tuples, lists or dictionaries")
        return self.described(value, depth, hashed=hashed)

    def described(self, value: Any, depth: int, *, hashed: bool = False) -> HeapNode:
        base, held = native_base(type(value)), contents(value)
        shows_order = self.states.reach.features.get(Feature.ITERATION)
        if base is set and shows_order:
            self._refuse(
                "a set that it changes, and its order cannot be restored but may matter"
                + shows_order,
                "go through it by sorted(), or use a dict, which keeps its order",
            )
        if base in (tuple, frozenset):
            self.unfinished_tuples.add(id(value))
        hashed = hashed or base in (set, frozenset)
        items = []
        for place, item in enumerate(held.items):
            is_key = isinstance(value, dict) and place % 2 == 0
            items.append(self.node(item, depth + 1, hashed=hashed or is_key))
        attributes = [
            (name, self.node(part, depth + 1, hashed=hashed))
            for name, part in held.attributes.items()
        ]
        self.unfinished_tuples.discard(id(value))
        if base is frozenset and shows_order and list(frozenset(held.items)) != list(held.items):
            # Its order depends on how it was built, so it is kept, and not built again.
            if any(item.numbered or item.items for item in items):
                self._refuse(f"a frozenset whose order may matter{shows_order}", "use a tuple")
            return HeapNode("atom", (value, frozenset, tuple(items)))
        deque_limit = value.maxlen if base is deque else None
        return HeapNode("new", (type(value), deque_limit), False, tuple(items), tuple(attributes))

    def _lasts(self, value: Any) -> bool:
        """Whether the value is one that a library or the engine hands out again and again."""
        if isinstance(value, type | FunctionType):
            return self.states.reach.is_library(value) and "<locals>" not in value.__qualname__
        if isinstance(value, BuiltinFunctionType):
            return isinstance(value.__self__, ModuleType)
        if isinstance(value, Arrival):
            return any(value is each for each in arrivals(value.server))
        return isinstance(value, enum.Enum)

    def _refuse(self, what: str, remedy: str) -> NoReturn:
        raise UnsupportedPolicy(f"the policy's state holds {what}; {remedy} instead")
