"""A policy's parameter as an unknown Fraction, for symbolic execution over one interval.

The unknown can be added, scaled and compared. A comparison whose answer changes inside the interval
ends the run, and says where. Every other use is refused: the class inherits Fraction's methods, and
each of those asks for a numerator that it does not have.
"""

import math
import operator
import traceback
from collections.abc import Callable
from fractions import Fraction
from numbers import Number
from typing import Any, NoReturn

from adversary.tables.affine import Affine, Interval
from replication.errors import blame
from replication.exact import FractionStandIn

_NEEDS_DIGITS = (
    "needs its digits, as text, float(), **, rounding and Fraction() do; "
    "`replication.exact.exact` makes a Fraction without them"
)


class RunEnded(BaseException):
    """Not an Exception, so that a policy does not take it for an error of its own."""


class SymbolicRun:
    """It keeps the reason for which it ended, even if the policy catches the exception."""

    def __init__(self, interval: Interval) -> None:
        self.interval = interval
        self.turning_point: Fraction | None = None
        self.refusal: str | None = None

    def number(self, value: Affine) -> Fraction:
        if not value.slope:
            return value.constant
        unknown = object.__new__(UnknownFraction)
        unknown.__unknown__ = self, value
        return unknown

    def sign(self, value: Affine) -> Fraction:
        """Return a number with the sign that the value has throughout the interval."""
        low, high = map(value.at, self.interval)
        if low * high < 0:
            self.turning_point = -value.constant / value.slope
            raise RunEnded
        return low + high

    def refuse(self, cause: str) -> NoReturn:
        self.refusal = self.refusal or f"{cause}{blame(traceback.extract_stack())}"
        raise RunEnded


def affine_of(value: Any) -> Affine | None:
    """Return the value as an affine function, or None if it is no exact number."""
    if type(value) is UnknownFraction:
        return value.__unknown__[1]
    return Affine(Fraction(value)) if type(value) in (Fraction, int, bool) else None


def _operands(unknown: "UnknownFraction", other: object) -> tuple[SymbolicRun, Affine, Affine]:
    run, ours = unknown.__unknown__
    if (theirs := affine_of(other)) is None:
        run.refuse(f"combines it with a {type(other).__name__}")
    return run, ours, theirs


def _sum(run: SymbolicRun, one: Affine, other: Affine) -> Affine:
    return Affine(one.constant + other.constant, one.slope + other.slope)


def _difference(run: SymbolicRun, one: Affine, other: Affine) -> Affine:
    return Affine(one.constant - other.constant, one.slope - other.slope)


def _product(run: SymbolicRun, one: Affine, other: Affine) -> Affine:
    if one.slope and other.slope:
        run.refuse("multiplies it by itself")
    slope = one.constant * other.slope + one.slope * other.constant
    return Affine(one.constant * other.constant, slope)


def _quotient(run: SymbolicRun, one: Affine, other: Affine) -> Affine:
    if other.slope or not other.constant:
        run.refuse("divides by it" if other.slope else "divides it by 0")
    return Affine(one.constant / other.constant, one.slope / other.constant)


def _arithmetic(operation: Callable[[SymbolicRun, Affine, Affine], Affine]) -> tuple[Any, Any]:
    def forward(self: "UnknownFraction", other: object) -> Fraction:
        run, ours, theirs = _operands(self, other)
        return run.number(operation(run, ours, theirs))

    def backward(self: "UnknownFraction", other: object) -> Fraction:
        run, ours, theirs = _operands(self, other)
        return run.number(operation(run, theirs, ours))

    return forward, backward


def _comparison(holds: Callable[[Fraction, int], bool]) -> Any:
    def compare(self: "UnknownFraction", other: object) -> Any:
        if not issubclass(type(other), Number):
            return NotImplemented
        if type(other) is float and math.isfinite(other):
            other = Fraction(other)  # as Fraction itself compares
        run, ours, theirs = _operands(self, other)
        return holds(run.sign(_difference(run, ours, theirs)), 0)

    return compare


class UnknownFraction(FractionStandIn):
    __slots__ = ("__unknown__",)  # a special name, which the audit keeps a policy from using
    __unknown__: tuple[SymbolicRun, Affine]

    __add__, __radd__ = _arithmetic(_sum)
    __sub__, __rsub__ = _arithmetic(_difference)
    __mul__, __rmul__ = _arithmetic(_product)
    __truediv__, __rtruediv__ = _arithmetic(_quotient)
    __lt__, __le__, __eq__ = map(_comparison, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__, __ne__ = map(_comparison, (operator.gt, operator.ge, operator.ne))

    def __neg__(self) -> Fraction:
        run, value = self.__unknown__
        return run.number(Affine(-value.constant, -value.slope))

    def __pos__(self) -> Fraction:
        return self

    def __abs__(self) -> Fraction:
        return self if self >= 0 else -self

    def __bool__(self) -> bool:
        run, value = self.__unknown__
        return run.sign(value) != 0

    def __hash__(self) -> NoReturn:  # type: ignore[override]
        self.__unknown__[0].refuse("uses it as a key, as a set, a dictionary or a cache does")

    def __getattribute__(self, name: str) -> Any:
        """`isinstance` comes here too, for `__class__`."""
        unknown = object.__getattribute__(self, "__unknown__")
        if name == "__unknown__":
            return unknown
        if name == "__class__":
            return Fraction
        if name.lstrip("_") in ("numerator", "denominator"):
            return unknown[0].refuse(_NEEDS_DIGITS)
        return unknown[0].refuse(f"reads its `{name}`")


UnknownFraction.__name__ = Fraction.__name__  # the text of a TypeError has this name
