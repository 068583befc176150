"""Names for the values in a policy's memory, the same in every process and release."""

import dataclasses
import enum
from fractions import Fraction
from types import MethodType
from typing import Any

from replication.errors import UnsupportedPolicy
from replication.extraction.audit import is_immutable
from replication.extraction.canonical import Canonicaliser, CanonicalState
from replication.extraction.objects import contents, parts
from replication.system import Arrival

MAX_MEMORY_VALUES = 500
MAX_MEMORY_TEXT = 2000


class Names:
    """A value reads as its structure. With `apart`, lookalikes get numbers."""

    def __init__(self, shapes: Canonicaliser, *, apart: bool) -> None:
        self._shapes, self._apart = shapes, apart
        self._known: dict[CanonicalState, str] = {}

    def __call__(self, value: object) -> str:
        shape, _ = self._shapes.freeze([value])
        if shape not in self._known:
            name = self._text(value)
            if len(self._known) >= MAX_MEMORY_VALUES or len(name) > MAX_MEMORY_TEXT:
                raise UnsupportedPolicy(
                    f"the policy seems to have unbounded state: it grew to {name[:60]} "
                    f"(the limit is {MAX_MEMORY_VALUES} different values); cap it, as with min()"
                )
            taken, number, numbered = set(self._known.values()), 1, name
            while self._apart and numbered in taken:
                number += 1
                numbered = f"{name}#{number}"
            self._known[shape] = numbered
        return self._known[shape]

    def _text(self, value: Any, *, in_constant: bool = False) -> str:
        kind = type(value)
        if kind in (int, Fraction) and max(map(abs, value.as_integer_ratio())) >> 2000:
            raise UnsupportedPolicy("the policy seems to have unbounded state; cap it")
        if value is None or kind in (bool, int, str, Fraction):
            return repr(value)
        if isinstance(value, enum.Enum):
            return f"{kind.__name__}.{value.name}"
        is_constant = in_constant or id(value) in self._shapes.constants
        if kind is MethodType or (is_constant and kind is not float and not is_immutable(value)):
            return f"<{kind.__name__}>"
        if not is_immutable(value):
            raise UnsupportedPolicy(
                f"the policy's state holds a mutable or inexact {kind.__name__}; store a "
                "constant, or tuples, frozensets and frozen dataclasses of whole numbers, "
                "Fractions and text instead"
            )
        texts = {id(p): self._text(p, in_constant=is_constant) for p in parts(contents(value))}
        if kind is frozenset:
            return "{" + ",".join(sorted(texts[id(part)] for part in value)) + "}"
        if kind is Arrival:  # stored fingerprints know only these three fields
            value = [value.server, value.within, value.hit]
        elif dataclasses.is_dataclass(kind):
            value = [getattr(value, field.name, None) for field in dataclasses.fields(kind)]
        return f"{kind.__name__}({','.join(texts.get(id(p)) or self._text(p) for p in value)})"
