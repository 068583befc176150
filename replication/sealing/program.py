"""A sealed program as plain data: a list of nodes, which refer to each other by their places."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from replication.errors import Unsealable
from replication.sealing.rewriting import Rewritten

Members = dict[str, int]
_SHOWN_ITEMS = 50
_OUTPUT = ("builtins.print", "logging.", "warnings.", "stdout", "stderr")


class Plain(NamedTuple):
    """None, a number, a text or a range."""

    value: object


class Listed(NamedTuple):
    """An entry of `allowed.LISTED`, or a standard stream."""

    name: str


class Logger(NamedTuple):
    name: str


class Refused(NamedTuple):
    """Whatever cannot be sealed. A hook that never uses it is not affected."""

    cause: str


class Function(NamedTuple):
    body: Rewritten
    module: str
    names: Members
    """Its globals, and the variables of its closure."""
    defaults: int
    keyword_defaults: int


class Wrapped(NamedTuple):
    """A function inside one of Python's wrappers, such as `property` or `partial`."""

    wrapper: str
    parts: tuple[int, ...]


class DataField(NamedTuple):
    name: str
    options: dict[str, object]
    default: int | None
    factory: int | None


class Dataclass(NamedTuple):
    fields: tuple[DataField, ...]
    options: dict[str, bool]


class TupleClass(NamedTuple):
    fields: tuple[str, ...]
    defaults: int


class EnumClass(NamedTuple):
    values: Members
    options: dict[str, object]


class Class(NamedTuple):
    name: str
    bases: tuple[int, ...]
    shape: Dataclass | TupleClass | EnumClass | None
    members: Members
    """Its special methods, and whatever else some sealed function names."""


class Object(NamedTuple):
    """A container, or an instance of a `Class`."""

    kind: int
    keys: tuple[int, ...]
    values: tuple[int, ...]
    setting: int
    attributes: Members


class Module(NamedTuple):
    attributes: Members


Node = Plain | Listed | Logger | Refused | Function | Wrapped | Class | Object | Module


@dataclass(frozen=True)
class ClosedProgram:
    """The first node is what was captured: a policy, or a class with its arguments."""

    nodes: list[Node]
    labels: list[str] = field(repr=False)
    """For each node, a name by which the code reaches it."""
    stale_cache: str | None = field(repr=False)
    """A cache that held results already, which what its function reads may no longer give."""

    def require_no_stale_cache(self) -> None:
        """Call this unless every row of a table is confirmed, which would show such a result."""
        if self.stale_cache:
            raise Unsealable(
                f"the cache of `{self.stale_cache}` holds results from before, which may be out of "
                "date; leave the cache out, or call its `cache_clear()` first"
            )

    @cached_property
    def digest(self) -> str:
        """Programs with one digest behave alike."""
        return hashlib.sha256(repr(self.nodes).encode()).hexdigest()

    @cached_property
    def attributes(self) -> frozenset[str]:
        """All that its functions read."""
        bodies = (node.body for node in self.nodes if isinstance(node, Function))
        return frozenset().union(*(body.attributes for body in bodies))

    @property
    def has_output(self) -> bool:
        """Whether it can print, warn or log."""
        listed = (node.name for node in self.nodes if isinstance(node, Listed))
        has_logger = any(isinstance(node, Logger) for node in self.nodes)
        return has_logger or any(name.startswith(_OUTPUT) for name in listed)

    @cached_property
    def constants(self) -> dict[str, str]:
        """The numbers, texts and containers that its functions name, each as text."""
        found: dict[str, str] = {}
        for name, place in self._named():
            if (text := self._text(place, depth=0)) and found.setdefault(name, text) != text:
                found[f"{name} #{len(found)}"] = text
        return found

    def _named(self) -> Iterator[tuple[str, int]]:
        root = self.nodes[0]
        shadowed = root.attributes if isinstance(root, Object) else {}
        for node, label in zip(self.nodes, self.labels, strict=True):
            match node:
                case Function():
                    yield from node.names.items()
                    if not label.endswith("__init__"):  # those are among the arguments
                        both = node.defaults, node.keyword_defaults
                        given = (at for at in both if isinstance(self.nodes[at], Object))
                        yield from ((f"the defaults of {label}", at) for at in given)
                case Object() | Module():
                    yield from ((f"{label}.{key}", at) for key, at in node.attributes.items())
                case Class():
                    fields = node.shape.fields if isinstance(node.shape, Dataclass) else ()
                    hidden = {*shadowed, *(each.name for each in fields)}
                    own = (key for key in node.members if key not in hidden and key[:2] != "__")
                    yield from ((f"{node.name}.{key}", node.members[key]) for key in own)

    def _text(self, place: int, depth: int) -> str | None:
        """None for what is no data, and for an object, whose attributes are listed apart."""
        match self.nodes[place]:
            case Plain(value):
                return repr(value) if isinstance(value, str) else str(value)
            case Object(kind, keys, values, _, attributes) if depth < 6:
                owner = self.nodes[kind]
                if isinstance(owner, Class) and isinstance(owner.shape, EnumClass):
                    return f"{owner.name}({self._items((), values, depth)})"
                if not (attributes or isinstance(owner, Class)) or keys or values:
                    opening, closing = "{}" if keys else "[]"
                    return opening + self._items(keys, values, depth) + closing
        return None

    def _items(self, keys: tuple[int, ...], values: tuple[int, ...], depth: int) -> str:
        def text(place: int) -> str:
            return self._text(place, depth + 1) or self.labels[place]

        rows = zip(*filter(None, (keys, values)), strict=True)
        texts = [": ".join(map(text, row)) for row in list(rows)[:_SHOWN_ITEMS]]
        return ", ".join(texts + ["..."] * (max(len(keys), len(values)) > _SHOWN_ITEMS))
