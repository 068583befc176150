"""The audit's second half: whatever a hook changes outside the policy's memory is found.

The hooks run on every state that an analysis visits. If none of those steps changes anything that
the hooks can reach, then by induction no real run does, however long it is.
"""

import abc
import enum
import functools
import operator
from collections.abc import Iterable
from contextlib import suppress
from itertools import combinations
from types import MethodType
from typing import Any, NoReturn

from replication.extraction import caches
from replication.extraction.objects import ATOMS, CACHE, contents, is_immutable, namespace, parts
from replication.extraction.output import all_loggers, is_pristine
from replication.extraction.purity import DRAW_WITH_CHOOSE, KEEP_IN_SYSTEM, PurityCheck, refusal
from replication.extraction.randomness import unseeded_constructor
from replication.extraction.reach import Reach
from replication.extraction.reached import Reached
from replication.extraction.source import Feature
from replication.extraction.watch import Watch
from replication.system import System

_SYSTEM_ATTRIBUTES = {"_System__engine_state", "state", "shared"}
_MAX_FLAGS = 8


class Audit:
    """Raises UnsupportedPolicy for impure hooks, and watches all that they can reach.

    The analysis itself follows the changes to `followed`, so those are allowed. `receivers` are
    those of the policy's output in a real run.
    """

    def __init__(
        self, policy: object, followed: Iterable[object] = (), receivers: Iterable[object] = ()
    ) -> None:
        self._policy, self._receivers = policy, receivers
        self._followed = set(map(id, followed))
        if source := unseeded_constructor(policy):
            self._refuse(f"randomness, through {source}", DRAW_WITH_CHOOSE)
        self.prefilled: list[tuple[dict[str, Any], str, object]] = []
        """Each `cached_property` that was worked out ahead: where it is stored, and its value."""
        self._survey(may_import=False)
        self._do_lazy_work()
        self._results: dict[int, dict[object, object]] = {}
        if self.caches and (where := self.reach.features.get(Feature.IDENTITY_OF_NUMBERS)):
            self._refuse(
                f"both a cache, which returns one object again, and `is`{where}", "compare with =="
            )
        # What an earlier run has left in a cache must agree with the function too.
        self._check_and_empty_caches(after_a_step=False)

    def _survey(self, *, may_import: bool = True) -> None:
        self.reach = reach = Reach(self._policy, may_import=may_import)
        PurityCheck(self._policy, reach, self._receivers).run()
        enums = (each.value for each in reach.found.values() if type(each.value) is enum.EnumType)
        if [kind for kind in enums if issubclass(kind, enum.Flag) and _combine_flags(kind)]:
            self.reach = reach = Reach(self._policy, may_import=may_import)
        watched = reach.watched.values()
        self._watch = Watch(each for each in watched if id(each.value) not in self._followed)
        self.caches = [each for each in reach.found.values() if type(each.value) is CACHE]
        self._loggers = all_loggers() if reach.uses_logging else None
        self._registrations = abc.get_cache_token() if "register" in reach.attributes else None

    def _do_lazy_work(self) -> None:
        """An import or a `cached_property` may run now, if that changes nothing else."""
        while True:
            known = len(self.reach.found)
            if self.reach.has_imports:
                Reach(self._policy)
            pending = self._empty_cached_properties()
            for owner, name in pending:
                with suppress(Exception):  # the policy will meet the same error, if it asks
                    getattr(owner, name)
            filled = [(vars(o), name, vars(o).pop(name)) for o, name in pending if name in vars(o)]
            self._require_nothing_changed()
            for attributes, name, value in filled:
                attributes[name] = value
            self.prefilled += filled
            if filled or self.reach.has_imports:
                self._survey()
            if len(self.reach.found) == known:
                return

    def _empty_cached_properties(self) -> list[tuple[object, str]]:
        owners = (each.value for each in self.reach.watched.values())
        return [
            (owner, name)
            for owner in owners
            if id(owner) not in self._followed and isinstance(namespace(owner), dict)
            for kind in type(owner).__mro__
            for name, member in vars(kind).items()
            if type(member) is functools.cached_property
            and name in self.reach.attributes
            and name not in namespace(owner)
        ]

    def require_unchanged(self, system: System) -> None:
        """Call this after each step."""
        self._require_nothing_changed()
        if vars(system).keys() != _SYSTEM_ATTRIBUTES:
            name = min(vars(system).keys() ^ _SYSTEM_ATTRIBUTES)
            self._refuse_state(f"system.{name}", self.reach.attributes.get(name, ""))
        if self.caches:
            self._check_and_empty_caches(after_a_step=True)

    def require_no_caches(self) -> None:
        """Once a followed object has changed, a cached result could be out of date."""
        if self.caches:
            self._refuse_cache(self.caches[0])
        for _, name, _ in self.prefilled:
            self._refuse_cache(Reached(None, name))

    def _require_nothing_changed(self) -> None:
        if change := self._watch.changed():
            reached, attribute = change
            self._watch.undo()
            where = self.reach.attributes.get(attribute or "") or self.reach.where(reached)
            is_of_class = isinstance(reached.value, type)
            self._refuse_state(reached.name if is_of_class else attribute or reached.name, where)
        if self._registrations not in (None, abc.get_cache_token()):
            self._refuse_state("register", self.reach.attributes["register"])
        if self._loggers is not None and (loggers := all_loggers()) != self._loggers:
            for logger in set(loggers).difference(self._loggers):
                if not is_pristine(logger):
                    self._refuse_state(f"the logger {logger.name}", "")
            self._survey()

    def _check_and_empty_caches(self, *, after_a_step: bool) -> None:
        for reached in self.caches:
            cache, known = reached.value, self._results.setdefault(id(reached.value), {})
            where = self.reach.where(reached)
            if after_a_step and caches.has_evicted(cache):
                self._refuse(
                    f"a cache on `{reached.name}` that one step overfills{where}",
                    "use `functools.cache`",
                )
            for key, result in caches.entries(cache).items():
                has_constant_key = all(map(self._is_constant, caches.arguments(cache, key)))
                if not (has_constant_key or after_a_step):
                    continue  # as for another policy of this class
                if not (has_constant_key and self._is_constant(result)):
                    self._refuse_cache(reached)
                if not self._are_alike(known.setdefault(key, result), result):
                    self._refuse(
                        f"a cache on `{reached.name}` that has two results for equal arguments, "
                        f"as with a class that has an equality of its own{where}",
                        "leave the cache out",
                    )
            cache.cache_clear()

    def _is_constant(self, value: Any) -> bool:
        if type(value) in ATOMS or id(value) in self.reach.found or id(value) in self.reach.watched:
            return True
        if type(value) is MethodType:
            return self._is_constant(value.__self__) and self._is_constant(value.__func__)
        if not any("__eq__" in vars(kind) for kind in type(value).__mro__[:-1]):
            return False  # == would show that it is the same one again
        return is_immutable(value) and all(map(self._is_constant, parts(contents(value))))

    def _are_alike(self, one: object, other: object) -> bool:
        """Unlike ==, this tells 1 from True, and asks no code of the user's."""
        if one is other or type(one) is not type(other):
            return one is other
        if type(one) is MethodType:
            return one == other
        if type(one) in ATOMS:
            return repr(one) == repr(other)
        if id(one) in self.reach.found or id(other) in self.reach.found:
            return False
        ours, theirs = parts(contents(one)), parts(contents(other))
        return len(ours) == len(theirs) and all(map(self._are_alike, ours, theirs))

    def _refuse_cache(self, cache: Reached) -> NoReturn:
        where = self.reach.where(cache)
        self._refuse(
            f"a cache on `{cache.name}`, which meets values that can change{where}",
            "cache only functions of numbers, text and tuples",
        )

    def _refuse_state(self, name: str, where: str) -> NoReturn:
        self._refuse(f"hidden mutable state in `{name}`{where}", KEEP_IN_SYSTEM)

    def _refuse(self, cause: str, remedy: str) -> NoReturn:
        raise refusal(self._policy, cause, remedy)


def _combine_flags(kind: type[enum.Flag]) -> bool:
    """A Flag stores each combination when it is first made. Return whether any was new."""
    members = list(kind)[:_MAX_FLAGS]
    if not members:
        return False
    tables = [each for each in vars(kind).values() if type(each) is dict]
    watch = Watch(Reached(each, kind.__name__) for each in (*tables, *members))
    for size in range(len(members) + 1):
        for chosen in combinations(members, size):
            operator.invert(functools.reduce(operator.or_, chosen, kind(0)))
    return watch.changed() is not None
