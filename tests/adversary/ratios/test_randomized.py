"""`system.choose`, expected costs, and the rule for distinct rates."""

from fractions import Fraction
from itertools import product
from math import prod
from pathlib import Path

import pytest
from hypothesis import given, settings

from adversary import ratio, search
from adversary.testing import instances
from proofs import check
from replication import (
    Conventional,
    Expiring,
    Instance,
    LimitReached,
    PolicyError,
    Simulation,
    expected_cost,
    simulate,
)
from replication.analysis.expectation import exact_expectation
from replication.policies import ByRate, FixedTTL, Randomized
from tests.helpers.support import HALF, Weighted

deep = pytest.mark.deep
QUESTION = {"servers": 2, "predictions": "any"}
PING_PONG = Instance.of((Fraction(step, 3), step % 2) for step in range(30))
USERS = """\
import random
from fractions import Fraction
from replication import Expiring
class Coin(Expiring):
    def duration(self, system, request): return system.choose({Fraction(1, 2): 1, 1: 2})
class Stray(Expiring):
    def duration(self, system, request): return random.choice([1, 2])
"""


class Told(Expiring):
    def __init__(self, durations):
        self.left = list(durations)

    def duration(self, system, request):
        return self.left.pop(0)


class TossedOnce(Expiring):
    def duration(self, system, request):
        system.shared = system.shared or system.choose({HALF: 1, Fraction(1): 2})
        return system.shared


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "servers", "expected"),
    [
        (Weighted((1, 2)), 2, "28/15"),
        (Weighted((1, 2)), 3, "15/8"),
        pytest.param(Weighted((2, 2, 3, 4)), 2, "2372/1331", marks=deep),
        pytest.param(Weighted((2, 2, 3, 4)), 3, "1972/1089", marks=deep),
        pytest.param(Weighted((2, 2, 2, 2, 3, 3, 3, 5)), 2, "4435/2541", marks=deep),
        (Weighted((0, 7)), 2, "2"),
    ],
)
def test_reference_values(tmp_path, policy, servers, expected):
    result = ratio(policy, servers=servers, predictions="any")
    assert str(result.ratio) == expected
    result.write_certificate(tmp_path / "c.json")
    checked = check(tmp_path / "c.json", policy=policy)
    assert checked.valid and ("oblivious" in checked.statement) == result.randomized
    witness = result.witness()
    assert exact_expectation(policy, witness.instance, 10**6).cost == witness.cost
    assert witness.cost > result.ratio * witness.optimum * 0.99


def test_other_weights_do_not_pass_for_the_certified_ones(tmp_path):
    ratio(Weighted((1, 2)), **QUESTION).write_certificate(path := tmp_path / "c.json")
    assert not check(path, policy=Weighted((1, 3))).valid
    path.write_text(path.read_text().replace("28/15", "9/5"))
    assert not check(path, policy=Weighted((1, 2))).valid


def test_a_draw_with_one_option_is_no_draw():
    certain, plain = Weighted((0, 5)), Conventional()
    assert simulate(certain, PING_PONG) == simulate(plain, PING_PONG)
    assert ratio(certain, **QUESTION).fingerprint == ratio(plain, **QUESTION).fingerprint


@pytest.mark.slow
@settings(max_examples=25)
@given(instances(max_requests=4, boundaries=["1/3", "2/3"]))
def test_the_expectation_is_the_sum_over_all_outcomes(instance):
    weights, cost, allocated = (1, 2, 4), 0, 0
    for picks in product(range(3), repeat=len(instance.requests)):
        run = simulate(Told(Fraction(pick + 1, 3) for pick in picks), instance)
        chance = prod(Fraction(weights[pick], 7) for pick in picks)
        cost, allocated = cost + chance * run.cost, allocated + chance * run.allocated_cost
    assert expected_cost(Weighted(weights), instance) == (cost, allocated, None)


def test_a_coin_tossed_once_mixes_two_policies():
    short, long = (simulate(FixedTTL(ttl), PING_PONG).cost for ttl in (HALF, 1))
    assert expected_cost(TossedOnce(), PING_PONG).cost == (short + 2 * long) / 3
    assert 1 < ratio(TossedOnce(), **QUESTION).ratio <= Fraction(3 + 2 * 2, 3)


def test_past_the_limit_the_mean_has_an_interval(monkeypatch):
    exact = expected_cost(Randomized(), PING_PONG).cost
    monkeypatch.setattr("replication.analysis.expectation.MAX_STEPS", 100)
    low, high = expected_cost(Randomized(), PING_PONG).interval
    assert low < exact < high < low + 4


def test_a_seed_repeats_a_run_and_a_live_one():
    costs = [simulate(Randomized(), PING_PONG, seed=seed).cost for seed in (0, 1, 2, 1)]
    assert len(set(costs)) == 3 and costs[1] == costs[3]
    live = Simulation(Randomized(), seed=2)
    for time, server, within in PING_PONG.requests:
        live.request(time, server, within=within)
    assert live.cost == costs[2]


@pytest.mark.slow
def test_search_compares_the_expectation():
    found = search(Weighted((1, 2)), requests=8, bound="7/4", **QUESTION).counterexample
    assert expected_cost(Weighted((1, 2)), found.instance).cost > found.optimum * 7 / 4
    bounded = search(Weighted((1, 2)), requests=8, bound="28/15", **QUESTION)
    assert bounded.verdict == "bounded" and bounded.randomized


@pytest.mark.parametrize(
    ("weights", "cause"),
    [((1, -1), "weight -1"), ((0, 0), "a weight above 0"), ((0.5, 1), "0.5 is a float")],
)
def test_bad_weights_are_named(weights, cause):
    for use in (lambda p: simulate(p, PING_PONG), lambda p: ratio(p, **QUESTION)):
        with pytest.raises(PolicyError, match=cause):
            use(Weighted(weights))


def test_a_distribution_that_never_settles_is_given_up():
    class Sticky(Expiring):
        def duration(self, system, request):
            system.shared = system.shared or system.choose({False: 2, True: 1})
            return 1 if system.shared else HALF

    with pytest.raises(LimitReached, match="keeps growing"):
        ratio(Sticky(), **QUESTION)


@pytest.mark.slow
def test_the_commands(cli):
    Path("mine.py").write_text(USERS)
    Path("x.csv").write_text("time,server\n0,a\n1/4,b\n1,a\n")
    facts = cli("run x.csv --policy mine.py:Coin --seed 5 --json")
    assert facts == cli("run x.csv --policy mine.py:Coin --seed 5 --json")
    # Both copies last with chance 4/9, a's alone with 2/9, b's alone with 2/9, and none with 1/9.
    assert Fraction(facts["expected_cost"]) == (4 * 11 + 2 * 10 + 2 * 13 + 13) / Fraction(36)
    scope = cli("ratio --policy mine.py:Coin --servers 2 --predictions any --json")["scope"]
    assert scope["adversary"] == "oblivious"
    for name in ("Coin", "Stray"):
        command = f"generate lower-bound --requests 9 --policy mine.py:{name} -o y.csv"
        assert "`system.choose`" in cli(command, code=2).stderr


@pytest.mark.parametrize(
    "rates",
    [(1, 1), (2, 3), (1, 2), (2, 5), (1, 3), (1, 4), (1, 10), (4, 1), (1, 2, 4)],
    ids=str,
)
def test_the_rule_for_rates(rates):
    found = ratio(ByRate(), servers=len(rates), rates=rates, predictions="any")
    assert found.ratio == max(2, min(Fraction(max(rates), min(rates)), 3))
