from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings

from adversary import ratio, search
from adversary.tables.tabulating import extract_table
from adversary.testing import assert_ratio, instances
from proofs import check
from replication import Anchored, Conventional, Predictive, Wang, optimum, simulate
from replication.policies import KeepEverywhere
from tests.helpers.support import HALF, Prefetch, RandomTimers, Wander, mostly_deep

deep = pytest.mark.deep


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "servers", "predictions", "expected"),
    [
        *((Predictive(HALF), servers, "correct", "11/6") for servers in (2, 3)),
        pytest.param(Predictive(HALF), 4, "correct", "11/6", marks=deep),
        (Predictive("1/10"), 2, "correct", "17/10"),
        pytest.param(Predictive("3/10"), 3, "correct", "53/30", marks=deep),
        (Predictive(0), 2, "correct", "5/3"),
        (Predictive(0), 2, "any", "unbounded"),
        *((Predictive(HALF), servers, "any", "3") for servers in (2, 3)),
        *((Wang(), servers, "any", "5/2") for servers in (2, 3, 4)),
        (KeepEverywhere(), 3, "correct", "3"),
        (Conventional(), 1, "any", "1"),
        (Anchored(), 2, "correct", "27/17"),
        (Anchored(), 2, "any", "7/2"),
    ],
)
def test_reference_values(tmp_path, policy, servers, predictions, expected):
    result = ratio(policy, servers=servers, predictions=predictions)
    assert str(result.ratio) == expected
    result.write_certificate(path := tmp_path / "certificate.json.gz")
    checked = check(path)
    assert checked.valid and expected in checked.statement
    instance = result.witness().instance
    goal = 100 if expected == "unbounded" else Fraction(expected) * Fraction(99, 100)
    assert simulate(policy, instance).cost > goal * optimum(instance)
    assert predictions == "any" or instance.predicted_correctly


@pytest.mark.slow
@pytest.mark.parametrize("seed", mostly_deep([0, 2, 3, 5, 1, 4, *range(6, 16)], 4))
def test_random_policies_contradict_neither_search_nor_hypothesis(tmp_path, seed):
    policy, rates = RandomTimers(seed), [(1, 1), (1, 2), (1, 1, 1), (2, 1)][seed % 4]
    question = {
        "servers": len(rates),
        "rates": rates,
        "predictions": ["correct", "any"][seed % 3 == 0 or len(rates) > 2],
    }
    result = ratio(policy, **question)
    assert result.ratio == ratio(policy, symmetry=False, **question).ratio
    result.write_certificate(tmp_path / "certificate.json")
    assert check(tmp_path / "certificate.json", policy=policy).valid
    witness = result.witness()
    if result.ratio == "unbounded":
        assert witness.cost > 100 * witness.optimum
        return
    assert abs(witness.cost / witness.optimum / result.ratio - 1) < 0.01 or result.additive > 0

    def obeys(instance):
        assert simulate(policy, instance).cost <= result.ratio * optimum(instance) + result.additive

    samples = instances(
        rates=rates, predictions=question["predictions"], boundaries=[HALF, "3/2", 2]
    )
    settings(max_examples=40)(given(samples)(obeys))()
    searched = search(policy, requests=5 - len(rates), bound=result.ratio, method="smt", **question)
    if searched.verdict != "bounded":
        assert result.additive > 0
        obeys(searched.counterexample.instance)


@pytest.mark.parametrize(
    ("policy", "rates", "groups"),
    [
        (Predictive(), (1, 1, 1), [[0, 1, 2]]),
        (Predictive(), (1, 2, 1), [[0, 2]]),
        (Wang(), (1, 1, 1), [[1, 2]]),
        (Prefetch(), (1, 1, 1), []),
        (Wander(), (1, 1, 1), []),
    ],
)
def test_symmetry_is_used_only_where_it_holds(policy, rates, groups):
    assert (
        extract_table(policy, Fraction(1), [*map(Fraction, rates)], symmetry=True).groups == groups
    )


@pytest.mark.slow
def test_a_witness_of_any_length(cli):
    for requests in (1, 7, 500):
        cli(
            "ratio --policy anchored --servers 2 --predictions correct -o w.json --requests",
            requests,
        )
        facts = cli("run w.json --policy anchored --json")
        assert facts["requests"] == requests and facts["predictions_correct"]
    assert Fraction(facts["ratio"]) > 1.58


def test_a_graph_past_the_limit_exits_3(cli):
    question = "--policy predictive --alpha 1/1000 --servers 3 --predictions correct"
    assert "over 2,000 states" in cli(f"ratio {question} --max-states 2000", code=3).stderr


def test_the_assertion_fails_with_a_counterexample():
    assert_ratio(Wang(), "5/2", predictions="any")
    with pytest.raises(
        AssertionError, match=r"(?s)ratio 5/2, above 2.*time,server,prediction\n0,1"
    ):
        assert_ratio(Wang(), 2, predictions="any")


def test_the_tradeoff_curve(cli):
    points = cli("tradeoff --policy predictive --vary alpha=0,1/2 -o curve.svg --json")["points"]
    assert [(p["consistency"], p["robustness"]) for p in points] == [
        ("5/3", "unbounded"),
        ("11/6", "3"),
    ]
    assert Path("curve.svg").stat().st_size
