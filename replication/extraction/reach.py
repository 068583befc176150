"""All that a policy's hooks can get hold of: a reachability analysis of the live heap.

The walk follows the interpreter's own references (`gc.get_referents`), whatever an object or its
module is called. Only three kinds of object are treated apart. A function leads to the globals
that its code names, not to all of them. A module or a class leads to the members that some reached
code names, or that Python calls by itself. And a library's code is not read: `audit` either trusts
it or refuses it.
"""

import dataclasses
import enum
import functools
import gc
import inspect
import logging
import operator
from collections.abc import Collection
from fractions import Fraction
from itertools import chain
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

from replication.errors import at_line
from replication.extraction import trusted
from replication.extraction.caches import cached_function
from replication.extraction.objects import (
    ATOMS,
    CACHE,
    contents,
    is_dunder,
    is_open,
    is_stateless_descriptor,
    is_written_in_python,
    namespace,
    unwrapped,
)
from replication.extraction.output import all_loggers, discard_record, is_output_stream
from replication.extraction.reached import Reached, ReachedValues
from replication.extraction.source import (
    Feature,
    format_attributes,
    mentions,
)
from replication.system import Arrival, System

CONSTRUCTORS = ("__init__", "__post_init__", "__new__")
_TEXT_METHODS = ("__repr__", "__str__", "__format__")
_MAKE_TEXT = (str, repr, format, print)
_HOOKS = ("on_request", "on_timer", "duration", "_on_special")
_CALLED_UNNAMED = {
    *_HOOKS,
    *("write", "flush"),
    *(name for kind in (dict, list, set, int, Fraction) for name in dir(kind)),
}
"""The engine, and trusted code that relies on duck typing, may use members with these names."""
_CONSTRUCTED, _FORMATTED, _MATCHED = "(constructed)", "(formatted)", "(matched)"
"""A dormant member wakes when its name is used, or on one of these conditions."""


class Reach(ReachedValues):
    """What the hooks reach, or with `from_constructors`, what making the policy did.

    Without `may_import`, an import inside a function is followed only if it has been done already.
    """

    def __init__(
        self, policy: object, *, from_constructors: bool = False, may_import: bool = True
    ) -> None:
        super().__init__(policy, may_import=may_import)
        self.helpers: set[int] = set()
        """Functions that a trusted library has put into a user's class or cache."""
        self.own_methods: set[int] = set()
        """Those of a trusted library's classes that the code names."""
        self.patched: list[Reached] = []
        """Code that has been put into a library's class."""
        self.uses_logging = self.has_text_methods = False
        self._dormant: list[tuple[str, type | None, Reached]] = []
        """Members that count only once their name, or another condition, has come up."""
        self._library_classes: set[type] = set()
        self._modules: list[Reached] = []
        self._taken: set[tuple[int, str]] = set()
        if from_constructors:
            members = (pair for kind in type(policy).__mro__ for pair in vars(kind).items())
            self._waiting += (Reached(v, name) for name, v in members if name in CONSTRUCTORS)
        self._add(policy, "self")
        for kind in (System, Arrival, Fraction):  # every hook is handed instances of these
            self._in_library_class(kind)
        self._walk()

    def dormant_code(self) -> dict[int, str]:
        """The user's methods that no hook seemed able to run, by the identity of their code."""
        members = [m.value for _, owner, m in self._dormant if owner and not self.is_library(owner)]
        unread = reachable(
            [part for each in members for part in unwrapped(each) if type(part) is FunctionType],
            _decorated,
        )
        functions = (each.value for each in self.found.values() if type(each.value) is FunctionType)
        read = {id(function.__code__) for function in functions}  # a decorator's code is shared
        return {
            id(method.__code__): method.__qualname__
            for method in unread
            if not self.is_library(method) and id(method.__code__) not in read
        }

    def _walk(self) -> None:
        while self._waiting:
            reached = self._waiting.popleft()
            if id(reached.value) not in self.found:
                self.found[id(reached.value)] = reached
                self._enter(reached)
            named = -1
            while not self._waiting and named < len(self.attributes):
                named = len(self.attributes)
                self._wake()

    def _wake(self) -> None:
        """Go on with the members that the code read so far may use."""
        if self.holds(type) and Feature.CONSTRUCTING in self.features:
            for kind in trusted.CLASSES:  # a trusted function's result may be of any of these
                self._watch(kind, kind.__name__)
        if (where := self.features.get(Feature.TEMPLATE)) is not None:
            for name in chain.from_iterable(map(format_attributes, self._texts())):
                self._name_attribute(name, where)
        if self.holds(dataclasses.fields):
            for kind, name, _ in list(self.watched.values()):
                fields = vars(kind).get("__dataclass_fields__") if isinstance(kind, type) else None
                if fields and id(fields) not in self.found:
                    self._add(fields, name)
        formats = self._may_format()
        dormant, self._dormant = self._dormant, []
        for condition, owner, member in dormant:
            if condition == _FORMATTED and formats:
                is_function = type(member.value) is FunctionType
                self.has_text_methods |= not (is_function and trusted.is_helper(member.value))
                self._add(*member)
            elif condition == _CONSTRUCTED and owner and self._may_construct(owner):
                self._add(*member)
            elif condition == _MATCHED and Feature.PATTERN in self.features:
                self._name_attribute(member.name, self.features[Feature.PATTERN])
            elif condition in self.attributes:
                if owner and self.is_library(owner):
                    self.own_methods.add(id(member.value))
                self._add(*member)
            else:
                self._dormant.append((condition, owner, member))
        for module, prefix, _ in self._modules:  # passed around, so any attribute may be theirs
            for name, where in list(self.attributes.items()):
                if (id(module), name) not in self._taken:
                    self._taken.add((id(module), name))
                    self._follow(module, prefix, (name,), where)

    def _texts(self) -> list[str]:
        values = (*(each.value for each in self.found.values()), *self.literals.values())
        return [value for value in values if type(value) is str]

    def _may_format(self) -> bool:
        if Feature.FORMATTING in self.features or self.holds(*_MAKE_TEXT) or self.uses_logging:
            return True
        return Feature.MODULO in self.features and any("%" in text for text in self._texts())

    def _may_construct(self, kind: type) -> bool:
        if Feature.CONSTRUCTING in self.features or self.holds(dataclasses.replace):
            return True
        classes = (each.value for each in self.found.values() if isinstance(each.value, type))
        made = (each for each in classes if each in self._named_classes or self._makes_more(each))
        return any(kind in each.__mro__ for each in made)

    def _makes_more(self, kind: type) -> bool:
        """A class method is handed its class, and a library's container makes copies of itself."""
        return issubclass(kind, Collection) or any(
            isinstance(inspect.getattr_static(kind, name, None), classmethod)
            for name in self.attributes
        )

    def _enter(self, reached: Reached) -> None:
        value, kind = reached.value, type(reached.value)
        if kind in ATOMS:
            return
        if issubclass(kind, ModuleType):
            self._modules.append(reached)
        elif issubclass(kind, type):
            self._in_class(value)
        elif kind is FunctionType:
            self._in_function(reached)
        elif kind is BuiltinFunctionType and isinstance(value.__self__, ModuleType):
            pass
        elif issubclass(kind, logging.Logger):
            self._in_logging()
            self._in_sink(reached)
        elif is_output_stream(value) or (trusted.is_trusted(kind) and kind.__module__ == "typing"):
            self._in_sink(reached)
        else:
            self._in_object(reached)

    def _in_object(self, reached: Reached) -> None:
        value, name, where = reached
        if is_written_in_python(type(value)):
            self._waiting.append(Reached(type(value), name, where))
        if type(value) is CACHE:
            self._add(cached_function(value), name, where)
            self.helpers.add(id(vars(value).get("cache_parameters")))
            self._in_namespace(reached, vars(value))
        elif type(value) is functools.cached_property:  # it also holds a lock
            self._add(value.func, name, where)
            self._in_sink(reached)
        elif type(value) in (property, staticmethod, classmethod):
            self._watch(*reached)
            for function in unwrapped(value):
                self._add(function, name, where)
            self._in_sink(reached)
        elif is_open(value):
            attributes = contents(value).attributes
            self._in_namespace(reached, attributes)
            if type(value) in (operator.attrgetter, operator.methodcaller):
                self._in_getter(value, where)
            known = {id(namespace(value)), id(type(value))}
            if not contents(value).items:
                known.update(map(id, attributes.values()))
            for item in (*contents(value).items, *gc.get_referents(value)):
                if id(item) not in known:
                    self._add(item, name, where, is_item=True)

    def _in_namespace(self, owner: Reached, attributes: dict[str, Any]) -> None:
        if type(owner.value) not in (tuple, frozenset):
            self._watch(*owner)
        for name, value in attributes.items():
            if name == "__objclass__":  # an enum member's class, which it does not make again
                continue
            if not _is_inert(name, value):
                self._add(value, name)

    def _in_getter(self, getter: Any, where: str) -> None:
        """Its text, such as `operator.attrgetter('a.b')`, has each name that it takes."""
        for part in repr(getter).split("'")[1::2]:
            for name in part.split("."):
                self._name_attribute(name, where)

    def _name_attribute(self, name: str, where: str) -> None:
        self.attributes.setdefault(name, where)
        self.exposed.add(name)

    def _in_sink(self, reached: Reached) -> None:
        """Its library changes what it holds, so only attributes that a hook names are followed."""
        value = reached.value
        self._watch(namespace(value), reached.name, reached.where)
        if not self.is_library(type(value)):
            self._waiting.append(reached._replace(value=type(value)))
        for name, member in namespace(value).items():
            if type(member) not in ATOMS:
                self._dormant.append((name, None, Reached(member, name)))

    def _in_logging(self) -> None:
        """`getLogger`, `parent` and `root` lead to any logger."""
        if not self.uses_logging:
            self.uses_logging = True
            self._in_library_class(logging.RootLogger)
            for logger in all_loggers():
                self._in_sink(Reached(logger, f"the logger {logger.name}"))

    def _in_class(self, kind: type) -> None:
        if self.is_library(kind):
            if trusted.is_trusted(kind):
                self._in_library_class(kind)
            return
        self._watch(kind, kind.__name__)
        self._waiting += (Reached(base, base.__name__) for base in kind.__bases__)
        if type(kind) is not type:
            self._waiting.append(Reached(type(kind), type(kind).__name__))
        libraries = [base for base in kind.__mro__ if self.is_library(base)]
        inherited = {id(base) for base in libraries}
        for base in libraries:
            inherited.update(id(part) for each in vars(base).values() for part in unwrapped(each))
        for name, member in vars(kind).items():
            parts = unwrapped(member)
            if _is_inert(name, member) or all(id(part) in inherited for part in parts):
                continue
            self.helpers.update(map(id, parts))
            self._note_member(kind, name, member)

    def _note_member(self, kind: type, name: str, member: object) -> None:
        """Only plain functions may stay unread, since `Guard` would notice if one of them ran."""
        reached = Reached(member, name)
        if name == "__match_args__" and type(member) is tuple:
            self._dormant += [(_MATCHED, None, Reached(None, each)) for each in member]
        elif not all(type(part) is FunctionType for part in unwrapped(member)):
            self._add(member, name)
        elif name in CONSTRUCTORS and not issubclass(kind, type):
            self._dormant.append((_CONSTRUCTED, kind, reached))
        elif name in _TEXT_METHODS:
            self._dormant.append((_FORMATTED, kind, reached))
        elif name in _CALLED_UNNAMED or name[0] == name[-1] == "_":
            self._add(member, name)
        else:
            self._dormant.append((name, kind, reached))

    def _in_library_class(self, kind: type) -> None:
        """Its own code is trusted, but a user may have put something into it."""
        for base in (*kind.__mro__, *type(kind).__mro__):
            if not is_written_in_python(base) or base in self._library_classes:
                continue
            self._library_classes.add(base)
            self._watch(base, base.__name__)
            for name, member in vars(base).items():
                if _is_inert(name, member):
                    continue
                for part in unwrapped(member):
                    self._in_library_member(base, name, part)

    def _in_library_member(self, kind: type, name: str, member: Any) -> None:
        reached = Reached(member, name)
        if type(member) is FunctionType:
            is_at_home = member.__globals__.get("__name__") == kind.__module__
            is_own = is_at_home and self.is_library(member)
            if is_own or trusted.is_helper(member) or member is discard_record:
                if name in _HOOKS:
                    self.own_methods.add(id(member))
                self._dormant.append((name, kind, reached))
                return
        is_built_in = trusted.is_trusted(member) or trusted.is_plain_method(member)
        if name not in _HOOKS and (is_built_in or type(member) is enum.property):
            return
        if callable(member) or hasattr(type(member), "__get__"):
            self.patched.append(reached)
            self._add(*reached)
        else:
            self._dormant.append((name, None, reached))

    def _in_function(self, reached: Reached) -> None:
        function: FunctionType = reached.value
        code = function.__code__
        self._in_namespace(reached._replace(name=function.__name__), vars(function))
        is_helper = id(function) in self.helpers and trusted.is_helper(function)
        if self.is_library(function) and not is_helper:
            if function.__globals__ is vars(logging):
                self._in_logging()
            return
        first_line = at_line(code.co_filename, code.co_firstlineno)
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        for default in defaults:
            self._add(default, "a default argument", first_line, is_item=True)
        if is_helper:
            for cell in function.__closure__ or ():
                for value in contents(cell).items:
                    self.helpers.add(id(value))
                    if function.__name__ == "__init__":  # it may call a `default_factory`
                        self._add(value, reached.name, is_item=True)
                    else:
                        self._waiting.append(reached._replace(value=value))
        else:
            self._in_code(function, mentions(code))


def _decorated(function: Any) -> list[Any]:
    cells = getattr(function, "__closure__", None) or ()
    return [each for cell in cells for each in contents(cell).items if type(each) is FunctionType]


def _is_inert(name: object, member: object) -> bool:
    """No hook may name such a member, and Python cannot call it. `__annotations__` is one."""
    if is_stateless_descriptor(member):
        return True
    is_active = callable(member) or hasattr(type(member), "__get__")
    return is_dunder(name) and not is_active and name != "__match_args__"


def reachable(starts: Any, successors: Any) -> Any:
    waiting = list(dict.fromkeys(starts))
    for vertex in waiting:
        waiting += [each for each in dict.fromkeys(successors(vertex)) if each not in waiting]
    return waiting
