"""The proofs of the paper's own argument fail when they should."""

from dataclasses import replace
from fractions import Fraction

import pytest
import z3

from adversary.solver import real
from proofs.catalogue import CATALOGUE, beyond
from proofs.paper.families import Periodic
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import ALPHA
from proofs.paper.s04_preliminaries import normal, recurrence, shares
from proofs.paper.s05_division import cover, partitions
from proofs.paper.s08_mispredictions import one_wrong
from proofs.paper.s09_lower_bound.lower_bound import EPSILON
from proofs.rules.derivation import Derived
from proofs.rules.induction import Action, Induction, Part
from proofs.rules.inductive import Inductive
from proofs.rules.smt import prove
from replication.analysis.inequalities import Statement
from tests.helpers.tracing import fails

MARGIN = real(Fraction(1, 100))
INDUCTIVE = {
    name: c
    for name, c in CATALOGUE.items()
    if isinstance(c.evidence, Inductive) and c.source != beyond.SOURCE
}


def proof(name):
    return CATALOGUE[name].evidence.induction(CATALOGUE[name])


def fails_in_a_step(name, each_step):
    """Take the proof's invariant as given, since `verify` proves it, and try only `each_step`."""
    whole = proof(name)
    invariant = replace(whole, each_step=lambda *step: {})
    rest = replace(whole, invariant={}, lemmas=[*whole.lemmas, invariant], each_step=each_step)
    return fails(replace(rest, conclusion=lambda state: {})())


@pytest.mark.parametrize(
    ("name", "conjunct"),
    [(n, c) for n, claim in INDUCTIVE.items() for c in claim.evidence.obligations.invariant],
)
def test_each_conjunct_is_needed(monkeypatch, name, conjunct):
    """By its own proof, or by that of a claim which uses it."""
    claim = CATALOGUE[name]
    whole = claim.evidence.obligations
    rest = {key: fact for key, fact in whole.invariant.items() if key != conjunct}
    monkeypatch.setitem(vars(claim.evidence), "obligations", replace(whole, invariant=rest))
    users = [user for user in INDUCTIVE if claim in CATALOGUE[user].uses]
    assert any(fails(proof(each)()) for each in (name, *users))


@pytest.mark.parametrize("conjunct", cover.BACKWARDS.invariant)
def test_each_conjunct_of_the_backward_picks_is_needed(conjunct):
    rest = {key: fact for key, fact in cover.BACKWARDS.invariant.items() if key != conjunct}
    assert fails(replace(cover.BACKWARDS, invariant=rest)())


LOOSE = ("robustness-case-a", "consistency-case-a", "consistency-case-1-one")
LOOSE += ("consistency-case-1-none", "consistency-case-2")
"""The paper bounds these cases by the theorem's ratio, which they need not reach."""


@pytest.mark.parametrize(
    ("name", "number"),
    [
        (name, number)
        for name, claim in CATALOGUE.items()
        for number, statement in enumerate(getattr(claim.evidence, "states", ()))
        if isinstance(statement, Statement)
    ],
)
def test_a_tighter_statement_about_partitions_fails(name, number):
    claim = CATALOGUE[name]
    statement = claim.evidence.states[number]

    def sides(quantities):
        left, relation, right = statement.sides(quantities)
        return left, relation, right / 4 if name.startswith(LOOSE) else right - MARGIN

    tighter = statement._replace(sides=sides)
    if isinstance(claim.evidence, Derived):
        assert fails(Derived((tighter,)).steps(claim))
    else:
        each_step = partitions.at_each_cut([tighter], (), {}).each_step
        assert fails_in_a_step(name, each_step)


def term(among):
    def smaller_ratio(old, event, new):
        q = cover.added(old, event)
        return z3.Implies(among(old, event), 4 * ALPHA * q.online <= (1 + ALPHA) * q.offline)

    return smaller_ratio


TIGHTER_STEPS = {
    "special-copies-are-alone": lambda old, e, new: lambda x: new.holds(x) == (x == new.holder),
    "model-is-the-pseudocode": lambda old, e, new: z3.Implies(
        e.arises, shares.share(old, e).local == (e.time <= old.ends(e.server))
    ),
    "allocation": lambda old, e, new: new.shares + new.tails + MARGIN <= new.allocated,
    "types-follow-durations": lambda old, e, new: (
        (own := shares.share(old, e)).is_type(3) == (own.gap < own.intended)
    ),
    "correct-predictions-fix-durations": lambda old, e, new: z3.Or(
        (own := shares.share(old, e)).is_type(3), own.gap >= 1 + MARGIN
    ),
    "no-schedule-beats-the-recurrence": lambda old, e, new: (
        recurrence.value(new) <= (1 - MARGIN) * (new.paid + recurrence.unpaid(new, new.carrier))
    ),
    "recurrence-has-a-normal-schedule": lambda old, e, new: z3.Implies(
        z3.And(new.stopped, z3.Not(new.keeps(new.rival))), new.spent < recurrence.value(new)
    ),
    "recurrence-is-the-optimum": lambda old, e, new: normal.View(old, e).holds(old.last),
    "transfers-meet-requests": lambda old, e, new: (
        lambda x: z3.Implies(new.keeps(x), normal.View(old, e).holds(x))
    ),
    "local-copies-are-old": lambda old, e, new: (
        normal.View(old, e).kept == online.seen(old, e.server)
    ),
    "short-gaps-are-kept": lambda old, e, new: z3.Implies(
        online.gap(old, e) <= 1 + MARGIN, normal.View(old, e).kept
    ),
    "bridges": lambda old, e, new: z3.Or(
        normal.View(old, e).kept, normal.View(old, e).holds(old.last)
    ),
    "covers-chain": lambda old, e, new: z3.Implies(new.cut, old.cut),
    "partitions-tile": lambda old, e, new: new.closed_offline + new.offline < new.spent,
    "quantities-are-well-formed": lambda old, e, new: z3.Implies(new.cut, new.offline > 0),
    "robustness-case-b-x": term(cover.in_x),
    "robustness-case-b-kept": term(partitions.kept_outside_x),
    "robustness-case-b-transferred": term(cover.transferred),
}
TIGHTER_CASES = [
    ("m1-is-harmless", one_wrong.harmless(ALPHA + MARGIN)),
    ("m2-costs-a-transfer", one_wrong.too_short(1 - MARGIN)),
    ("m2-costs-a-transfer", one_wrong.too_short(others=one_wrong.UNCHANGED)),
    ("m3-costs-storage-and-a-transfer", one_wrong.too_long(2 - ALPHA - MARGIN)),
    ("m3-costs-storage-and-a-transfer", one_wrong.too_long(others=one_wrong.UNCHANGED)),
]


def test_every_induction_is_tightened_somewhere():
    stated = {
        n for n, c in INDUCTIVE.items() if any(type(s) is Statement for s in c.evidence.states)
    }
    assert stated | TIGHTER_STEPS.keys() | dict(TIGHTER_CASES).keys() == INDUCTIVE.keys()


@pytest.mark.parametrize("name", TIGHTER_STEPS)
def test_a_tighter_statement_about_a_step_fails(name):
    assert fails_in_a_step(name, lambda *step: {"more": TIGHTER_STEPS[name](*step)})


@pytest.mark.parametrize("name", INDUCTIVE)
def test_what_a_proof_says_of_a_step_passes_the_same_check(name):
    assert not fails_in_a_step(name, proof(name).each_step)


@pytest.mark.parametrize(("name", "tighter"), TIGHTER_CASES)
def test_a_smaller_effect_of_a_misprediction_fails(name, tighter):
    assert fails(replace(CATALOGUE[name].evidence, obligations=tighter).steps(CATALOGUE[name]))


def test_the_picks_must_take_the_copy_that_starts_first():
    def any_crossing_copy(old, event):
        assumes, sets = cover.BACKWARDS.step(old, event)
        return Action([*assumes[:2], *assumes[3:]], sets)

    assert fails(replace(cover.BACKWARDS, step=any_crossing_copy)())


@pytest.mark.parametrize("name", ["partition-optimum", "long-covers-have-slack"])
def test_two_statements_need_the_schedule_to_be_optimal(monkeypatch, name):
    def wasteful(view):
        no_bridge_to_itself = z3.Implies(view.bridged, view.event.server != view.old.last)
        return z3.And(z3.Or(view.kept, view.long), no_bridge_to_itself)

    monkeypatch.setattr(normal.View, "is_normal", property(wasteful))
    assert fails(proof(name)())


FAMILIES = {name: c.evidence for name, c in CATALOGUE.items() if isinstance(c.evidence, Periodic)}


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("cost", ["online", "optimum"])
def test_a_family_with_another_cost_fails(name, cost):
    *rows, last = FAMILIES[name].cycle
    cycle = [*rows, last._replace(**{cost: getattr(last, cost) + MARGIN})]
    wrong = replace(FAMILIES[name], cycle=cycle)
    assert fails(wrong.obligations())
    assert "replay differs" in wrong.check(CATALOGUE[name], False).detail


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_with_a_higher_limit_or_a_wider_range_fails(name):
    family = FAMILIES[name]
    assert fails(replace(family, limit=family.limit + MARGIN).obligations())
    wider = z3.substitute(family.valid, (EPSILON, EPSILON * (1 - MARGIN)))
    assert fails(replace(family, valid=wider).obligations())


def test_a_cycle_that_does_not_return_to_its_state_fails():
    family = FAMILIES["consistency-tight"]
    assert fails(replace(family, cycle=family.cycle[:2]).obligations())


def test_a_lemma_about_a_narrower_system_is_not_taken_as_given():
    assert shares.PROPOSITION_8.resting_on([shares.TYPES]).lemmas == [shares.TYPES]
    assert shares.TYPES.resting_on([shares.PROPOSITION_8, cover.BACKWARDS]).lemmas == []


def test_a_part_sets_only_its_own_variables():
    meddler = Part({}, lambda old, event: Action([], {"cover": real(0)}))
    with pytest.raises(KeyError, match="cover"):
        list(Induction.over((online.REQUESTS, recurrence.RECURRENCE, meddler))())
    with pytest.raises(KeyError, match="two parts define"):
        Induction.over((online.REQUESTS, online.REQUESTS))


def test_a_case_that_cannot_arise_proves_nothing():
    never = replace(
        shares.TYPES, each_step=lambda old, e, new: {"no": z3.Implies(e.time < 0, False)}
    )
    assert "contradict" in prove("test", never()).detail
