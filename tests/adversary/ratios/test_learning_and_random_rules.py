"""Any number of servers, for rules that read `came_within` or draw at random."""

import json
import random
import statistics
from dataclasses import dataclass
from fractions import Fraction

import pytest

from adversary import ratio
from adversary.models.independent import IndependentModel
from adversary.models.parameterised import FocusModel
from adversary.ratios.any_servers.program import Program
from adversary.tables.local import local_rule
from adversary.tables.tabulating import extract_table
from proofs import check
from proofs.checker.lower_end import on_servers
from replication import Expiring, FixedTTL, Instance, Predictive, Simulation, Wary, simulate
from tests.helpers.local_rules import PREDICTIONS, cases, random_learner, rules_of
from tests.helpers.support import HALF, SAMPLES

ONE = Fraction(1)


@dataclass(frozen=True)
class Toss(Expiring):
    def duration(self, system, request):
        return 1 if request.within else system.choose({Fraction(1, 4): 1, HALF: 1})


@dataclass(frozen=True)
class Doubting(Expiring):
    """Each wrong `beyond` lengthens the copy by a step, and each right one shortens it."""

    steps: int

    def duration(self, system, request):
        step, was_beyond = system.state[request.server] or (0, False)
        if was_beyond:
            step = sorted([0, step + (1 if request.came_within else -1), self.steps])[1]
        system.state[request.server] = step, not request.within
        return 1 if request.within else Fraction(self.steps + 2 * step, 3 * self.steps)


def test_came_within_includes_a_gap_of_exactly_lambda():
    class Telling(Expiring):
        def duration(self, system, request):
            return 7 if request.came_within else 5

    live = Simulation(Telling(), transfer_cost=2)
    requests = [(0, 0), (0, 1), (2, 0), ("2001/1000", 1), (4, 1), (4, 1)]
    told = [live.request(*each, within=False).duration == 7 for each in requests]
    assert told == [False, False, True, False, True, True]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "consistency", "robustness"),
    [("0", "5/3", "3"), ("1/3", "16/9", "5/2"), ("1/2", "11/6", "7/3")],
)
def test_wary_has_strict_ratios_on_any_number_of_servers(alpha, consistency, robustness):
    found = [ratio(Wary(alpha), servers="any", predictions=each) for each in PREDICTIONS]
    assert [str(each.strict_ratio) for each in found] == [consistency, robustness]


@pytest.mark.slow
@pytest.mark.parametrize("steps", [1, pytest.param(2, marks=pytest.mark.deep)])
def test_a_counter_of_wrong_predictions_gets_both_ends(steps):
    limit = {"max_states": 1000} if steps == 1 else {}  # which leaves out the large model
    found = [ratio(Doubting(steps), servers="any", predictions=p, **limit) for p in PREDICTIONS]
    assert [str(each.ratio) for each in found] == ["16/9", "5/2"]


@pytest.mark.slow
def test_a_toss_beats_algorithm_1_at_the_same_robustness(tmp_path):
    assert ratio(Toss(), servers="any", predictions="any").strict_ratio == 3
    found = ratio(Toss(), servers="any", predictions="correct", max_states=3000)
    assert found.lower == Fraction(27, 16) <= found.upper < Fraction(11, 6) and not found.additive
    found.write_certificate(path := tmp_path / "toss.json")
    checked = check(path, policy=Toss())
    assert checked.valid and "expected" in checked.statement
    assert "No ratio below 27/16" in checked.statement
    path.write_text(json.dumps(json.loads(path.read_text()) | {"draws": "worst"}))
    assert not check(path).valid


@pytest.mark.slow
def test_draws_that_depend_on_a_hit_are_taken_at_their_worst():
    class Coupled(Expiring):
        def duration(self, system, request):
            return 1 if request.hit else system.choose({HALF: 1, ONE: 1})

    with pytest.warns(UserWarning, match="worst draws"):
        assert ratio(Coupled(), servers="any", predictions="any", max_states=3000).upper == 3


def crowded_instance(draw, correct):
    """Rounds in which most of 20 servers are asked, at gaps that meet λ and λ/2 exactly."""
    rows, time = [], Fraction(0)
    for _ in range(25):
        within = None if correct else draw.random() < 0.3
        rows += [(time, server, within) for server in range(20) if draw.random() < 0.9]
        time += draw.choice([0, HALF, ONE]) + draw.choice([0, Fraction(1, 1000)])
    return Instance.of(rows)


@pytest.mark.slow
@pytest.mark.parametrize("predictions", PREDICTIONS)
@pytest.mark.parametrize("draws", [False, True])
@pytest.mark.parametrize("seed", cases(1, 4))
def test_the_upper_end_is_never_below_an_exact_ratio_or_a_replay(seed, draws, predictions):
    # Draws that depend on a hit have no finite graph, so these seeds avoid them.
    policy = random_learner((2, 3, 6, 5)[seed], draws=draws, memories=1 if draws or not seed else 2)
    rules = rules_of(policy, predictions)
    proved = Program((FocusModel if rules.correct else IndependentModel)(rules)).solve()
    for servers in (2, 3) if seed % 2 else (2,):
        exact = ratio(policy, servers=servers, predictions=predictions)
        assert (proved is None) == (exact.ratio == "unbounded")
        assert not proved or (exact.ratio, exact.additive) <= (proved.ratio, proved.additive)
    instance = crowded_instance(random.Random(seed), rules.correct)
    runs = [simulate(policy, instance, seed=each) for each in range(5 if draws else 1)]
    cost = statistics.mean(run.cost for run in runs)
    assert not proved or cost <= proved.ratio * runs[0].optimum + proved.additive


@pytest.mark.parametrize("policy", [Predictive(), Wary(), Toss()])
def test_the_checkers_expiring_policy_is_the_engines(policy):
    rebuilt, extracted = (
        on_servers(local_rule(policy, ONE), 3),
        extract_table(policy, ONE, [ONE] * 3),
    )
    assert rebuilt.rows and all(extracted.rows[key] == row for key, row in rebuilt.rows.items())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "predictions", "change"),
    [
        (Wary(), "any", {"lower": "5/2"}),
        (Wary(), "any", {"upper": "2333/1000"}),
        (Wary(), "correct", {"lower": "2"}),
        (Wary(), "correct", {"model": "independent"}),
        (Wary(), "correct", {"lower": "unbounded"}),
        (FixedTTL(2), "correct", {"family": {"servers": "crowd", "prefix": [], "cycle": []}}),
        (
            FixedTTL(2),
            "correct",
            {"family": {"servers": "crowd", "prefix": [["0", False, True]], "cycle": []}},
        ),
    ],
)
def test_a_changed_end_is_rejected(tmp_path, policy, predictions, change):
    ratio(policy, servers="any", predictions=predictions).write_certificate(path := tmp_path / "c")
    assert check(path).valid
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    assert not check(path).valid


def test_the_version_2_sample_is_valid():
    checked = check(SAMPLES / "any-servers-v2.json")
    assert checked.valid and "≤ 7/3·OPT + 0" in checked.statement
    assert "No ratio below 7/3" in checked.statement
