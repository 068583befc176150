from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adversary import tight_consistency, tight_robustness
from adversary.testing import instances
from replication import (
    Adaptive,
    Conventional,
    InputError,
    Instance,
    Policy,
    PolicyError,
    Predictive,
    Simulation,
    Wang,
    allocate,
    mispredictions,
    optimum,
    simulate,
    validate,
)
from replication.offline import optimum_lower_bound
from replication.policies import BUILT_IN
from tests.helpers.support import HALF, Prefetch, Wander, ratio_on

ALPHAS = [Fraction(0), Fraction(1, 10), HALF, Fraction(1)]
EDGY = instances(servers=4, boundaries=ALPHAS)
built_in = st.sampled_from([kind() for kind in BUILT_IN.values()])


@pytest.mark.parametrize(
    ("family", "requests", "cost", "best", "types"),
    [
        (tight_consistency, 3, "11/2", "151/50", [2, 1, 2]),
        (tight_robustness, 10, "15", "559/100", [1] * 10),
    ],
)
def test_reference_runs(family, requests, cost, best, types):
    instance = family(requests, alpha=HALF, epsilon="1/100")
    run = simulate(Predictive(HALF), instance)
    assert run.cost == run.allocated_cost == Fraction(cost)
    assert optimum(instance) == Fraction(best)
    assert [share.type for share in allocate(run).values()] == types


@pytest.mark.parametrize(
    ("beta", "requests", "ratio"), [(0, 999, 1.998), ("1/10", 49, 1.887), ("1/10", 999, 1.756)]
)
def test_adapted_algorithm_starts_in_fallback(beta, requests, ratio):
    epsilon = Fraction(1, 1000)
    rows = [(i // 2 * (1 + epsilon) + i % 2 * epsilon, i % 2) for i in range(requests + 1)]
    assert round(float(ratio_on(Adaptive(HALF, beta), Instance.of(rows))), 3) == ratio


@pytest.mark.slow
@given(EDGY, built_in)
def test_a_whole_run_equals_one_taken_step_by_step(instance, policy):
    live, run = Simulation(policy, rates=instance.rates), simulate(policy, instance)
    services = [live.request(t, server, within=within) for t, server, within in instance.requests]
    assert (live.cost, live.schedule, services) == (run.cost, run.schedule, list(run.services))


def test_numbers_may_be_text_and_a_class_is_no_policy():
    instance = tight_robustness(4, alpha="1/2", epsilon=0.01)
    assert mispredictions(instance, "1/2") == mispredictions(instance, HALF)
    with pytest.raises(InputError, match=r"pass an instance of it, such as Wang\(\)"):
        simulate(Wang, instance)
    run = simulate(Predictive(0.5), instance)
    assert run.ratio == run.cost / optimum(instance) and len(repr(run) + repr(instance)) < 120


def test_a_request_at_the_instant_of_expiry_is_local():
    run = simulate(Conventional(), Instance.of([(0, "a"), (HALF, "b"), (1, "a")]))
    assert run.services[-1].hit


def test_the_most_recently_requested_copy_survives_a_tie():
    live = Simulation(Predictive(HALF))
    live.request(0, 0, within=True)
    live.request(HALF, 1, within=False)
    assert live.advance(1) == 1 and live.holders == (0, 1)
    live.advance(2)
    assert (live.holders, live.cost) == ((1,), Fraction(7, 2))


def test_wang_sends_an_idle_copy_to_the_cheapest_server():
    live = Simulation(Wang(), rates=(4, 2, 1))
    live.request(0, 0, within=False)
    live.advance(HALF)
    assert live.holders == (0,)
    live.advance(10)
    assert (live.holders, live.cost) == ((2,), 2 + 1 + Fraction(19, 2))


@pytest.mark.slow
@given(built_in | st.sampled_from([Prefetch(), Wander()]), EDGY | instances(rates=(2, 1, 3)))
def test_the_validator_recomputes_the_cost(policy, instance):
    run = simulate(policy, instance)
    assert validate(instance, run.schedule) == run.cost >= optimum(instance)


@pytest.mark.slow
@given(st.sampled_from(ALPHAS), st.sampled_from([Predictive, Adaptive]), EDGY)
def test_costs_are_ordered_and_allocations_add_up(alpha, kind, instance):
    run = simulate(kind(alpha), instance)
    assert optimum_lower_bound(instance) <= optimum(instance) <= run.cost <= run.allocated_cost
    end, last, _ = instance.requests[-1]
    ends = {
        r.server: r.time + s.duration for r, s in zip(instance.requests, run.services, strict=True)
    }
    overhang = sum(max(time - end, 0) for server, time in ends.items() if server != last)
    total = sum(share.cost for share in allocate(run).values())
    assert total == validate(instance, run.schedule) + overhang == run.allocated_cost


@pytest.mark.slow
@given(st.sampled_from(ALPHAS), EDGY)
def test_the_bounds_hold(alpha, instance):
    told = simulate(Predictive(alpha), instance).allocated_cost
    informed = simulate(Predictive(alpha), instance.with_predictions(instance.truth)).allocated_cost
    assert alpha * told <= (1 + alpha) * optimum(instance)
    assert 3 * informed <= (5 + alpha) * optimum(instance)
    assert told <= informed + mispredictions(instance, alpha).penalty


@pytest.mark.slow
@given(
    built_in, EDGY, st.fractions(Fraction(1, 9), 9, max_denominator=9), st.permutations(range(1, 4))
)
def test_scaling_and_renaming_change_no_ratio(policy, instance, factor, names):
    requests = (
        r._replace(time=r.time * factor, server=[0, *names][r.server]) for r in instance.requests
    )
    twin = replace(instance, requests=tuple(requests), transfer_cost=factor)
    assert simulate(policy, twin).cost == factor * simulate(policy, instance).cost
    assert optimum(twin) == factor * optimum(instance)


def test_the_strategy_reaches_the_boundaries():
    reached = set()

    @given(instances())
    def note(instance):
        gaps = {instance.gap(index) for index in range(len(instance.requests))}
        reached.update(gaps & {HALF, 1, Fraction(1001, 1000)})
        ends = {(r.time + (1 if r.within else HALF), r.server) for r in instance.requests}
        if len({time for time, _ in ends}) < len(ends):
            reached.add("equal expiries")
        if len(set(instance.ticks)) < len(instance.ticks):
            reached.add("equal times")

    note()
    assert reached == {HALF, 1, Fraction(1001, 1000), "equal expiries", "equal times"}


def test_mispredictions_are_sorted_into_three_sets():
    rows = [(0, "a", False), (HALF, "a", False), ("3/2", "a", True), (3, "a", True)]
    found = mispredictions(Instance.of(rows), HALF)
    assert found == ([0], [1], [2, 3], 4, Fraction(4, 3))


@pytest.mark.parametrize(
    ("on_timer", "message"),
    [
        (lambda system: system.drop(0), "at time 1/2: it dropped the last copy, at server 0"),
        (lambda system: system.set_timer(0, 0), "server 0 keeps firing at time 1/2"),
        (lambda system: system.set_timer(0, (1 - system.now) / 2), "time stops passing"),
        (lambda system: system.set_timer(0, 0.5), "0.5 is a float"),
        (lambda system: system.set_timer(0, -1), "negative duration"),
        (lambda system: system.transfer(7), "no server 7"),
        (lambda system: 1 / 0, r"ZeroDivisionError.*test_engine.py, line \d+"),
    ],
)
def test_a_broken_policy_is_told_when_and_where(on_timer, message):
    class Broken(Policy):
        def on_request(self, system, request):
            system.set_timer(0, HALF)

        def on_timer(self, system, server):
            on_timer(system)

    with pytest.raises(PolicyError, match=message):
        simulate(Broken(), Instance.of([(0, "a"), (2, "b")]))


def test_a_live_run_starts_with_r0_and_goes_forward():
    live = Simulation(Conventional())
    with pytest.raises(InputError, match="r0"):
        live.request(1, 0, within=True)
    live.request(0, 0, within=True)
    live.advance(2)
    with pytest.raises(InputError, match="has reached 2"):
        live.request(1, 1, within=True)


def test_mispredictions_are_not_priced_at_other_rates():
    with pytest.raises(InputError, match="rates of 1"):
        mispredictions(Instance.of([(0, "a"), (1, "b")], rates={"b": 2}), HALF)
