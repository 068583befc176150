"""Immutable values, told apart exactly. Unlike `==`, this tells 1 from True."""

import dataclasses
import enum
from collections import Counter
from fractions import Fraction
from typing import Any

from replication.errors import Unsealable
from replication.sealing.classes import is_record
from replication.sealing.containers import FrozenSet, contents
from replication.sealing.opaque import is_opaque, refuse
from replication.sealing.primitives import Primitives
from replication.sealing.unknown import Unknown, term_of
from replication.system import Arrival

MAX_DEPTH = 60
MAX_TEXT = 2000
MAX_BITS = 2000
_EXACT = (type(None), bool, int, str, Fraction)


def is_compound(kind: type, primitives: Primitives) -> bool:
    """Whether its values cannot change, and are nothing but what they hold."""
    return kind in (tuple, FrozenSet, Arrival) or (kind in primitives.twins and is_record(kind))


def parts_of(value: Any) -> tuple[Any, ...]:
    if type(value) is Arrival:
        return value.server, value.within, value.hit, value.came_within
    held = contents(value)
    return held.keys + held.values


class ValueNames:
    """A refusal starts with `subject`, which says where the value was met."""

    def __init__(self, primitives: Primitives, subject: str, advice: str = "") -> None:
        self._primitives, self._subject = primitives, subject
        self._advice = advice and f"; {advice}"
        self._names: dict[object, str] = {}
        self._uses = Counter[str]()
        self.has_unknowns = False

    def key(self, value: Any, depth: int = 0) -> object:
        """Values with one key behave alike. Raise Unsealable if the value could change."""
        kind = type(value)
        if kind in _EXACT:
            return kind, value
        if issubclass(kind, enum.Enum):
            return id(value)
        if kind is Unknown:
            self.has_unknowns = True
            return kind, term_of(value)
        if is_opaque(value):
            refuse(value)
        if depth > MAX_DEPTH:
            raise self.unbounded(f"{MAX_DEPTH} levels of nesting")
        if is_compound(kind, self._primitives):
            keys = (self.key(part, depth + 1) for part in parts_of(value))
            return kind, frozenset(keys) if kind is FrozenSet else tuple(keys)
        if id(value) in self._primitives.frozen:
            return id(value)
        raise Unsealable(
            f"{self._subject} a mutable or inexact {kind.__name__}; use tuples, frozensets and "
            f"frozen dataclasses of whole numbers, Fractions and text{self._advice}"
        )

    def name(self, value: object) -> str:
        """A text for people, which stored fingerprints depend on. Lookalikes get numbers."""
        if (key := self.key(value)) not in self._names:
            if len(text := self._text(value)) > MAX_TEXT:
                raise self.unbounded(f"{MAX_TEXT:,} characters in a value: {text[:60]}")
            self._uses[text] += 1
            self._names[key] = text if self._uses[text] == 1 else f"{text}#{self._uses[text]}"
        return self._names[key]

    def unbounded(self, limit: str) -> Unsealable:
        return Unsealable(
            f"{self._subject} unbounded state, or more than the limit of {limit}; "
            f"cap it, as with min(){self._advice}"
        )

    def _text(self, value: Any) -> str:
        kind = type(value)
        if kind in (int, Fraction) and max(map(abs, value.as_integer_ratio())) >> MAX_BITS:
            raise self.unbounded(f"{MAX_BITS:,} bits in a number")
        if kind in _EXACT:
            return repr(value)
        if kind is Unknown:
            return str(value)
        if issubclass(kind, enum.Enum):
            return f"{kind.__name__}.{value.name}"
        if not is_compound(kind, self._primitives):
            return f"<{kind.__name__}>"
        if kind is FrozenSet:
            return "{" + ",".join(sorted(map(self._text, value.items))) + "}"
        if kind is Arrival:
            value = value.server, value.within, value.hit
        elif dataclasses.is_dataclass(kind):
            value = [vars(value).get(field.name) for field in dataclasses.fields(kind)]
        return f"{kind.__name__}({','.join(map(self._text, value))})"
