"""The argument of docs/any-servers.md, followed step by step on random instances."""

import random
from collections import defaultdict
from fractions import Fraction
from math import floor

import pytest

from adversary.abstraction.parameterised import Due, Followed, Row, Scene
from replication import Instance, optimum, simulate
from replication.offline import optimal_spans
from tests.helpers.local_rules import PREDICTIONS, cases, model_of, random_table

PARTS = 3  # of a tick, in the times of a random instance


def random_instance(draw, model):
    time, rows, servers = 0, [], draw.randint(1, 6)
    for _ in range(draw.randint(1, 14)):
        rows.append((time, draw.randrange(servers), None if model.correct else draw.random() < 0.5))
        time += draw.choice([0, 0, 1, 1, 2, 3, 3, 4, 6, 7, 10]) * model.tick / PARTS
    return Instance.of(rows)


def kept_and_covers(instance):
    """Step 1 of docs/any-servers.md. A gap is named by its first request."""
    ends = {first: last for last, first in enumerate(instance.previous) if first is not None}
    kept = {first for _, first, last in optimal_spans(instance) if ends.get(first) == last}

    def covered(gaps):
        return {step for first in gaps for step in range(first, ends[first])}

    covers = set(kept)
    for gap in kept:
        if covered(covers - {gap}) == covered(kept):
            covers.remove(gap)
    return {first for first in ends if instance.truth[first]}, covers


class Rounded:
    """Steps 2 and 3: an instance on whole ticks, as moves of the model. A missing move fails."""

    def __init__(self, model, prices, run, shift):
        self.model, self.prices, self.run, self.requests = model, prices, run, run.instance.requests
        self.short, self.covers = kept_and_covers(run.instance)
        self.ticks = [floor(request.time / model.tick + shift) for request in self.requests]
        self.latest, self.steps, self.online, self.offline = {}, [], 0, 0
        self.note(0)
        assert self.parts(0)[0] in model.starts
        for index in range(1, len(self.requests)):
            for now in range(self.ticks[index - 1], self.ticks[index]):
                (scene, rows), (later, older) = self.parts(now), self.parts(now + 1)
                self.move([scene], [later])
                for server in rows:
                    self.move([rows[server]], [older[server]])
            self.serve(index)
        scene, rows = self.parts(self.ticks[-1])
        for part in (scene, *rows.values()):
            self.move([part], [])

    def note(self, index):
        _, server, within = self.requests[index]
        memory = self.steps[self.latest[server]].memory if server in self.latest else 0
        self.steps.append(self.model.steps[memory, within, self.run.services[index].hit])
        self.latest[server] = index

    def row(self, index, now):
        model, (memory, duration), age = self.model, self.steps[index], now - self.ticks[index]
        kept = index in self.short or (index in self.covers and not model.correct)
        if age > duration:
            return Row(memory, 0, min(age, model.unused.age), kept)
        return Row(memory, duration, age, kept)

    def parts(self, now):
        gaps = sorted(self.latest.values())
        keeper = max(gaps, key=lambda i: (self.requests[i].time + self.run.services[i].duration, i))
        followed = dict.fromkeys([*(gap for gap in gaps if gap in self.covers), keeper])
        servers = [Followed(self.row(i, now), i in self.covers, i == keeper) for i in followed]
        rows = dict.fromkeys(range(len(self.run.instance.rates)), self.model.unused)
        rows |= {server: self.row(index, now) for server, index in self.latest.items()}
        for index in followed:
            del rows[self.requests[index].server]
        return Scene(tuple(servers), first=len(gaps) == 1), rows

    def serve(self, index):
        now, server = self.ticks[index], self.requests[index].server
        hit, (scene, rows) = self.run.services[index].hit, self.parts(now)
        kept = self.latest.get(server) in self.short | self.covers
        self.note(index)
        later, others = self.parts(now)
        taken = [row for s, row in rows.items() if s == server or s not in others]
        freed = [row for s, row in others.items() if s == server or s not in rows]
        price = (self.model.transfer * (not hit), self.model.transfer * (not kept))
        if server in rows and not scene.first:
            due = Due(rows[server].memory, hit, scene.keeper.left)
            self.move([rows[server]], [due], price)
            taken, price = [due], (0, 0)
        self.move([scene, *taken], [later, *freed], price)

    def move(self, before, after, paid=None):
        prices = self.prices[tuple(before), tuple(sorted(after, key=str))]
        ((online, offline),) = [price for price in prices if paid in (None, price)]
        self.online, self.offline = self.online + online, self.offline + offline


@pytest.mark.parametrize("predictions", PREDICTIONS)
@pytest.mark.parametrize("seed", cases(2, 30))
def test_each_instance_is_the_average_of_sequences_of_moves(seed, predictions):
    policy, draw = random_table(seed + 1, memories=1 + (seed >= 3)), random.Random(seed)
    model, prices = model_of(policy, predictions), defaultdict(set)
    for before, after, *price in model.moves():
        prices[before, tuple(sorted(after, key=str))].add(tuple(price))
    for _ in range(60):
        run = simulate(policy, instance := random_instance(draw, model))
        ways = [Rounded(model, prices, run, Fraction(shift, PARTS)) for shift in range(PARTS)]
        assert sum(way.online for way in ways) * model.tick / PARTS == run.cost
        assert sum(way.offline for way in ways) * model.tick / PARTS == optimum(instance)
