"""The theorems about `wary`, held against the engine and the exact optimum."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adversary.testing import instances
from proofs.beyond.wary.consistency import FOLLOWS_ALGORITHM_1, MEMORY
from proofs.beyond.wary.robustness import DELTA, allocated
from proofs.paper.s03_algorithm.model import told
from proofs.paper.s04_preliminaries.recurrence import value
from proofs.paper.s08_mispredictions.ledger import offline
from proofs.rules.machine import Machine
from proofs.rules.requests import CORRECT, within
from replication import Instance, Predictive, Wary, optimum, simulate
from replication.analysis.bounds import applicable_bound, consistency, wary_robustness
from tests.helpers.support import HALF
from tests.helpers.tracing import Trace, changed, claim_fails, fails, induction, keepers

ALPHAS = [Fraction(0), Fraction(1, 3), HALF, Fraction(1)]
EPSILON = Fraction(1, 1000)


def two_rounds(servers, alpha):
    gap = alpha + EPSILON
    first = [(gap * k / servers, k) for k in range(servers)]
    rows = first + [(time + gap, k) for time, k in first]
    return Instance.of((time, k, "beyond") for time, k in rows)


@pytest.mark.slow
@given(st.data(), st.sampled_from(ALPHAS))
def test_the_bounds_hold_on_real_runs(data, alpha):
    instance = data.draw(instances(servers=5, max_requests=14, boundaries=[alpha]))
    run, ratio = simulate(Wary(alpha), instance), wary_robustness(alpha)
    assert run.cost <= ratio * optimum(instance)
    assert run.allocated_cost <= ratio * optimum(instance) + (ratio - 2) * instance.transfer_cost
    right = instance.with_predictions(instance.truth)
    assert simulate(Wary(alpha), right).schedule == simulate(Predictive(alpha), right).schedule


@pytest.mark.parametrize(
    ("alpha", "ratio"), list(zip(ALPHAS, [3, Fraction(5, 2), Fraction(7, 3), 2], strict=True))
)
def test_two_rounds_on_many_servers_come_near_the_robustness(alpha, ratio):
    rows = [(time, server, "beyond") for time, server, _ in two_rounds(400, alpha).requests]
    instance = Instance.of([*rows, (rows[-1][0] + 1, *rows[-1][1:])])
    reached = simulate(Wary(alpha), instance).cost / optimum(instance)
    assert wary_robustness(alpha) == ratio and ratio * Fraction(99, 100) < reached <= ratio


@pytest.mark.parametrize("alpha", ALPHAS[:-1])
def test_the_allocated_cost_needs_its_constant_in_full(alpha):
    instance, ratio = two_rounds(2, alpha), wary_robustness(alpha)
    excess = simulate(Wary(alpha), instance).allocated_cost - ratio * optimum(instance)
    assert ratio - 2 - 10 * EPSILON < excess <= ratio - 2


def test_a_run_is_held_only_to_the_bound_on_its_allocated_cost():
    assert applicable_bound(Wary(HALF), correct=True) == ("wary-consistency", consistency(HALF))
    assert applicable_bound(Wary(HALF), correct=False) is None


@pytest.mark.parametrize("alpha", ALPHAS)
def test_the_model_of_two_rounds_admits_the_real_ones(alpha):
    servers = 4
    run = simulate(Wary(alpha), two_rounds(servers, alpha))
    constants = {"alpha": alpha, "epsilon": EPSILON, "first_within": False, "first_told": False}
    trace = Trace.of(induction("wary-robustness-tight"), servers, **constants)
    for index, keeper in enumerate(keepers(run), 1):
        is_misled = index >= servers and alpha < 1
        trace.step(**run.instance.requests[index]._asdict(), told_keeper=keeper, told=is_misled)
    trace.end()
    assert (trace.number(allocated), trace.number(value)) == (run.allocated_cost, run.optimum)


@pytest.mark.slow
def test_the_bound_is_not_proved_of_the_allocated_cost():
    conclusion = {"the bound": allocated <= (2 + DELTA) * offline}
    proof = induction("wary-robustness")
    assert claim_fails(changed("wary-robustness", proof, conclusion=conclusion))


def test_wrong_predictions_part_it_from_algorithm_1():
    parts = (part for part in FOLLOWS_ALGORITHM_1.machine.parts if part is not CORRECT)
    assert fails(replace(FOLLOWS_ALGORITHM_1, machine=Machine(*parts)).obligations())


def test_algorithm_1_does_not_have_that_robustness():
    proof, forgetful = induction("wary-allocated"), replace(MEMORY, assumes=[told == within])
    parts = (forgetful if part is MEMORY else part for part in proof.machine.parts)
    assert fails(replace(proof, machine=Machine(*parts)).obligations())
