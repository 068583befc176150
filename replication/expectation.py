"""The expected cost of a randomized policy on one instance."""

import statistics
import warnings
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from replication.chance import MAX_SEED, Scripted
from replication.engine import FINE, Snapshot, Timer
from replication.errors import LimitReached, UnsupportedPolicy
from replication.extraction.canonical import CanonicalState
from replication.extraction.checkpoint import Saved
from replication.extraction.guard import Guard
from replication.extraction.objects import CACHE
from replication.extraction.randomness import is_generator
from replication.extraction.reach import Reach
from replication.model import Instance
from replication.policy import Policy, has_allocation
from replication.simulation import simulate

MAX_STEPS = 60_000
"""Of the engine, over all outcomes, for an exact expectation."""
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
    memory: CanonicalState


def expected_cost(policy: Policy, instance: Instance, *, seed: int = 0) -> Expected:
    """Over the policy's draws. Exact where that takes at most `MAX_STEPS` steps, else sampled."""
    try:
        return exact_expectation(policy, instance, MAX_STEPS)
    except (LimitReached, UnsupportedPolicy):
        costs, allocated = zip(*_samples(policy, instance, seed), strict=True)
    mean, half = statistics.mean(costs), _T_QUANTILE * statistics.stdev(costs) / SAMPLES**0.5
    mean_allocated = None if None in allocated else statistics.mean(allocated)
    return Expected(mean, mean_allocated, (float(mean) - half, float(mean) + half))


def _samples(
    policy: Policy, instance: Instance, seed: int
) -> Iterator[tuple[Fraction, Fraction | None]]:
    """Each run starts from the same globals and class attributes."""
    reach = Reach(policy)
    reached = list(reach.found.values())
    for value, name, *_ in reached:
        if isinstance(value, Iterator):
            warnings.warn(f"`{name}` may carry state from one sample to the next", stacklevel=1)
    opaque = [each.value for each in reached if not is_generator(each.value)]
    saved = Saved((each.value for each in reach.watched.values()), opaque)
    for offset in range(SAMPLES):
        for cache in (each.value for each in reached if isinstance(each.value, CACHE)):
            cache.cache_clear()
        run = simulate(policy, instance, seed=(seed * SAMPLES + offset) % MAX_SEED)
        saved.restore()
        yield run.cost, run.allocated_cost


def exact_expectation(policy: Policy, instance: Instance, max_steps: int) -> Expected:
    """Follow the distribution of the engine's states, in which equal ones merge."""
    if 2 * len(instance.requests) > max_steps:
        raise LimitReached(f"the exact expectation takes over {max_steps:,} steps")
    scale, draw = instance.scale * FINE, Scripted()
    setting = instance.transfer_cost, instance.rates
    guard = Guard(policy, *setting, scale=scale, draw=draw, follow_attributes=True)
    engine, system = guard.engine, guard.engine.system
    engine.knows_time = True
    now = steps = 0

    def stored() -> _Outcome:
        memory, _ = guard.freeze([system.state, system.shared])
        return _Outcome(system.holders, engine.timers, memory)

    def resumed(outcome: _Outcome, step: Callable[[], None]) -> tuple[_Outcome, Fraction]:
        state, shared = guard.thaw(outcome.memory)
        engine.restore(Snapshot(now, outcome.holders, outcome.timers, state, shared))
        guard.run(step)
        return stored(), engine.cost

    with guard:
        chances, cost = {stored(): Fraction(1)}, Fraction(0)
        for index, (time, server, within) in enumerate(instance.requests):
            ticks = int(time * scale)
            serve = partial(engine.serve, server, within, came_within=not instance.is_long(index))
            for step in (partial(engine.advance, ticks), serve):
                before, chances = chances, {}
                for outcome, chance in before.items():
                    for share, _, (after, paid) in draw.branches(partial(resumed, outcome, step)):
                        both, steps = chance * share, steps + 1
                        chances[after] = chances.get(after, 0) + both
                        cost += both * paid if paid else 0
                    if steps > max_steps or chance.denominator >> MAX_CHANCE_BITS:
                        raise LimitReached(f"the exact expectation takes over {max_steps:,} steps")
                now = ticks
        overhang = Fraction(0)
        for outcome, chance in chances.items():
            engine.restore(Snapshot(now, outcome.holders, outcome.timers, [], None))
            overhang += chance * engine.overhang(server)
    return Expected(cost, cost + overhang if has_allocation(policy) else None)
