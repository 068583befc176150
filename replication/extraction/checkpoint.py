"""Checkpoint and restore: a run works on the policy itself, which is then put back."""

import enum
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from copy import copy, deepcopy
from functools import partial
from itertools import chain
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

from replication.errors import PACKAGES, is_users_file
from replication.extraction.objects import (
    ATOMS,
    CACHE,
    Contents,
    SavedContents,
    contents,
    is_same,
    is_transparent,
    native_base,
    parts,
    refill,
    wrapped,
)

_IN_USE = threading.RLock()
_MAX_SAVED_BYTES = 1 << 20  # a live run saves an array at each request
_CALLABLES = (FunctionType, MethodType, BuiltinFunctionType, partial)


class Saved:
    """As a `SavedContents`, but also of the arrays and random generators among `opaque`."""

    def __init__(self, objects: Iterable[object], opaque: Iterable[object]) -> None:
        self._undo = [SavedContents(objects).restore, *filter(None, map(_undoing, opaque))]

    def restore(self) -> None:
        for undo in self._undo:
            undo()


def _undoing(value: Any) -> Callable[[], object] | None:
    """What puts the value's present state back in place, if anything can."""
    kind = type(value)
    if hasattr(kind, "getstate") and hasattr(kind, "setstate"):
        with suppress(NotImplementedError):  # as SystemRandom has none
            return partial(value.setstate, value.getstate())
    elif kind.__module__.startswith("numpy.random") and hasattr(kind, "bit_generator"):
        return partial(setattr, value.bit_generator, "state", value.bit_generator.state)
    elif f"{kind.__module__}.{kind.__name__}" == "numpy.ndarray":
        is_small = value.nbytes <= _MAX_SAVED_BYTES or value.base is not None
        if value.flags.writeable and is_small and not value.dtype.hasobject:
            return partial(value.__setitem__, ..., value.copy())
    elif kind.__name__ in ("bytearray", "array") and kind.__module__ in ("builtins", "array"):
        return partial(value.__setitem__, slice(None), copy(value))
    return None


def _copies_itself(kind: Any) -> bool:
    """A library's class, such as a logger or a data frame, knows best what a copy of it is."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    customised = hasattr(kind, "__deepcopy__") or kind.__reduce__ is not object.__reduce__
    return customised and native_base(kind) is object and not is_users_file(file or "")


def _never_changes(kind: type) -> bool:
    is_frozen = getattr(vars(kind).get("__dataclass_params__"), "frozen", False)
    return kind in (tuple, frozenset) or (is_frozen and kind.__module__.startswith(PACKAGES))


class Checkpoint:
    """Outside `with`, the policy is as its owner left it.

    The checkpoint covers all that the policy's attributes and closures hold. What can be
    neither looked into nor put back, such as a data frame, is replaced by a copy inside `with`.
    """

    def __init__(self, policy: object) -> None:
        self.objects: list[Any] = []
        """All that can be looked into and changed."""
        self.opaque: list[Any] = []
        self._kind = type(policy)
        self._seen: dict[int, Any] = {}
        self._pinned: set[int] = set()  # held where no copy can be put in its place
        self._outside: list[Saved] = []
        waiting = [policy]
        for value in waiting:
            if type(value) not in ATOMS and id(value) not in self._seen:
                self._seen[id(value)] = value
                waiting += self._enter(value, is_policy=value is policy)
        with _IN_USE:
            outside = SavedContents(self.objects)
            if self.opaque:
                self._copy_opaque()
            self._inside = Saved(self.objects, self.opaque)
            outside.restore()

    def _enter(self, value: Any, *, is_policy: bool) -> list[Any]:
        if isinstance(value, type | ModuleType | enum.Enum):
            return []
        if isinstance(value, _CALLABLES):
            self._pinned.update(map(id, wrapped(value)))
            if isinstance(value, FunctionType | partial):
                self.objects.append(value)
            return [*wrapped(value), *parts(contents(value))]
        if not is_policy and (_copies_itself(type(value)) or not is_transparent(value)):
            self.opaque.append(value)
            if (
                type(value).__module__ == "numpy"
                and (base := getattr(value, "base", None)) is not None
            ):
                self._pinned.add(id(base))  # a view must stay one
            return []
        if not _never_changes(type(value)):
            self.objects.append(value)
        held = parts(contents(value))
        if isinstance(value, tuple | frozenset) and type(value) is not tuple:
            self._pinned.update(map(id, held))
        return held

    def _copy_opaque(self) -> None:
        # What the code can also name as a constant must stay the same object.
        scopes = (each.__globals__ for each in self._members if isinstance(each, FunctionType))
        named = map(id, chain(self._members, *(scope.values() for scope in scopes)))
        loose = {id(each) for each in self.opaque if not _undoing(each)}
        loose.difference_update(named, self._pinned)
        kept = {k: v for k, v in self._seen.items() if k not in loose and type(v) is not tuple}

        def copied(value: Any) -> Any:
            if id(value) in loose or (loose and type(value) is tuple):
                with suppress(TypeError):  # a lock or an open file is shared
                    return deepcopy(value, kept)
            return value

        for each in self.objects:
            held = contents(each)
            attributes = {name: copied(value) for name, value in held.attributes.items()}
            if not is_same(held, new := Contents(tuple(map(copied, held.items)), attributes)):
                refill(each, new)
        for each in self.opaque:
            is_source = isinstance(each, Iterator) and not hasattr(each, "write")
            if is_source and kept.get(id(each), each) is each:
                warnings.warn(
                    f"{self._kind.__name__} holds a {type(each).__name__}, which cannot be wound "
                    "back, so each run goes on where the last one stopped; keep a count instead",
                    stacklevel=1,
                )

    @property
    def _members(self) -> list[Any]:
        return [member for base in self._kind.__mro__ for member in vars(base).values()]

    def forget(self) -> None:
        """Empty the caches of the policy's methods, which may hold what a run has changed."""
        for member in self._members:
            if isinstance(member, CACHE):
                member.cache_clear()

    def __enter__(self) -> "Checkpoint":
        if self.objects:
            _IN_USE.acquire()
            self._outside.append(Saved(self.objects, self.opaque))
            self._inside.restore()
        return self

    def __exit__(self, *_: object) -> None:
        if self.objects:
            try:
                self._inside = Saved(self.objects, self.opaque)
                self._outside.pop().restore()
            finally:
                _IN_USE.release()
