"""The parts of Python and of replicheck that a hook may use. All other libraries are refused.

These are known by identity, so neither a name nor a module's name earns an object any trust.
Each is deterministic, keeps no state, and finds no object that it was not given.
"""

import abc
import bisect
import builtins
import collections
import collections.abc
import copy
import dataclasses
import enum
import fractions
import functools
import heapq
import itertools
import logging
import math
import numbers
import operator
import reprlib
import statistics
import sys
import types
import typing
import warnings
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

from replication import errors, exact, policy, system

_BUILT_INS = (
    "abs all any bin bool bytes callable chr classmethod dict divmod enumerate filter float format "
    "frozenset getattr hasattr hex int isinstance issubclass iter len list map max min next object "
    "oct ord pow print property range repr reversed round set slice sorted staticmethod str sum "
    "super tuple type zip"
)
_ALL_OF = (
    bisect,
    collections,
    collections.abc,
    fractions,
    heapq,
    itertools,
    math,
    numbers,
    operator,
)
_CLASSES_OF = (abc, dataclasses, enum, functools, typing, errors)
_NAMED = {
    builtins: _BUILT_INS,
    copy: "copy deepcopy",
    dataclasses: "asdict astuple fields is_dataclass replace",
    exact: "exact non_negative positive proportion quotient simplest whole",
    functools: "cache cmp_to_key lru_cache partial reduce",
    logging: "critical debug error exception getLogger info log warning",
    policy: "Expiring Policy read_parameters",
    statistics: "StatisticsError correlation covariance fmean geometric_mean harmonic_mean "
    "linear_regression mean median median_grouped median_high median_low mode multimode pstdev "
    "pvariance quantiles stdev variance",
    system: "Arrival System",
    types: "GenericAlias MappingProxyType MethodType NoneType SimpleNamespace UnionType",
    typing: "NamedTuple assert_never cast",
    warnings: "warn",
}
LOGGER_METHODS = (
    "critical debug error exception getChild getEffectiveLevel info isEnabledFor log warning"
).split()
MODULES = {id(module) for module in (*_ALL_OF, *_CLASSES_OF, *_NAMED, sys.modules["replication"])}
"""A hook may pass these around. What it takes out of one is still judged by itself."""
MODULES.remove(id(builtins))
NATIVE_METHODS = (
    types.BuiltinFunctionType,
    types.MethodDescriptorType,
    types.MethodWrapperType,
    types.WrapperDescriptorType,
)
_SPECIAL_METHODS = {
    *vars(operator),
    *("__new__", "__repr__", "__str__", "__format__", "__len__", "__iter__", "__bool__"),
}
_HELPER_FILES = {
    module.__file__ for module in (collections, dataclasses, enum, functools, reprlib, typing)
}


def _own_members(module: ModuleType) -> Iterator[tuple[str, Any]]:
    """Not what it has imported, nor what has been patched into it."""
    homes = (module.__name__, f"_{module.__name__}")
    for name, value in vars(module).items():
        if callable(value) and getattr(value, "__module__", None) in homes:
            yield name, value


def _trusted() -> Iterator[object]:
    for module in _ALL_OF:
        yield from (value for name, value in _own_members(module) if not name.startswith("_"))
    for module in _CLASSES_OF:
        yield from (value for _, value in _own_members(module) if isinstance(value, type))
    for module, names in _NAMED.items():
        homes = (module.__name__, f"_{module.__name__}", "builtins")
        members = (getattr(module, name) for name in names.split())
        yield from (each for each in members if each.__module__ in homes)
    for value in vars(builtins).values():
        if isinstance(value, type) and issubclass(value, Exception):
            yield value


OBJECTS = {id(value): value for value in _trusted()}
del OBJECTS[id(collections.UserString)]  # its `format` reads attributes by name
CLASSES = [value for value in OBJECTS.values() if isinstance(value, type)]


def is_trusted(value: object) -> bool:
    return id(value) in OBJECTS


def is_plain_method(value: Any) -> bool:
    """Whether this method of a built-in class uses nothing but its object and its arguments.

    `object.__getattribute__`, `str.__hash__` and `str.format` do not count as such.
    """
    if type(value) not in NATIVE_METHODS:
        return False
    name: str = value.__name__
    if not (name in _SPECIAL_METHODS or not name.startswith(("_", "format"))):
        return False
    if type(value) is types.BuiltinFunctionType:  # as good as its object, which is judged too
        return not isinstance(value.__self__, ModuleType | None)
    return is_trusted(value.__objclass__)


def is_generated(function: FunctionType) -> bool:
    """Whether `dataclass` or `namedtuple` wrote this method, from a template of its own."""
    if not function.__code__.co_filename.startswith("<"):
        return False
    is_from_dataclass = function.__code__.co_qualname.startswith("__create_fn__.<locals>.")
    return is_from_dataclass or "_tuple_new" in function.__globals__


def is_helper(function: FunctionType) -> bool:
    """Whether this is the kind of method that `dataclass`, `Enum` and the like put in a class."""
    code = function.__code__
    is_internal = "<locals>" in code.co_qualname or code.co_name.startswith("_")
    return is_generated(function) or (is_internal and code.co_filename in _HELPER_FILES)
