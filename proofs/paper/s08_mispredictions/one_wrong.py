"""Section 8's three cases: two runs on the same requests, which differ in one prediction.

The state's own run has the truth. The wrong prediction is about a gap of `GAP`, which ends.
"""

from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace

import z3

from adversary.solver import Term, maximum, real, when
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import ALPHA, duration_for
from proofs.paper.s04_preliminaries import shares
from proofs.paper.s04_preliminaries.shares import one, share
from proofs.rules.induction import FIRST, Action, Fact, Induction, Part, State

GAP = z3.Real("wrong_gap")
FIRST_ERRS = z3.Bool("first_errs")
Changes = Mapping[int, Sequence[int]]
"""For a type under correct predictions, the types that the request may have instead."""
UNCHANGED: Changes = {kind: [kind] for kind in (1, 2, 3, 4)}
AFTER_M2: Changes = {**UNCHANGED, 1: [1, 2, 4]}
AFTER_M3: Changes = {**UNCHANGED, 2: [1, 2], 4: [1, 2, 4]}


def _told(old: State, event: State) -> tuple[State, State]:
    def length(x: Term) -> Term:
        wrong = z3.And(old.pending, x == old.victim)
        return z3.If(wrong, duration_for(z3.Not(old.soon(x))), old.length(x))

    return (
        SimpleNamespace(**{**vars(old), "length": length, "allocated": old.told_allocated}),
        SimpleNamespace(**{**vars(event), "keeper": event.told_keeper}),
    )


def _ends_the_gap(old: State, event: State) -> Term:
    return z3.And(old.pending, event.server == old.victim)


def _second_run(old: State, event: State) -> Action:
    other, request = _told(old, event)
    assumes, sets = online.algorithm_1(other, request)
    due, ends = old.at(old.victim) + GAP, _ends_the_gap(old, event)
    errs = z3.And(event.errs, z3.Not(old.erred))
    return Action(
        assumes=[
            *assumes,
            online.latest_keeps_ties(other, request),
            z3.Implies(old.pending, z3.If(ends, event.time == due, event.time <= due)),
            z3.Implies(errs, event.within == (GAP <= 1)),
        ],
        sets={
            "told_allocated": sets["allocated"],
            "victim": z3.If(errs, event.server, old.victim),
            "pending": z3.Or(errs, z3.And(old.pending, z3.Not(ends))),
            "erred": z3.Or(errs, old.erred),
        },
    )


SECOND_RUN = Part(
    parameters=[GAP >= 0, z3.Implies(FIRST_ERRS, (GAP <= 1) == online.FIRST_WITHIN)],
    start={
        "told_allocated": real(0),
        "victim": FIRST,  # the server of the wrong prediction
        "pending": FIRST_ERRS,  # the mispredicted request is still to come
        "erred": FIRST_ERRS,
    },
    event={"errs": z3.Bool("errs"), "told_keeper": z3.Int("told_keeper")},
    step=_second_run,
    at_the_end=lambda s: [z3.Not(s.pending)],
)


def _rise(state: State) -> Term:
    return state.told_allocated - state.allocated


def _age(state: State) -> Term:
    return state.now - state.at(state.victim)


def _billed(state: State) -> Term:
    """By how much the wrong copy's length differs, once the allocated cost includes it."""
    return when(state.victim != state.last, 1 - ALPHA)


def _case(
    gaps: Term,
    meanwhile: Callable[[State], Term],
    in_the_end: Callable[[Term], Term],
    own: Changes,
    others: Changes,
) -> Induction:
    def types(old: State, event: State, new: State) -> dict[str, Fact]:
        right, wrong, ends = share(old, event), share(*_told(old, event)), _ends_the_gap(old, event)

        def allowed(changes: Changes) -> Term:
            return z3.Or(
                [z3.And(right.is_type(k), wrong.is_type(*to)) for k, to in changes.items()]
            )

        return {
            "the type of the mispredicted request": z3.Implies(ends, allowed(own)),
            "the type of any other": z3.Implies(z3.Not(ends), allowed(others)),
        }

    return Induction.over(
        (*shares.CORRECT_RUN, SECOND_RUN, Part({}, lambda *_: Action([], {}), parameters=[gaps])),
        invariant={
            "the wrong prediction is about the victim's gap": lambda s: z3.Implies(
                s.pending,
                z3.And(s.erred, online.seen(s, s.victim), s.soon(s.victim) == (GAP <= 1)),
            ),
            "the costs differ only by what the wrong copy has done so far": lambda s: z3.If(
                s.pending, meanwhile(s), z3.If(s.erred, in_the_end(_rise(s)), _rise(s) == 0)
            ),
        },
        each_step=types,
        conclusion=lambda s: z3.Implies(s.erred, in_the_end(_rise(s))),
    )


def harmless(longest: Term = ALPHA) -> Induction:
    return _case(
        longest >= GAP,
        lambda s: _rise(s) == -_billed(s),
        lambda rise: rise == 0,
        {3: [3]},
        UNCHANGED,
    )


def too_short(penalty: Term = 1, others: Changes = AFTER_M2) -> Induction:
    return _case(
        z3.And(GAP > ALPHA, GAP <= 1),
        lambda s: _rise(s) <= maximum(_age(s) - ALPHA, real(0)) - _billed(s),
        lambda rise: rise <= penalty,
        {3: [1, 2, 4]},
        others,
    )


def too_long(penalty: Term = 2 - ALPHA, others: Changes = AFTER_M3) -> Induction:
    return _case(
        GAP > 1,
        lambda s: _rise(s) <= _billed(s) + one(_age(s) > 1),
        lambda rise: rise <= penalty,
        {1: [1, 2, 4], 2: [1, 2, 4], 4: [4]},
        others,
    )
