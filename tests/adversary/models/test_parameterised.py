"""The argument of docs/any-servers.md, followed step by step on random instances."""

import random
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from math import floor

import pytest

from adversary.models.independent import RUNNING, Finale, IndependentModel
from adversary.models.parameterised import Focus, FocusModel, Followed, Pending
from replication import Expiring, Instance, expected_cost, optimum, simulate
from replication.offline import optimal_spans
from tests.helpers.local_rules import PREDICTIONS, cases, random_learner, random_table, rules_of

PARTS = 3  # of a tick, in the times of a random instance
SHIFTS = [Fraction(shift, PARTS) for shift in range(PARTS)]


@dataclass(frozen=True)
class Remembering(Expiring):
    """Each duration gives away the previous toss, and is correlated with the next memory."""

    longest: Fraction

    def duration(self, system, request):
        before, toss = system.state[request.server], system.choose({False: 1, True: 2})
        system.state[request.server] = toss and request.came_within
        return 1 if request.within else self.longest if toss or before else 0


RULES = {
    "plain": lambda seed: random_table(seed + 1, memories=1 + (seed >= 3)),
    "came_within": lambda seed: random_learner(seed + 1, memories=1 + (seed >= 3)),
    "drawn memory": lambda seed: Remembering(Fraction(1 + seed % 2)),
    "draws": lambda seed: random_learner(4 * seed + 2, draws=True, memories=1),
}


def random_instance(draw, rules):
    time, rows, servers = 0, [], draw.randint(1, 5)
    for _ in range(draw.randint(1, 12)):
        rows.append((time, draw.randrange(servers), None if rules.correct else draw.random() < 0.5))
        time += draw.choice([0, 0, 1, 1, 2, 3, 3, 4, 6, 7, 10]) * rules.tick / PARTS
    return Instance.of(rows)


def short_gaps_and_covers(instance):
    """A gap is named by its first request."""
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
    """An instance on whole ticks, as moves of a model. A move that the model lacks fails."""

    def __init__(self, rules, prices, run, shift):
        self.rules, self.prices, self.run, self.requests = rules, prices, run, run.instance.requests
        self.short, self.covers = short_gaps_and_covers(run.instance)
        self.ticks = [floor(request.time / rules.tick + shift) for request in self.requests]
        self.latest, self.fresh, self.online, self.offline = {}, [], 0, 0
        self.note(0)

    def seen(self, index):
        """What the rule is told of a request."""
        hit = self.run.services[index].hit and not self.rules.averaged
        return hit, self.rules.rule.reads_came_within and not self.run.instance.is_long(index)

    def note(self, index):
        _, server, within = self.requests[index]
        memory = self.fresh[self.latest[server]].memory if server in self.latest else 0
        rows = self.rules.renewed(memory, *self.seen(index))
        # They come by prediction, and then by whether the gap is kept.
        row = rows[within] if self.rules.correct else rows[-1 if within else 0]
        is_kept = index in self.short or (index in self.covers and not self.rules.correct)
        self.fresh.append(row._replace(kept=is_kept))
        self.latest[server] = index

    def rows(self, now):
        rows = dict.fromkeys(range(len(self.run.instance.rates)), self.rules.unused)
        for server, index in self.latest.items():
            rows[server] = self.fresh[index]
            for _ in range(now - self.ticks[index]):
                rows[server] = self.rules.older(rows[server])
        return rows

    def move(self, before, after, hit=None, offline=None):
        """Take the dearest move between these parts that has the run's transfer and this price."""
        prices = self.prices[tuple(before), tuple(sorted(after, key=str))]
        if hit is not None and not self.rules.averaged:
            prices = [price for price in prices if price[0] == (0 if hit else self.rules.transfer)]
        online, offline = max(price for price in prices if offline in (None, price[1]))
        self.online, self.offline = self.online + online, self.offline + offline


class InFocus(Rounded):
    def follow(self, starts):
        assert (self.parts(0)[0],) in starts
        for index in range(1, len(self.requests)):
            for now in range(self.ticks[index - 1], self.ticks[index]):
                (focus, rows), (later, older) = self.parts(now), self.parts(now + 1)
                self.move([focus], [later])
                for server in rows:
                    self.move([rows[server]], [older[server]])
            self.serve(index)
        focus, rows = self.parts(self.ticks[-1])
        for part in (focus, *rows.values()):
            self.move([part], [])

    def parts(self, now):
        gaps, rows, tick = sorted(self.latest.values()), self.rows(now), self.rules.tick
        keeper = max(gaps, key=lambda i: (self.requests[i].time + self.fresh[i].duration * tick, i))
        followed = dict.fromkeys([*(gap for gap in gaps if gap in self.covers), keeper])
        servers = [
            Followed(rows.pop(self.requests[i].server), i in self.covers, i == keeper)
            for i in followed
        ]
        return Focus(tuple(servers), first=len(gaps) == 1), rows

    def serve(self, index):
        now, server = self.ticks[index], self.requests[index].server
        hit, (focus, rows) = self.run.services[index].hit, self.parts(now)
        offline = 0 if self.latest.get(server) in self.short | self.covers else self.rules.transfer
        self.note(index)
        later, others = self.parts(now)
        taken = [row for s, row in rows.items() if s == server or s not in others]
        freed = [row for s, row in others.items() if s == server or s not in rows]
        if server in rows and not focus.first:
            pending = Pending(rows[server].memory, *self.seen(index), focus.keeper.left)
            self.move([rows[server]], [pending], hit, offline)
            taken, hit, offline = [pending], None, 0
        self.move([focus, *taken], [later, *freed], hit, offline)


class OneByOne(Rounded):
    def follow(self, starts):
        assert (RUNNING, self.fresh[0]) in starts
        last = self.requests[-1].server
        turn = max(i for i, request in enumerate(self.requests) if request.server != last)
        pair = self.requests[turn].server, last
        for index in range(len(self.requests)):
            together = pair if index > turn else ()
            for now in range(self.ticks[index - 1], self.ticks[index]) if index else ():
                rows = self.rows(now)
                self.step(rows, self.rows(now + 1), together, rows)
                if not (together or any(row.kept for row in rows.values())):
                    self.move([], [])
            if index:
                before, server = self.rows(self.ticks[index]), self.requests[index].server
                self.note(index)
                hit = self.run.services[index].hit
                self.step(before, self.rows(self.ticks[index]), together, [server], hit)
            if index == turn:
                rows = self.rows(self.ticks[index])
                self.move([RUNNING, *map(rows.get, pair)], [self.finale(rows, pair)])
        rows = self.rows(self.ticks[-1])
        for part in (self.finale(rows, pair), *(rows[s] for s in rows if s not in pair)):
            self.move([part], [])

    def finale(self, rows, pair):
        return Finale(rows[pair[0]]._replace(memory=0), rows[pair[1]])

    def step(self, before, after, together, servers, hit=None):
        if together:
            self.timed([self.finale(before, together)], [self.finale(after, together)], hit)
        for server in set(servers).difference(together):
            self.timed([before[server]], [after[server]], hit)

    def timed(self, before, after, hit):
        is_finale = isinstance(before[0], Finale)
        row = before[0].last if is_finale else before[0]
        if hit is None:
            self.move(before, after, offline=1 if is_finale or row.kept else 0)
        else:
            self.move(before, after, hit, 0 if row.kept else self.rules.transfer)


def costs_in(model, walker, policy, seed):
    """For some instances: the mean costs of the rounded runs, and the real ones."""
    rules, draw, prices = model.rules, random.Random(seed), defaultdict(set)
    for before, after, *price in model.moves():
        prices[before, tuple(sorted(after, key=str))].add(tuple(price))
    for _ in range(25):
        run = simulate(policy, instance := random_instance(draw, rules))
        if walker is OneByOne and len(instance.rates) == 1:
            continue
        ways = [walker(rules, prices, run, shift) for shift in SHIFTS]
        for way in ways:
            way.follow(model.starts)
        online = sum(way.online for way in ways) * rules.tick / PARTS
        assert sum(way.offline for way in ways) * rules.tick / PARTS == optimum(instance)
        yield online, expected_cost(policy, instance).cost if run.draws else run.cost


@pytest.mark.slow
@pytest.mark.parametrize("predictions", PREDICTIONS)
@pytest.mark.parametrize("kind", RULES)
@pytest.mark.parametrize("seed", cases(1, 5))
def test_each_instance_is_the_average_of_moves_of_the_focus_model(seed, kind, predictions):
    policy = RULES[kind](seed)
    model = FocusModel(rules_of(policy, predictions))
    for in_model, real in costs_in(model, InFocus, policy, seed):
        assert in_model >= real if kind.startswith("draw") else in_model == real


@pytest.mark.slow
@pytest.mark.parametrize("kind", RULES)
@pytest.mark.parametrize("seed", cases(2, 12))
def test_no_instance_costs_more_than_its_moves_of_the_independent_model(seed, kind):
    policy = RULES[kind](seed + 2)
    model = IndependentModel(rules_of(policy, "any"))
    assert all(in_model >= real for in_model, real in costs_in(model, OneByOne, policy, seed))
