"""A policy that is not in the paper: on two servers, it approaches the best consistency.

It decides by the work function. The server of the latest request is the *newer* one, and the
*surplus* is what the offline optimum must pay on top to hold a copy at the older one too. While
requests keep coming at the newer server, the surplus and the older server's age grow together. The
policy keeps the older copy until the surplus reaches a limit, which depends on their difference,
the *lag*.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from replication.errors import InputError, PolicyError
from replication.exact import positive
from replication.policy import Arrival, Policy, System, read_parameters

LOWEST, HIGHEST = Fraction(1549, 1000), Fraction(31, 20)
"""The range of the parameter."""
JUST_BELOW, JUST_ABOVE = Fraction(1_549_976, 10**6), Fraction(1_549_977, 10**6)
"""The claim `best-consistency` proves that the best consistency on two servers lies between.
It is the root there of 2c³ + c² - 7c + 1."""


class LatestRequest(NamedTuple):
    """A server's latest request. Its time is in units of λ."""

    time: Any
    within: bool


NEVER = LatestRequest(Fraction(-2), within=False)
"""A server's first request is like any other after a gap of more than λ."""


class WorkFunction(NamedTuple):
    """The offline costs on two servers just after a request, less the optimum, in units of λ."""

    newer: int
    surplus: Any

    def after(self, pause: Any, server: int) -> "WorkFunction":
        """Return the work function after a pause and then a request at `server`."""
        if server == self.newer:
            return WorkFunction(server, min(self.surplus + pause, 1))
        return WorkFunction(server, min(pause, 1 - self.surplus))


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
    """Return the corners (age, surplus) of the curve on which the older copy is dropped.

    On it, a policy that aims at the consistency c fares the same with either copy alone.
    """
    middle = (6 - 3 * c - 1 / c) / c
    return [(0, 0), (middle, 2 * (c - 1) * middle / c), (1 / c, middle), (1, 1 / c)]


def surplus_limit(c: Any) -> tuple[Segment, ...]:
    """Return the surplus at which the older copy is dropped, as a function of the lag."""
    corners = [(age - surplus, surplus) for age, surplus in turning_points(c)]
    return segments([*corners, (1, 1 / c)])


@dataclass(frozen=True)
class Balanced(Policy):
    """Aim at `consistency` on two servers. The default is reached, and within 1e-6 of the best.

    It trusts every prediction, so it has no finite robustness.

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
        if len(system.servers) > 2:
            raise PolicyError(f"it is for two servers, not {len(system.servers)}")
        if len(system.servers) == 1:
            return
        newer, older = request.server, 1 - request.server
        now = system.now / system.transfer_cost
        if system.shared is None:
            system.shared, system.state[older] = WorkFunction(newer, 1), NEVER
        else:
            pause = now - system.state[system.shared.newer].time
            system.shared = system.shared.after(pause, newer)
        system.state[newer] = LatestRequest(now, request.within)
        system.cancel_timer(newer)
        if older not in system.holders:
            return
        if not system.state[older].within:
            left = self._time_left(min(now - system.state[older].time, 1), system.shared.surplus)
            if left <= 0:
                system.drop(older)
                return
            if request.within:
                system.set_timer(older, left * system.transfer_cost)
                return
        if not request.within:
            system.cancel_timer(older)
            system.drop(newer)

    def on_timer(self, system: System, server: int) -> None:
        system.drop(server)

    def _time_left(self, age: Any, surplus: Any) -> Any:
        lag = age - surplus
        return min(intercept + slope * lag for intercept, slope in self.limit) - surplus
