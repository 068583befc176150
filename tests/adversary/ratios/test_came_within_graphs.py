"""`request.came_within` on a fixed number of servers: the graphs, the solver and the engine."""

import random
from fractions import Fraction
from itertools import product

import pytest

from adversary import ratio, search
from adversary.models.distributions import transition_system
from adversary.models.realize import realize
from adversary.question import Question
from adversary.ratios.exploring import explore
from adversary.ratios.packed import explore_packed
from adversary.tables.tabulating import extract_table
from proofs import check
from replication import Conventional, Expiring, Predictive, Wary
from replication.errors import UnsupportedPolicy
from replication.events import WAIT, Predictions
from tests.helpers.support import HALF, mostly_deep

ONE = Fraction(1)


class Learner(Expiring):
    """A seeded table over one bit of memory, the prediction and `came_within`."""

    def __init__(self, seed, draws=False):
        draw = random.Random(seed)
        lengths = draw.choice([(HALF, 1, 3 * HALF), (HALF, 1), (Fraction(2, 3), 2), (0, 1, 2)])
        self.draws = draws
        self.rows = {
            (memory, within, came_within): (draw.choice([None, "a"]), draw.choice(lengths))
            for memory, within, came_within in product([None, "a"], [False, True], [False, True])
        }

    def duration(self, system, request):
        row = system.state[request.server], request.within, request.came_within
        system.state[request.server], duration = self.rows[row]
        if self.draws and request.came_within:
            return system.choose({HALF: 1, ONE: 2})
        return duration


class Punctual(Conventional):
    """Wastes ten transfers if a gap is at most λ by `came_within`, and at least λ by the clock."""

    def on_request(self, system, request):
        previous = system.state[request.server]
        system.state[request.server] = system.now
        super().on_request(system, request)
        if request.came_within and system.now - previous >= system.transfer_cost:
            for _ in range(10):
                system.transfer(1 - request.server)
                system.drop(1 - request.server)


def graph_of(policy, servers, predictions):
    table = extract_table(policy, ONE, [ONE] * servers, symmetry=True)
    return transition_system(table, Predictions(predictions))


def random_path(space, draw, length):
    """Ends with a request. It often stops at the very instant at which a clock runs out."""
    state, moves = space.start, []
    while len(moves) < length or moves[-1].action == WAIT:
        options = list(space.moves(state))
        waits = [move for move in options if move.action == WAIT]
        moves.append(draw.choice(waits if waits and draw.random() < 0.8 else options))
        state = moves[-1].after.tidy()
    return moves


@pytest.mark.slow
@pytest.mark.parametrize("draws", [False, True])
@pytest.mark.parametrize("predictions", list(Predictions))
def test_a_path_costs_what_the_engine_charges(predictions, draws):
    ties, epsilon = 0, Fraction(1, 10**9)
    for seed in range(4):
        policy, draw = Learner(seed, draws), random.Random(seed)
        space = graph_of(policy, 2, predictions)
        question = Question.of(policy, 2, "any", None, 1)
        for _ in range(5):
            moves = random_path(space, draw, 60)
            rows = realize(space, [move.action for move in moves], epsilon, keep_promises=False)
            expected = space.unit * sum(move.cost for move in moves)
            assert abs(question.replay(rows).cost - expected) < 1000 * epsilon
            latest = {}
            for time, server, _ in rows:
                ties += latest.get(server) == time - 1
                latest[server] = time
    assert ties > 5


@pytest.mark.parametrize("seed", mostly_deep(range(12), 3))
def test_both_explorers_list_one_graph(seed):
    space = graph_of(Learner(seed), 2, list(Predictions)[seed % 3])
    assert space.table.reads_came_within
    plain, compiled = (explorer(space, 10**6) for explorer in (explore, explore_packed))
    assert plain.states == list(compiled.states)
    assert plain.target.tolist() == compiled.target.tolist()
    assert plain.label.tolist() == compiled.label.tolist()
    assert [each.tolist() for each in plain.labels] == [each.tolist() for each in compiled.labels]


@pytest.mark.slow
@pytest.mark.parametrize("seed", mostly_deep(range(12), 2))
def test_the_solver_and_the_graph_find_the_same_worst_case(seed):
    policy, predictions = Learner(seed), ["any", "correct"][seed % 2]
    asked = {"servers": 2, "requests": 3, "predictions": predictions, "jobs": 1}
    bound = ONE
    while (found := search(policy, bound=bound, **asked)).verdict == "refuted" and bound < 20:
        assert found.method == "corners"
        solved = search(policy, bound=bound, method="smt", **asked)
        assert (solved.verdict, solved.completed) == ("refuted", found.completed)
        _, cost, optimum = found.counterexample
        bound = max(cost / optimum, bound + HALF) if optimum else 20
    assert search(policy, bound=bound, method="smt", **asked).verdict == found.verdict


class Rounds(Conventional):
    def on_request(self, system, request):
        system.shared = round(system.now) if request.came_within else None
        super().on_request(system, request)


def test_what_the_solver_cannot_follow_counts_once_a_request_can_come_within():
    asked = {"servers": 1, "bound": 3, "predictions": "any", "method": "smt", "jobs": 1}
    assert search(Rounds(), requests=0, **asked).verdict == "bounded"
    with pytest.raises(UnsupportedPolicy, match="needs the digits of a time"):
        search(Rounds(), requests=1, **asked)


@pytest.mark.slow
def test_the_solver_counts_a_gap_of_exactly_lambda_as_within():
    found = search(Punctual(), servers=2, requests=1, bound=5, predictions="any", jobs=1)
    assert (found.verdict, found.method) == ("refuted", "smt")
    assert [request.time for request in found.counterexample.instance.requests] == [0, 1]


@pytest.mark.parametrize(
    ("alpha", "predictions", "expected"),
    [("1/2", "correct", "11/6"), ("1/2", "any", "7/3"), ("1/3", "any", "5/2"), (0, "any", "3")],
)
def test_wary_has_its_ratios_with_evidence(alpha, predictions, expected, tmp_path):
    result = ratio(Wary(alpha), servers=2, predictions=predictions)
    assert result.strict_ratio == Fraction(expected)
    _, cost, optimum = result.strict_witness()
    assert cost > result.strict_ratio * optimum * Fraction(99, 100)
    result.write_certificate(tmp_path / "wary.json")
    assert check(tmp_path / "wary.json").valid


@pytest.mark.slow
@pytest.mark.parametrize(("predictions", "draws"), [("counted", False), ("any", True)])
def test_prices_and_draws_have_evidence(predictions, draws, tmp_path):
    policy = Learner(1, draws)
    result = ratio(policy, servers=2, predictions=predictions)
    assert result.randomized == draws and result.witness().cost > 0
    result.write_certificate(tmp_path / "learner.json")
    assert check(tmp_path / "learner.json", policy=policy).valid


def test_other_policies_get_no_clock():
    space = graph_of(Predictive(HALF), 2, "any")
    states = explore(space, 10**6).states
    assert not any(row.promise for state in states for row in state.servers)
