"""A policy that is not in the paper: it has the best consistency, and a finite robustness.

While it trusts the predictions, a server keeps its copy after `within`. At most one other server,
the *anchor*, has a copy too. The policy decides how long the anchor stays by following the offline
optimum. A server's *surplus* is what the optimum would pay on top for a request there, now. It is
at most the server's *age*, which is the time since its latest request, capped at λ. The difference
is the *lag*. The anchor stays until its surplus reaches a limit, which depends on the lag.

The first request that shows a prediction to be wrong sounds the *alarm*. From then on, each copy
stays for a fixed time after its server's request. All times here are in units of λ.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from replication.errors import InputError
from replication.exact import positive
from replication.policy import Arrival, Policy, System, read_parameters

LOWEST, HIGHEST = Fraction(1549, 1000), Fraction(31, 20)
"""The range of the parameter."""
JUST_BELOW, JUST_ABOVE = Fraction(1_549_976, 10**6), Fraction(1_549_977, 10**6)
"""The claim `best-consistency` proves that the best consistency lies between.
It is the root there of 2c³ + c² - 7c + 1."""
ALARMED_DURATION = Fraction(8, 13)
"""With a duration d, the adversary can force both 2 + d and 1 + 1/d. They meet near this one."""
ROBUSTNESS = 1 + 1 / ALARMED_DURATION


class Note(NamedTuple):
    """The time and the prediction of a server's latest request, and the server's surplus."""

    time: Any
    within: bool
    surplus: Any

    def age(self, now: Any) -> Any:
        return min(now - self.time, 1)


NEVER = Note(Fraction(-2), within=False, surplus=Fraction(1))
"""A server's first request is like any other after a gap of more than λ."""


class Segment(NamedTuple):
    """A piece of a concave function, which is the least of its pieces."""

    intercept: Any
    slope: Any


def segments(corners: list[tuple[Any, Any]]) -> tuple[Segment, ...]:
    """Return the pieces of the concave function that has these corners (x, y)."""
    pieces = []
    for (x, y), (next_x, next_y) in pairwise(corners):
        slope = (next_y - y) / (next_x - x)
        pieces.append(Segment(y - slope * x, slope))
    return tuple(pieces)


def turning_points(c: Any) -> list[tuple[Any, Any]]:
    """Return the corners (age, surplus) of the curve on which the anchor is dropped.

    On it, a policy that aims at the consistency c fares the same with the anchor and without it.
    """
    middle = (6 - 3 * c - 1 / c) / c
    return [(0, 0), (middle, 2 * (c - 1) * middle / c), (1 / c, middle), (1, 1 / c)]


def surplus_limit(c: Any) -> tuple[Segment, ...]:
    """Return the surplus at which the anchor is dropped, as a function of the lag."""
    corners = [(age - surplus, surplus) for age, surplus in turning_points(c)]
    return segments([*corners, (1, 1 / c)])


@dataclass(frozen=True)
class Balanced(Policy):
    """Aim at `consistency`. The default is reached, and is within 1e-6 of the best.

    >>> from replication import Instance, simulate
    >>> instance = Instance.of([(0, "a"), (2, "b"), (3, "b"), (4, "a")])
    >>> simulate(Balanced(Fraction(31, 20)), instance).cost
    Fraction(206, 31)
    """

    consistency: Fraction = JUST_ABOVE
    limit: tuple[Segment, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        read_parameters(self, consistency=positive)
        if not LOWEST <= self.consistency <= HIGHEST:
            raise InputError(f"consistency is {self.consistency}; expected {LOWEST} to {HIGHEST}")
        object.__setattr__(self, "limit", surplus_limit(self.consistency))

    def on_request(self, system: System, request: Arrival) -> None:
        now = system.now / system.transfer_cost
        before, alarmed = system.shared or (now, False)
        alarmed = alarmed or self._is_misled(system, request, now)
        if not alarmed:
            self._raise_surpluses(system, request, now, pause=now - before)
        system.state[request.server] = Note(now, request.within, Fraction(0))
        system.shared = now, alarmed

        for holder in system.holders:
            left = self._time_left(system.state[holder], now, alarmed)
            if left >= 0:
                system.set_timer(holder, left * system.transfer_cost)
            else:
                system.drop(holder)
        if not alarmed and not request.within and len(system.holders) > 1:
            system.drop(request.server)

    def on_timer(self, system: System, server: int) -> None:
        if len(system.holders) > 1:
            system.drop(server)

    def _is_misled(self, system: System, request: Arrival, now: Any) -> bool:
        """Whether this request belies a `beyond`, or finds a `within` overdue."""
        if request.came_within and not system.state[request.server].within:
            return True
        return any(note and note.within and now - note.time > 1 for note in system.state)

    def _raise_surpluses(self, system: System, request: Arrival, now: Any, pause: Any) -> None:
        """An idle copy is wasted in time that another copy covers anyway, so its surplus grows.

        That time is the requested server's lag, and at least the pause while a `within` is open.
        """
        requested = system.state[request.server] or NEVER
        covered = requested.age(now) - requested.surplus
        if any(note and note.within for note in system.state):
            covered = max(covered, pause)
        for server, note in enumerate(system.state):
            if note and server != request.server:
                surplus = min(note.surplus + covered, note.age(now))
                system.state[server] = Note(note.time, note.within, surplus)

    def _time_left(self, note: Note, now: Any, alarmed: bool) -> Any:
        """How much longer a copy is to stay. If that is below 0, it goes at once."""
        if alarmed:
            return note.time + ALARMED_DURATION - now
        if note.within:
            return note.time + 1 - now
        return self.limit_at(note.age(now) - note.surplus) - note.surplus

    def limit_at(self, lag: Any) -> Any:
        """Return the surplus at which an anchor with this lag is dropped."""
        return min(intercept + slope * lag for intercept, slope in self.limit)
