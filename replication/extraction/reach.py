"""All that a policy's code can name: its attributes, classes, closures, globals and imports."""

import builtins
import dataclasses
import enum
import functools
import gc
import importlib
import os
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from types import (
    BuiltinFunctionType,
    FunctionType,
    GenericAlias,
    MappingProxyType,
    MemberDescriptorType,
    ModuleType,
)
from typing import Any, NamedTuple

from replication.errors import at_line, is_standard, is_users_file
from replication.extraction.objects import (
    ATOMS,
    CACHE,
    Binding,
    contents,
    is_transparent,
    is_written_in_python,
    native_base,
    wrapped,
)
from replication.extraction.source import mentions, nested

_CONSTRUCTORS = ("__init__", "__post_init__", "__new__")
_HOOKS = ("on_request", "on_timer", "duration", "_on_special")
_CHANCE = ("random", "_random", "secrets", "uuid", "numpy.random", "scipy.stats")


class Reached(NamedTuple):
    value: Any
    name: str
    where: str
    """The line that names it, as a suffix for a message; empty for an attribute."""
    runs_once: bool
    """Only the policy's constructor gets here."""


class Reach:
    """The walk stops at libraries. A package that defines the policy is not one, wherever it is."""

    def __init__(self, policy: object) -> None:
        self.found: dict[int, Reached] = {}
        """By identity. All of these existed before any run."""
        self.literals: dict[int, Any] = {}
        """So did those that are written in the code."""
        self.attributes: dict[str, str] = {}
        """The line that first uses each."""
        self.features: dict[str, str] = {}
        """The first line with each of `Mentions.features`."""
        self.mutable: list[Reached] = []
        self._policy = policy
        self._packages = {kind.__module__.partition(".")[0] for kind in type(policy).__mro__}
        self._packages -= {"replication", *sys.stdlib_module_names}
        self._waiting = deque([Reached(policy, "self", "", False)])
        self._constructors: list[Reached] = []
        self._methods: list[Reached] = []  # those of the policy that nothing has named so far
        self._walk()
        in_hooks = dict(self.attributes), dict(self.features)
        self._waiting += self._constructors
        self._walk(in_constructors=True)
        self.attributes, self.features = in_hooks

    def where(self, reached: Reached) -> str:
        return reached.where or self.attributes.get(reached.name, "")

    def is_library(self, value: type | FunctionType | ModuleType) -> bool:
        """The built-in policies are not: they are read like a user's."""
        module = value.__name__ if isinstance(value, ModuleType) else value.__module__ or ""
        if isinstance(value, FunctionType):
            file: str | None = value.__code__.co_filename
        else:
            scope = value if isinstance(value, ModuleType) else sys.modules.get(module)
            file = getattr(scope, "__file__", None)
        package = module.partition(".")[0]
        if isinstance(value, type) and not _is_from(module, value):
            return False
        if not file:
            return package in sys.stdlib_module_names
        if module == "__main__" and not isinstance(value, FunctionType):
            return False
        # A standard wrapper, as around a dataclass's repr, takes its user's module.
        is_policy = package in self._packages or module.startswith("replication.policies.")
        return is_standard(file) or not (is_users_file(file) or is_policy)

    @property
    def stray_chance(self) -> Reached | None:
        """A source of randomness in the hooks, other than `system.choose`."""
        in_hooks = (each for each in self.found.values() if not each.runs_once)
        return next((each for each in in_hooks if is_chance(each.value)), None)

    def outline(self) -> list[str]:
        """What the hooks reach, in words that are the same for a faithful copy of the policy."""
        words = [_outlined(each.value) for each in self.found.values() if not each.runs_once]
        # Equal values are listed once for each object, and a set's items in its order.
        words = words if "identity" in self.features else list(dict.fromkeys(words))
        return words if "order" in self.features else sorted(words)

    def _walk(self, *, in_constructors: bool = False) -> None:
        modules: list[Reached] = []
        tried: set[tuple[int, str]] = set()
        while self._waiting:
            reached = self._waiting.popleft()
            if id(reached.value) not in self.found:
                self.found[id(reached.value)] = reached
                if isinstance(reached.value, ModuleType):
                    modules.append(reached)
                elif type(reached.value) not in ATOMS:
                    for value, name, where in self._next_to(reached):
                        self._waiting.append(Reached(value, name, where, reached.runs_once))
            if self._waiting:
                continue
            for method in [each for each in self._methods if each.name in self.attributes]:
                self._methods.remove(method)
                self._waiting.append(method._replace(runs_once=in_constructors))
            # These modules are passed around, so any attribute in the code may be one of theirs.
            for module, prefix, _, runs_once in modules:
                for name, where in self.attributes.items():
                    if (id(module), name) not in tried:
                        tried.add((id(module), name))
                        found = self._followed(module, prefix, [name], where)
                        self._waiting.append(Reached(*found, runs_once))

    def _next_to(self, reached: Reached) -> Iterator[tuple[Any, str, str]]:
        value, name, where, _ = reached
        if isinstance(value, type | FunctionType) and self.is_library(value):
            if isinstance(value, type) and issubclass(type(self._policy), value):
                self.mutable.append(reached)
                for base in value.__mro__:  # a user may have patched one
                    for key, member in vars(base).items():
                        if isinstance(member, FunctionType) and not self.is_library(member):
                            yield member, key, ""
        elif isinstance(value, type):
            yield from self._in_class(value)
        elif isinstance(value, FunctionType):
            yield from self._in_function(value)
        elif carried := wrapped(value) or _described(value):
            yield from ((part, name, where) for part in carried)
        else:
            yield type(value), name, where
            if is_transparent(value) or native_base(type(value)) in ATOMS:
                if not type(value).__module__.startswith("logging"):
                    yield from self._in_object(reached)

    def _in_object(self, reached: Reached) -> Iterator[tuple[Any, str, str]]:
        held = contents(reached.value)
        if type(reached.value) not in (tuple, frozenset):
            self.mutable.append(reached)
        yield from ((item, reached.name, reached.where) for item in held.items)
        is_member = isinstance(reached.value, enum.Enum)
        for name, value in held.attributes.items():
            if not (is_member and name[0] == name[-1] == "_" and name != "_value_"):
                yield value, name, ""

    def _in_class(self, kind: type) -> Iterator[tuple[Any, str, str]]:
        self.mutable.append(Reached(kind, kind.__name__, "", False))
        makers = [*kind.__bases__, *[type(kind)] * (not self.is_library(type(kind)))]
        yield from ((base, base.__name__, "") for base in makers)
        is_policy = issubclass(type(self._policy), kind)
        members = [*vars(kind).items(), *getattr(kind, "__members__", {}).items()]
        if dataclasses.is_dataclass(kind):
            factories = (field.default_factory for field in dataclasses.fields(kind))
            members += [("__init__", each) for each in factories if callable(each)]
        for name, member in members:
            function = getattr(member, "__func__", member)
            if is_policy and name in _CONSTRUCTORS:
                if not _is_generated(function, kind):
                    self._constructors.append(Reached(member, name, "", True))
            elif name[0] == name[-1] == "_":
                written = isinstance(function, FunctionType) and not self.is_library(function)
                if (written or name == "__init__") and not _is_generated(function, kind):
                    yield member, name, ""
            elif is_policy and isinstance(member, FunctionType) and name not in _HOOKS:
                self._methods.append(Reached(member, name, "", False))
            elif not _is_bookkeeping(kind, name, member):
                yield member, name, ""

    def _in_function(self, function: FunctionType) -> Iterator[tuple[Any, str, str]]:
        code = function.__code__
        said, line = mentions(code), functools.partial(at_line, code.co_filename)
        self.attributes = {name: line(n) for name, n in said.attributes.items()} | self.attributes
        self.features = {name: line(n) for name, n in said.features.items()} | self.features
        yield from self._in_object(Reached(function, function.__name__, "", False))
        defaults = function.__defaults__, function.__kwdefaults__
        yield defaults, "a default argument", line(code.co_firstlineno)
        literals = [each for inner in nested(code) for each in inner.co_consts]
        for literal in literals:
            literals += literal if type(literal) in (tuple, frozenset) else ()
        self.literals |= {id(literal): literal for literal in literals}
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        for (name, *attributes), number in said.paths.items():
            if name in said.variables:
                holder = cells[name] if name in cells else Binding(function.__globals__, name)
                self.mutable.append(Reached(holder, name, line(number), False))
                for value in contents(holder).items:
                    value = vars(builtins).get(name) if value is Binding else value
                    yield self._followed(value, name, attributes, line(number))
        for name, number in said.imports.items():
            with suppress(ImportError, TypeError):  # the policy's own import will then fail too
                module = importlib.import_module(name, function.__globals__.get("__package__"))
                yield module, f"import {name}", line(number)
                top = name.partition(".")[0]
                yield sys.modules.get(top), f"import {top}", line(number)

    def _followed(
        self, value: object, name: str, attributes: list[str], where: str
    ) -> tuple[Any, str, str]:
        """Go through modules to what the code takes from them."""
        for attribute in attributes:
            if isinstance(value, ModuleType):
                module, name = value, f"{name}.{attribute}"
                value = getattr(module, attribute, None)
                self.mutable.append(Reached(Binding(vars(module), attribute), name, where, False))
        return value, name, where


def module_of(value: object) -> str:
    """The module that a function, a class or an instance comes from."""
    if isinstance(value, ModuleType):
        return value.__name__
    named = isinstance(value, type | FunctionType | BuiltinFunctionType)
    return getattr(value if named else type(value), "__module__", None) or ""


def is_chance(value: object) -> bool:
    packages = tuple(f"{package}." for package in _CHANCE)
    return value is os.urandom or f"{module_of(value)}.".startswith(packages)


def _is_from(module: str, kind: type) -> bool:
    """A class that `type()` or `make_dataclass` made is labelled with a module that lacks it."""
    if module not in ("abc", "types", "enum") or not is_written_in_python(kind):
        return True
    return getattr(sys.modules[module], kind.__name__, None) is kind


def _outlined(value: object) -> str:
    if type(value) in ATOMS:
        return hex(value) if type(value) is int and value.bit_length() > 999 else repr(value)
    if isinstance(value, FunctionType):
        return f"the function {value.__name__} of line {value.__code__.co_firstlineno}"
    return f"a {type(value).__name__}" if not isinstance(value, type) else value.__name__


def _described(value: Any) -> list[Any]:
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget, value.fset, value.fdel]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, MappingProxyType):
        return gc.get_referents(value)  # the mapping behind it
    if isinstance(value, GenericAlias):
        return [value.__origin__]
    if isinstance(value, CACHE):
        return [value.__wrapped__]
    if isinstance(value, BuiltinFunctionType):
        return [None]
    return []


def _is_generated(function: object, kind: type) -> bool:
    """A method that `dataclass` or `NamedTuple` wrote."""
    if not (dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")):
        return False
    code = getattr(function, "__code__", None)
    return bool(code and code.co_filename[0] == "<" and kind.__name__ not in code.co_qualname)


def _is_bookkeeping(kind: type, name: str, member: object) -> bool:
    if issubclass(kind, tuple) and "_fields" in vars(kind):
        return name in (*vars(kind)["_fields"], "_make", "_replace", "_asdict")
    return name == "_abc_impl" or isinstance(member, MemberDescriptorType)
