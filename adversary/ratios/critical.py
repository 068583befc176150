"""The worst cases of a local rule in real time, among requests at its critical instants.

An instant is critical if a copy expires at it, or a gap reaches λ. The search tries requests at and
just after such instants, from the first so many states. What it finds is a real family of
instances, but it may miss a worse one. Its work does not depend on the durations' denominators.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from adversary.models.real_time.nudged import (
    AT_ONCE,
    NudgedRequest,
    NudgedRuns,
    NudgedState,
    may_end,
)
from adversary.models.realize import TimedRequest
from adversary.question import Question, Replay
from adversary.ratios.any_servers.crowd import Crowd
from adversary.ratios.competitive import UNBOUNDED, UNBOUNDED_WITNESS, Value
from adversary.tables.local_rule import AffineRule, in_numbers
from replication.errors import LimitReached
from replication.exact import Number, positive, whole
from replication.model import MAX_REQUESTS

_MAX_NUDGE = 2
_SIZES = [10 * 2**power for power in range(12)]


class Effort(NamedTuple):
    states: int
    looks_ahead: bool = False
    """Whether to try requests whose own copy, or gap of λ, ends at a critical instant."""


_EFFORTS = (2, Effort(2000)), (2, Effort(4000, looks_ahead=True)), (3, Effort(8000))
"""Each with its number of servers."""


@dataclass(frozen=True)
class NudgedFamily:
    """`prefix`, then `cycle` over and over. Without a cycle, the prefix is the whole instance."""

    question: Question
    runs: NudgedRuns
    prefix: list[NudgedRequest]
    cycle: list[NudgedRequest]

    @property
    def ratio(self) -> Value:
        """What the ratio of its members tends to, or exceeds."""
        costs = self.runs.ratio_along(self.prefix, self.cycle)
        assert costs
        return Fraction(*costs) if costs[1] else UNBOUNDED

    @property
    def evidence(self) -> dict[str, object]:
        """As a certificate has it."""

        def rows(requests: list[NudgedRequest]) -> list[list[object]]:
            return [[self.runs.in_lambdas(real), nudge, *rest] for (real, nudge), *rest in requests]

        walks = {"prefix": rows(self.prefix), "cycle": rows(self.cycle)}
        return {"servers": self.runs.servers, **walks}

    @property
    def family(self) -> dict[str, str]:
        """In words. Servers count from 1, as they are at the first lap."""
        requests = self._at_servers([*self.prefix, *self.cycle])
        words = [self._in_words(*each) for each in requests]
        size = len(self.prefix)
        return {"prefix": ", ".join(words[:size]), "cycle": ", ".join(words[size:])}

    def _in_words(self, request: NudgedRequest, server: int) -> str:
        real = self.runs.in_lambdas(request.delay[0]) * self.question.transfer_cost
        nudge = {0: "", 1: "+ε", -1: "-ε"}.get(request.delay[1], f"{request.delay[1]:+}ε")
        length = f"{real or ''}{nudge}".removeprefix("+")
        wait = f"wait {length}, " if length else ""
        return f"{wait}request at {server} ({'within' if request.within else 'beyond'})"

    def witness(self, requests: int | None = None, *, epsilon: Number | None = None) -> Replay:
        """A replayed member; by default, one within 1% of the ratio, or else the longest tried."""
        # A larger ε could change the order of two times that differ by one unit.
        safe = self.runs.in_lambdas(1) * self.question.transfer_cost / (4 * _MAX_NUDGE + 2)
        if requests is not None:
            margin = safe / 1000 if epsilon is None else min(positive(epsilon, "epsilon"), safe)
            return self._replay(whole(requests, "requests", 1, MAX_REQUESTS), margin)
        goal = UNBOUNDED_WITNESS if self.ratio == UNBOUNDED else self.ratio * Fraction(99, 100)
        for size in _SIZES:
            margin = (
                safe / 100 / size if epsilon is None else min(positive(epsilon, "epsilon"), safe)
            )
            if (replay := self._replay(size, margin)).cost > goal * replay.optimum:
                break
        return replay

    def strict_witness(self, *, epsilon: Number | None = None) -> Replay:
        return self.witness(epsilon=epsilon)

    def _replay(self, size: int, epsilon: Fraction) -> Replay:
        requests = self.prefix
        if self.cycle:
            requests = (self.prefix + self.cycle * (size // len(self.cycle) + 1))[: size + 1]
        rows, time = [], Fraction(0)
        for ((real, nudge), _, within, _), server in self._at_servers(requests):
            time += self.runs.in_lambdas(real) * self.question.transfer_cost + nudge * epsilon
            rows.append(TimedRequest(time, str(server), within))
        if self.question.correct:  # after a server's last request, only `beyond` is correct
            for index in {row.server: index for index, row in enumerate(rows)}.values():
                rows[index] = rows[index]._replace(within=False)
        return self.question.replay(rows, family="ratio", ratio=str(self.ratio))

    @staticmethod
    def _at_servers(requests: list[NudgedRequest]) -> Iterator[tuple[NudgedRequest, int]]:
        order: list[int] = []
        for request in requests:
            is_new = request.place == len(order)
            order.append(len(order) + 1 if is_new else order.pop(request.place))
            yield request, order[-1]


class CriticalCases(NamedTuple):
    long_run: NudgedFamily | Crowd
    strict: NudgedFamily | Crowd
    states: int


class _Move(NamedTuple):
    source: int
    target: int
    online: int
    offline: int
    request: NudgedRequest


def ever_worse_cases(
    question: Question, rule: AffineRule, servers: int | None
) -> Iterator[CriticalCases]:
    """Yield the worst cases so far after each of several searches, the quickest first.

    `servers` is None for any number.
    """
    long_runs, stricts = list[NudgedFamily | Crowd](), list[NudgedFamily | Crowd]()
    crowds = []
    if servers is None:
        with suppress(LimitReached):
            crowds.append(Crowd(question, in_numbers(rule, question.transfer_cost)))
    for count, effort in dict.fromkeys((min(n, servers or n), each) for n, each in _EFFORTS):
        runs = NudgedRuns(rule, correct=question.correct, servers=count)
        asked = replace(question, rates=(Fraction(1),) * count)
        found = worst_cases(asked, runs, effort)
        long_runs.append(found.long_run)
        stricts.append(found.strict)
        long_run, strict = (max([*each, *crowds], key=_size) for each in (long_runs, stricts))
        yield CriticalCases(long_run, strict, found.states)


def _size(family: NudgedFamily | Crowd) -> Fraction | float:
    return math.inf if family.ratio == UNBOUNDED else family.ratio


def worst_cases(question: Question, runs: NudgedRuns, effort: Effort) -> CriticalCases:
    """Raise a bound to the ratio of a cycle, and then of an instance, until none beats it."""
    states, moves, first_ways = _explored(runs, effort)
    ends = [place for place, state in enumerate(states) if state and may_end(state)]
    cycle_family = family = None
    bound = Fraction(0)
    while True:
        gain, ways, cycle = _longest_ways(len(states), moves, bound)
        if cycle:
            prefix = _way_to(cycle[0].source, first_ways)
            cycle_family = family = NudgedFamily(question, runs, prefix, [m.request for m in cycle])
        elif gain[end := max(ends, key=gain.__getitem__)] > 0 and cycle_family:
            family = NudgedFamily(question, runs, _way_to(end, ways), [])
        else:
            break
        if family.ratio == UNBOUNDED:
            break
        bound = family.ratio
    if not (cycle_family and family):
        raise LimitReached(f"no run of the policy repeats within {effort.states:,} states")
    return CriticalCases(cycle_family, family, len(states))


def _explored(
    runs: NudgedRuns, effort: Effort
) -> tuple[list[NudgedState], list[_Move], list[_Move | None]]:
    """Breadth first. Return the states, the moves between them, and the first move to each."""
    states: list[NudgedState] = [()]
    places, moves, first_ways = {states[0]: 0}, list[_Move](), list[_Move | None]([None])
    for source, state in enumerate(states):
        for request in _critical_requests(runs, state, effort):
            if (step := runs.step(state, request)) is None or not _is_modest(step.after):
                continue
            move = _Move(source, places.get(step.after, len(states)), *step[1:], request)
            if move.target == len(states) < effort.states:
                places[step.after] = len(states)
                states.append(step.after)
                first_ways.append(move)
            if move.target < len(states):
                moves.append(move)
    return states, moves, first_ways


def _critical_requests(
    runs: NudgedRuns, state: NudgedState, effort: Effort
) -> Iterator[NudgedRequest]:
    instants = {time for server in state for time in server[1:3] if isinstance(time, tuple)}
    if effort.looks_ahead:
        lengths = runs.transfer, *runs.lengths.values()
        instants |= {(real - length, nudge) for real, nudge in instants for length in lengths}
    delays = {(real, nudge + more) for real, nudge in (AT_ONCE, *instants) for more in (0, 1)}
    for delay, place, within in product(sorted(delays), range(len(state) + 1), (False, True)):
        yield NudgedRequest(delay, place, within, is_kept=True)
        if not (runs.correct and within):  # some optimum keeps every gap of at most λ
            yield NudgedRequest(delay, place, within, is_kept=False)


def _is_modest(state: NudgedState) -> bool:
    times = (time for server in state for time in (server.expires_in, server.soon_for) if time)
    return all(abs(nudge) <= _MAX_NUDGE for _, nudge in times)


def _longest_ways(
    size: int, moves: list[_Move], bound: Fraction
) -> tuple[list[float], list[_Move | None], list[_Move]]:
    """Bellman-Ford on cost - bound·OPT. Return the gains, the best moves, and any gaining cycle."""
    above, below = bound.as_integer_ratio()
    weighted = [(m.source, m.target, below * m.online - above * m.offline, m) for m in moves]
    gain: list[float] = [0, *[float("-inf")] * (size - 1)]
    ways: list[_Move | None] = [None] * size
    while True:
        latest = None
        for source, target, weight, move in weighted:
            if gain[source] + weight > gain[target]:
                gain[target], ways[target], latest = gain[source] + weight, move, target
        if latest is None:
            return gain, ways, []
        if cycle := _cycle_behind(latest, ways):
            return gain, ways, cycle


def _cycle_behind(state: int, ways: list[_Move | None]) -> list[_Move]:
    walked: dict[int, _Move] = {}
    while state not in walked and (move := ways[state]):
        walked[state], state = move, move.source
    if state not in walked:
        return []
    return list(walked.values())[list(walked).index(state) :][::-1]


def _way_to(state: int, ways: list[_Move | None]) -> list[NudgedRequest]:
    requests = []
    while move := ways[state]:
        requests.append(move.request)
        state = move.source
    return requests[::-1]
