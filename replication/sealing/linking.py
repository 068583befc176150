"""Build a `ClosedProgram` up again, as objects and functions that nothing else can reach."""

import enum
import functools
from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction
from types import FunctionType, MappingProxyType, MethodType
from typing import Any

from replication.errors import Unsealable
from replication.policy import read_parameters
from replication.sealing import program as nodes
from replication.sealing.allowed import LISTED
from replication.sealing.classes import TUPLE_MEMBERS, is_record, twin_of
from replication.sealing.containers import (
    MUTABLE,
    Contents,
    FrozenSet,
    MutableSet,
    blank,
    contents,
    ordering,
    refill,
)
from replication.sealing.opaque import Opaque, inside, is_opaque, refuse
from replication.sealing.primitives import Primitives, fraction, stand_in
from replication.sealing.program import ClosedProgram, Members
from replication.sealing.rewriting import PREFIX
from replication.sealing.text import LOG_METHODS, PLAIN, Output, as_text
from replication.sealing.values import ValueNames

_STAND_INS: dict[object, object] = {
    Fraction: stand_in(Fraction, fraction),
    str: stand_in(str, lambda value="": as_text(str, value)),
    set: MutableSet,
    frozenset: FrozenSet,
}
_REPLACED: dict[object, object] = {
    **_STAND_INS,
    **{function: ordering(function) for function in (min, max, sorted)},
    repr: lambda value: as_text(repr, value),
}


class Linked:
    """One live copy of a program, whose first value is `root`.

    If it `changes_itself`, its hooks may change what the root's attributes hold. Those objects are
    then `writable`, and are part of the policy's memory. No hook can change any other constant.
    """

    def __init__(self, program: ClosedProgram, *, changes_itself: bool, shows_output: bool) -> None:
        self._program, self._shows_output = program, shows_output
        self._output = Output(is_shown=shows_output)
        self._built: dict[int, Any] = {}
        self.primitives = primitives = Primitives()
        primitives.stand_ins = {kind: kind for kind in LISTED.values() if type(kind) is type}
        primitives.stand_ins |= {**_STAND_INS, MutableSet: MutableSet, FrozenSet: FrozenSet}
        del primitives.stand_ins[type]
        self._namespace = {PREFIX + name: each for name, each in primitives.by_name().items()}
        primitives.add_twin(_Module, {name for name in program.attributes if name[:2] != "__"})
        # A cache or a proxy would not follow the value that it was made from, if that changed.
        has_cache = any(
            isinstance(node, nodes.Wrapped) and node.wrapper.startswith(("cache", "proxy"))
            for node in program.nodes
        )
        self._owned = set() if has_cache else _owned(program)
        self._changes_itself = changes_itself
        self.constants: dict[int, Any] = {}
        """All that was built from the program, by `id`."""
        self.writable: list[Any] = []
        self.root = self._value(0)
        for place in range(len(program.nodes)):
            self._value(place)

    def __deepcopy__(self, memo: object) -> "Linked":
        options = {"changes_itself": self._changes_itself, "shows_output": self._shows_output}
        return Linked(self._program, **options)

    def construct(self, more: Mapping[str, object]) -> Any:
        """Build the policy of a program from `capture_class`. No hook can change it afterwards."""
        kind, arguments = self.root
        self.primitives.is_constructing = True
        policy = kind(**arguments, **more)
        self.primitives.is_constructing = False
        waiting = [policy]
        while waiting:
            value = waiting.pop()
            if (
                id(value) not in self.constants
                and not is_opaque(value)
                and type(value) not in PLAIN
            ):
                self.constants[id(value)], self.primitives.frozen[id(value)] = value, "self"
                if type(value) in self.primitives.twins or type(value) in (tuple, *MUTABLE):
                    waiting += contents(value).values
        return policy

    def _value(self, place: int) -> Any:
        if place not in self._built:
            try:
                self._keep(place, self._build(place))
            except Unsealable as refusal:  # such as a dictionary with an opaque key
                self._keep(place, Opaque(str(refusal)))
        return self._built[place]

    def _keep(self, place: int, value: Any) -> Any:
        """Call this before filling the value in, since its parts may refer back to it."""
        if self._built.get(place) is not value or value is None:
            self._built[place] = self.constants[id(value)] = value
            is_owned = place in self._owned and self._can_change(type(value))
            if is_owned:
                self.primitives.writable_in_a_search.add(id(value))
            if is_owned and self._changes_itself:
                self.writable.append(value)
            elif not isinstance(self._program.nodes[place], nodes.Plain):
                self.primitives.frozen[id(value)] = self._program.labels[place]
        return value

    def _can_change(self, kind: type) -> bool:
        is_twin = kind in self.primitives.twins and not issubclass(kind, enum.Enum)
        return kind in MUTABLE or (is_twin and not is_record(kind))

    def _build(self, place: int) -> Any:
        match node := self._program.nodes[place]:
            case nodes.Plain(value):
                return value
            case nodes.Listed(name):
                return self._listed(name)
            case nodes.Logger(name):
                return self._output.logger(name)
            case nodes.Refused(cause):
                return Opaque(cause)
            case nodes.Wrapped(wrapper, parts):
                return self._wrapped(wrapper, *map(self._value, parts))
            case nodes.Module(attributes):
                return self._with_attributes(self._keep(place, _Module()), attributes)
            case nodes.Function():
                return self._function(place, node)
            case nodes.Class():
                return self._class(place, node)
            case nodes.Object():
                return self._object(place, node)

    def _listed(self, name: str) -> Any:
        output, method = self._output, name.removeprefix("logging.")
        if method in LOG_METHODS:
            return getattr(output.logger(), method)
        own = {
            **output.streams,
            "logging.getLogger": output.logger,
            "warnings.warn": output.warn,
            "builtins.print": output.print,
            "builtins.type": self.primitives.class_of,
            "read_parameters": self._read_parameters,
        }
        return own[name] if name in own else _REPLACED.get(LISTED[name], LISTED[name])

    def _read_parameters(self, policy: Any, **readers: Callable[[object, str], object]) -> None:
        self.primitives.get(object, "__setattr__")
        read_parameters(self.primitives.changeable(policy), **readers)

    def _wrapped(self, wrapper: str, first: Any, *others: Any) -> Any:
        if is_opaque(first):
            refuse(first)
        match wrapper:
            case "partial":
                return functools.partial(first, *others[0], **others[1])
            case "cache":
                return self._pure(first)
            case "cached_property":
                return _Recomputed(self._pure(first))
        wrappers = {"staticmethod": staticmethod, "classmethod": classmethod, "property": property}
        make: Any = {**wrappers, "method": MethodType, "proxy": MappingProxyType}[wrapper]
        return make(first, *others)

    def _pure(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Leave a cache out. That changes nothing if equal arguments give one immutable result."""
        results: dict[object, object] = {}

        def uncached(*arguments: Any, **named: Any) -> Any:
            names = ValueNames(self.primitives, "it gives a cached function, or gets from one,")
            given = (*arguments, *named.values())
            names.key(given)
            result = function(*arguments, **named)
            key = names.key(result)
            if not names.has_unknowns and results.setdefault((given, *named), key) != key:
                raise Unsealable(
                    "its cached function has two results for equal arguments; leave the cache out"
                )
            return result

        return uncached

    def _function(self, place: int, node: nodes.Function) -> FunctionType:
        names = {**self._namespace, "__builtins__": {}, "__name__": node.module}
        function: FunctionType = self._keep(place, FunctionType(node.body.code, names))
        names |= {name: self._value(at) for name, at in node.names.items()}
        function.__defaults__ = self._value(node.defaults)
        function.__kwdefaults__ = self._value(node.keyword_defaults)
        return function

    def _class(self, place: int, node: nodes.Class) -> type:
        for base in filter(is_opaque, map(self._value, node.bases)):
            refuse(base)
        if place in self._built:  # a method of a base has named it
            return self._built[place]  # type: ignore[no-any-return]
        twin: type = self._keep(place, twin_of(node, self._value))
        # Any member that a function names was captured, or else comes from Python's own base.
        readable = {name for name in self._program.attributes if not name.startswith("__")}
        for base in twin.__mro__:
            if base is not twin and base not in self.primitives.twins:
                readable -= {*dir(base), *dir(type(twin))} - {"name", "value", *TUPLE_MEMBERS}
        readable -= {"_field_defaults"}
        self.primitives.add_twin(twin, readable)
        if generated := vars(twin).get("__init__"):
            twin.__init__ = self._guarded(generated)  # type: ignore[misc]
        for name, at in node.members.items():
            member = self._value(at)
            if is_opaque(member) and name.startswith("__"):
                # Python drops an error in looking an operator up, but not one in calling it.
                member = functools.partial(refuse, member)
            type.__setattr__(twin, name, member)
        return twin

    def _guarded(self, initialise: Callable[..., None]) -> Callable[..., None]:
        def guarded(instance: object, /, *arguments: object, **named: object) -> None:
            initialise(self.primitives.changeable(instance), *arguments, **named)

        return guarded

    def _object(self, place: int, node: nodes.Object) -> Any:
        kind, setting = self._value(node.kind), self._value(node.setting)
        if is_opaque(kind):
            refuse(kind)
        if issubclass(kind, enum.Enum | tuple):
            values = list(map(self._value, node.values))
        if place in self._built:  # a member of its class has named it
            return self._built[place]
        if issubclass(kind, enum.Enum):
            return self._with_attributes(self._keep(place, kind(*values)), node.attributes)
        if issubclass(kind, tuple):
            made = self._keep(place, tuple.__new__(kind, values))
            return self._with_attributes(made, node.attributes)
        made = self._keep(place, blank(kind, setting))
        if kind is object or kind in self.primitives.twins:
            return self._with_attributes(made, node.attributes)
        refill(made, Contents(*(tuple(map(self._value, part)) for part in node[1:3])))
        if kind is MutableSet:
            made.has_a_past = False  # `contents` has seen that its order is the usual one
        if kind is defaultdict and id(made) in self.primitives.frozen:
            return _Defaults(made, ValueNames(self.primitives, "its constant defaultdict makes"))
        return made

    def _with_attributes(self, value: Any, attributes: Members) -> Any:
        for name, place in attributes.items():
            vars(value)[name] = self._value(place)
        return value


class _Module:
    pass


class _Recomputed:
    """A `cached_property` without its cache. A value in the instance still comes first."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __get__(self, instance: object, kind: object = None) -> Any:
        return self._function(instance)


class _Defaults(Opaque):
    """A constant `defaultdict`. A lookup adds a key, which nothing else may then see."""

    def __init__(self, entries: defaultdict[Any, Any], names: ValueNames) -> None:
        super().__init__("it uses a constant defaultdict other than by [key]; use a plain dict")
        inside(self).update(entries=dict(entries), factory=entries.default_factory, names=names)

    def __getitem__(self, key: object) -> Any:
        entries, factory, names = (inside(self)[part] for part in ("entries", "factory", "names"))
        if key in entries or factory is None:
            return entries[key]
        names.key(made := factory())
        return made


def _owned(program: ClosedProgram) -> set[int]:
    """The containers and objects that the root holds in its attributes, directly or not."""
    found, waiting = set[int](), [0]
    while waiting:
        node = program.nodes[place := waiting.pop()]
        if isinstance(node, nodes.Object) and place not in found:
            found.add(place)
            waiting += [*node.values, *node.attributes.values()]
    return found
