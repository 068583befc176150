"""What the timed models have in common: a rule in ticks, and moves between parts.

A part is a location with a few times. A run of the policy and an optimal schedule amount to a
sequence of moves that begins and ends with no part at all, as in a Petri net. So if each move loses
no more than it takes from a potential, summed over the parts, then the whole run loses nothing.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations
from math import lcm
from typing import NamedTuple, Protocol

from adversary.models.real_time.zones import Instant, Length, Precedence
from adversary.tables.affine import Affine, Interval
from adversary.tables.local_rule import AffineRule
from replication.errors import InputError

BOTH = (False, True)
Stretch = tuple[Instant, Instant]
"""A cost: the time from one instant to another. A transfer is a stretch of λ."""


class Placed(NamedTuple):
    """A part: a location, and its times, best in the order in which they come."""

    location: Hashable
    times: tuple[Instant, ...]


class TimedMove(NamedTuple):
    """A move, for all values of its variables that meet the guards.

    The times of the first part of `before` are the variables 0, 1, and so on.
    """

    variables: int
    before: tuple[Placed, ...] = ()
    after: tuple[Placed, ...] = ()
    guards: tuple[Precedence, ...] = ()
    online: tuple[Stretch, ...] = ()
    offline: tuple[Stretch, ...] = ()

    def adding(
        self,
        *guards: Precedence,
        before: Iterable[Placed] = (),
        after: Iterable[Placed] = (),
        online: Iterable[Stretch] = (),
        offline: Iterable[Stretch] = (),
    ) -> "TimedMove":
        return TimedMove(
            self.variables,
            (*self.before, *before),
            (*self.after, *after),
            (*self.guards, *guards),
            (*self.online, *online),
            (*self.offline, *offline),
        )


class Cut(NamedTuple):
    """Divides a cell by whether one of its times is at most `length` after another."""

    earlier: int
    later: int
    length: Affine = Affine(Fraction(0))


def by_order(size: int) -> list[Cut]:
    """Return the cuts that settle the order of so many times."""
    return [Cut(second, first) for first, second in combinations(range(size), 2)]


class TimedModel(Protocol):
    def starts(self) -> Iterator[TimedMove]:
        """Yield the moves that take no part."""

    def moves(self, location: Hashable) -> Iterator[TimedMove]:
        """Yield the moves whose first part is at this location."""

    def first_cuts(self, location: Hashable, size: int) -> Sequence[Cut]:
        """Return those that every potential makes. They must tie each time to another."""


class Renewal(NamedTuple):
    memory: str
    duration: Length
    formula: Affine
    """The same duration, in λ."""

    def __repr__(self) -> str:
        """Certificates name their cells by this text."""
        return f"{self.memory} {self.formula}"


class TickedRule:
    """A rule on one interval, in ticks so fine that its durations are whole at both ends."""

    def __init__(self, rule: AffineRule, interval: Interval) -> None:
        self.interval, self.start = interval, rule.start
        self.reads_came_within = rule.reads_came_within
        self.durations = sorted({reaction.duration for reaction in rule.reactions})
        self.ticks = lcm(*(each.at(end).denominator for each in self.durations for end in interval))
        self.transfer: Length = (self.ticks, self.ticks)
        self.in_ticks = cache(self._in_ticks)
        self._rows = {
            situation: Renewal(memory, self.in_ticks(duration), duration)
            for situation, (memory, duration, _) in rule.certain.items()
        }
        if any(min(renewal.duration) < 0 for renewal in self._rows.values()):
            raise InputError(f"a duration is below 0 for a value in {interval}")

    def _in_ticks(self, length: Affine) -> Length:
        """This is exact for sums and differences of the durations and λ. Any cut is sound."""
        low, high = (int(length.at(end) * self.ticks) for end in self.interval)
        return low, high

    def step(self, memory: str, within: bool, hit: bool, came_within: bool) -> Renewal:
        situation = memory, within, hit, came_within and self.reads_came_within
        if situation not in self._rows:
            raise InputError(f"the table has no row for {situation}")
        return self._rows[situation]

    def a_transfer(self, now: Instant) -> Stretch:
        return now, now.plus(self.transfer)
