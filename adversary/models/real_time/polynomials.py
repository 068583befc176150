"""Polynomials in the parameter, and their sign on an interval by Bernstein's basis."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import zip_longest
from math import lcm
from typing import NamedTuple, TypeVar

from adversary.tables.affine import Interval

Polynomial = tuple[Fraction, ...]
"""The coefficients, from the constant on. The last is not 0, so 0 itself has none."""
Coefficient = TypeVar("Coefficient", int, Fraction)


def convolved(one: Sequence[Coefficient], other: Sequence[Coefficient]) -> list[Coefficient]:
    """Return the coefficients of a product, in the basis of powers or in that of `bernstein`."""
    result = [0 * one[0]] * (len(one) + len(other) - 1) if one and other else []
    for i, left in enumerate(one):
        for j, right in enumerate(other):
            result[i + j] += left * right
    return result


def times(one: Polynomial, other: Polynomial) -> Polynomial:
    return tuple(convolved(one, other))


def plus(one: Polynomial, other: Polynomial) -> Polynomial:
    result = [left + right for left, right in zip_longest(one, other, fillvalue=Fraction(0))]
    while result and not result[-1]:
        result.pop()
    return tuple(result)


def negative(polynomial: Polynomial) -> Polynomial:
    return tuple(-coefficient for coefficient in polynomial)


def bernstein(polynomial: Polynomial, interval: Interval, degree: int) -> list[Fraction]:
    """Return the coefficients of u^k·(1-u)^(degree-k), as u goes from 0 to 1 over the interval.

    If none of them is negative, then neither is the polynomial anywhere in the interval.
    """
    result = [Fraction(0)] * (degree + 1)
    for power, coefficient in enumerate(polynomial):
        term = [coefficient]
        for factor in [interval] * power + [(Fraction(1), Fraction(1))] * (degree - power):
            term = convolved(term, factor)
        result = [old + new for old, new in zip(result, term, strict=True)]
    return result


def sign_on(polynomial: Polynomial, interval: Interval) -> int | None:
    """Return the sign throughout the interval, or None if its coefficients do not show one."""
    coefficients = bernstein(polynomial, interval, len(polynomial))
    signs = {1 if coefficient > 0 else -1 for coefficient in coefficients if coefficient}
    return None if len(signs) > 1 else sum(signs)


class Quotient(NamedTuple):
    """A rational function whose denominator is above 0 on the interval at hand."""

    numerator: Polynomial
    denominator: Polynomial = (Fraction(1),)

    @property
    def degree(self) -> int:
        return max(map(len, self)) - 1

    def plus(self, other: "Quotient") -> "Quotient":
        if self.denominator == other.denominator:
            return Quotient(plus(self.numerator, other.numerator), self.denominator)
        ours, theirs = times(self[0], other.denominator), times(other[0], self.denominator)
        return Quotient(plus(ours, theirs), times(self.denominator, other.denominator))

    def times(self, other: "Quotient") -> "Quotient":
        return Quotient(*map(times, self, other))

    def negative(self) -> "Quotient":
        return Quotient(negative(self.numerator), self.denominator)

    def on(self, interval: Interval) -> tuple[list[Fraction], list[Fraction]]:
        """Return both in Bernstein's basis, scaled so that the denominator's largest is 1."""
        above, below = (bernstein(each, interval, self.degree) for each in self)
        largest = Fraction(max(map(abs, below)))
        return [each / largest for each in above], [each / largest for each in below]

    def whole_on(self, interval: Interval) -> tuple[list[int], list[int], int]:
        """Return what `on` does in whole numbers, and the factor that makes them whole."""
        above, below = self.on(interval)
        scale = lcm(*(each.denominator for each in (*above, *below)))
        return [int(each * scale) for each in above], [int(each * scale) for each in below], scale
