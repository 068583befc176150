"""A local rule whose durations are affine in one parameter, as plain data.

`replication.extraction.parametric` makes these tables from a policy's code. The search for a proof
and the certificate checker read only the tables.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from replication.graphs import reachable
from replication.local_rule import LocalSituation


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
    rows: Mapping[LocalSituation, AffineReaction]

    @property
    def reads_came_within(self) -> bool:
        return any(situation.came_within for situation in self.rows)

    def row(self, situation: LocalSituation) -> AffineReaction | None:
        came_within = situation.came_within and self.reads_came_within
        return self.rows.get(situation._replace(came_within=came_within))

    def simplified(self) -> "AffineRule":
        """Leave out `came_within` if it never makes a difference."""
        plain = {key: row for key, row in self.rows.items() if not key.came_within}
        if all(plain[key._replace(came_within=False)] == row for key, row in self.rows.items()):
            return AffineRule(self.start, plain)
        return self

    def agrees(self, other: "AffineRule", values: Sequence[Fraction]) -> bool:
        """Whether both give every server the same durations at these values of the parameter.

        This is a bisimulation, so the memories may have other names.
        """
        both, differences = (False, True), []

        def successors(memories: tuple[str, str] | None) -> Iterator[tuple[str, str]]:
            """None stands for a server that has had no request."""
            own, others = memories or (self.start, other.start)
            for seen in product(both, both, both if memories else [False]):
                ours = self.row(LocalSituation(own, *seen))
                theirs = other.row(LocalSituation(others, *seen))
                if ours and theirs and all(ours[1].at(v) == theirs[1].at(v) for v in values):
                    yield ours.memory, theirs.memory
                else:
                    differences.append(seen)

        list(reachable([None], successors))
        return not differences
