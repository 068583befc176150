"""Section 9's proofs fail when they should, and their machine admits real attacks."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adversary import attack
from proofs.paper.s09_lower_bound import adversary, subsequences
from proofs.paper.s09_lower_bound.adversary import cost, step
from proofs.paper.s09_lower_bound.subsequences import is_feasible, last_cost, last_step, online
from proofs.rules.arguments import Obligation
from proofs.rules.limits import EPSILON
from proofs.rules.logic import Implies, real
from proofs.rules.machine import Part
from replication import Simulation, optimum
from tests.helpers.support import RandomTimers
from tests.helpers.tracing import (
    Trace,
    changed,
    claim_fails,
    fails,
    induction,
    inductions,
    rewritten,
    using,
)

LESS = real(Fraction(99, 100))


@pytest.mark.parametrize(
    ("name", "fact"),
    [
        ("k1-timing", Implies(adversary.K1C, step < 1)),
        ("k2-timing", Implies(adversary.K2, step == 1)),
        ("online-cost-per-request", cost >= 2 * step + 1 - EPSILON),
        ("online-cost-per-request", Implies(adversary.K1C, cost >= 2 * step + 1)),
    ],
)
def test_a_sharper_observation_fails(name, fact):
    assert claim_fails(changed(name, induction(name), establishes=[Part(assumes=[fact])]))


@pytest.mark.parametrize(("case", "share"), [(1, LESS), (2, LESS), (3, real(Fraction(3, 4)))])
def test_a_case_with_a_higher_ratio_fails(case, share):
    proof = induction(name := f"lower-bound-case-{case}")
    higher = rewritten(proof.each_step, {cost: share * cost, last_cost: share * last_cost})
    assert claim_fails(changed(name, proof, each_step=higher))


def test_a_higher_lower_bound_fails():
    proof = induction("lower-bound")
    higher = rewritten(proof.invariant, {online: LESS * online, last_cost: LESS * last_cost})
    assert fails(replace(proof, invariant=higher).obligations(inductions("lower-bound-case-2")))


@pytest.mark.parametrize("name", ["k1-timing", "k2-timing", "online-cost-per-request"])
def test_the_theorem_needs_each_observation(name):
    assert claim_fails(using("lower-bound", changed(name, induction(name), establishes=())))


@pytest.mark.parametrize(
    ("offline", "premises", "holds"),
    [
        (last_step + step + 1, [last_step >= 0, step >= 0], True),
        (last_step + step, [last_step >= 0, step >= 0], False),
        (last_step + step + 1, [last_step >= 0], False),
    ],
)
def test_the_offline_strategy_is_held_to_its_moves(offline, premises, holds):
    goal = is_feasible([(last_step, False), (step, True)], offline)
    assert fails([Obligation("", premises, goal)]) != holds


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_the_invariant_holds_along_real_attacks(seed):
    played, live = attack(RandomTimers(seed), 15, epsilon="1/50"), Simulation(RandomTimers(seed))
    requests, paid = played.instance.requests, []
    for time, server, _ in requests:
        live.request(time, server, within=False)
        paid.append(live.cost)
    trace = Trace.of(induction("lower-bound"), 1, epsilon=Fraction(1, 50), first_cost=paid[1])
    for index, label in played.labels.items():
        trace.step(
            label=["K1a", "K1b", "K1c", "K2"].index(label),
            step=requests[index].time - requests[index - 1].time,
            cost=paid[index] - paid[index - 1],
        )
    assert trace.number(subsequences.offline) >= optimum(played.instance)
