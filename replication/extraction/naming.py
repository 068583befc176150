"""Names for the values in a policy's memory, the same in every process and release."""

import dataclasses
import enum
from collections import Counter
from fractions import Fraction
from types import MethodType
from typing import Any, NoReturn

from replication.errors import UnsupportedPolicy
from replication.extraction.canonical import Canonicaliser, CanonicalState
from replication.extraction.objects import contents, is_immutable, parts
from replication.extraction.source import Feature
from replication.system import Arrival

MAX_MEMORY_VALUES = 5_000
MAX_MEMORY_TEXT = 2000
MAX_MEMORY_BITS = 2000


class Names:
    """A value reads as its structure. With `by_identity`, values that read alike get numbers."""

    def __init__(self, states: Canonicaliser, *, by_identity: bool) -> None:
        self._states, self._by_identity = states, by_identity
        self._known: dict[CanonicalState, str] = {}
        self._uses = Counter[str]()

    def __call__(self, value: object) -> str:
        state, _ = self._states.freeze([value])
        if state not in self._known:
            name = self._text(value)
            if len(self._known) >= MAX_MEMORY_VALUES:
                self._refuse_size(f"{MAX_MEMORY_VALUES:,} different values: it grew to {name[:60]}")
            if len(name) > MAX_MEMORY_TEXT:
                self._refuse_size(f"{MAX_MEMORY_TEXT:,} characters in a value: {name[:60]}")
            self._uses[name] += 1
            is_numbered = self._by_identity and self._uses[name] > 1
            self._known[state] = f"{name}#{self._uses[name]}" if is_numbered else name
        return self._known[state]

    def _refuse_size(self, limit: str) -> NoReturn:
        where = self._states.reach.features.get(Feature.STORING, "")
        raise UnsupportedPolicy(
            f"the policy has unbounded state, or more than the limit of {limit}{where}; "
            "cap it, as with min()"
        )

    def _text(self, value: Any, *, in_constant: bool = False) -> str:
        kind = type(value)
        if kind in (int, Fraction) and max(map(abs, value.as_integer_ratio())) >> MAX_MEMORY_BITS:
            self._refuse_size(f"{MAX_MEMORY_BITS:,} bits in a number")
        if value is None or kind in (bool, int, str, Fraction):
            return repr(value)
        if isinstance(value, enum.Enum):
            return f"{kind.__name__}.{value.name}"
        is_constant = in_constant or id(value) in self._states.constants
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
