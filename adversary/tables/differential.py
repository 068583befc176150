"""Differential testing: what was analysed must do what the real policy does.

An analysis says what it expects on some seeded runs. The caller's own policy then goes through
each run from its start, as plain Python, with no state stored, restored or compared on the way.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from fractions import Fraction
from typing import NamedTuple

from replication.chance import Scripted
from replication.engine import Engine, Timer
from replication.errors import PolicyError, UnsupportedPolicy
from replication.events import Event, EventKind
from replication.extraction.checkpoint import Checkpoint
from replication.extraction.output import quietly
from replication.policy import Policy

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
    picks: tuple[int, ...]
    """How its draws go."""
    after: Observation
    came_within: bool | None = None
    """None if the engine is to work it out from the times."""


class Script(NamedTuple):
    steps: Sequence[Expectation]
    timed: bool
    """Whether timers fire when they are due, or only when a step says so."""


def confirm(
    policy: Policy, transfer_cost: Fraction, rates: Sequence[Fraction], scripts: Iterable[Script]
) -> None:
    """Raise UnsupportedPolicy at the first step at which the policy does something else."""
    for steps, timed in scripts:
        engine = Engine(policy, transfer_cost, rates, draw=(draw := Scripted()))
        with ExitStack() as stack:
            checkpoint = stack.enter_context(Checkpoint(policy))
            stack.callback(checkpoint.forget)
            stack.enter_context(quietly())
            for index, (time, event, picks, expected, came_within) in enumerate(steps):
                draw.follow(picks)
                try:
                    if timed:
                        engine.advance(time)
                    engine.state.now = time
                    engine.handle(event, came_within)
                    now = engine.snapshot()
                    seen: object = Observation(now.holders, now.timers, now.cost)
                except (PolicyError, KeyError) as error:
                    seen = error
                if seen != expected or draw.count != len(picks):
                    raise UnsupportedPolicy(_parting(policy, steps[: index + 1], seen))


def require_same(policy: Policy, here: Sequence[str], in_worker: Sequence[str]) -> None:
    """A worker has only a copy of the policy. Compare the fingerprints, or the outlines."""
    if list(here) != list(in_worker):
        counts = Counter(here), Counter(in_worker)
        odd = [*counts[0] - counts[1], *counts[1] - counts[0]] if len(here) > 1 else []
        detail = f", as to {odd[0][:60]}" if odd else ""
        raise UnsupportedPolicy(
            f"no verdict: {type(policy).__name__} is not the same in another process"
            f"{detail}; compare numbers and text by "
            "== and not by `is`, use a tuple for a set of text, and subclass a library's "
            "class instead of changing it"
        )


def _parting(policy: Policy, steps: Sequence[Expectation], seen: object) -> str:
    shown = [
        f"the timer of {server} at {time}"
        if kind == EventKind.TIMER
        else f"a request ({kind}) at {server} at {time}"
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
