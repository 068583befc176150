"""A draw that stays inside its timer must give the distribution of one that is made at once."""

import pickle
import random
from collections import Counter
from fractions import Fraction
from itertools import product
from math import prod

import pytest

from adversary import search
from adversary.models.corner_states import Corner
from adversary.models.distributions import transition_system
from adversary.ratios.exploring import explore
from adversary.tables.tabulating import extract_table
from proofs import check
from replication import Instance, Policy, Predictive
from replication.analysis.expectation import exact_expectation
from replication.chance import Scripted
from replication.engine import Engine
from replication.events import WAIT, Predictions
from replication.policies import Randomized
from tests.helpers.support import HALF, SAMPLES, Weighted, mostly_deep

ONE = Fraction(1)


class Gambler(Policy):
    """Draws durations, 0 among them, and remembers whose timer fired last, so order matters."""

    def __init__(self, seed):
        draw = random.Random(seed)
        self.odds = {
            key: {n * HALF: draw.randint(1, 3) for n in draw.sample(range(5), draw.randint(1, 3))}
            for key in product([False, True], repeat=2)
        }
        self.wakes, self.forgets = seed % 2, seed % 3 == 0

    def on_request(self, system, request):
        system.shared = None
        if self.wakes:
            other = (request.server + 1) % len(system.servers)
            system.set_timer(other, system.choose({HALF: 1, ONE: 2}))
        if self.forgets:
            system.state[request.server] = system.choose({None: 1, "a": 1})
        duration = system.choose(self.odds[request.within, request.came_within])
        system.set_timer(request.server, duration)

    def on_timer(self, system, server):
        system.shared = server
        if server in system.holders and len(system.holders) > 1:
            system.drop(server)


def endings(row):
    if not (row.timer and row.timer.odds):
        return [(1, row)]
    total = sum(weight for _, weight in row.timer.odds)
    certain = row.timer._replace(odds=())
    return [
        (Fraction(weight, total), row._replace(timer=certain._replace(ticks=certain.ticks + extra)))
        for extra, weight in row.timer.odds
    ]


def all_drawn(state):
    chances = Counter()
    for corner, chance in state.shares:
        for picks in product(*map(endings, corner.servers)):
            shares, rows = zip(*picks, strict=True)
            drawn = Corner(rows, corner.shared, corner.now_phase).renumbered(tuple(state.phases))
            chances[drawn] += chance * prod(shares)
    return chances


@pytest.mark.slow
@pytest.mark.parametrize("seed", mostly_deep([1, 2, 0, 4, 5, 6, 7], 2))
def test_both_graphs_have_the_same_distributions_and_costs(seed):
    table = extract_table(Gambler(seed), ONE, [ONE, ONE])
    predictions, draw = list(Predictions)[seed % 3], random.Random(seed)
    at_once, deferred = (
        transition_system(table, predictions, deferred=each) for each in (False, True)
    )
    state, lazy, smaller = at_once.start, deferred.start, 0
    for _ in range(150):
        pairs = list(zip(at_once.moves(state), deferred.moves(lazy), strict=True))
        for move, twin in pairs:
            assert move._replace(after=None) == twin._replace(after=None)
        waits = [pair for pair in pairs if pair[0].action == WAIT]
        state, lazy = (move.after.tidy() for move in draw.choice(pairs + waits * 6))
        assert all_drawn(lazy) == dict(state.shares)
        smaller += len(lazy.corners) < len(state.corners)
    assert smaller > 10


@pytest.mark.slow
def test_both_graphs_have_the_same_allocated_costs():
    table = extract_table(Weighted((1, 2, 4)), ONE, [ONE, ONE], symmetry=True)
    spaces = (transition_system(table, Predictions.ANY, deferred=each) for each in (False, True))
    at_once, deferred = (explore(space, 10**4, allocated=True) for space in spaces)
    finals = (sorted(each.labels.final[each.label].tolist()) for each in (at_once, deferred))
    assert next(finals) == next(finals) and at_once.scale == deferred.scale


@pytest.mark.deep
def test_search_reaches_three_servers():
    found = search(Randomized(), servers=3, requests=2, bound=3, predictions="any", time_limit=600)
    assert (found.verdict, found.method) == ("bounded", "corners")


@pytest.mark.parametrize("policy", [Predictive(HALF), Weighted((1, 2))])
def test_a_graph_survives_pickling(policy):
    space = transition_system(extract_table(policy, ONE, [ONE]), Predictions.CORRECT, deferred=True)
    assert explore(pickle.loads(pickle.dumps(space)), 10**4).states == explore(space, 10**4).states


class Clocked(Gambler):
    """Its durations depend on the time, so no request goes as an earlier one did."""

    def on_request(self, system, request):
        super().on_request(system, request)
        system.set_timer(request.server, system.choose({HALF: 1, system.now + 1: 1}))


@pytest.mark.parametrize("policy", [Gambler(1), Gambler(2), Gambler(5), Clocked(2)])
def test_the_expectation_is_that_of_whole_runs(policy):
    """Each way in which the draws can go is run from the start, and nothing is merged."""
    draw = Scripted()
    rows = [(0, 0, True), (HALF, 1, False), (3 * HALF, 0, True), (3, 0, True)]

    def run():
        engine = Engine(policy, ONE, [ONE, ONE], draw=draw)
        for row in rows:
            engine.request(*row)
        return engine.cost

    expected = sum(chance * cost for chance, _, cost in draw.branches(run))
    assert exact_expectation(policy, Instance.of(rows), 10**5).cost == expected


def test_a_certificate_that_draws_at_once_is_still_valid():
    checked = check(SAMPLES / "drawn-at-once-v2.json", policy=Weighted((1, 2)))
    assert checked.valid and "28/15" in checked.statement
