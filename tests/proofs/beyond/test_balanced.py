from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest
import z3

from adversary.game import real_time
from adversary.game.real_time import RealTimeAdversary, play_in_real_time
from adversary.instances.families import tight_robustness
from adversary.solver import real
from proofs.beyond.balanced.claims import (
    BEST_CONSISTENCY,
    BETWEEN_THE_ENDS,
    BOTH_ENDS,
    CUBIC,
    C,
    moves_of_the_code,
)
from proofs.beyond.balanced.code import BALANCED_MODEL_IS_THE_CODE, BalancedRefinement, own_limit
from proofs.beyond.balanced.consistency import rises
from proofs.beyond.balanced.model import COST, bill
from proofs.beyond.balanced.real_time import forced, work_after
from proofs.beyond.balanced.robustness import balance, requests
from proofs.catalogue import CATALOGUE
from proofs.paper.s02_problem import schedule_cost
from proofs.paper.s04_preliminaries.recurrence import strategy_cost, value
from proofs.rules.claim import Verdict
from proofs.rules.conformance import Conformance
from proofs.rules.farkas import for_every
from proofs.rules.limits import beats_any_lower_ratio
from proofs.rules.machine import Machine
from proofs.rules.smt import lemmas_of, prove
from proofs.rules.unknowns import FIRST, numbered
from replication import InputError, Instance, optimum, simulate
from replication.engine import Engine
from replication.policies.balanced import (
    ALARMED_DURATION,
    JUST_ABOVE,
    JUST_BELOW,
    ROBUSTNESS,
    Balanced,
)
from tests.helpers.support import DETERMINISTIC, Prefetch, RandomTimers, Wander
from tests.helpers.tracing import changed, claim_fails, fails, inductions

TINY = Fraction(1, 10**9)


def verdict(obligations):
    return prove("test", obligations).verdict


@pytest.mark.slow
def test_each_proof_holds_at_its_end_and_fails_at_the_other():
    assert verdict(moves_of_the_code(JUST_ABOVE)) == Verdict.PROVED
    assert verdict(moves_of_the_code(JUST_BELOW)) == Verdict.UNKNOWN
    assert verdict(forced(real(JUST_BELOW))) == Verdict.PROVED
    assert verdict(forced(real(JUST_ABOVE))) == Verdict.UNKNOWN


@pytest.mark.slow
def test_the_lower_end_reaches_the_root_and_no_further():
    obligations = forced(C, hints=[real(JUST_BELOW) == C])
    *logic, signs = for_every(C, BETWEEN_THE_ENDS, JUST_BELOW, obligations)
    assert verdict(logic) == Verdict.PROVED
    for slack, expected in ((0, Verdict.PROVED), (TINY**4, Verdict.UNKNOWN)):
        premises = [*signs.premises, real(slack) >= CUBIC]
        assert verdict([signs._replace(premises=premises)]) == expected


@pytest.mark.deep
def test_the_upper_end_reaches_the_root_and_no_further():
    obligations = moves_of_the_code(C, hints=[real(JUST_ABOVE) == C])
    *logic, signs = for_every(C, BETWEEN_THE_ENDS, JUST_ABOVE, obligations)
    assert verdict(logic) == Verdict.PROVED
    for slack, expected in ((0, Verdict.PROVED), (TINY**4, Verdict.UNKNOWN)):
        premises = [*signs.premises, -real(slack) < CUBIC, CUBIC != 0]
        assert verdict([signs._replace(premises=premises)]) == expected


class Hasty(Balanced):
    def _time_left(self, note, now, alarmed):
        left = super()._time_left(note, now, alarmed)
        return left if alarmed or note.within or note.time == now else left - Fraction(1, 1000)


class Forgetful(Balanced):
    def on_timer(self, system, server):
        pass


class Wasteful(Balanced):
    def on_timer(self, system, server):
        super().on_timer(system, server)
        if server not in system.holders:
            system.transfer(server)
            system.drop(server)


class Credulous(Balanced):
    def _is_misled(self, system, request, now):
        return request.came_within and not system.state[request.server].within


class Idle(Balanced):
    def _raise_surpluses(self, system, request, now, pause):
        super()._raise_surpluses(system, request, now, 0)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Hasty, Forgetful, Wasteful, Credulous, Idle])
def test_a_wrong_policy_does_not_follow_the_model(kind):
    conformance = Conformance(BalancedRefinement(kind), servers=2, every_order_up_to=1)
    assert fails(conformance.obligations(lemmas_of(BALANCED_MODEL_IS_THE_CODE)))


def test_code_with_another_limit_is_noticed(monkeypatch):
    assert not fails(own_limit(JUST_ABOVE))
    monkeypatch.setattr(Balanced, "limit_at", lambda _, lag: min(2 * lag, 1 / JUST_ABOVE))
    assert fails(own_limit(JUST_ABOVE))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "place", "conclusion"),
    [
        ("balanced-surpluses", 1, rises + real(TINY) <= value),
        ("balanced-consistency", -1, COST.value <= (C - real(TINY)) * strategy_cost),
        ("balanced-robustness", -1, COST.value <= real(ROBUSTNESS - TINY) * schedule_cost),
    ],
)
def test_a_tighter_conclusion_has_no_proof(name, place, conclusion):
    argument = CATALOGUE[name].evidence.arguments[place]
    assert claim_fails(changed(name, argument, conclusion={"tighter": conclusion}))


@pytest.mark.slow
def test_the_potential_needs_each_kind_of_move():
    [potential] = [each for each in inductions("balanced-consistency") if each.opaque]
    *rest, moves = potential.machine.parts
    lemmas = lemmas_of(CATALOGUE["balanced-consistency"])
    for left_out in (2, 8, 18):  # busy time, a request while busy, and quiet time
        fewer = [fact for fact in moves.assumes if fact is not moves.assumes[left_out]]
        weaker = replace(potential, machine=Machine(*rest, replace(moves, assumes=fewer)))
        assert fails(weaker.obligations(lemmas))


def test_the_robustness_has_no_slack_at_the_start():
    amortised = inductions("balanced-robustness")[-1]
    richer = {**amortised.invariant, "less debt": balance >= real(TINY) - 1}
    assert fails(replace(amortised, invariant=richer).obligations())


@pytest.mark.slow
def test_the_family_beats_no_higher_ratio():
    costs = inductions("balanced-robustness-tight")[0]
    cost, size = bill(FIRST) + bill(numbered(1)), real(ALARMED_DURATION) * requests

    def unproved(limit):
        goal = beats_any_lower_ratio(cost, value, real(limit), slope=5, size=size, start_up=12)
        return claim_fails(changed("balanced-robustness-tight", costs, conclusion={"it": goal}))

    assert not unproved(ROBUSTNESS) and unproved(ROBUSTNESS + Fraction(1, 1000))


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


def instance_of(steps, transfer_cost=1, servers=2):
    rows, time = [(0, 0)], 0
    for pause, server in steps:
        time += pause * transfer_cost
        rows.append((time, server))
    return Instance.of(rows, transfer_cost=transfer_cost, rates=dict.fromkeys(range(servers), 1))


def test_the_work_function_of_the_proofs_gives_the_optimum():
    draw = Random(0)
    for _ in range(15):
        steps = [(Fraction(draw.randrange(12), 8), draw.randrange(2)) for _ in range(8)]
        total, surplus, newer = 0, real(1), 0
        for pause, server in steps:
            rise, surplus = work_after(surplus, real(pause), at_newer=server == newer)
            total, newer = total + z3.simplify(rise).as_fraction(), server
        assert total == optimum(instance_of(steps))


def climbed(seed, servers, *, correct):
    """The worst ratio that hill climbing finds for `Balanced`."""
    draw, policy = Random(seed), Balanced()

    def random_step():
        pause = draw.choice([0, 1, ALARMED_DURATION, *[Fraction(draw.randrange(130), 100)] * 3])
        return pause + draw.randrange(2) * TINY, draw.randrange(servers), draw.random() < 0.3

    def ratio(steps):
        instance = instance_of([step[:2] for step in steps], Fraction(7, 3), servers)
        said = instance.truth if correct else [False, *(within for *_, within in steps)]
        run = simulate(policy, instance.with_predictions(said))
        return run.ratio if run.optimum else 0

    steps, best = [random_step() for _ in range(servers + 1 + seed % 4)], 0
    for _ in range(500):
        tried, place = list(steps), draw.randrange(len(steps))
        nudge = Fraction(draw.randint(-9, 9), draw.choice([100, 1000]))
        pause, *rest = steps[place]
        tried[place] = draw.choice([random_step(), (max(pause + nudge, 0), *rest)])
        if (found := ratio(tried)) >= best:
            steps, best = tried, found
    return best


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [1, pytest.param(12, marks=pytest.mark.deep)])
@pytest.mark.parametrize(
    ("correct", "near", "bound"), [(True, Fraction(149, 100), JUST_ABOVE), (False, 2, ROBUSTNESS)]
)
def test_hill_climbing_stays_within_the_bounds(seeds, correct, near, bound):
    sizes = [2, 2, 3, 3, 5, 20] * seeds
    found = [climbed(seed, servers, correct=correct) for seed, servers in enumerate(sizes)]
    assert near < max(found) <= bound


def test_a_surplus_is_what_the_optimum_would_pay_for_one_more_request():
    draw = Random(0)
    for _ in range(40):
        steps = [(Fraction(draw.randrange(12), 8), draw.randrange(4)) for _ in range(9)]
        instance, live = instance_of(steps, servers=4), Engine(Balanced(), Fraction(1), [1] * 4)
        for request, within in zip(instance.requests, instance.truth, strict=True):
            live.request(request.time, request.server, within)
        for server, note in enumerate(live.system.state):
            more = optimum(instance_of([*steps, (0, server)], servers=4)) - optimum(instance)
            assert more == (note.surplus if note else 1)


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
    with pytest.raises(InputError, match="this adversary needs"):
        play_in_real_time(Balanced(), 5, epsilon=2 * real_time.MAX_EPSILON)


def test_section_6s_family_approaches_the_robustness():
    instance = tight_robustness(2000, alpha=ALARMED_DURATION, epsilon=TINY)
    assert ROBUSTNESS - Fraction(1, 100) < simulate(Balanced(), instance).ratio <= ROBUSTNESS


@pytest.mark.slow
def test_a_crowd_that_returns_at_once_costs_2_and_the_duration_for_each_server():
    crowd = [(0, server, False) for server in range(200)]
    run = simulate(Balanced(), Instance.of([*crowd, *crowd, (ALARMED_DURATION, 0, False)]))
    assert 2 + ALARMED_DURATION - Fraction(1, 50) < run.ratio <= ROBUSTNESS


@pytest.mark.parametrize(
    ("opening", "cost"),
    [
        ([(0, "a", False), (2, "a", False)], 7),
        ([(0, "a", True), (2, "a", False)], 6 + ALARMED_DURATION),
        ([(0, "a", False), (1, "a", False)], 6 + ALARMED_DURATION),
    ],
)
def test_either_kind_of_wrong_prediction_sounds_the_alarm(opening, cost):
    """Only after the alarm does b keep its copy, and so need no second transfer."""
    rows = [(time * 10, *rest) for time, *rest in opening]
    rows += [(35, "a", False), (35, "b", False), (50, "b", False)]
    run = simulate(Balanced(), Instance.of(rows, transfer_cost=10))
    assert run.cost == 10 * cost
