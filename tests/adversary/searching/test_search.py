from fractions import Fraction
from itertools import product
from pathlib import Path

import pytest

from adversary import search
from replication import Adaptive, Conventional, InputError, Policy, PolicyError, Predictive, Wang
from replication.policies import KeepEverywhere
from tests.helpers import oneshot
from tests.helpers.support import HALF, Prefetch, RandomTimers, Wander, mostly_deep, ratio_on

METHODS = pytest.mark.parametrize("method", ["auto", "smt"])
LOWER = Fraction(1, 20)


@pytest.mark.slow
@METHODS
@pytest.mark.parametrize(
    ("policy", "predictions", "bound", "fewest"),
    [
        (Predictive(HALF), "correct", Fraction(11, 6) - LOWER, 3),
        (Predictive(0), "correct", Fraction(5, 3) - LOWER, 3),
        (Conventional(), "any", 2 - LOWER, 2),
        (Wang(), "any", 2, 3),
        (KeepEverywhere(), "any", 2 - LOWER, 2),
    ],
)
def test_lowered_bounds_are_refuted_with_few_requests(method, policy, predictions, bound, fewest):
    result = search(
        policy, servers=2, requests=6, bound=bound, predictions=predictions, method=method
    )
    instance = result.counterexample.instance
    assert (result.verdict, len(instance.requests) - 1) == ("refuted", fewest)
    assert ratio_on(policy, instance) > bound and instance.scale <= 50
    assert predictions == "any" or instance.predicted_correctly


def test_robustness_lowered_by_a_twentieth_needs_many_requests():
    question = {"servers": 2, "bound": 3 - LOWER, "predictions": "any"}
    found = search(Predictive(HALF), requests=80, **question).counterexample
    assert found.cost > (3 - LOWER) * found.optimum and len(found.instance.requests) - 1 == 40
    assert search(Predictive(HALF), requests=39, **question).verdict == "bounded"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("correct", "allocated"), mostly_deep(product([False, True], [True, False]), 1)
)
def test_both_methods_agree_with_the_one_shot_encoding(correct, allocated):
    outcomes = set()
    for bound in map(Fraction, ("1", "3/2", "7/4", "11/6", "2", "9/4", "3")):
        sizes = (
            m
            for m in (1, 2, 3)
            if oneshot.counterexample(HALF, 2, m, bound, correct=correct, allocated=allocated)
        )
        completed = next(sizes, 4) - 1
        outcomes.add(completed == 3)
        for method in ("auto", "smt"):
            result = search(
                Predictive(HALF),
                servers=2,
                requests=3,
                bound=bound,
                predictions="correct" if correct else "any",
                accounting="allocated" if allocated else "horizon",
                method=method,
            )
            assert result.completed == completed
    assert outcomes == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize(
    "policy", mostly_deep([Prefetch(), Wang(), Wander(), *map(RandomTimers, range(12))], 2)
)
def test_both_methods_agree_on_awkward_policies(policy):
    for bound, rates in (("7/4", (1, 1)), ("5/2", (2, 1)), (4, (1, 1))):
        question = {
            "servers": 2,
            "requests": 3,
            "bound": bound,
            "predictions": "correct",
            "rates": rates,
        }
        first, second = search(policy, **question), search(policy, method="smt", **question)
        assert (first.verdict, first.completed) == (second.verdict, second.completed)
        assert first.verdict != "unknown"


@pytest.mark.slow
def test_the_adapted_algorithm_runs_symbolically():
    question = {"servers": 2, "requests": 3, "predictions": "any", "accounting": "allocated"}
    question["time_limit"] = 600  # an old Z3 on a busy machine can miss the default
    assert search(Adaptive(HALF, "1/10"), bound="21/10", **question).verdict == "bounded"
    assert search(Adaptive(HALF, "1/10"), bound="39/20", **question).verdict == "refuted"


@pytest.mark.slow
def test_a_loss_that_shows_only_after_many_laps_of_a_timer_is_found():
    class Restless(Wander):
        def on_timer(self, system, server):
            super().on_timer(system, server)
            system.set_timer(1 - server, 1)

    question = {"servers": 2, "requests": 1, "predictions": "any", "method": "smt"}
    found = search(Restless(Fraction(100)), bound="1.99", **question).counterexample
    assert found.instance.requests[1].time > 9000
    assert search(Restless(Fraction(100)), bound=2, **question).verdict == "bounded"


@pytest.mark.slow
def test_state_on_the_policy_itself_is_followed():
    class Tired(Conventional):
        def __init__(self):
            vars(self)["seen"] = []

        def duration(self, system, request):
            self.seen.append(request.server)
            return system.transfer_cost * (1 if len(self.seen) < 3 else 0)

    result = search(Tired(), servers=2, requests=5, bound=2, predictions="any")
    assert (result.verdict, result.method) == ("refuted", "smt")


@pytest.mark.slow
def test_a_reachable_failure_is_reported_and_an_unreachable_one_is_not():
    class Careless(Policy):
        def on_request(self, system, request):
            if not request.hit:
                system.set_timer(0, 1)
                system.set_timer(1, 2)

        def on_timer(self, system, server):
            system.drop(server)

    question = {"servers": 2, "bound": 9, "predictions": "any"}
    assert search(Careless(), requests=1, **question).verdict == "bounded"
    with pytest.raises(PolicyError, match="dropped the last copy"):
        search(Careless(), requests=2, **question)


def test_a_policy_without_an_allocation_cannot_be_asked_for_it():
    with pytest.raises(InputError, match="no allocated cost"):
        search(Wang(), servers=2, requests=2, bound=2, predictions="any", accounting="allocated")


@pytest.mark.slow
def test_a_size_beyond_reach_exits_3(cli):
    question = "--servers 3 --requests 30 --bound 3 --predictions any --json"
    facts = cli(
        f"search --policy predictive --method smt --time-limit 3 {question} -o x.csv", code=3
    )
    assert facts["verdict"] == "unknown" and facts["largest_size_completed"] < 30
    assert not Path("x.csv").exists()


@pytest.mark.slow
def test_the_command_writes_a_counterexample_that_replays(cli):
    question = "--policy wang --servers 2 --requests 4 --predictions any --json"
    facts = cli(f"search {question} --bound 2 -o found.csv", code=1)
    replay = cli("run found.csv --policy wang --json")
    assert (facts["cost"], facts["optimum"]) == (replay["cost"], replay["optimum"])
    assert cli(f"search {question} --bound 5/2")["verdict"] == "bounded"
