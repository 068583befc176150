"""The expected cost of a randomized policy on one instance."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from replication.chance import MAX_SEED, Scripted
from replication.engine import FINE, Engine, Snapshot, Timer
from replication.errors import LimitReached, Unsealable, UnsupportedPolicy
from replication.model import Instance
from replication.policy import Policy, has_allocation
from replication.sealing.memory import Memory, MemoryStore
from replication.sealing.sealed import SealedPolicy
from replication.sealing.verdicts import sealed_as_it_is
from replication.simulation import simulate

MAX_STEPS = 60_000
"""Each takes one outcome past one request or one wait, for an exact expectation."""
MAX_CHANCE_BITS = 4096
SAMPLES = 40
_T_QUANTILE = 2.023  # Student's, at 97.5% and SAMPLES - 1 degrees of freedom


class Expected(NamedTuple):
    """The expected cost: exact, or the mean of seeded runs."""

    cost: Fraction
    allocated_cost: Fraction | None
    interval: tuple[float, float] | None = None
    """None if the costs are exact; else the 95% confidence interval of `cost`."""


class _Outcome(NamedTuple):
    holders: tuple[int, ...]
    timers: tuple[Timer, ...]
    memory: Memory


_Chances = dict[_Outcome, Fraction]
_Timers = tuple[Timer, ...]
_LATER: Any = math.inf


def expected_cost(policy: Policy, instance: Instance, *, seed: int = 0) -> Expected:
    """Over the policy's draws. Exact where that takes at most `MAX_STEPS` steps, else sampled."""
    try:
        return exact_expectation(policy, instance, MAX_STEPS)
    except (LimitReached, UnsupportedPolicy) as obstacle:
        costs, allocated, draws = zip(*_samples(policy, instance, seed), strict=True)
        # Each run starts from a copy of the policy, so a generator of its own would repeat itself.
        if isinstance(obstacle, Unsealable) and not any(draws) and len(set(costs)) == 1:
            raise
    mean, half = statistics.mean(costs), _T_QUANTILE * statistics.stdev(costs) / SAMPLES**0.5
    mean_allocated = None if None in allocated else statistics.mean(allocated)
    return Expected(mean, mean_allocated, (float(mean) - half, float(mean) + half))


def _samples(
    policy: Policy, instance: Instance, seed: int
) -> Iterator[tuple[Fraction, Fraction | None, int]]:
    for offset in range(SAMPLES):
        run = simulate(policy, instance, seed=(seed * SAMPLES + offset) % MAX_SEED)
        yield run.cost, run.allocated_cost, run.draws


def exact_expectation(policy: Policy, instance: Instance, max_steps: int) -> Expected:
    """Follow the distribution of the engine's states, in which equal ones merge."""
    if 2 * len(instance.requests) > max_steps:
        raise _too_long(max_steps)
    forward = _ForwardPass(policy, instance.rescaled, max_steps)
    engine, chances = forward.engine, {forward.stored(): Fraction(1)}
    for index, (time, server, within) in enumerate(instance.requests):
        ticks = int(time * engine.state.scale)
        chances = forward.advance(chances, ticks)
        chances = forward.serve(chances, server, within, not instance.is_long(index))
    overhang = Fraction(0)
    for outcome, chance in chances.items():
        engine.restore(Snapshot(ticks, outcome.holders, outcome.timers, [], None))
        overhang += chance * engine.overhang(server)
    unit = min(instance.rates)
    allocated = (forward.cost + overhang) * unit if has_allocation(policy) else None
    return Expected(forward.cost * unit, allocated)


def _too_long(max_steps: int) -> LimitReached:
    return LimitReached(f"the exact expectation takes over {max_steps:,} steps")


class _Way(NamedTuple):
    """One way in which a step can go."""

    share: Fraction
    after: _Outcome
    """With only the timers that the step set, and their ends counted from the step's start."""
    untouched: frozenset[int]
    """The servers whose timers still end `_LATER`."""
    cost: Fraction


class _ForwardPass:
    """Takes a distribution through the engine, step by step, and adds up the expected cost.

    A policy cannot see when a timer ends. So the outcomes that differ only in ends beyond a step
    share one run of the engine, in which those timers end `_LATER`.
    """

    def __init__(self, policy: Policy, instance: Instance, max_steps: int) -> None:
        self._draw, self._max_steps = Scripted(), max_steps
        setting, scale = (instance.transfer_cost, instance.rates), instance.scale * FINE
        if not isinstance(policy, SealedPolicy):
            policy = sealed_as_it_is(policy)
            policy.sealing.program.require_no_stale_cache()
        sealed = policy.afresh(shows_output=False)
        self.engine = Engine(sealed, *setting, scale=scale, draw=self._draw)
        self._store = MemoryStore(sealed.linked, self.engine.system)
        self._known: dict[object, list[_Way]] = {}
        self.cost, self._now, self._steps = Fraction(0), 0, 0

    def stored(self) -> _Outcome:
        system = self.engine.system
        memory, _ = self._store.freeze()
        return _Outcome(system.holders, self.engine.timers, memory)

    def advance(self, before: _Chances, time: int) -> _Chances:
        def ways(outcome: _Outcome) -> list[_Way]:
            due = [Timer(s, end if end == _LATER else end - self._now) for s, end in outcome.timers]
            situation = outcome._replace(timers=tuple(due)), time - self._now
            return self._recurring(situation, partial(self.engine.advance, time), outcome)

        return self._step(before, ways, time)

    def serve(self, before: _Chances, server: int, within: bool, came_within: bool) -> _Chances:
        def ways(outcome: _Outcome) -> list[_Way]:
            request = server, within, came_within
            step = partial(self.engine.serve, *request)
            return self._recurring((outcome, request), step, outcome)

        return self._step(before, ways, self._now)

    def _recurring(self, key: object, step: Callable[[], None], outcome: _Outcome) -> list[_Way]:
        """A step that reads no clock goes the same way whenever it recurs."""
        if (found := self._known.get(key)) is None:
            reads = self.engine.state.clock_reads
            found = self._ways(step, outcome)
            if self.engine.state.clock_reads == reads:
                self._known[key] = found
        return found

    def _step(
        self, before: _Chances, ways: Callable[[_Outcome], list[_Way]], until: int
    ) -> _Chances:
        """Take a step that fires only timers that end before `until`, and leaves the time there."""
        alike = defaultdict[_Outcome, dict[_Timers, Fraction]](dict)
        for (holders, timers, memory), chance in before.items():
            if chance.denominator >> MAX_CHANCE_BITS:
                raise _too_long(self._max_steps)
            due = [timer for timer in timers if timer.end < until]
            later = timers[len(due) :]
            hidden = sorted([Timer(timer.server, _LATER) for timer in later])
            alike[_Outcome(holders, (*due, *hidden), memory)][later] = chance
        chances: _Chances = {}
        for outcome, ends in alike.items():
            found = ways(outcome)
            survivors = {each: _marginal(ends, each) for each in {way.untouched for way in found}}
            for share, (holders, lengths, memory), untouched, _ in found:
                started = [Timer(server, self._now + length) for server, length in lengths]
                for kept, chance in survivors[untouched].items():
                    timers = tuple(sorted([*kept, *started], key=attrgetter("end")))
                    _add(chances, _Outcome(holders, timers, memory), chance * share)
                self._steps += len(survivors[untouched])
            if self._steps > self._max_steps:
                raise _too_long(self._max_steps)
            if paid := sum(way.share * way.cost for way in found if way.cost):
                self.cost += paid * sum(ends.values())
        self._now = until
        return chances

    def _ways(self, step: Callable[[], None], outcome: _Outcome) -> list[_Way]:
        def run() -> tuple[_Outcome, frozenset[int], Fraction]:
            state, shared = self._store.thaw(outcome.memory)
            engine.restore(Snapshot(self._now, outcome.holders, outcome.timers, state, shared))
            step()
            holders, timers, memory = self.stored()
            started = tuple(Timer(s, end - self._now) for s, end in timers if end != _LATER)
            untouched = frozenset(server for server, end in timers if end == _LATER)
            return _Outcome(holders, started, memory), untouched, engine.cost

        engine = self.engine
        return [_Way(share, *result) for share, _, result in self._draw.branches(run)]


def _marginal(ends: dict[_Timers, Fraction], servers: frozenset[int]) -> dict[_Timers, Fraction]:
    """Return the marginal distribution of these servers' timers."""
    marginal: dict[_Timers, Fraction] = {}
    for timers, chance in ends.items():
        _add(marginal, tuple([timer for timer in timers if timer.server in servers]), chance)
    return marginal


def _add(chances: dict[Any, Fraction], key: object, chance: Fraction) -> None:
    chances[key] = chances[key] + chance if key in chances else chance
