"""Real runs of a local rule whose times are nudged by a very short time ε.

A request may come "αλ + ε after the last one", for example. Times are compared first by their real
parts and then by their multiples of ε, which is right for every ε that is small enough. Costs are
their limits as ε tends to 0. So a walk here is a family of instances, and it gives a lower bound.

The offline side keeps some gaps, as in few_servers.py. That costs at least OPT.
"""

from collections.abc import Iterable
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from adversary.tables.local_rule import AffineRule

Nudged = tuple[int, int]
"""A time: so many of the model's units, and so many ε."""
AT_ONCE: Nudged = 0, 0


class NudgedServer(NamedTuple):
    memory: str
    expires_in: Nudged | None
    """None once its regular copy has expired."""
    soon_for: Nudged | None
    """How long a request there still comes within λ. None if no longer, or if nothing asks."""
    is_due: bool
    """A correct prediction has promised such a request."""
    is_kept: bool
    """The offline side keeps its copy until the next request there."""


NudgedState = tuple[NudgedServer, ...]
"""The servers that have been used, just after a request. The latest one comes last."""


class NudgedRequest(NamedTuple):
    delay: Nudged
    place: int
    """In the state. The one past its end is a new server."""
    within: bool
    is_kept: bool


class NudgedStep(NamedTuple):
    after: NudgedState
    online: int
    offline: int


class NudgedRuns:
    """λ is `transfer` units, and each duration is a whole number of them."""

    def __init__(self, rule: AffineRule, *, correct: bool, servers: int) -> None:
        self.rule, self.correct, self.servers = rule, correct, servers
        durations = {row.duration.constant for row in rule.reactions}
        self.transfer = lcm(*(duration.denominator for duration in durations))
        self.lengths = {duration: int(duration * self.transfer) for duration in durations}
        self._reads_came_within = rule.reads_came_within

    def step(self, state: NudgedState, request: NudgedRequest) -> NudgedStep | None:
        """Return None if the request is not allowed. From the empty state, it is r0."""
        delay, place, within, is_kept = request
        if not (delay >= AT_ONCE and 0 <= place <= len(state) and place < self.servers):
            return None
        if not state:
            first = self._renewed(self.rule.start, within, is_kept, hit=True, came_within=False)
            return NudgedStep((first,), 0, 0) if delay == AT_ONCE else None
        later = [_after(server, delay) for server in state]
        if any(server.is_due and server.soon_for is None for server in later):
            return None
        # The copy that expires last stays until this request. Of equals, the newer one does.
        running = [(s.expires_in, at) for at, s in enumerate(state) if s.expires_in is not None]
        _, keeper = max(running)
        online = delay[0] + sum(min(left[0], delay[0]) for left, at in running if at != keeper)
        offline = delay[0] * max(sum(server.is_kept for server in state), 1)
        unused = NudgedServer(self.rule.start, None, None, is_due=False, is_kept=False)
        asked = later.pop(place) if place < len(state) else unused
        hit, came_within = (
            place == keeper or asked.expires_in is not None,
            asked.soon_for is not None,
        )
        if self.correct and came_within != asked.is_due:
            return None
        renewed = self._renewed(asked.memory, within, is_kept, hit=hit, came_within=came_within)
        online += 0 if hit else self.transfer
        offline += 0 if asked.is_kept else self.transfer
        return NudgedStep((*later, renewed), online, offline)

    def _renewed(
        self, memory: str, within: bool, is_kept: bool, *, hit: bool, came_within: bool
    ) -> NudgedServer:
        [(following, duration, _)] = self.rule.step(
            memory, within=within, hit=hit, came_within=came_within
        )
        soon_for = (self.transfer, 0) if self.correct or self._reads_came_within else None
        length = self.lengths[duration.constant], 0
        return NudgedServer(following, length, soon_for, self.correct and within, is_kept)

    def along(self, state: NudgedState, requests: Iterable[NudgedRequest]) -> NudgedStep | None:
        """Take all the requests, and add up their costs."""
        online = offline = 0
        for request in requests:
            if (step := self.step(state, request)) is None:
                return None
            state, online, offline = step.after, online + step.online, offline + step.offline
        return NudgedStep(state, online, offline)

    def ratio_along(
        self, prefix: Iterable[NudgedRequest], cycle: Iterable[NudgedRequest] = ()
    ) -> tuple[int, int] | None:
        """Return the two costs of a lap of the cycle, or without one of the whole instance.

        None means that this is no family of instances. A cycle can always be ended, by requests at
        once at the servers that are due.
        """
        if (start := self.along((), prefix)) is None or not start.after:
            return None
        if cycle := list(cycle):
            lap = self.along(start.after, cycle)
            return (lap.online, lap.offline) if lap and lap.after == start.after else None
        return (start.online, start.offline) if may_end(start.after) else None

    def in_lambdas(self, units: int) -> Fraction:
        return Fraction(units, self.transfer)


def may_end(state: NudgedState) -> bool:
    return not any(server.is_due for server in state)


def _after(server: NudgedServer, delay: Nudged) -> NudgedServer:
    memory, expires_in, soon_for, is_due, is_kept = server
    return NudgedServer(memory, _left(expires_in, delay), _left(soon_for, delay), is_due, is_kept)


def _left(time: Nudged | None, delay: Nudged) -> Nudged | None:
    return None if time is None or time < delay else (time[0] - delay[0], time[1] - delay[1])
