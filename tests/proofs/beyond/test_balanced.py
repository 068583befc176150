from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest
import z3

from adversary.game import real_time
from adversary.game.real_time import RealTimeAdversary, play_in_real_time
from adversary.solver import real
from proofs.beyond.balanced.claims import (
    BEST_CONSISTENCY,
    BETWEEN_THE_ENDS,
    BOTH_ENDS,
    CUBIC,
    C,
)
from proofs.beyond.balanced.real_time import forced
from proofs.beyond.balanced.upper import amortised, work_after
from proofs.rules.claim import Verdict
from proofs.rules.farkas import for_every
from proofs.rules.smt import prove
from replication import InputError, Instance, PolicyError, optimum, simulate
from replication.policies.balanced import JUST_ABOVE, JUST_BELOW, Balanced
from tests.helpers.support import DETERMINISTIC, Prefetch, RandomTimers, Wander

TINY = Fraction(1, 10**9)


def verdict(obligations):
    return prove("test", obligations).verdict


def test_each_proof_holds_at_its_end_and_fails_at_the_other():
    assert verdict(amortised(JUST_ABOVE)) == Verdict.PROVED
    assert verdict(amortised(JUST_BELOW)) == Verdict.UNKNOWN
    assert verdict(forced(real(JUST_BELOW))) == Verdict.PROVED
    assert verdict(forced(real(JUST_ABOVE))) == Verdict.UNKNOWN


def test_the_lower_end_reaches_the_root_and_no_further():
    obligations = forced(C, hints=[real(JUST_BELOW) == C])
    *logic, signs = for_every(C, BETWEEN_THE_ENDS, JUST_BELOW, obligations)
    assert verdict(logic) == Verdict.PROVED
    for slack, expected in ((0, Verdict.PROVED), (TINY**4, Verdict.UNKNOWN)):
        premises = [*signs.premises, real(slack) >= CUBIC]
        assert verdict([signs._replace(premises=premises)]) == expected


@pytest.mark.deep
def test_the_upper_end_reaches_the_root_and_no_further():
    obligations = amortised(C, hints=[real(JUST_ABOVE) == C])
    *logic, signs = for_every(C, BETWEEN_THE_ENDS, JUST_ABOVE, obligations)
    assert verdict(logic) == Verdict.PROVED
    for slack, expected in ((0, Verdict.PROVED), (TINY**4, Verdict.UNKNOWN)):
        premises = [*signs.premises, -real(slack) < CUBIC, CUBIC != 0]
        assert verdict([signs._replace(premises=premises)]) == expected


class Hasty(Balanced):
    def _time_left(self, age, surplus):
        return super()._time_left(age, surplus) - Fraction(1, 1000)


class Forgetful(Balanced):
    def on_timer(self, system, server):
        pass


class Wasteful(Balanced):
    def on_timer(self, system, server):
        system.drop(server)
        system.transfer(server)
        system.drop(server)


@pytest.mark.parametrize("kind", [Hasty, Forgetful, Wasteful])
def test_the_upper_end_fails_for_a_wrong_policy(kind):
    assert verdict(amortised(JUST_ABOVE, kind=kind)) == Verdict.UNKNOWN


@pytest.mark.parametrize("pause", [lambda _, surplus, held: 1 - surplus, lambda *_: 0])
def test_the_lower_end_fails_for_a_wrong_adversary(monkeypatch, pause):
    monkeypatch.setattr(RealTimeAdversary, "_pause", pause)
    assert verdict(forced(real(JUST_BELOW))) == Verdict.UNKNOWN


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, "So no deterministic algorithm has a ratio below 32/21"),
        ({"width": Fraction(1, 200)}, "expected a bound at most 1/200 below"),
        ({"real_time_bound": Fraction(8, 5)}, "a replay has the ratio"),
        ({"policy": Balanced(Fraction(1549, 1000))}, "a replay has the ratio"),
    ],
)
def test_the_ends_are_held_against_each_other(change, expected):
    evidence = replace(BOTH_ENDS, **{"grid": 8, "width": Fraction(1, 10), **change})
    finding = replace(BEST_CONSISTENCY.evidence, results=[evidence]).check(
        BEST_CONSISTENCY, deep=False
    )
    assert expected in finding.detail
    assert finding.verdict == (Verdict.UNKNOWN if change else Verdict.PROVED)


def instance_of(steps, transfer_cost=1):
    rows, time = [(0, 0)], 0
    for pause, server in steps:
        time += pause * transfer_cost
        rows.append((time, server))
    return Instance.of(rows, transfer_cost=transfer_cost, rates={0: 1, 1: 1})


def test_the_work_function_of_the_proofs_gives_the_optimum():

    draw = Random(0)
    for _ in range(15):
        steps = [(Fraction(draw.randrange(12), 8), draw.randrange(2)) for _ in range(8)]
        total, surplus, newer = 0, real(1), 0
        for pause, server in steps:
            rise, surplus = work_after(surplus, real(pause), at_newer=server == newer)
            total, newer = total + z3.simplify(rise).as_fraction(), server
        assert total == optimum(instance_of(steps))


def climbed(seed):
    """The worst ratio that hill climbing finds for `Balanced`."""
    draw, policy = Random(seed), Balanced()

    def random_step():
        return Fraction(draw.randrange(130), 100), draw.randrange(2)

    steps, best = [random_step() for _ in range(3 + seed % 4)], 0
    for _ in range(500):
        changed, place = list(steps), draw.randrange(len(steps))
        nudge = Fraction(draw.randint(-9, 9), draw.choice([100, 1000]))
        pause, server = steps[place]
        changed[place] = draw.choice([random_step(), (max(pause + nudge, 0), server)])
        if (found := simulate(policy, instance_of(changed, Fraction(7, 3))).ratio) >= best:
            steps, best = changed, found
    return best


def test_hill_climbing_ends_between_the_ends():
    assert Fraction(269, 174) < max(map(climbed, range(8))) <= JUST_ABOVE


def test_the_adversary_holds_the_policy_between_the_ends():
    run = simulate(Balanced(), play_in_real_time(Balanced(), 600, epsilon=TINY))
    assert JUST_BELOW * run.optimum - 1 <= run.cost <= JUST_ABOVE * run.optimum
    assert run.optimum > 599


AWKWARD = [Prefetch(), Prefetch(Fraction(1, 100), Fraction(9, 10)), Prefetch(Fraction(99, 100))]
AWKWARD += [Wander(), Wander(Fraction(1, 8)), Wander(Fraction(1)), Hasty()]


@pytest.mark.parametrize(
    "policy",
    [*(kind() for kind in DETERMINISTIC.values()), *AWKWARD, *map(RandomTimers, range(12))],
)
def test_the_adversary_forces_its_bound_on_any_policy(policy):
    instance = play_in_real_time(policy, 100, epsilon=TINY)
    assert instance.predicted_correctly and len(set(instance.ticks)) == len(instance.ticks)
    assert simulate(policy, instance).cost >= JUST_BELOW * optimum(instance) - 1
    assert optimum(instance) > 99


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="consistency is 3/2; expected 1549/1000 to 31/20"):
        Balanced(Fraction(3, 2))
    with pytest.raises(PolicyError, match="it is for two servers, not 3"):
        simulate(Balanced(), Instance.of([(0, "a"), (1, "b"), (2, "c")]))
    with pytest.raises(InputError, match="this adversary needs"):
        play_in_real_time(Balanced(), 5, epsilon=2 * real_time.MAX_EPSILON)


def test_wrong_predictions_never_make_the_policy_fail():
    draw = Random(0)
    for _ in range(100):
        steps = [(Fraction(draw.randrange(12), 8), draw.randrange(2)) for _ in range(12)]
        instance = instance_of(steps).with_predictions(draw.random() < 0.5 for _ in range(13))
        assert simulate(Balanced(), instance).cost >= optimum(instance)
    assert simulate(Balanced(), Instance.of([(0, "a"), (5, "a")])).cost == 5


def test_the_policy_has_no_finite_robustness():
    rows = [(0, 0, True), *((Fraction(step, 1000), 1, False) for step in range(1, 101))]
    assert simulate(Balanced(), Instance.of(rows)).ratio > 80
