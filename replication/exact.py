"""Numbers, read exactly."""

import re
from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm

from replication.errors import InputError

Number = Fraction | int | float | str

MAX_DIGITS = 400
MAX_EXPONENT = 100
_NUMBER = re.compile(r"[+-]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:[eE](?P<exponent>[+-]?\d+))?)")


class FractionStandIn(Fraction):
    """A number that an analysis leaves unknown. It passes for exact as it is."""

    __slots__ = ()


def exact(value: object, name: str = "number") -> Fraction:
    """Read `1/3`, `0.1` or `1e-3`. A float counts as the decimal that it prints as."""
    if isinstance(value, Fraction):
        return native(value)
    if type(value) is int:
        return Fraction(value)
    text = str(value).strip()
    if len(text) > MAX_DIGITS:
        raise InputError(f"{name} has {len(text)} characters; the limit is {MAX_DIGITS}")
    match = _NUMBER.fullmatch(text)
    if not match:
        raise InputError(f"{name} is {text!r}; expected a number such as 1/3, 0.1 or 1e-3")
    if abs(int(match["exponent"] or 0)) > MAX_EXPONENT:
        raise InputError(f"{name} is {text}; the limit on exponents is ±{MAX_EXPONENT}")
    try:
        return Fraction(text)
    except ZeroDivisionError:
        raise InputError(f"{name} is {text}, which divides by zero") from None


def native(number: Fraction) -> Fraction:
    """The same number in Python's own integers. A Fraction can hold NumPy's, which overflow."""
    if isinstance(number, FractionStandIn):
        return number
    numerator, denominator = number.as_integer_ratio()
    if type(number) is Fraction and type(numerator) is int and type(denominator) is int:
        return number
    return Fraction(int(numerator), int(denominator))


def positive(value: object, name: str) -> Fraction:
    number = exact(value, name)
    if number <= 0:
        raise InputError(f"{name} is {number}; expected a number above 0")
    return number


def non_negative(value: object, name: str) -> Fraction:
    number = exact(value, name)
    if number < 0:
        raise InputError(f"{name} is {number}; expected 0 or more")
    return number


def proportion(value: object, name: str) -> Fraction:
    number = exact(value, name)
    if not 0 <= number <= 1:
        raise InputError(f"{name} is {number}; expected a number in [0, 1]")
    return number


def whole(value: object, name: str, low: int, high: int) -> int:
    number = exact(value, name)
    if number.denominator != 1 or not low <= number <= high:
        raise InputError(f"{name} is {number}; expected a whole number from {low} to {high:,}")
    return int(number)


def one_of(value: object, name: str, *choices: str) -> str:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; expected one of {', '.join(choices)}")
    return str(value)


def quotient(cost: Fraction, optimum: Fraction) -> Fraction | None:
    """The ratio of two costs: 1 when both are 0, None when only the optimum is."""
    if optimum:
        return cost / optimum
    return None if cost else Fraction(1)


def common_measure(values: Sequence[Fraction]) -> Fraction:
    """The largest number of which each value is a whole multiple."""
    return Fraction(gcd(*(v.numerator for v in values)), lcm(*(v.denominator for v in values)))


def simplest(number: Fraction | int) -> Fraction | int:
    """An int where that is the same, since ints are faster."""
    return number.numerator if number.denominator == 1 else number
