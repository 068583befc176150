"""The record of what a policy's hooks can reach, and how a function's own code adds to it."""

import builtins
import enum
import functools
import importlib
import inspect
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from replication.errors import at_line
from replication.extraction.libraries import is_library
from replication.extraction.objects import (
    Binding,
    contents,
    namespace,
)
from replication.extraction.source import (
    Feature,
    Mentions,
    Path,
    nested,
)


class Reached(NamedTuple):
    value: Any
    name: str
    where: str = ""
    """The line that names it, as a suffix for a message. It is empty for an attribute."""


class ReachedValues:
    """`reach.Reach` fills this in, by walking on from each value that waits here."""

    def __init__(self, policy: object, *, may_import: bool) -> None:
        self.found: dict[int, Reached] = {}
        """The values that a hook can use, by identity. All of them existed before any run."""
        self.watched: dict[object, Reached] = {}
        """The objects and variables that a hook could change."""
        self.literals: dict[int, Any] = {}
        self.attributes: dict[str, str] = {}
        """Each attribute that the code names, with the first line that does."""
        self.features: dict[Feature, str] = {}
        self.exposed: set[str] = set()
        """As in `Mentions`."""
        self.sets: list[tuple[Reached, str | None]] = []
        """Each way to a set, with the variable or attribute that holds the set itself, if any."""
        self._policy, self._may_import = policy, may_import
        self._waiting = deque[Reached]()
        self._named_classes: set[type] = set()
        self.has_imports = False
        self.has_set_factory = False
        """Whether sets can be made other than by name, as by `defaultdict(set)`."""

    def where(self, reached: Reached) -> str:
        return reached.where or self.attributes.get(reached.name, "")

    def holds(self, *values: object) -> Reached | None:
        """The first of these values that a hook can use."""
        return next((self.found[id(each)] for each in values if id(each) in self.found), None)

    def is_library(self, value: type | FunctionType | ModuleType) -> bool:
        return is_library(value, type(self._policy))

    @property
    def functions(self) -> list[FunctionType]:
        """Those whose code has been read."""
        values = (each.value for each in self.found.values())
        return [each for each in values if type(each) is FunctionType and not self.is_library(each)]

    def _add(self, value: object, name: str, where: str = "", *, is_item: bool = False) -> None:
        """Note one reference. An item is held by the thing that has the name."""
        reached = Reached(value, name, where)
        if issubclass(type(value), set | frozenset):
            self.sets.append((reached, None if is_item else name.rpartition(".")[2]))
        if value is set or value is frozenset:
            self.has_set_factory |= is_item or name != value.__name__
        if issubclass(type(value), type):
            self._named_classes.add(value)  # type: ignore[arg-type]
        self._waiting.append(reached)

    def _watch(self, value: object, name: str, where: str = "") -> None:
        key = (id(value.namespace), value.name) if type(value) is Binding else id(value)
        self.watched.setdefault(key, Reached(value, name, where))

    def _in_code(self, function: FunctionType, said: Mentions) -> None:
        code = function.__code__
        line = functools.partial(at_line, code.co_filename)
        for name, number in said.attributes.items():
            self.attributes.setdefault(name, line(number))
        for feature, number in said.features.items():
            self.features.setdefault(feature, line(number))
        self.exposed |= said.exposed
        literals = [each for inner in nested(code) for each in inner.co_consts]
        for literal in literals:
            if type(literal) in (tuple, frozenset):
                literals += literal
        self.literals |= {id(literal): literal for literal in literals}
        for path, number in said.paths.items():
            if path[0] in said.variables:
                holder = _holder(function, path[0])
                self._watch(holder, path[0], line(number))
                for value in self._values(holder):
                    self._follow(value, path[0], path[1:], line(number))
        for number, operands in said.identity_tests:
            if not any(self._is_no_number(function, path) for path in operands):
                self.features.setdefault(Feature.IDENTITY_OF_NUMBERS, line(number))
        for name, number in said.imports.items():
            self.has_imports = True
            for module in self._imported(name, function.__globals__.get("__package__")):
                self._add(module, f"import {module.__name__}", line(number))

    def _values(self, holder: Any) -> tuple[Any, ...]:
        """What a variable holds now, if anything."""
        if type(holder) is not Binding or holder.name in holder.namespace:
            return contents(holder).items
        return (vars(builtins)[holder.name],) if holder.name in vars(builtins) else ()

    def _imported(self, name: str, package: str | None) -> Iterator[ModuleType]:
        with suppress(ImportError, TypeError):  # the policy's own import will then fail too
            if self._may_import or name in sys.modules:
                yield importlib.import_module(name, package)
                if top := sys.modules.get(name.partition(".")[0]):
                    yield top

    def _follow(self, value: object, name: str, attributes: Path, where: str) -> None:
        """Go through modules to what the code takes from them."""
        while attributes and issubclass(type(value), ModuleType):
            module: Any = value
            attribute, attributes = attributes[0], attributes[1:]
            name = f"{name}.{attribute}"
            if type(module) is not ModuleType:
                self._waiting.append(Reached(type(module), name, where))
            if self.is_library(module):
                value = getattr(module, attribute, None)
            else:
                value = namespace(module).get(attribute, namespace(module).get("__getattr__"))
            self._watch(Binding(namespace(module), attribute), name, where)
        if attributes and issubclass(type(value), type) and attributes[0] != "mro":
            self._waiting.append(Reached(value, name, where))  # only asked for a member
        else:
            self._add(value, name, where)

    def _is_no_number(self, function: FunctionType, path: Path) -> bool:
        """Whether the path names an enum's member, an `object()` marker or a class."""
        for value in self._values(_holder(function, path[0])):
            for attribute in path[1:]:
                members: Any = value.__members__ if isinstance(value, enum.EnumType) else {}
                value = members.get(attribute, inspect.getattr_static(value, attribute, 0))
            return type(value) is object or issubclass(type(value), enum.Enum | type)
        return False


def _holder(function: FunctionType, name: str) -> object:
    """The cell or the global variable that the function means by this name."""
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    return cells[name] if name in cells else Binding(function.__globals__, name)
