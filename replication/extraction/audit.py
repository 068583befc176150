"""Make sure that a policy's behaviour depends on nothing but what the analysis controls.

The audit looks at every value that the policy's code can name, and accepts only what it knows to
be deterministic. It guards against mistakes; it is not a sandbox for hostile code.
"""

import dataclasses
import functools
import gc
import logging
import random
import statistics
import types
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

from replication.errors import UnsupportedPolicy
from replication.extraction.objects import (
    ATOMS,
    CACHE,
    SavedContents,
    contents,
    is_transparent,
    native_base,
    parts,
    wrapped,
)
from replication.extraction.reach import Reach, Reached, is_chance, module_of
from replication.extraction.source import BY_NAME
from replication.policy import Policy
from replication.system import System

_PURE_BUILTINS = (
    "abs all any bin bool bytes callable chr dict divmod enumerate filter float frozenset int iter "
    "len list map max min next object ord pow print range reversed round set slice sorted str sum "
    "super tuple zip getattr hasattr"
).split()
_PURE_MODULES = (
    "abc bisect _bisect collections collections.abc copy dataclasses enum fractions functools "
    "_functools heapq _heapq itertools math numbers operator _operator statistics types typing "
    "replication replication.exact replication.errors replication.policy replication.system"
).split()
_LOGGING = "debug info warning error critical exception log getLogger Logger RootLogger".split()
_SEE_TYPES = (isinstance, issubclass, type, repr)
_SEE_THROUGH_TIMES = {"pattern": "a class pattern", "catching": "a handler for a TypeError"}
_WRAPPERS = (staticmethod, classmethod, property, types.MappingProxyType, CACHE)
_ANNOTATIONS = (types.GenericAlias, types.UnionType)
_HARMLESS_DUNDERS = ("__init__", "__name__")
_CONTROLS = ("cache_info", "cache_clear", "setLevel", "addHandler", "addFilter")
"""These would turn a cache or a logger into state."""
_KEEP_IN_SYSTEM = (
    "use `functools.cache` for a memo, and else keep it in `system.state` or `system.shared`"
)


class Audit:
    """Raises UnsupportedPolicy for impure code, and watches all the state that it can reach.

    `followed` are objects whose changes the analysis follows, so that they need no watching.
    """

    def __init__(self, policy: Policy, followed: Iterable[object] = ()) -> None:
        self._policy, free = policy, set(map(id, followed))
        self.reach = Reach(policy)
        if self._fill_cached_properties(free):
            self.reach = Reach(policy)
        for reached in self.reach.found.values():
            self._require_pure(reached)
        for name, where in self.reach.attributes.items():
            is_dunder = name[:2] == name[-2:] == "__" and name not in _HARMLESS_DUNDERS
            if is_dunder or name.startswith("_System__") or name in _CONTROLS:
                self._refuse(
                    f"`{name}`, which cannot be analysed{where}", "use the documented interface"
                )
        watched = [each for each in self.reach.mutable if id(each.value) not in free]
        self._names = {id(each.value): each for each in watched}
        self._before = SavedContents(each.value for each in self._names.values())
        found = (each for each in self.reach.found.values() if not each.runs_once)
        self.caches = [_Cache(each) for each in found if isinstance(each.value, CACHE)]
        if self.caches:
            self._require_true_equality()
        for feature, what in _SEE_THROUGH_TIMES.items():
            if feature in self.reach.features:
                self._require_no_times(what, self.reach.features[feature])
        if computed := self.reach.features.get("computed"):
            self._refuse(f"an attribute whose name is computed{computed}", "use a dictionary")

    def _require_true_equality(self) -> None:
        """A cache answers for equal arguments, so they must be alike."""
        if where := self.reach.features.get("identity"):
            self._refuse(
                f"both a cache, which returns one object again, and `is`{where}", "compare with =="
            )
        for value, name, *_ in self.reach.found.values():
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            if name == "__eq__" or not all(field.compare for field in fields):
                self._refuse(
                    f"both a cache, on `{self.caches[0].reached.name}`, and a class with an "
                    "equality of its own",
                    "leave the cache out",
                )

    def require_unchanged(self, system: System) -> None:
        """Call this after each step."""
        for value, held in self._before.changes():
            reached, now = self._names[id(value)], contents(value).attributes
            changed = (
                k for k in now if k not in held.attributes or now[k] is not held.attributes[k]
            )
            name = next(changed, reached.name)
            where = self.reach.attributes.get(name) or self.reach.where(reached)
            if isinstance(value, type) and name not in held.attributes:
                name = reached.name
            self._before.restore()
            self._refuse(f"hidden mutable state in `{name}`{where}", _KEEP_IN_SYSTEM)
        for name in vars(system).keys() - {"_System__engine_state", "state", "shared"}:
            where = self.reach.attributes.get(name, "")
            self._refuse(f"hidden mutable state in `system.{name}`{where}", _KEEP_IN_SYSTEM)
        for cache in self.caches:
            if not all(map(self._is_settled, cache.news())):
                self._refuse_cache(cache)

    def require_current_caches(self, followed_changed: bool) -> None:
        """Once a followed object has changed, a cached result could be out of date."""
        if self.caches and followed_changed:
            self._refuse_cache(self.caches[0])

    def _refuse_cache(self, cache: "_Cache") -> NoReturn:
        self._refuse(
            f"a cache on `{cache.reached.name}`, which meets values that can change"
            + self.reach.where(cache.reached),
            "cache only functions of numbers, text and tuples",
        )

    def forget(self) -> None:
        """Empty the caches, as they are in a new process."""
        for cache in self.caches:
            cache.reached.value.cache_clear()

    def _is_settled(self, value: Any) -> bool:
        if type(value) in ATOMS or id(value) in self.reach.found or isinstance(value, type):
            return True
        return is_immutable(value) and all(map(self._is_settled, parts(contents(value))))

    def _fill_cached_properties(self, followed: set[int]) -> bool:
        """On an object that never changes, the value is the same whenever it is first asked for."""
        filled = False
        for value, *_ in self.reach.mutable:
            members = (pair for kind in type(value).__mro__ for pair in vars(kind).items())
            for name, member in members if id(value) not in followed else ():
                if isinstance(member, functools.cached_property) and name in self.reach.attributes:
                    with suppress(Exception):  # the policy will meet the same error, if it asks
                        filled |= name not in vars(value)
                        getattr(value, name)
        return filled

    def _require_pure(self, reached: Reached) -> None:
        value, name, where = reached.value, reached.name, self.reach.where(reached)
        module = module_of(value)
        if reached.runs_once and (isinstance(value, types.ModuleType) or value is random.Random):
            return  # a seeded generator may fill a table once
        if is_chance(value) or value is statistics.NormalDist or name.endswith("kde_random"):
            self._refuse(
                f"randomness, through `{name}`{where}",
                "draw with `system.choose`, as in system.choose({value: weight}),",
            )
        if module in ("time", "datetime"):
            self._refuse(f"the wall clock, through `{name}`{where}", "read `system.now`")
        if reached.runs_once or type(value) in ATOMS:
            return
        if any(value is each for each in _SEE_TYPES):
            self._require_no_times(f"`{name}`", where)
        elif not isinstance(value, type | types.FunctionType | types.ModuleType):
            self._require_open(reached, where)
        elif self.reach.is_library(value) and not _is_pure(value, module):
            self._refuse_unknown(name, where)
        if module in ("builtins", "operator") and getattr(value, "__name__", "") in BY_NAME:
            if name.rpartition(".")[2] != value.__name__:
                self._refuse(f"`{value.__name__}` under another name{where}", "call it by its own")

    def _require_open(self, reached: Reached, where: str) -> None:
        value = reached.value
        if isinstance(value, types.BuiltinFunctionType):
            is_method = not isinstance(value.__self__, types.ModuleType | None)
            if not (is_method or _is_pure(value, module_of(value))):
                self._refuse_unknown(reached.name, where)
        elif isinstance(value, Iterator):
            self._refuse(f"hidden mutable state in `{reached.name}`{where}", _KEEP_IN_SYSTEM)
        elif not (is_transparent(value) or native_base(type(value)) in ATOMS or wrapped(value)):
            if not isinstance(value, _WRAPPERS + _ANNOTATIONS):
                self._refuse_unknown(reached.name, where)

    def _require_no_times(self, what: str, where: str) -> None:
        if "now" in self.reach.attributes:
            self._refuse(
                f"{what}, which could tell a symbolic time from a real one{where}",
                "tell values apart by `is None` or by a tag",
            )

    def _refuse_unknown(self, name: str, where: str) -> NoReturn:
        self._refuse(
            f"`{name}`, which is not known to be exact and deterministic{where}",
            "work it out in the constructor, and keep it as Fractions, tuples and dictionaries",
        )

    def _refuse(self, cause: str, mend: str) -> NoReturn:
        raise UnsupportedPolicy(f"{type(self._policy).__name__} uses {cause}; {mend} instead")


class _Cache:
    """A `functools.cache`. It changes nothing as long as its arguments and results cannot."""

    def __init__(self, reached: Reached) -> None:
        self.reached, self._misses = reached, 0
        reached.value.cache_clear()
        self._own = gc.get_referents(reached.value)

    def news(self) -> list[object]:
        """Its arguments and results, if there are new ones."""
        cache = self.reached.value
        if self._misses == (misses := cache.cache_info().misses):
            return []
        self._misses, own = misses, set(map(id, self._own))
        tables = (each for each in self._own if type(each) is dict and each is not vars(cache))
        held = [*gc.get_referents(cache), *(p for table in tables for p in contents(table).items)]
        # A key is a tuple of the arguments, with a marker of the cache's own before the named ones.
        flat = (part for each in held for part in (each if type(each) is tuple else [each]))
        return [each for each in flat if id(each) not in own and module_of(each) != "functools"]


def is_immutable(value: object) -> bool:
    """Leaving aside what it holds."""
    if parameters := vars(type(value)).get("__dataclass_params__"):
        return bool(parameters.frozen) and native_base(type(value)) is object
    plain = native_base(type(value)) in (tuple, frozenset) and not contents(value).attributes
    return plain or isinstance(value, types.MethodType)


def _is_pure(value: Any, module: str) -> bool:
    if module == "builtins":
        is_error = isinstance(value, type) and issubclass(value, Exception)
        return is_error or value.__name__ in _PURE_BUILTINS
    if module == "logging":
        return value is logging or value.__name__ in _LOGGING
    return module in _PURE_MODULES


@contextmanager
def quietly() -> Iterator[None]:
    """An analysis visits states that no run may reach, so it logs nothing of them."""
    handle = logging.Logger.handle  # not `logging.disable`, which a policy could notice
    logging.Logger.handle = lambda self, record: None  # type: ignore[method-assign]
    try:
        yield
    finally:
        logging.Logger.handle = handle  # type: ignore[method-assign]
