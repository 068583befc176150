"""What counts against the paper fails however its silences are filled, and the rest holds."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adversary import attack
from adversary.testing import instances
from proofs.catalogue import CATALOGUE, HEADLINES
from proofs.paper.s03_algorithm.model import TIE_RULE
from proofs.paper.s08_mispredictions import adapted, overrides
from proofs.policies import Refetch
from proofs.report import console, exports
from replication import Adaptive, Instance, Predictive, mispredictions, optimum, simulate
from tests.helpers.outcomes import outcomes
from tests.helpers.support import HALF

TENTH = Fraction(1, 10)


@pytest.mark.slow
@settings(max_examples=200)
@given(instances(servers=4, max_requests=10), st.sampled_from([Fraction(0), TENTH, HALF]))
def test_the_misprediction_bound_holds_as_the_paper_states_it(told, alpha):
    judged = set(told.previous)
    baseline = told.with_predictions(
        told.truth[i] if i in judged else request.within for i, request in enumerate(told.requests)
    )
    wrong = mispredictions(told, alpha)
    penalty = len(wrong.too_short) + (2 - alpha) * len(judged.intersection(wrong.too_long))
    cost, corrected = (simulate(Predictive(alpha), i).allocated_cost for i in (told, baseline))
    assert cost <= corrected + penalty * told.transfer_cost


def test_the_headline_is_the_papers_own_misprediction_bound():
    assert CATALOGUE["misprediction-bound-as-stated"] in HEADLINES
    reading = CATALOGUE["misprediction-bound-as-printed"]
    instance = reading.evidence.check(reading, False).witness.instance
    wrong = mispredictions(instance, HALF)
    assert not {*wrong.harmless, *wrong.too_short, *wrong.too_long} & set(instance.previous)


@pytest.mark.parametrize(
    ("requests", "warm_up", "ratio"), [(6, 0, 1.999), (6, 1, 1.916), (7, 0, 1.999), (7, 1, 1.927)]
)
def test_the_erratum_fails_under_either_choice_for_r0(requests, warm_up, ratio):
    instance = overrides._alternating(requests)
    run = simulate(Adaptive(HALF, TENTH, warm_up), instance)
    assert instance.predicted_correctly
    assert round(float(run.allocated_cost / optimum(instance)), 3) == ratio


@pytest.mark.parametrize(("warm_up", "ratio"), [(0, 1.999), (1, 1.999), (100, 1.999), (101, 1.916)])
def test_the_witness_of_the_erratum_fails_after_the_experiments_warm_up_too(warm_up, ratio):
    instance = overrides.ERRATUM.evidence.find(False).instance
    run = simulate(Adaptive(HALF, TENTH, warm_up), instance)
    assert instance.predicted_correctly and len(instance.requests) == 1 + 106
    assert round(float(run.cost / optimum(instance)), 3) == ratio


@pytest.mark.parametrize("warm_up", [0, 1, 100, 101])
def test_without_a_margin_it_stays_near_2_however_it_starts(warm_up):
    instance = overrides._alternating_after_a_burst(1000)
    assert simulate(Adaptive(HALF, Fraction(0), warm_up), instance).cost > 1.99 * optimum(instance)


def test_a_reading_is_marked_wherever_its_statement_stands_alone(capsys):
    found = outcomes("consistency-as-printed")
    console.print_claims(found, found)
    shown = capsys.readouterr().out, exports.markdown(found), exports.latex(found)
    assert all("Not asserted by the paper: The allocated" in text for text in shown)
    assert "Not asserted" not in exports.markdown(outcomes("case-1-none-as-printed"))


def test_a_witness_that_hangs_on_the_choice_for_r0_would_not_do():
    instance = Instance.of([(0, 1), ("1/12", 2)])
    run = simulate(Adaptive(HALF, TENTH), instance)
    assert run.allocated_cost > Fraction(11, 6) * optimum(instance)
    assert overrides.ERRATUM.evidence.holds(run, optimum(instance))


def test_the_constant_for_trusting_r0_is_needed_in_full():
    policy, instance = adapted.TRUSTING_WITHOUT_CONSTANT.evidence.find(False)
    cost, best = simulate(policy, instance).allocated_cost, optimum(instance)
    assert (cost, best) == (Fraction(7, 2), Fraction(1501, 1000))
    without_margin = simulate(Adaptive(HALF, Fraction(0), 1), instance).allocated_cost
    assert without_margin - 2 * best == 1 - HALF - Fraction(2, 1000)


@pytest.mark.parametrize("epsilon", ["1/100", "1/1000000000"])
def test_no_epsilon_is_small_enough_to_force_a_k1c_transfer(epsilon):
    played = attack(Refetch(), 10, epsilon=epsilon)
    services = simulate(Refetch(), played.instance).services
    assert any(label == "K1c" and services[i].hit for i, label in played.labels.items())


def test_statements_say_their_setting_and_their_conventions():
    by_source = {o.claim.source: o for o in outcomes() if not o.claim.kind}
    for source in ("Proposition 3", "Proposition 4", "Proposition 5", "Proposition 6"):
        assert "by its construction" in by_source[source].claim.statement
    for source in ("Lemma 2", "Lemma 3"):
        assert "normal optimal schedule" in by_source[source].claim.statement
        assert TIE_RULE in by_source[source].conventions


def test_one_mispredicted_request_can_add_more_than_the_bound_for_it():
    """The bound is on the total, against correct predictions, and not on each request's effect."""
    elsewhere = [(Fraction(1 + 11 * k, 100), 1, "beyond") for k in range(10)]
    costs = [
        simulate(Predictive(TENTH), Instance.of([(0, 0, said), *elsewhere, (2, 0, "beyond")])).cost
        for said in ("beyond", "within")
    ]
    assert costs == [Fraction(409, 100), Fraction(139, 10)]
