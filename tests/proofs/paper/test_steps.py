"""The proofs of the paper's own argument fail when they should."""

from dataclasses import replace
from fractions import Fraction

import pytest
import z3

from proofs.catalogue import CATALOGUE
from proofs.paper import s02_problem as problem
from proofs.paper.s03_algorithm import pseudocode
from proofs.paper.s03_algorithm.model import ALPHA, allocated
from proofs.paper.s04_preliminaries import allocation, normal, recurrence
from proofs.paper.s04_preliminaries.allocation import share
from proofs.paper.s04_preliminaries.normal import has_copy, is_kept, keeps
from proofs.paper.s05_division import cover, partitions
from proofs.paper.s05_division.partitions import added, q
from proofs.paper.s08_mispredictions import one_wrong
from proofs.paper.s08_mispredictions.one_wrong import WRONG_GAP, rise
from proofs.rules.induction import Induction
from proofs.rules.logic import And, Implies, Not, Or, real
from proofs.rules.machine import Machine, Part
from proofs.rules.requests import JUST_NOW, gap, last, seen, server, time
from proofs.rules.smt import lemmas_of
from proofs.rules.unknowns import X
from tests.helpers.tracing import (
    changed,
    claim_fails,
    fails,
    induction,
    inductions,
    rewritten,
    step_fails,
    using,
)

MARGIN = real(Fraction(1, 100))
CONJUNCTS = [
    pytest.param(name, proof, conjunct, id=f"{name}: {conjunct}")
    for name, claim in CATALOGUE.items()
    if not claim.shows_conformance and not name.startswith(("anchored", "balanced"))
    for proof in inductions(name)
    for conjunct in proof.invariant
    if name not in ("lower-bound-case-3", "wary-consistency-tight")  # they share an invariant
    if conjunct not in JUST_NOW  # which a lemma may supply as well
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "proof", "conjunct"), CONJUNCTS)
def test_each_conjunct_is_needed(name, proof, conjunct):
    """By its own proof, or by that of a claim which uses it."""
    rest = {key: fact for key, fact in proof.invariant.items() if key != conjunct}
    weaker = changed(name, proof, invariant=rest)
    users = (user for user, claim in CATALOGUE.items() if CATALOGUE[name] in claim.uses)
    assert claim_fails(weaker) or any(claim_fails(using(user, weaker)) for user in users)


LOOSE = ("robustness-case-a", "consistency-case-a", "consistency-case-1-one")
LOOSE += ("consistency-case-1-none", "consistency-case-2")
"""The paper bounds these cases by the theorem's ratio, which they need not reach."""
STATEMENTS = [
    (name, statement)
    for name, claim in CATALOGUE.items()
    if name != "quantities-are-well-formed"
    for theorem in getattr(claim.evidence, "lemmas", ())
    for statement in theorem.always
]


@pytest.mark.parametrize(("name", "statement"), STATEMENTS)
def test_a_tighter_statement_about_partitions_fails(name, statement):
    [theorem] = CATALOGUE[name].evidence.lemmas
    applies, holds = theorem.always[statement].children()
    left, right = holds.children()
    smaller, larger = (right, left) if z3.is_ge(holds) else (left, right)
    less = larger / 4 if name.startswith(LOOSE) else larger - MARGIN
    tighter = Implies(applies, smaller == less if z3.is_eq(holds) else smaller <= less)
    if isinstance(theorem, Induction):
        assert step_fails(name, {statement: theorem.machine.after(tighter)})
    else:
        assert claim_fails(changed(name, theorem, always={statement: tighter}))


def smaller_ratio(among):
    return lambda after: Implies(among, 4 * ALPHA * added.online <= (1 + ALPHA) * added.offline)


TIGHTER_STEPS = {
    "special-copies-are-alone": lambda after: after(
        pseudocode.holds(X) == (pseudocode.holder == X)
    ),
    "model-is-the-pseudocode": lambda after: Implies(
        pseudocode.arises, share.local == (time <= pseudocode.ends(server))
    ),
    "allocation": lambda after: allocation.shares + allocation.tails + MARGIN <= allocated,
    "types-follow-durations": lambda after: share.is_type(3) == (gap < share.intended),
    "correct-predictions-fix-durations": lambda after: Or(share.is_type(3), gap >= 1 + MARGIN),
    "no-schedule-beats-the-recurrence": lambda after: after(
        recurrence.value <= (1 - MARGIN) * recurrence.strategy_cost
    ),
    "recurrence-has-a-normal-schedule": lambda after: after(
        Implies(And(normal.stopped, Not(keeps(normal.rival))), normal.spent < recurrence.value)
    ),
    "recurrence-is-the-optimum": lambda after: has_copy(last),
    "transfers-meet-requests": lambda after: Implies(after(keeps(X)), has_copy(X)),
    "local-copies-are-old": lambda after: is_kept == seen(server),
    "short-gaps-are-kept": lambda after: Implies(gap <= 1 + MARGIN, is_kept),
    "bridges": lambda after: Or(is_kept, has_copy(last)),
    "picks-reach-the-start": lambda after: cover.until(cover.earliest) < cover.following,
    "covers-chain": lambda after: Implies(after(cover.cut), cover.cut),
    "partitions-tile": lambda after: after(partitions.closed_offline + q.offline < normal.spent),
    "quantities-are-well-formed": lambda after: after(Implies(cover.cut, q.offline > 0)),
    "robustness-case-b-x": smaller_ratio(cover.in_x),
    "robustness-case-b-kept": smaller_ratio(Not(Or(cover.is_transferred, cover.in_x))),
    "robustness-case-b-transferred": smaller_ratio(cover.is_transferred),
    "m1-is-harmless": lambda after: after(rise == 0),
    "m2-costs-a-transfer": lambda after: after(Implies(Not(one_wrong.pending), rise <= 1 - MARGIN)),
    "m3-costs-storage-and-a-transfer": lambda after: after(
        Implies(Not(one_wrong.pending), rise <= 2 - ALPHA - MARGIN)
    ),
}


def test_every_step_of_the_papers_route_is_tightened_somewhere():
    ends = [CATALOGUE[f"{result}-by-partitions"] for result in ("robustness", "consistency")]
    route = {claim.id for end in ends for claim in (end, *end.grounds)}
    assert route - {name for name, _ in STATEMENTS} - TIGHTER_STEPS.keys() == {"scaling"}


@pytest.mark.parametrize("name", TIGHTER_STEPS)
def test_a_tighter_statement_about_a_step_fails(name):
    assert step_fails(name, {"more": TIGHTER_STEPS[name](induction(name).machine.after)})


@pytest.mark.parametrize("name", TIGHTER_STEPS)
def test_what_a_proof_says_of_a_step_passes_the_same_check(name):
    assert not step_fails(name, induction(name).of_steps)


def test_m1_ends_at_the_short_duration():
    proof = induction("m1-is-harmless")
    wider = Machine(*proof.machine.parts[:-1], Part(given=[ALPHA + MARGIN >= WRONG_GAP]))
    assert claim_fails(changed("m1-is-harmless", proof, machine=wider))


@pytest.mark.parametrize("name", ["m2-costs-a-transfer", "m3-costs-storage-and-a-transfer"])
def test_a_misprediction_does_change_the_types_of_others(name):
    wrong = allocation.SymbolicShare.of(one_wrong.TOLD_RUN)
    same = Or(*(And(share.is_type(kind), wrong.is_type(kind)) for kind in (1, 2, 3, 4)))
    assert step_fails(name, {"unchanged": Implies(server != one_wrong.victim, same)})


def test_the_picks_must_take_the_copy_that_starts_first():
    assumes = [*cover.PICKING.assumes[:2], *cover.PICKING.assumes[3:]]
    machine = Machine(replace(cover.PICKING, assumes=assumes))
    assert fails(replace(induction("picks-reach-the-start"), machine=machine).obligations())


@pytest.mark.parametrize("name", ["partition-optimum", "long-covers-have-slack"])
def test_two_statements_need_the_schedule_to_be_optimal(name):
    keeps_short_gaps, _, bridges_elsewhere = normal.is_normal.children()
    wasteful = Part(assumes=[keeps_short_gaps, bridges_elsewhere])

    def relaxed(proof):
        parts = (wasteful if part is normal.NORMAL else part for part in proof.machine.parts)
        return replace(proof, machine=Machine(*parts))

    lemmas = [relaxed(lemma) for lemma in lemmas_of(CATALOGUE[name])]
    assert fails(relaxed(induction(name)).obligations(lemmas))


def test_no_strategy_is_cheaper_than_the_normal_one_that_is_carried_out():
    proof = inductions("recurrence-is-the-optimum")[1]
    cheaper = rewritten(proof.conclusion, {problem.paid: problem.paid + MARGIN})
    assert claim_fails(changed("recurrence-is-the-optimum", proof, conclusion=cheaper))


def test_the_counter_is_not_always_one():
    proof = inductions("special-copies-are-alone")[1]
    each_step = {"alone": Implies(Not(pseudocode.arises), pseudocode.counter == 1)}
    assert claim_fails(changed("special-copies-are-alone", proof, each_step=each_step))
