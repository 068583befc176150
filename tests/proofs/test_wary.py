"""The theorems about `wary`, held against the engine and the exact optimum."""

from dataclasses import replace
from fractions import Fraction

import pytest
import z3
from hypothesis import given
from hypothesis import strategies as st

from adversary.solver import real
from adversary.testing import instances
from proofs.beyond import wary
from proofs.paper.s03_algorithm import online
from replication import Instance, Predictive, Wary, optimum, simulate
from replication.analysis.bounds import applicable_bound, consistency, wary_robustness
from tests.helpers.support import HALF
from tests.helpers.tracing import Trace, fails, keepers

ALPHAS = [Fraction(0), Fraction(1, 3), HALF, Fraction(1)]
EPSILON = Fraction(1, 1000)


def two_rounds(servers, alpha):
    gap = alpha + EPSILON
    first = [(gap * k / servers, k) for k in range(servers)]
    rows = first + [(time + gap, k) for time, k in first]
    return Instance.of((time, k, "beyond") for time, k in rows)


@given(st.data(), st.sampled_from(ALPHAS))
def test_the_bounds_hold_on_real_runs(data, alpha):
    told = data.draw(instances(servers=5, max_requests=14, boundaries=[alpha]))
    run, ratio = simulate(Wary(alpha), told), wary_robustness(alpha)
    assert run.cost <= ratio * optimum(told)
    assert run.allocated_cost <= ratio * optimum(told) + (ratio - 2) * told.transfer_cost
    right = told.with_predictions(told.truth)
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
    run, model = simulate(Wary(alpha), two_rounds(servers, alpha)), wary.two_rounds()
    constants = {"alpha": real(alpha), "epsilon": real(EPSILON), "first_within": z3.BoolVal(False)}
    trace = Trace(model, servers, **constants)
    trace.require(model.parameters)
    for (time, server, _), keeper in zip(run.instance.requests[1:], keepers(run), strict=True):
        trace.step(
            time=real(time), server=z3.IntVal(server), within=z3.BoolVal(False), keeper=keeper
        )
    trace.require([*model.at_the_end(trace.state), *model.conclusion(trace.state).values()])
    assert trace.number("allocated") == run.allocated_cost
    assert trace.number("own") + trace.number("cover") == run.optimum


def test_the_bound_is_not_proved_of_the_allocated_cost():
    def allocated(state):
        return state.allocated <= (2 + wary.DELTA) * state.offline

    assert fails(replace(wary.robustness(), conclusion=allocated)())


def test_wrong_predictions_part_it_from_algorithm_1():
    def unpromised(old, event):
        return online.both(
            wary.wary(old, event), online.keep_promises(old, event)._replace(assumes=[])
        )

    assert fails(replace(wary.follows_algorithm_1(), step=unpromised)())


@pytest.mark.parametrize("proof", [wary.robustness, wary.allocated_robustness])
def test_algorithm_1_does_not_have_that_robustness(monkeypatch, proof):
    def forgetful(old, request):
        return online.both(remembering(old, request), online.algorithm_1(old, request))

    remembering = wary.wary
    monkeypatch.setattr(wary, "wary", forgetful)
    assert fails(proof()())
