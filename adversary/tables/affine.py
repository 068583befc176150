"""A local rule whose durations are affine in one parameter, as plain data.

`adversary.tables.parametric` makes these tables from a policy's code. The search for a proof
and the certificate checker read only the tables.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

Seen = tuple[str, bool, bool, bool]
"""What a rule reacts to: its server's memory, `within`, `hit` and `came_within`."""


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


class AffineReaction(NamedTuple):
    """The server gets this memory, and keeps its copy for this many λ."""

    memory: str
    duration: Affine


class AffineRule(NamedTuple):
    """A deterministic local rule. `start` is the memory of a server before its first request."""

    start: str
    rows: Mapping[Seen, AffineReaction]

    @property
    def reads_came_within(self) -> bool:
        return any(came_within for *_, came_within in self.rows)
