"""Give a run its own version of a policy's attributes, so that it leaves the policy as it was."""

import copy
import sys
from collections import deque
from contextlib import suppress
from fractions import Fraction
from types import BuiltinFunctionType, CellType, FunctionType, MemberDescriptorType, SimpleNamespace
from typing import Any

_IMMUTABLE = (type(None), bool, int, float, str, Fraction)
_HOLDERS = (list, deque, set, dict, CellType, SimpleNamespace)


def attributes_of(value: object) -> dict[str, Any]:
    """Those in its dictionary, and those in its slots."""
    found = dict(getattr(value, "__dict__", {}))
    for name, slot in _slots(type(value)).items():
        with suppress(AttributeError):
            found[name] = slot.__get__(value)
    return found


class OwnAttributes:
    """Inside `with`, the policy holds the run's version. It may be entered again, and goes on.

    Containers, arrays, closures and plain objects stay the same objects, and only their contents
    are swapped. So `is`, a view and a list with two names mean what they did. Any other value, such
    as a random generator, is copied.
    """

    def __init__(self, policy: object) -> None:
        self._holders, self._copies = [policy], {id(policy): policy}
        for holder in self._holders:
            if not _is_array(holder):
                self._find_holders(_contents(holder))
        self._waiting = [self._copied(_contents(holder)) for holder in self._holders]

    def _find_holders(self, held: Any) -> None:
        for value in (*held, *held.values()) if isinstance(held, dict) else held:
            if type(value) in _IMMUTABLE or id(value) in self._copies:
                continue
            if isinstance(value, tuple) and not hasattr(value, "__deepcopy__"):
                self._find_holders(value)
            elif type(value) is FunctionType:
                self._find_holders(value.__closure__ or ())
            elif isinstance(value, _HOLDERS) or _is_array(value) or _is_plain_object(type(value)):
                self._copies[id(value)] = value
                self._holders.append(value)

    def _copied(self, held: Any) -> Any:
        if _is_array(held):
            return held
        if isinstance(held, dict):
            return {key: self._copy(value) for key, value in held.items()}
        return list(map(self._copy, held))

    def _copy(self, value: object) -> object:
        if (
            type(value) is BuiltinFunctionType and value.__self__ is not None
        ):  # such as `generator.random`
            return getattr(self._copy(value.__self__), value.__name__)
        if type(value) not in _IMMUTABLE:
            with suppress(TypeError):  # a lock, a file or a generator has no copy
                return copy.deepcopy(value, self._copies)
        return value

    def __enter__(self) -> None:
        self._swap()

    def __exit__(self, *_: object) -> None:
        self._swap()

    def _swap(self) -> None:
        present = list(map(_contents, self._holders))
        for holder, held in zip(self._holders, self._waiting, strict=True):
            _refill(holder, held)
        self._waiting = present


def _is_array(value: object) -> bool:
    """One of NumPy's, which may be a view of another."""
    return isinstance(value, getattr(sys.modules.get("numpy"), "ndarray", ()))


def _is_plain_object(kind: type) -> bool:
    """Whether its attributes are all of its state, and it has no way of its own to be copied."""
    own = [vars(base) for base in kind.__mro__[:-1]]
    is_native = any(type(members.get("__new__")) is BuiltinFunctionType for members in own)
    is_special = any({"__deepcopy__", "__reduce__", "__reduce_ex__"} & each.keys() for each in own)
    return not (is_native or is_special)


def _slots(kind: type) -> dict[str, MemberDescriptorType]:
    members = (vars(base).items() for base in kind.__mro__ if vars(base).get("__slots__"))
    return {name: m for each in members for name, m in each if type(m) is MemberDescriptorType}


def _contents(holder: Any) -> Any:
    if _is_array(holder):
        return holder.copy()
    if type(holder) is CellType:
        return [] if holder == CellType() else [holder.cell_contents]
    if isinstance(holder, dict):
        return dict(holder.items())
    return list(holder) if isinstance(holder, list | deque | set) else attributes_of(holder)


def _refill(holder: Any, held: Any) -> None:
    if _is_array(holder):
        if holder.flags.writeable:
            holder[...] = held
        return
    if type(holder) is CellType:
        for value in held:
            holder.cell_contents = value
        return
    if isinstance(holder, list | deque | set | dict):
        holder.clear()
        (holder.extend if isinstance(holder, list | deque) else holder.update)(held)
        return
    slots, attributes = _slots(type(holder)), getattr(holder, "__dict__", {})
    for name in attributes_of(holder).keys() & slots.keys():
        slots[name].__delete__(holder)
    attributes.clear()
    for name, value in held.items():
        if name in slots:
            slots[name].__set__(holder, value)
        else:
            attributes[name] = value
