"""What rewritten code calls in place of attributes, assignments, `is` and `except`.

These are the only doors out of a sealed function, so this is where the seal is kept.
"""

import enum
import itertools
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from types import FunctionType
from typing import Any

from replication.errors import TRY_SEARCH, LimitReached, Unsealable
from replication.sealing import text
from replication.sealing.allowed import CATCHABLE, CHANGING, READING
from replication.sealing.classes import is_record
from replication.sealing.containers import MUTABLE, DictView, MutableSet
from replication.sealing.opaque import is_opaque, refuse
from replication.system import System

MAX_LAPS = 1_000_000
"""Of all the loops in one call of a hook."""
KEEP_IN_SYSTEM = "keep the policy's memory in `system.state` or `system.shared`"
_UPDATES: dict[str, Callable[[Any, Any], Any]] = {
    "Add": operator.iadd,
    "Sub": operator.isub,
    "Mult": operator.imul,
    "MatMult": operator.imatmul,
    "Div": operator.itruediv,
    "FloorDiv": operator.ifloordiv,
    "Mod": text.modulo,
    "Pow": operator.ipow,
    "LShift": operator.ilshift,
    "RShift": operator.irshift,
    "BitAnd": operator.iand,
    "BitOr": operator.ior,
    "BitXor": operator.ixor,
}
_VIEWS = ("keys", "items")
_OF_CLASSES = ((dict, "fromkeys"), (itertools.chain, "from_iterable"))
_HOOKS = ("on_request", "on_timer")


class Primitives:
    """Those of one linked program."""

    def __init__(self) -> None:
        self.twins: dict[type, set[str]] = {}
        """The classes that the program has built, each with the attributes that a hook may read."""
        self.frozen: dict[int, str] = {}
        """The objects that no hook may change, by `id`, each with its name."""
        self.writable_in_a_search: set[int] = set()
        self.stand_ins: dict[object, object] = {}
        """What a hook gets for each built-in class that it may name."""
        self.is_constructing = False
        self.laps = 0
        self._direct: dict[type, Any] = {
            kind: names - {*_VIEWS, "format"} for kind, names in READING.items()
        }

    def by_name(self) -> dict[str, object]:
        return {
            "get": self.get,
            "assignable": self.assignable,
            "changeable": self.changeable,
            "updated": self.updated,
            "is": self.is_same,
            "lap": self.lap,
            "catchable": _catchable,
            "numbered": _Cases,
            "keys": _Keys(),
            "set": MutableSet,
            "formatted": text.formatted,
            "joined": text.joined,
            "modulo": text.modulo,
        }

    def add_twin(self, kind: type, readable: set[str]) -> None:
        self.twins[kind] = self._direct[kind] = readable

    def get(self, owner: Any, name: str) -> Any:
        """`owner.name`"""
        kind = type(owner)
        if name in self._direct.get(kind, ()):
            return getattr(owner, name)
        if name == "__class__":
            return self.class_of(owner)
        if is_opaque(owner):
            return getattr(owner, name)
        if name in CHANGING and kind in MUTABLE:
            return getattr(self.changeable(owner), name)
        if name in READING.get(kind, ()):
            method = getattr(owner, name)
            return (
                (lambda: DictView(method())) if name in _VIEWS else partial(text.as_message, method)
            )
        if self._is_special(owner, name):
            return self._set_field if name == "__setattr__" else getattr(owner, name)
        getattr(owner, name)  # a name that does not exist is the policy's own error
        raise Unsealable(
            f"it uses `{name}` of a {kind.__name__}, which is not on the list of what a hook "
            "may use"
        )

    def _is_special(self, owner: Any, name: str) -> bool:
        """Whether this is a member of a class or of `super()` that a hook may read."""
        is_super, is_class = type(owner) is super, isinstance(owner, type)
        kind = owner.__self_class__ if is_super else owner if is_class else type(owner)
        if name in ("__init__", "__post_init__"):
            # A record in the memory must not change, and nothing tells it from a new one.
            return kind in self.twins and (
                self.is_constructing or (is_super and not is_record(kind))
            )
        if name == "__setattr__":
            return self.is_constructing and owner is object
        if is_class and (name == "__name__" or (owner, name) in _OF_CLASSES):
            return True
        return (is_super or is_class) and name in self.twins.get(kind, ())

    def _set_field(self, owner: Any, name: str, value: object) -> None:
        """`object.__setattr__`, by which a frozen dataclass sets its own fields."""
        if type(owner) not in self.twins or name.startswith("__"):
            raise Unsealable(f"it sets `{name}` of a {type(owner).__name__}")
        object.__setattr__(self.changeable(owner), name, value)

    def assignable(self, owner: Any, name: str) -> Any:
        """The owner in `owner.name = value`."""
        kind = type(owner)
        if kind is System and name in ("state", "shared"):
            return owner
        if is_opaque(owner):
            refuse(owner)
        if id(owner) in self.frozen:
            raise self._changed(owner, f".{name}")
        is_lasting = issubclass(kind, enum.Enum | tuple) or name.startswith("__") or name in _HOOKS
        if kind not in self.twins or is_lasting:
            raise Unsealable(f"it sets `{name}` of a {kind.__name__}; {KEEP_IN_SYSTEM}")
        return owner

    def changeable(self, value: Any) -> Any:
        """The container in `value[key] = item`, or one whose method is about to change it."""
        if id(value) in self.frozen:
            raise self._changed(value)
        return value

    def _changed(self, constant: object, part: str = "") -> Unsealable:
        name = self.frozen[id(constant)]
        advice = f"; {TRY_SEARCH}" if id(constant) in self.writable_in_a_search else ""
        return Unsealable(f"it changes `{name}{part}`; {KEEP_IN_SYSTEM}{advice}")

    def updated(self, operation: str, left: Any, right: Any) -> Any:
        """The new value in `left += right`, which changes a container in place."""
        return _UPDATES[operation](self.changeable(left) if type(left) in MUTABLE else left, right)

    def is_same(self, left: object, right: object) -> bool:
        """`left is right`. Whether two equal values are one object is an accident of Python's."""
        if right is None or self._has_identity(right) or self._has_identity(left):
            return left is right
        for value in filter(is_opaque, (left, right)):
            refuse(value)  # type: ignore[arg-type]
        raise Unsealable("it compares numbers, text or records by `is`; compare them with ==")

    def _has_identity(self, value: object) -> bool:
        kind = type(value)
        if kind in self.twins:
            return issubclass(kind, enum.Enum) or not is_record(kind)
        return kind in (type(None), bool, object, FunctionType, *MUTABLE) or issubclass(kind, type)

    def class_of(self, value: object) -> object:
        """`type(value)`. An unknown number gives Fraction, and another opaque value refuses."""
        kind = value.__class__
        if kind in self.twins or kind is type(None):
            return kind
        if kind not in self.stand_ins:
            raise Unsealable(f"it asks for the class of a {kind.__name__}; use `isinstance`")
        return self.stand_ins[kind]

    def lap(self) -> bool:
        self.laps += 1
        if self.laps > MAX_LAPS:
            raise LimitReached(f"its loops take over {MAX_LAPS:,} laps in one call")
        return True


def _catchable(errors: Any) -> Any:
    for error in errors if type(errors) is tuple else [errors]:
        if not (isinstance(error, type) and issubclass(error, CATCHABLE)):
            names = ", ".join(each.__name__ for each in CATCHABLE)
            raise Unsealable(f"it catches an error that could hide a refusal; catch only {names}")
    return errors


class _Cases:
    """The values that the patterns of one `match` compare with, as `at0`, `at1` and so on."""

    def __init__(self, *values: Callable[[], object]) -> None:
        self._values = values

    def __getattr__(self, name: str) -> object:
        return self._values[int(name.removeprefix("at"))]()


class _Keys:
    """Gives back what stands in its brackets, since a slice cannot stand alone."""

    def __getitem__(self, key: object) -> object:
        return key


def stand_in(kind: type, call: Callable[..., object]) -> type:
    """A class that `isinstance` takes for `kind`, and that is called as `call` is."""

    class StandIn(type):
        def __instancecheck__(cls, value: object) -> bool:
            return isinstance(value, kind)

        def __call__(cls, *arguments: object, **options: object) -> object:
            return call(*arguments, **options)

    return StandIn(kind.__name__, (), {"__stands_for__": kind})


def fraction(numerator: Any = 0, denominator: Any = None) -> Any:
    """`Fraction`, which also takes unknown numbers."""
    if is_opaque(numerator) or is_opaque(denominator):
        return Fraction(1) * numerator / (1 if denominator is None else denominator)
    return Fraction(numerator, denominator)
