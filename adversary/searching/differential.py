"""Differential testing: the formulas of a search must say what the policy does.

The formulas say what they expect on some seeded runs. The policy then goes through each run from
its start, on real numbers, with no state stored or restored on the way.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from replication.engine import Engine, Timer
from replication.errors import PolicyError, UnsupportedPolicy
from replication.events import Event, EventKind
from replication.policy import Policy
from replication.sealing.comparison import trial

_SHOWN_STEPS = 12


class Observation(NamedTuple):
    holders: tuple[int, ...]
    timers: tuple[Timer, ...]
    cost: Fraction

    def __str__(self) -> str:
        timers = ", ".join(f"{server} at {end}" for server, end in self.timers) or "none"
        return f"copies at {list(self.holders)}, timers {timers}, cost {self.cost}"


class Expectation(NamedTuple):
    time: Fraction
    event: Event
    after: Observation


Script = Sequence[Expectation]


def confirm(
    policy: Policy, transfer_cost: Fraction, rates: Sequence[Fraction], scripts: Iterable[Script]
) -> None:
    """Raise UnsupportedPolicy at the first step at which the policy does something else."""
    for steps in scripts:
        engine = Engine(policy, transfer_cost, rates)
        with trial(policy):
            for index, (time, (kind, server), expected) in enumerate(steps):
                try:
                    engine.request(time, server, kind == EventKind.WITHIN)
                    now = engine.snapshot()
                    seen: object = Observation(now.holders, now.timers, now.cost)
                except PolicyError as error:
                    seen = error
                if seen != expected:
                    raise UnsupportedPolicy(_parting(policy, steps[: index + 1], seen))


def _parting(policy: Policy, steps: Sequence[Expectation], seen: object) -> str:
    shown = [
        f"a request ({kind}) at {server} at {time}"
        for time, (kind, server), *_ in steps[-_SHOWN_STEPS:]
    ]
    if len(steps) > _SHOWN_STEPS:
        shown.insert(0, "...")
    return (
        f"no verdict: {type(policy).__name__} parts from its analysis at step {len(steps)} of a "
        f"run, after {', '.join(shown)}. "
        f"The analysis has {steps[-1].after}; the policy has {seen}. It depends on something "
        "that could not be followed; keep its state as numbers, text and tuples instead"
    )
