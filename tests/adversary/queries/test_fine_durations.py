"""A local rule gets its ratios in real time where its ticks are too fine to count."""

import json
import re
from fractions import Fraction

import pytest

from adversary import profile, prove, ratio, tradeoff
from adversary.models.real_time.nudged import NudgedRuns
from adversary.question import Question
from adversary.ratios.critical import Effort, worst_cases
from adversary.tables.one_policy import OnePolicy
from adversary.testing import assert_ratio, assert_robustness
from proofs import check
from replication import FixedTTL, Predictive, Wary
from tests.helpers.local_rules import PREDICTIONS, Tabulated, cases, random_learner

ALPHA = Fraction("0.314159265")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "servers", "predictions", "long_run", "strict"),
    [
        (Predictive(ALPHA), 2, "correct", (5 + ALPHA) / 3, (5 + ALPHA) / 3),
        (Predictive("0.37"), "any", "correct", Fraction(179, 100), Fraction(179, 100)),
        (Predictive(ALPHA), "any", "any", 1 + 1 / ALPHA, 1 + 1 / ALPHA),
        (FixedTTL("1.37"), "any", "any", Fraction("2.37"), Fraction("2.37")),
        (Wary(ALPHA), 3, "any", 2, (3 + ALPHA) / (1 + ALPHA)),
    ],
)
def test_both_ends_a_witness_and_a_certificate(
    tmp_path, policy, servers, predictions, long_run, strict
):
    found = ratio(policy, servers=servers, predictions=predictions, transfer_cost=7)
    assert (found.lower, found.upper, found.strict_ratio) == (long_run, strict, strict)
    for replay, limit in ((found.witness(), long_run), (found.strict_witness(), strict)):
        assert limit * Fraction(99, 100) < replay.cost / replay.optimum <= strict
        assert replay.instance.transfer_cost == 7
    found.write_certificate(path := tmp_path / "c.json")
    checked = check(path)
    assert checked.valid and f"no ratio below {strict} holds" in checked.statement


def raised(family):
    family["ratio"] = str(Fraction(family["ratio"]) + Fraction(1, 10**12))


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        lambda document: raised(document["families"][0]),
        lambda document: raised(document["families"][1]),
        lambda document: document["families"][0]["cycle"].pop(),
        lambda document: document["families"].reverse(),
        lambda document: document["families"][1].update(servers=3),
        lambda document: document["families"][1]["prefix"].append(["0", -1, 0, False, False]),
        lambda document: document.update(predictions="correct"),
        lambda document: document.update(bound="27/10"),
    ],
)
def test_a_damaged_certificate_is_invalid(tmp_path, certificate, damage):
    damage(document := json.loads(certificate))
    (path := tmp_path / "c.json").write_text(json.dumps(document))
    assert not check(path).valid


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    path = tmp_path_factory.mktemp("fine") / "c.json"
    ratio(Wary(ALPHA), servers=2, predictions="any").write_certificate(path)
    assert check(path).valid
    return path.read_text()


@pytest.mark.slow
@pytest.mark.parametrize("predictions", PREDICTIONS)
@pytest.mark.parametrize("seed", cases(3, 40))
def test_no_family_exceeds_the_ratio_that_ticks_give(seed, predictions):
    question = Question.of(random_learner(seed), 2, predictions, None, 1)
    exact = ratio(question.policy, servers=2, predictions=predictions)
    rule = OnePolicy.of(question.policy, Fraction(1)).rule
    runs = NudgedRuns(rule, correct=question.correct, servers=2)
    long_run, strict, _ = worst_cases(question, runs, Effort(400))
    for family, value in ((long_run, exact.ratio), (strict, exact.strict_ratio)):
        assert value == "unbounded" or family.ratio <= value
        replay = family.witness()
        assert family.ratio == "unbounded" or replay.cost > 0.99 * family.ratio * replay.optimum


def test_an_unbounded_ratio_has_a_witness():
    found = ratio(Tabulated((0, 0, ALPHA, ALPHA), (0,) * 4), servers=2, predictions="any")
    assert found.strict_ratio == "unbounded"
    assert found.witness().cost > 100 * found.witness().optimum


@pytest.mark.slow
def test_the_other_questions_take_fine_durations_too(cli):
    policy, robustness = Wary(ALPHA), (3 + ALPHA) / (1 + ALPHA)
    [entry] = profile(policy, servers=2, predictions="any").entries
    assert entry.value == tradeoff(policy).points[0].robustness == robustness
    assert_robustness(policy, robustness)
    with pytest.raises(AssertionError, match="strict ratio"):
        assert_robustness(policy, robustness - Fraction(1, 10**6))
    verdicts = (
        prove(policy, (5 + ALPHA) / 3 - less, servers=2, predictions="correct").verdict
        for less in (0, Fraction(1, 1000))
    )
    assert list(verdicts) == ["proved", "refuted"]
    facts = cli("ratio --policy wary --alpha 0.123 --servers 2 --predictions any --json")
    assert (facts["lower"], facts["strict_ratio"]) == ("2", "3123/1123")


def test_max_states_asks_for_ticks():
    found = ratio(FixedTTL("65/64"), servers=1, predictions="any", max_states=10**6)
    assert found.additive == 0 and not hasattr(found, "lower")


def test_an_entry_that_had_no_turn_says_so():
    found = profile(Predictive(ALPHA), servers=3, time_limit="1/100", jobs=1)
    assert [entry.note for entry in found.entries][1:] == [
        "the time limit was reached before its turn came"
    ] * 2


@pytest.mark.slow
def test_the_words_of_a_family_keep_its_nudges():
    cycle = ratio(Predictive("0.37"), servers=2, predictions="any").family["cycle"]
    assert re.search(r"\d\+\d*ε", cycle)


@pytest.mark.slow
def test_a_ratio_is_reported_although_its_witness_would_be_too_long(cli):
    facts = cli("ratio --policy predictive --alpha 0.0001 --servers 2 --predictions any --json")
    assert facts["ratio"] == "10001" and 1000 < Fraction(facts["witness"]["ratio"]) < 9900


@pytest.mark.slow
def test_a_long_run_bound_is_decided_by_ticks():
    assert_ratio(Wary("23/67"), "21/10", predictions="any", strict=False)


@pytest.mark.slow
def test_a_time_limit_needs_no_table_of_many_servers():
    policy = Tabulated((ALPHA, ALPHA, 1, 1), (0,) * 4)
    found = ratio(policy, servers=8, predictions="any", time_limit=100)
    assert found.strict_ratio == 1 + 1 / ALPHA


@pytest.mark.slow
def test_a_crowd_refutes_a_bound_on_any_number_of_servers_only(tmp_path):
    policy, path = FixedTTL("1.37"), tmp_path / "c.json"
    assert prove(policy, "2.3", servers="any", predictions="any").verdict == "refuted"
    ratio(policy, servers="any", predictions="any").write_certificate(path)
    document = json.loads(path.read_text())
    path.write_text(json.dumps(document | {"servers": 2}))
    assert "crowd has too many servers" in check(path).statement
    raised(document["families"][0])
    path.write_text(json.dumps(document))
    assert not check(path).valid
