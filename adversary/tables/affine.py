"""Numbers that are affine in one parameter, and the intervals over which it ranges."""

from fractions import Fraction
from typing import NamedTuple


class Affine(NamedTuple):
    """The number `constant` + `slope` times the parameter."""

    constant: Fraction
    slope: Fraction = Fraction(0)

    def at(self, value: Fraction) -> Fraction:
        return self.constant + self.slope * value

    def __str__(self) -> str:
        """Certificates name their cells by this text."""
        if not self.slope:
            return str(self.constant)
        return f"{self.constant}{'+' if self.slope > 0 else ''}{self.slope}x"


class Interval(NamedTuple):
    """The numbers strictly between two ends, or one number if the ends are equal."""

    low: Fraction
    high: Fraction

    @property
    def is_point(self) -> bool:
        return self.low == self.high

    @property
    def middle(self) -> Fraction:
        return (self.low + self.high) / 2

    def split(self, value: Fraction) -> list["Interval"]:
        return [Interval(self.low, value), Interval(value, value), Interval(value, self.high)]

    def __str__(self) -> str:
        return str(self.low) if self.is_point else f"({self.low}, {self.high})"
