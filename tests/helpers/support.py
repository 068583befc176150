"""The slow oracle, and policies made to be awkward."""

import random
import sys
import zlib
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, pairwise
from pathlib import Path

import pytest

from replication import Expiring, Policy, optimum, simulate
from replication.loading.classes import load_policy
from replication.policies import BUILT_IN

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
COMMAND = str(Path(sys.executable).with_name("replicheck"))
HALF = Fraction(1, 2)
DETERMINISTIC = {name: kind for name, kind in BUILT_IN.items() if name != "randomized"}


def optimum_by_holders(instance):
    """Dynamic programming over every set of holders."""
    servers, transfer = range(len(instance.rates)), instance.transfer_cost
    sets = [frozenset(held) for size in servers for held in combinations(servers, size + 1)]
    best = {frozenset([0]): 0}
    for before, request in pairwise(instance.requests):
        after = {}
        for held in sets:
            cost = min(paid + transfer * len(held - had) for had, paid in best.items())
            cost += sum(instance.rates[server] for server in held) * (request.time - before.time)
            cost += transfer * (request.server not in held)
            after[held | {request.server}] = min(cost, after.get(held | {request.server}, cost))
        best = after
    return min(best.values())


def ratio_on(policy, instance):
    return simulate(policy, instance).cost / optimum(instance)


@dataclass(frozen=True)
class Prefetch(Policy):
    """Holds one copy, and `delay` after each request lends another to the next server."""

    delay: Fraction = Fraction(1, 4)
    stay: Fraction = Fraction(1, 2)

    def on_request(self, system, request):
        for server in system.servers:
            system.cancel_timer(server)
            if server != request.server and server in system.holders:
                system.drop(server)
        system.set_timer((request.server + 1) % len(system.servers), self.delay)

    def on_timer(self, system, server):
        if server in system.holders:
            system.drop(server)
        else:
            system.transfer(server)
            system.set_timer(server, self.stay)


@dataclass(frozen=True)
class Wander(Policy):
    """Moves its only copy on, `delay` after each request."""

    delay: Fraction = Fraction(1, 3)

    def on_request(self, system, request):
        for server in system.holders:
            if server != request.server:
                system.drop(server)
        system.set_timer(request.server, self.delay)

    def on_timer(self, system, server):
        system.transfer((server + 1) % len(system.servers))
        system.drop(server)


@dataclass(frozen=True)
class Weighted(Expiring):
    """The weights are those of the durations 1/k, 2/k, ..., 1."""

    weights: tuple

    def duration(self, system, request):
        size = len(self.weights)
        return system.choose({Fraction(k, size): w for k, w in enumerate(self.weights, 1)})


class RandomTimers(Policy):
    """A seeded table of durations, with a bit of memory, renewals and moves of the last copy."""

    def __init__(self, seed):
        draw = random.Random(seed)
        self.durations = tuple(Fraction(draw.randint(0, 4), 2) for _ in range(8))
        self.memory = tuple(draw.random() < 0.5 for _ in range(8))
        self.drops_special = draw.random() < 0.7
        self.when_alone = draw.choice(["stay", "stay", "renew", "go home"])

    def on_request(self, system, request):
        row = 4 * bool(system.state[request.server]) + 2 * request.within + request.hit
        system.state[request.server] = self.memory[row]
        system.set_timer(request.server, self.durations[row] * system.transfer_cost)
        for server in system.untimed if self.drops_special else ():
            system.drop(server)

    def on_timer(self, system, server):
        if len(system.holders) > 1:
            system.drop(server)
        elif self.when_alone == "renew":
            system.set_timer(server, system.transfer_cost)
        elif self.when_alone == "go home" and server:
            system.transfer(0)
            system.drop(server)


def policy_from(source, folder):
    """The class `Mine`, loaded as a user's file is."""
    (path := Path(folder, f"mine_{zlib.crc32(source.encode())}.py")).write_text(source)
    return load_policy(f"{path}:Mine", {})


def mostly_deep(cases, quick):
    """For `parametrize`: all but the first `quick` cases run only with the deep tests."""
    rows = [case if isinstance(case, tuple) else (case,) for case in cases]
    return [
        pytest.param(*row, marks=[pytest.mark.deep] * (n >= quick)) for n, row in enumerate(rows)
    ]
