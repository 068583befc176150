"""A deterministic local rule as arrays, for the compiled kernel."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replication.sealing.local import START, decisions_of
from replication.sealing.sealed import SealedPolicy

SITUATIONS = 8
"""Each memory has a row for each `within`, `hit` and `came_within`, in binary."""


class RuleArrays(NamedTuple):
    """A memory is the number of its first row. Servers with distinct rates share no memory."""

    starts: dict[Fraction, int]
    """The memory of a server before its first request, by its rate."""
    next_memory: NDArray[Any]
    choice: NDArray[Any]
    """For each row: the place of its duration in `durations`."""
    durations: list[Fraction]
    """In ascending order."""


def rule_arrays(
    policy: SealedPolicy, transfer_cost: Fraction, rates: Sequence[Fraction]
) -> RuleArrays | None:
    """Return None if the engine must run it: it is no such rule, may fail, or has output."""
    if policy.sealing.program.has_output or policy.sealing.program.stale_cache:
        return None
    memories: dict[tuple[Fraction, str], int] = {}
    rows: dict[int, tuple[int, Fraction]] = {}

    def first_row(rate: Fraction, memory: str) -> int:
        return memories.setdefault((rate, memory), SITUATIONS * len(memories))

    for rate in rates:
        if (found := decisions_of(policy, transfer_cost, rate)) is None:
            return None
        for (memory, within, hit, came_within), after, duration in found:
            row = first_row(rate, memory) + 4 * within + 2 * hit + came_within
            rows[row] = first_row(rate, after), Fraction(duration)
    durations = sorted({duration for _, duration in rows.values()})
    places = {duration: place for place, duration in enumerate(durations)}
    next_memory, choice = np.zeros((2, SITUATIONS * len(memories)), np.int64)
    for row, (following, duration) in rows.items():
        next_memory[row], choice[row] = following, places[duration]
    return RuleArrays(
        {rate: memories[rate, START] for rate in rates}, next_memory, choice, durations
    )
