"""A Fraction whose value is unknown: a policy's parameter, or a time. This is symbolic execution.

It can be added, scaled and compared. A `Domain` says what its terms are, and decides comparisons.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from numbers import Number
from typing import Any, Protocol

from replication.errors import Unsealable
from replication.exact import FractionStandIn
from replication.sealing.opaque import Opaque, inside, is_opaque, refuse

Operation = Callable[[Any, Any], Any]


class Domain(Protocol):
    subject: str
    """What the unknowns are, such as "a time"."""

    def constant(self, value: Fraction) -> Any:
        """Return the term of a known number."""

    def apply(self, operation: Operation, left: Any, right: Any) -> Fraction:
        """Return the sum, the difference or the product of two terms, as a number."""

    def holds(self, comparison: Operation, left: Any, right: Any) -> bool:
        """Compare two terms."""


def _term(number: "Unknown", other: Any) -> Any:
    domain = inside(number)["domain"]
    if type(other) is Unknown:
        return term_of(other)
    if is_opaque(other):
        refuse(other)
    if not isinstance(other, int | Fraction):
        raise Unsealable(f"it mixes {domain.subject} with a {type(other).__name__}; use a Fraction")
    return domain.constant(Fraction(other))


def _arithmetic(operation: Operation) -> tuple[Any, Any]:
    def forward(self: "Unknown", other: object) -> Any:
        return inside(self)["domain"].apply(operation, term_of(self), _term(self, other))

    def backward(self: "Unknown", other: object) -> Any:
        return inside(self)["domain"].apply(operation, _term(self, other), term_of(self))

    return forward, backward


def _comparison(comparison: Operation) -> Any:
    def compare(self: "Unknown", other: Any) -> Any:
        if not isinstance(other, Number):
            return NotImplemented
        if isinstance(other, float):
            if not math.isfinite(other):
                return comparison(0, other)
            other = Fraction(other)  # as Fraction itself compares
        return inside(self)["domain"].holds(comparison, term_of(self), _term(self, other))

    return compare


class Unknown(Opaque, FractionStandIn):
    """It is a subclass of Fraction, so that Python asks it first in `fraction + unknown`."""

    def __new__(cls, term: Any, domain: Domain) -> "Unknown":
        return object.__new__(cls)

    def __init__(self, term: Any, domain: Domain) -> None:
        cause = (
            f"it needs the digits of {domain.subject}, as rounding, a power, a float, a key or a "
            "divisor does; only add, scale and compare it"
        )
        Opaque.__init__(self, cause, __class__=Fraction)
        inside(self).update(term=term, domain=domain)

    __add__, __radd__ = _arithmetic(operator.add)
    __sub__, __rsub__ = _arithmetic(operator.sub)
    __mul__, __rmul__ = _arithmetic(operator.mul)
    __lt__, __le__, __eq__ = map(_comparison, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__, __ne__ = map(_comparison, (operator.gt, operator.ge, operator.ne))
    __hash__ = refuse  # type: ignore[assignment]

    def __truediv__(self, other: Any) -> Any:
        _term(self, other)
        return self * (Fraction(1) / other)

    __iadd__, __isub__, __imul__, __itruediv__ = __add__, __sub__, __mul__, __truediv__

    def __neg__(self) -> Any:
        return 0 - self

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return self if self >= 0 else -self

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __str__(self) -> str:
        return str(term_of(self))

    def __format__(self, specification: str) -> str:
        return str(self)


def term_of(number: Unknown) -> Any:
    return inside(number)["term"]
