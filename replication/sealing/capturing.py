"""Copy a policy's code, and the values that this code names, into a `ClosedProgram`.

Nothing of the user's runs here. An object or a class gives up only the members whose names some
captured function reads, so a method that no hook can call need not be sealable.
"""

import builtins
import dataclasses
import enum
import functools
import logging
import sys
from abc import ABC, ABCMeta
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from types import (
    BuiltinFunctionType,
    FunctionType,
    MappingProxyType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, Generic

from replication.attributes import attributes_of
from replication.errors import Unsealable
from replication.exact import native
from replication.policy import Policy, read_parameters
from replication.sealing import program as nodes
from replication.sealing.allowed import LISTED
from replication.sealing.classes import CONSTRUCTORS, enum_value, own_members, shape_of
from replication.sealing.containers import MUTABLE, Contents, contents
from replication.sealing.opaque import OPERATORS
from replication.sealing.program import ClosedProgram, Members, Node
from replication.sealing.rewriting import rewritten
from replication.sealing.text import PLAIN, require_plain_logging

MAX_FUNCTIONS = 500
_MAX_BITS = 10_000
_NAMES = {id(value): name for name, value in LISTED.items()} | {
    id(read_parameters): "read_parameters"
}
_CONTAINERS = (tuple, set, frozenset, *MUTABLE)
_BUILT_BEFOREHAND = Unsealable("it builds a policy inside a hook; do that in the constructor")
_CACHE = type(functools.cache(abs))
_INSTEAD = {
    "random": "draw with `system.choose`",
    "secrets": "draw with `system.choose`",
    "time": "read `system.now`",
    "datetime": "read `system.now`",
}


def capture(policy: Policy) -> ClosedProgram:
    """The hooks of a policy that has been built."""
    return _Capture({"on_request", "on_timer"}, constructs=False).program(policy)


def caches_of(policy: Policy) -> list[Any]:
    """The cached functions that its hooks can call."""
    found = _Capture({"on_request", "on_timer"}, constructs=False)
    found.program(policy)
    return [value for value, _ in found.caches]


def capture_class(kind: type[Policy], arguments: Mapping[str, object]) -> ClosedProgram:
    """The constructor too. The program's root is the pair of the class and the arguments."""
    return _Capture({"on_request", "on_timer"}, constructs=True).program((kind, dict(arguments)))


class _Capture:
    def __init__(self, attributes: set[str], *, constructs: bool) -> None:
        self._attributes, self._constructs = attributes, constructs
        self._nodes: list[Node] = []
        self._labels: list[str] = []
        self._places: dict[object, int] = {}
        self._alive: list[object] = []  # so that no `id` is used twice
        self._owners: list[tuple[Members, Mapping[str, object], str]] = []
        self._functions = 0
        self.caches: list[tuple[Any, str]] = []

    def program(self, root: object) -> ClosedProgram:
        self.place(root, "self")
        size = None
        while size != (size := (len(self._nodes), len(self._attributes))):
            for members, available, label in self._owners:
                for name in sorted(self._attributes.intersection(available) - members.keys()):
                    members[name] = self.place(available[name], f"{label}.{name}")
        self._refuse_virtual_bases()
        stale = (label for cache, label in self.caches if self._may_be_stale(cache))
        return ClosedProgram(self._nodes, self._labels, next(stale, None))

    def _may_be_stale(self, cache: Any) -> bool:
        """Whether it holds results, and its function reads anything besides its arguments."""
        node = self._nodes[self._places[id(cache.__wrapped__)]]
        if not (cache.cache_info().currsize and isinstance(node, nodes.Function)):
            return False
        named = (self._nodes[place] for place in node.names.values())
        return bool(node.body.attributes) or not all(isinstance(n, nodes.Listed) for n in named)

    def _refuse_virtual_bases(self) -> None:
        """`isinstance` on a twin knows only real bases, and not those of `ABCMeta.register`."""
        kinds: list[Any] = [value for value in self._alive if issubclass(type(value), type)]
        for base in (kind for kind in kinds if type(kind) is ABCMeta):
            place, others = self._places[id(base)], (*kinds, *PLAIN, *_CONTAINERS)
            is_twin = isinstance(self._nodes[place], nodes.Class)
            if is_twin and any(issubclass(k, base) and base not in k.__mro__ for k in others):
                cause = f"it uses `{base.__name__}`, which has virtual subclasses; derive them"
                self._nodes[place] = nodes.Refused(cause)

    def place(self, value: Any, label: str) -> int:
        kind = type(value)
        key: object = id(value)
        if kind in PLAIN:
            key = kind, repr(value) if kind in (float, range) else value
        if key not in self._places:
            place = self._places[key] = len(self._nodes)
            self._nodes.append(nodes.Refused(""))
            self._labels.append(label)
            self._alive.append(value)
            try:
                self._nodes[place] = self._node(value, label)
            except Unsealable as refusal:
                self._nodes[place] = nodes.Refused(str(refusal))
            except RecursionError:
                self._nodes[place] = nodes.Refused(f"it uses `{label}`, which is nested too deep")
        return self._places[key]

    def _node(self, value: Any, label: str) -> Node:
        kind = type(value)
        value = native(value) if kind is Fraction else value
        if kind in (int, Fraction) and max(map(abs, value.as_integer_ratio())) >> _MAX_BITS:
            raise Unsealable(f"it uses `{label}`, which has over {_MAX_BITS:,} bits")
        if kind in PLAIN:
            return nodes.Plain(value)
        if value is _BUILT_BEFOREHAND:
            return nodes.Refused(str(value))
        if name := _NAMES.get(id(value)) or _stream_name(value):
            if name.startswith("logging."):
                require_plain_logging(logging.root)
            return nodes.Listed(name)
        if issubclass(kind, logging.Logger):
            require_plain_logging(value)
            return nodes.Logger(value.name)
        if issubclass(kind, ModuleType):
            return nodes.Module(self._members(vars(value), label))
        if kind in _CONTAINERS:
            return self._object(value, contents(value), {}, label)
        if wrapped := _unwrapped(value):
            self.caches += [(value, label)] if kind is _CACHE else []
            wrapper, *parts = wrapped
            return nodes.Wrapped(wrapper, tuple(self.place(part, label) for part in parts))
        if kind is FunctionType:
            return self._function(value, label)
        if issubclass(kind, type):
            return self._class(value, label)
        return self._instance(value, label)

    def _members(self, available: Mapping[str, object], label: str, *always: str) -> Members:
        """The dictionary fills up as more functions are captured."""
        present = (name for name in always if name in available)
        members = {name: self.place(available[name], f"{label}.{name}") for name in present}
        self._owners.append((members, available, label))
        return members

    def _function(self, function: FunctionType, label: str) -> Node:
        module = str(function.__globals__.get("__name__"))
        self._functions += 1
        if _is_standard(module) or self._functions > MAX_FUNCTIONS:
            raise _not_listed(label, module)
        body = rewritten(function.__code__, function.__code__.co_filename)
        self._attributes |= body.attributes
        outer = vars(builtins) | function.__globals__
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            outer.pop(name, None)
            with suppress(ValueError):  # a variable that was never assigned
                outer[name] = cell.cell_contents
        names = {name: self.place(outer[name], name) for name in body.outer_names if name in outer}
        defaults = function.__defaults__, function.__kwdefaults__
        places = (self.place(each, f"a default argument of {label}") for each in defaults)
        return nodes.Function(body, module, names, *places)

    def _class(self, kind: type, label: str) -> Node:
        if kind is SimpleNamespace:
            native = {name: self.place(vars(kind)[name], label) for name in ("__eq__", "__init__")}
            return nodes.Class(kind.__name__, (), None, native)
        if _is_foreign(kind):
            raise _not_listed(label, kind.__module__)
        if type(kind) not in (type, ABCMeta, enum.EnumType):
            raise Unsealable(f"it uses `{label}`, which has a metaclass; leave that out")
        shape = shape_of(kind, self.place)
        bases = [base for base in kind.__bases__ if base not in (object, ABC, Generic)]
        if isinstance(shape, nodes.TupleClass):
            bases = []
        places = tuple(self.place(base, base.__name__) for base in bases)
        for place in places:
            node = self._nodes[place]
            if isinstance(node, nodes.Refused) and node.cause:
                raise Unsealable(node.cause)
            if isinstance(node, nodes.Listed) and not issubclass(kind, enum.Enum | Exception):
                raise Unsealable(
                    f"it uses `{label}`, which derives from `{node.name}`; hold one in an attribute"
                )
        for member in kind.__members__.values() if issubclass(kind, enum.Enum) else ():
            self.place(member, f"{kind.__name__}.{member.name}")  # for its attributes
        available = own_members(kind)
        if issubclass(kind, Policy) and not self._constructs:
            available |= dict.fromkeys(("__init__", "__post_init__"), _BUILT_BEFOREHAND)
            available.pop("__new__", None)
        always = (*OPERATORS, *CONSTRUCTORS, "_missing_", *_unnamed_uses(kind, available))
        return nodes.Class(
            kind.__name__, places, shape, self._members(available, kind.__name__, *always)
        )

    def _instance(self, value: Any, label: str) -> Node:
        kind = type(value)
        if kind not in (object, SimpleNamespace) and (
            _is_foreign(kind) or issubclass(kind, Exception)
        ):
            owner = value.__self__ if kind in (MethodType, BuiltinFunctionType) else value
            home = owner.__name__ if type(owner) is ModuleType else type(owner).__module__
            raise _not_listed(label, home)
        node = self._nodes[self.place(kind, kind.__name__)]
        if isinstance(node, nodes.Refused) and node.cause:
            raise Unsealable(node.cause)
        held = Contents()
        if isinstance(value, enum.Enum):
            held = Contents(values=(enum_value(value),))
        elif isinstance(value, tuple):
            held = contents(value)
        is_record = dataclasses.is_dataclass(kind) and not isinstance(value, Policy)
        fields = [each.name for each in dataclasses.fields(kind)] if is_record else []
        return self._object(value, held, self._members(attributes_of(value), label, *fields), label)

    def _object(self, value: object, held: Contents, attributes: Members, label: str) -> Node:
        keys = sorted(held.keys, key=repr) if isinstance(value, set | frozenset) else held.keys
        return nodes.Object(
            self.place(type(value), type(value).__name__),
            tuple(self.place(key, f"a key of {label}") for key in keys),
            tuple(self.place(item, f"{label}[{at}]") for at, item in enumerate(held.values)),
            self.place(held.setting, label),
            attributes,
        )


def _unwrapped(value: Any) -> tuple[Any, ...] | None:
    """The name of a wrapper, and what it wraps."""
    kind = type(value)
    if kind in (staticmethod, classmethod):
        return kind.__name__, value.__func__
    if kind is property:
        return "property", value.fget, value.fset, value.fdel
    if kind is MethodType and not _is_standard(str(value.__module__)):
        return "method", value.__func__, value.__self__
    if kind is functools.partial:
        return "partial", value.func, value.args, value.keywords
    if kind is functools.cached_property:
        return "cached_property", value.func
    if kind is _CACHE:
        return "cache", value.__wrapped__
    is_proxy = kind is MappingProxyType and type(value.copy()) is dict
    return ("proxy", value.copy()) if is_proxy else None


def _unnamed_uses(kind: type, members: Mapping[str, object]) -> Iterator[str]:
    """The members that act without being read: a setter, or what stands in for a field."""
    fields = getattr(kind, "__dataclass_fields__", {})
    for name, member in members.items():
        if name in fields and (type(member) is property or not fields[name].init):
            yield name
        elif type(member) is property:
            if member.fset or member.fdel:
                yield name
        elif not name.startswith("__") and hasattr(type(member), "__set__"):
            yield name


def _is_foreign(kind: type) -> bool:
    """Whether it is written in C, or is one of the standard library's own."""
    own = vars(kind)
    if type(own.get("__module__")) is not str or type(own.get("__new__")) is BuiltinFunctionType:
        return True
    home = sys.modules.get(kind.__module__)
    return _is_standard(kind.__module__) and vars(home or sys).get(kind.__name__) is kind


def _stream_name(value: object) -> str | None:
    names = (name for name in ("stdout", "stderr") if value is getattr(sys, name))
    return next(names, None)


def _is_standard(module: str) -> bool:
    return module.partition(".")[0] in sys.stdlib_module_names


def _not_listed(label: str, module: str) -> Unsealable:
    modules = (*module.lstrip("_").split("."), label.partition(".")[0])
    instead = next((_INSTEAD[name] for name in _INSTEAD if name in modules), None)
    return Unsealable(
        f"it uses `{label}`, which is not on the list of what a hook may use; "
        f"{instead or 'work the value out in the constructor, as numbers, text and tuples'}"
    )
