"""Random local rules."""

import random
from dataclasses import dataclass
from fractions import Fraction

import pytest

from adversary.abstraction.parameterised import Model
from replication import Expiring
from replication.extraction.local import local_rule
from tests.helpers.support import HALF

PREDICTIONS = ("correct", "any")


@dataclass(frozen=True)
class Table(Expiring):
    """Indexed by 4·memory + 2·within + hit. Durations count in λ."""

    durations: tuple
    memories: tuple

    def duration(self, system, request):
        row = 4 * (system.state[request.server] or 0) + 2 * request.within + request.hit
        system.state[request.server] = self.memories[row] or None
        return self.durations[row] * system.transfer_cost


def random_table(seed, memories=2):
    """Even seeds keep a copy longer after `within`, so that their ratios are not all large."""
    draw, rows = random.Random(seed), range(4 * memories)
    beyond = draw.choice([(0, 1, 2), (1, 2), (1, 2, 3), (2, 4), (0, 1)])
    within = beyond if seed % 2 else (2, 2, 3)
    return Table(
        tuple(draw.choice(within if row & 2 else beyond) * HALF for row in rows),
        tuple(draw.randrange(memories) for _ in rows),
    )


def model_of(policy, predictions):
    return Model(local_rule(policy, Fraction(1)), Fraction(1), correct=predictions == "correct")


def cases(quick, deep):
    return [pytest.param(seed, marks=[pytest.mark.deep] * (seed >= quick)) for seed in range(deep)]
