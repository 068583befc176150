"""Random local rules."""

import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import pytest

from adversary.models.server_rows import ServerRules, depends_on_hit
from adversary.tables.local import local_rule
from replication import Expiring
from tests.helpers.support import HALF

PREDICTIONS = ("correct", "any")


@dataclass(frozen=True)
class Tabulated(Expiring):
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
    return Tabulated(
        tuple(draw.choice(within if row & 2 else beyond) * HALF for row in rows),
        tuple(draw.randrange(memories) for _ in rows),
    )


@dataclass(frozen=True)
class Learning(Expiring):
    """`rows` maps (memory, within, hit, came_within) to the weights of (memory, duration in λ)."""

    rows: dict

    def duration(self, system, request):
        memory = system.state[request.server] or 0
        row = self.rows[memory, request.within, request.hit, request.came_within]
        memory, share = system.choose(row)
        system.state[request.server] = memory or None
        return share * system.transfer_cost


def random_learner(seed, *, draws=False, memories=2):
    """It reads `came_within`. If it draws, only the seeds that 4 divides read `hit` too."""
    draw, rows = random.Random(seed), {}
    for memory, within, came_within, hit in product(range(memories), *[(False, True)] * 3):
        halves = (1, 2, 2, 3) if within else (0, 1, 1, 2) if seed % 2 else (1, 2)
        memories_after = [draw.randrange(memories)] * 2
        if draws and seed % 3 == 0:
            memories_after[1] = draw.randrange(memories)
        row = {
            (after, draw.choice(halves) * HALF): draw.randint(1, 2)
            for after in memories_after[: 2 if draws else 1]
        }
        if hit and draws and seed % 4:
            row = rows[memory, within, False, came_within]
        rows[memory, within, hit, came_within] = row
    return Learning(rows)


def rules_of(policy, predictions):
    rule = local_rule(policy, Fraction(1))
    averaged = rule.is_random and not depends_on_hit(rule)
    return ServerRules(rule, correct=predictions == "correct", averaged=averaged)


def cases(quick, deep):
    return [pytest.param(seed, marks=[pytest.mark.deep] * (seed >= quick)) for seed in range(deep)]
