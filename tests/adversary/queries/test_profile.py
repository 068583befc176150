"""Strict ratios, the price of a wrong prediction, and all of them in one table."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings

from adversary import profile, ratio, tradeoff
from adversary.queries.formulas import formula
from adversary.testing import assert_ratio, instances
from proofs import check
from replication import Anchored, Conventional, Predictive, Wang, optimum, simulate
from replication.policies import FixedTTL
from tests.helpers.support import HALF, SAMPLES, Prefetch, RandomTimers, mostly_deep

deep = pytest.mark.deep


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "servers", "predictions", "long_run", "strict"),
    [
        (Anchored(), 2, "correct", "27/17", "27/17"),
        (Anchored(), 2, "any", "7/2", "4"),
        pytest.param(Anchored(), 3, "any", "11/3", "4", marks=deep),
        (Predictive(HALF), 3, "any", "3", "3"),
        (FixedTTL(2), 3, "any", "9/4", "9/4"),
        (Prefetch(delay=0), 2, "any", "unbounded", "unbounded"),
    ],
)
def test_strict_ratios(tmp_path, policy, servers, predictions, long_run, strict):
    result = ratio(policy, servers=servers, predictions=predictions)
    assert (str(result.ratio), str(result.strict_ratio)) == (long_run, strict)
    result.write_certificate(tmp_path / "c.json")
    assert check(tmp_path / "c.json", policy=policy).valid
    instance = result.strict_witness().instance
    goal = 100 if strict == "unbounded" else Fraction(strict) * Fraction(99, 100)
    assert simulate(policy, instance).cost > goal * optimum(instance)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "servers", "consistency", "price"),
    [
        (Predictive(HALF), 2, "11/6", "7/12"),
        (Predictive(HALF), 3, "11/6", "7/12"),
        (Predictive("1/4"), 2, "7/4", "13/16"),
        (Conventional(), 2, "2", "0"),
    ],
)
def test_prices(tmp_path, policy, servers, consistency, price):
    result = ratio(policy, servers=servers, predictions="counted")
    assert (str(result.ratio), str(result.price)) == (consistency, price)
    result.write_certificate(tmp_path / "c.json")
    assert f"{price}·λ·(wrong predictions)" in check(tmp_path / "c.json").statement
    instance = result.witness().instance
    excess = simulate(policy, instance).cost - result.ratio * optimum(instance)
    assert not result.price or excess > result.price * instance.wrong_predictions * 0.99 > 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", mostly_deep([2, 5, 1, *range(6, 40)], 2))
def test_no_sampled_instance_beats_a_strict_ratio_or_a_price(tmp_path, seed):
    policy = RandomTimers(seed)
    robust, counted = (ratio(policy, servers=2, predictions=kind) for kind in ("any", "counted"))
    counted.write_certificate(tmp_path / "c.json")
    assert check(tmp_path / "c.json", policy=policy).valid

    @settings(max_examples=40)
    @given(instances(servers=2, boundaries=[HALF, "3/2", 2]))
    def obeys(instance):
        cost, best = simulate(policy, instance).cost, optimum(instance)
        assert robust.strict_ratio == "unbounded" or cost <= robust.strict_ratio * best
        if counted.price != "unbounded":
            fines = counted.price * instance.wrong_predictions
            assert cost <= counted.ratio * best + fines + counted.additive

    obeys()


def lowered(key):
    def change(document):
        row = list(document[key].values())[1]
        row[0] -= 1

    return change


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sample", "change"),
    [
        ("strict", lambda d: d.update(strict_ratio="39/10")),
        ("strict", lambda d: d.update(strict_ratio="7/2")),
        ("strict", lambda d: d.update(strict_ratio="7/2", additive="0")),
        ("strict", lambda d: d.update(strict_ratio="41/10")),
        ("strict", lambda d: d.update(strict_ratio="unbounded")),
        ("strict", lambda d: d.pop("strict_potential")),
        ("strict", lambda d: d["strict_path"].pop()),
        ("strict", lambda d: d.update(price="0")),
        ("strict", lowered("strict_potential")),
        ("price", lambda d: d.update(price="1/2")),
        ("price", lambda d: d.update(price="0")),
        ("price", lambda d: d.update(price="2/3")),
        ("price", lambda d: d.update(price="unbounded")),
        ("price", lambda d: d.update(price_additive="-1")),
        ("price", lambda d: d.update(price_potential=d["potential"])),
        ("price", lowered("price_potential")),
    ],
)
def test_a_changed_number_is_rejected(tmp_path, sample, change):
    original = SAMPLES / f"ratio-v2-{sample}.json"
    assert check(original).valid
    change(document := json.loads(original.read_text()))
    (tmp_path / "c.json").write_text(json.dumps(document))
    assert not check(tmp_path / "c.json").valid


@pytest.mark.slow
def test_the_assertion_can_be_strict():
    assert_ratio(Anchored(), "7/2", predictions="any", strict=False)
    with pytest.raises(AssertionError, match="strict ratio 4, above 7/2"):
        assert_ratio(Anchored(), "7/2", predictions="any")


def test_the_strict_witness_is_written(cli):
    question = "--policy anchored --servers 2 --predictions any --json"
    assert cli(f"ratio {question} --strict -o w.csv")["strict_ratio"] == "4"
    assert Fraction(cli("run w.csv --policy anchored --json")["ratio"]) > 3.96


@pytest.mark.slow
def test_the_whole_profile(cli):
    entries = cli("ratio --policy fixed-ttl --ttl 2 --predictions any --json")["profile"]
    assert [(e["servers"], e["long_run"]) for e in entries] == [(2, "2"), (3, "9/4"), ("any", "3")]


def test_a_profile_says_what_it_could_not_do():
    found = profile(Wang(), servers=[2, 5, "any"], predictions=["correct"], max_states=300)
    assert [row[1] for row in found.rows[1:]] == ["5/2 ≈ 2.5", "undecided", "refused"]
    assert "over 300 states" in found.entries[1].note and "<td>refused" in found._repr_html_()


@pytest.mark.slow
def test_a_time_limit_holds_for_one_question_and_for_a_profile(cli):
    slow = "ratio --policy predictive --alpha 1/97 --servers 4 --time-limit 1"
    assert "time limit" in cli(f"{slow} --predictions correct -o w.json", code=3).stderr
    assert "undecided" in cli(slow, code=3).stdout and not Path("w.json").exists()


@pytest.mark.slow
def test_the_tradeoff_guesses_the_papers_formulas():
    curve = tradeoff(Predictive, [0, "1/3", "1/2", 1], name="α")
    assert curve.conjectures == {"consistency": "(5+α)/3", "robustness": "1+1/α"}


@pytest.mark.slow
def test_the_tradeoff_is_strict_and_calls_a_formula_a_conjecture(cli):
    [point] = cli("tradeoff --policy anchored --vary linger=2/5 --json")["points"]
    assert (point["robustness"], point["long_run_robustness"]) == ("4", "7/2")
    assert "conjecture" in cli("tradeoff --policy predictive --vary alpha=1/3,1/2,1").stdout


def test_no_formula_is_forced():
    assert formula({Fraction(x): Fraction(x * x) for x in (1, 2, 3)}, "x") is None
    assert formula({Fraction(x): Fraction(x) for x in (1, 2)}, "x") is None
