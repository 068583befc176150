"""The audit's first half: refuse a policy whose hooks could use anything that is not known to be
deterministic. It denies by default, but it guards against mistakes and is no sandbox."""

import io
import logging
import warnings
from collections.abc import Iterable, Iterator
from types import FunctionType, ModuleType
from typing import Any, NoReturn

from replication.errors import UnsupportedPolicy
from replication.extraction import trusted
from replication.extraction.objects import ATOMS, CACHE, is_dunder, is_open
from replication.extraction.output import is_output_stream
from replication.extraction.randomness import is_generator, module_of, sees_order_of_old_sets
from replication.extraction.reach import Reach
from replication.extraction.reached import Reached
from replication.extraction.source import BY_NAME, Feature

KEEP_IN_SYSTEM = (
    "use `functools.cache` for a memo, and else keep it in `system.state` or `system.shared`"
)
DRAW_WITH_CHOOSE = "draw with `system.choose`, as in system.choose({value: weight}),"
_SEE_TYPES = (isinstance, issubclass, type, repr, format)
_SEE_THROUGH_TIMES = {
    Feature.PATTERN: "a class pattern",
    Feature.CATCHING: "a handler for a TypeError",
}
_BACK_DOORS = (
    *("gi_frame", "gi_code", "cr_frame", "cr_code", "ag_frame", "ag_code"),  # to the interpreter
    *("_numerator", "_denominator"),  # into a Fraction
    *("_abc_impl", "_abc_caches_clear", "_abc_registry_clear", "_dump_registry", "_evaluate"),
    *("cache_info", "cache_clear"),  # these would make a cache's contents count
)
_ENGINE_PREFIX = "_System__"


def refusal(policy: object, cause: str, remedy: str) -> UnsupportedPolicy:
    return UnsupportedPolicy(f"{type(policy).__name__} uses {cause}; {remedy} instead")


def hash_seed_refusal(policy: object, where: str) -> UnsupportedPolicy:
    cause = (
        f"a set whose order may matter, and can change with Python's hash seed or its past{where}"
    )
    return refusal(policy, cause, "use a tuple, or go through the set by sorted(),")


class PurityCheck:
    """`receivers` are those of the policy's output in a real run."""

    def __init__(self, policy: object, reach: Reach, receivers: Iterable[object]) -> None:
        self._policy, self._reach, self._receivers = policy, reach, receivers

    def run(self) -> None:
        reach = self._reach
        for reached in reach.found.values():
            self._require_known_source(reached)
        for reached in reach.found.values():
            self._require_known(reached)
        for name, where in reach.attributes.items():
            if is_dunder(name) or name.startswith(_ENGINE_PREFIX) or name in _BACK_DOORS:
                self._refuse_attribute(name, where)
        for feature, what in _SEE_THROUGH_TIMES.items():
            if feature in reach.features:
                self._require_no_times(what, reach.features[feature])
        if (line := reach.features.get(Feature.COMPUTED_NAME)) is not None:
            self._refuse(f"{Feature.COMPUTED_NAME}{line}", "use a dictionary or an f-string")
        if (line := sees_order_of_old_sets(reach)) is not None:
            raise hash_seed_refusal(self._policy, line)
        self._require_one_way_output()

    def _require_known_source(self, reached: Reached) -> None:
        """The two most common causes get their own words."""
        value, name, where = reached.value, reached.name, self._reach.where(reached)
        if is_generator(value):
            self._refuse(f"randomness, through `{name}`{where}", DRAW_WITH_CHOOSE)
        if module_of(value) in ("time", "datetime"):
            self._refuse(f"the wall clock, through `{name}`{where}", "read `system.now`")

    def _require_known(self, reached: Reached) -> None:
        value, name, where = reached.value, reached.name, self._reach.where(reached)
        if type(value) is str and value.startswith(_ENGINE_PREFIX):
            self._refuse_attribute(value, where)
        if any(value is each for each in _SEE_TYPES):
            self._require_no_times(f"`{name}`", where)
        if trusted.is_trusted(value) and value.__name__ in BY_NAME and where:
            if name.rpartition(".")[2] != value.__name__ and not isinstance(value, type):
                self._refuse(f"`{value.__name__}` under another name{where}", "call it by its own")
        if isinstance(value, type) and "__del__" in vars(value):
            self._refuse(f"`{value.__name__}.__del__`, which can run at any time", "leave it out")
        if not self._is_known(value):
            if isinstance(value, Iterator):
                self._refuse(f"hidden mutable state in `{name}`{where}", KEEP_IN_SYSTEM)
            self._refuse(
                f"`{name}`, which is not known to be exact and deterministic{where}",
                "work it out in the constructor, and keep it as Fractions, tuples and dictionaries",
            )

    def _is_known(self, value: Any) -> bool:
        reach, kind = self._reach, type(value)
        if kind in ATOMS or kind is CACHE or value is CACHE or trusted.is_trusted(value):
            return True
        if id(value) in reach.own_methods:
            return True
        if kind is FunctionType and id(value) in reach.helpers and trusted.is_helper(value):
            return True
        if issubclass(kind, ModuleType):
            return not reach.is_library(value) or id(value) in trusted.MODULES
        if kind is FunctionType or issubclass(kind, type):
            return not reach.is_library(value)
        if kind in trusted.NATIVE_METHODS:
            return trusted.is_plain_method(value)
        return is_open(value) or issubclass(kind, logging.Logger) or is_output_stream(value)

    def _require_no_times(self, what: str, where: str) -> None:
        if "now" in self._reach.attributes:
            self._refuse(
                f"{what}, which could tell a symbolic time from a real one{where}",
                "tell values apart by `is None` or by a tag",
            )

    def _require_one_way_output(self) -> None:
        """An analysis discards the output, so a real run must learn nothing from it either."""
        reach = self._reach
        has_stream = any(is_output_stream(each.value) for each in reach.found.values())
        if reach.uses_logging:
            self._allow_only(logging.Logger, trusted.LOGGER_METHODS)
        if has_stream:
            self._allow_only(io.TextIOWrapper, ("write", "flush"))
        if not (reach.uses_logging or has_stream or reach.holds(print, warnings.warn)):
            return
        for receiver in self._receivers:
            code = receiver if type(receiver) is FunctionType else type(receiver)
            is_shared = id(receiver) in reach.watched and not isinstance(receiver, type)
            if is_shared or not reach.is_library(code):
                self._refuse(
                    f"output that goes to `{code.__name__}`, from where it could flow back",
                    "leave that handler or the output out",
                )

    def _allow_only(self, kind: type, allowed: Iterable[str]) -> None:
        own = {*allowed, *dir(self._policy), "root", "manager"}  # `Reach` follows those two
        for name in sorted(self._reach.attributes.keys() - own):
            if name in vars(kind) or callable(getattr(kind, name, None)):
                self._refuse_attribute(name, self._reach.attributes[name])

    def _refuse_attribute(self, name: str, where: str) -> NoReturn:
        self._refuse(f"`{name}`, which cannot be analysed{where}", "use the documented interface")

    def _refuse(self, cause: str, remedy: str) -> NoReturn:
        raise refusal(self._policy, cause, remedy)
