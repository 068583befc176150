"""All that a sealed policy remembers, as one value that can be stored and compared.

That is `system.state`, `system.shared`, and what the policy's own attributes hold. Two lists that
are one object stay one object, so two memories that are equal behave alike.
"""

import enum
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from replication.errors import Unsealable
from replication.sealing.containers import MUTABLE, Contents, blank, contents, refill
from replication.sealing.linking import Linked
from replication.sealing.opaque import is_opaque, refuse
from replication.sealing.text import PLAIN
from replication.sealing.values import MAX_DEPTH, is_compound, parts_of
from replication.system import Arrival, System


class MemoryPart(NamedTuple):
    """One value. Its `key` depends on its kind:

    plain     a number or a text, with its type
    constant  the `id` of a constant of the program's, or of the system
    variable  the number of a symbolic variable
    again     the number of an earlier `new` part, where two references lead to one object
    new       the class of a container or an object that a hook has made
    """

    kind: Literal["plain", "constant", "variable", "again", "new"]
    key: Any
    held: Contents | None = None
    """Of parts."""


class Memory(NamedTuple):
    state: MemoryPart
    shared: MemoryPart
    writable: tuple[Contents, ...]


class MemoryStore:
    """Takes the memory out of a policy and its system, and puts it back."""

    def __init__(self, linked: Linked, system: System) -> None:
        self.linked, self.system = linked, system
        lasting = (system, system.transfer_cost, *system.rates)
        self.constants = linked.constants | {id(each): each for each in lasting}

    def freeze(
        self, is_variable: Callable[[Any], bool] = lambda value: False
    ) -> tuple[Memory, list[Any]]:
        """Return the memory, and the values that were cut out of it as variables."""
        freezer = _Freezer(self, is_variable)
        state, shared = freezer.part(self.system.state), freezer.part(self.system.shared)
        writable = tuple(freezer.held(each, 0) for each in self.linked.writable)
        return Memory(state, shared, writable), freezer.variables

    def thaw(self, memory: Memory, variable: Callable[[int], Any] = int) -> tuple[Any, Any]:
        """Refill the policy's attributes, and return `system.state` and `system.shared`."""
        builder = _Builder(self, variable)
        state, shared = builder.value(memory.state), builder.value(memory.shared)
        for each, held in zip(self.linked.writable, memory.writable, strict=True):
            refill(each, builder.contents(held))
        return state, shared


@dataclass
class _Freezer:
    store: MemoryStore
    is_variable: Callable[[Any], bool]
    variables: list[Any] = field(default_factory=list)
    numbers: dict[int, int] = field(default_factory=dict)

    def part(self, value: Any, depth: int = 0, *, is_key: bool = False) -> MemoryPart:
        """No variable can stand in a key, which must be hashed."""
        kind, primitives = type(value), self.store.linked.primitives
        if issubclass(kind, enum.Enum):  # a combination of flags is made when it is first used
            self.store.constants[id(value)] = value
        is_constant = id(value) in self.store.constants
        if not (is_constant or is_key) and self.is_variable(value):
            self.variables.append(value)
            return MemoryPart("variable", len(self.variables) - 1)
        if is_constant and kind not in (type(None), bool, int, str):
            return MemoryPart("constant", id(value))
        if kind in PLAIN:
            return MemoryPart("plain", (kind, value, repr(value) if kind is float else ""))
        if is_opaque(value):
            refuse(value)
        if id(value) in self.numbers:
            return MemoryPart("again", self.numbers[id(value)])
        if depth > MAX_DEPTH:
            raise Unsealable(f"it has unbounded state, nested over {MAX_DEPTH} deep; cap it")
        if not is_compound(kind, primitives):
            if kind not in (*MUTABLE, *primitives.twins) or issubclass(kind, Exception):
                raise Unsealable(
                    f"it remembers a {kind.__name__}, whose state is hidden; store numbers, text, "
                    "tuples, lists or dictionaries"
                )
            self.numbers[id(value)] = len(self.numbers)
        return MemoryPart("new", kind, self.held(value, depth + 1, is_key=is_key))

    def held(self, value: Any, depth: int, *, is_key: bool = False) -> Contents:
        held = Contents(values=parts_of(value)) if type(value) is Arrival else contents(value)
        return Contents(
            tuple([self.part(key, depth, is_key=True) for key in held.keys]),
            tuple([self.part(item, depth, is_key=is_key) for item in held.values]),
            self.part(held.setting, depth),
        )


@dataclass
class _Builder:
    store: MemoryStore
    variable: Callable[[int], Any]
    numbered: list[Any] = field(default_factory=list)

    def contents(self, held: Contents) -> Contents:
        return Contents(tuple(map(self.value, held.keys)), tuple(map(self.value, held.values)))

    def value(self, part: MemoryPart) -> Any:
        match part.kind:
            case "plain":
                return part.key[1]
            case "constant":
                return self.store.constants[part.key]
            case "variable":
                return self.variable(part.key)
            case "again":
                return self.numbered[part.key]
        kind, held = part.key, part.held
        assert held is not None
        if kind is Arrival:
            server, within, hit, came_within = self.contents(held).values
            return Arrival(server, within, hit, came_within=came_within)
        if issubclass(kind, tuple):
            return tuple.__new__(kind, self.contents(held).values)
        made = blank(kind, self.value(held.setting))
        if not is_compound(kind, self.store.linked.primitives):
            self.numbered.append(made)  # first, since it may hold itself
        refill(made, self.contents(held))
        return made
