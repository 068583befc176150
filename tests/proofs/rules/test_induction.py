"""The rules accept no argument that leaves runs out, or that borrows what does not apply."""

from dataclasses import replace

import pytest

from proofs.rules.arguments import ANYONE, Derivation
from proofs.rules.induction import Induction
from proofs.rules.logic import FALSE, Implies, when
from proofs.rules.machine import Machine, Part, Total, Walk
from proofs.rules.requests import REQUESTS, at, now, pause, server, soon, time, within
from proofs.rules.smt import Proof, prove
from proofs.rules.terms import fraction
from proofs.rules.unknowns import FIRST, X, new_bool, new_real, numbered, real_per_server

count, visits, total = new_real("count"), real_per_server("visits"), new_real("total")
COUNTING = Part(
    start={count: 0, visits(X): 0}, sets={count: count + 1, visits(server): visits(server) + 1}
)
MACHINE = Machine(REQUESTS, COUNTING)
VISITS = Total(total, visits(X), [server])
SLOW = Part(assumes=[pause >= 1])
TIME_PASSES = Induction(
    Machine(MACHINE, SLOW), invariant={"": now >= count}, conclusion={"": now >= count}
)


def detail(argument, *lemmas):
    return prove("test", argument.obligations(lemmas)).detail


def proved(argument, *lemmas):
    return detail(argument, *lemmas).startswith("Z3 proved")


def test_a_sum_follows_its_terms():
    counted = Induction(MACHINE, totals=[VISITS], invariant={"": total == count})
    assert proved(counted)
    assert not proved(replace(counted, invariant={"": total == 0}))


def test_a_sum_may_not_change_behind_the_rules_back():
    ages = Total(total, when(X == FIRST, now), [server])
    assert "changes no other term" in detail(Induction(MACHINE, totals=[ages]))


def test_a_sum_is_at_least_one_term_only_if_no_term_is_negative():
    bounded = Induction(
        MACHINE,
        totals=[VISITS],
        termwise=[VISITS - Total.only_at(ANYONE, visits(ANYONE))],
        invariant={"": visits(X) >= 0},
        conclusion={"": visits(X) <= total},
    )
    assert proved(bounded)
    assert not proved(replace(bounded, invariant={}))
    assert not proved(replace(bounded, conclusion={"": 2 * visits(X) <= total}))


def test_a_lemma_about_a_narrower_machine_is_not_taken_as_given():
    for rule in (Induction, Derivation):
        assert proved(rule(TIME_PASSES.machine, conclusion={"": now >= count}), TIME_PASSES)
        assert not proved(rule(MACHINE, conclusion={"": now >= count}), TIME_PASSES)


def test_a_part_counts_once_it_is_established():
    slower = Machine(MACHINE, Part(assumes=[pause >= 2]))
    is_slow, goal = Induction(slower, establishes=[SLOW]), {"": now >= count}
    assert proved(is_slow) and not proved(replace(is_slow, machine=MACHINE))
    assert proved(Derivation(slower, conclusion=goal), TIME_PASSES, is_slow)
    assert not proved(Derivation(MACHINE, conclusion=goal), TIME_PASSES, is_slow)


def test_only_assumptions_about_steps_can_be_established():
    with pytest.raises(ValueError, match="nothing but assumptions"):
        detail(Induction(MACHINE, establishes=[Part(given=[FALSE])]))
    with pytest.raises(ValueError, match="only an induction"):
        detail(Derivation(MACHINE, establishes=[SLOW]))


def test_a_conclusion_carries_over_to_a_machine_that_sometimes_stands_still():
    moves, goal = new_bool("moves"), {"": now >= count}
    choice = Part(event=[moves])
    whole = Machine(TIME_PASSES.machine.only_if(moves), choice)
    assert proved(Derivation(whole, moving_if=moves, conclusion=goal), TIME_PASSES)
    out_of_step = Machine(Machine(REQUESTS, SLOW).only_if(moves), COUNTING, choice)
    assert not proved(Derivation(out_of_step, moving_if=moves, conclusion=goal), TIME_PASSES)


@pytest.mark.parametrize(
    ("argument", "complaint"),
    [
        (Induction(Machine(MACHINE, Part(sets={count: 0}))), "a part sets .'count'"),
        (Induction(Machine(MACHINE, Part(start={count: 0}))), "two parts define .'count'"),
        (Induction(Machine(MACHINE, Part(constants=[now]))), "two parts define .'now'"),
        (Induction(Machine(MACHINE, Part(assumes=[within]))), "a step mentions .'within'"),
        (Induction(Machine(MACHINE, Part(given=[now > 1]))), "a start mentions .'now'"),
        (Induction(Machine(MACHINE, Part(at_the_end=[time > 1]))), "an end mentions .'time'"),
        (Induction(MACHINE, invariant={"": time >= 0}), "about states mentions .'time'"),
        (Induction(MACHINE, invariant={"": soon(X)}), "about states mentions .'soon'"),
        (Induction(MACHINE, conclusion={"": X == ANYONE}), "speaks of .'anyone'"),
        (Induction(MACHINE, termwise=[VISITS]), "neither among the totals nor an event"),
        (Induction(MACHINE, always={"": now == time}), "mentions a sum or an event"),
        (Induction(MACHINE, totals=[Total(total, total)]), "about states mentions .'total'"),
    ],
)
def test_an_unknown_out_of_place_is_refused(argument, complaint):
    with pytest.raises(NameError, match=complaint):
        detail(argument)


def test_a_name_stands_for_one_sum_in_a_proof_and_its_lemmas():
    lemma = Induction(MACHINE, totals=[VISITS], conclusion={"": total == count})
    goal = {"": total == count}
    assert proved(Derivation(MACHINE, totals=[VISITS], conclusion=goal), lemma)
    with pytest.raises(NameError, match="two parts define"):
        detail(Derivation(MACHINE, totals=[Total(total, at(X))], conclusion=goal), lemma)
    with pytest.raises(NameError, match="no unknown of its own"):
        detail(Derivation(MACHINE, conclusion=goal), lemma)


def test_a_lemma_that_deep_would_not_prove_is_refused():
    with pytest.raises(ValueError, match="must prove each lemma"):
        Proof([TIME_PASSES], deep_arguments=[Induction(MACHINE)])


def test_a_case_that_cannot_arise_proves_nothing():
    never = Induction(MACHINE, each_step={"no": Implies(time < now, FALSE)})
    assert "contradict" in detail(never)


def test_a_walk_takes_only_the_steps_whose_condition_holds():
    walk = Walk.from_start(MACHINE)
    walk.step({time: 2, server: 1})
    walk.step({time: 1, server: 1}, only_if=FALSE)
    walk.step({time: 3, server: 1})
    assert [fraction(walk(term)) for term in (now, visits(numbered(1)), visits(FIRST))] == [3, 2, 0]
