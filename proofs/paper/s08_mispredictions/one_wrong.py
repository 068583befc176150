"""Section 8's three cases: two runs on the same requests, which differ in one prediction.

`RUN` has the truth. The wrong prediction is about a gap of `WRONG_GAP`, which ends.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction

from proofs.paper.s03_algorithm.model import (
    ALPHA,
    TOLD,
    TOLD_RUN,
    allocated,
    duration_for,
    first_told,
    length,
    told,
)
from proofs.paper.s04_preliminaries.allocation import TYPES_FOLLOW_DURATIONS, SymbolicShare, share
from proofs.paper.s07_consistency.equations import CORRECT_RUN, PROPOSITION_8
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, one, when
from proofs.rules.machine import Machine, Part
from proofs.rules.requests import age, at, first_within, last, seen, server, soon, time, within
from proofs.rules.samples import Sample, Tested
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool
from proofs.rules.unknowns import FIRST, X, new_bool, new_real, new_server
from replication.analysis.allocation import mispredictions

Changes = Mapping[int, Sequence[int]]
"""For a type under correct predictions, the types that the request may have instead."""
UNCHANGED: Changes = {kind: [kind] for kind in (1, 2, 3, 4)}

WRONG_GAP, victim = new_real("wrong_gap"), new_server("victim")
"""The gap and the server that the wrong prediction is about."""
erred, pending = new_bool("erred"), new_bool("pending")
"""The wrong prediction has been made. The mispredicted request is still to come."""
_first_errs, _errs = first_told != first_within, told != within
_ends_the_gap, _due = And(pending, server == victim), at(victim) + WRONG_GAP

_ONE_ERROR = Part(
    constants=[WRONG_GAP],
    given=[WRONG_GAP >= 0, Implies(_first_errs, first_within == (WRONG_GAP <= 1))],
    start={victim: FIRST, pending: _first_errs, erred: _first_errs},
    assumes=[
        Implies(pending, If(_ends_the_gap, time == _due, time <= _due)),
        Implies(_errs, And(Not(erred), within == (WRONG_GAP <= 1))),
    ],
    sets={
        victim: If(_errs, server, victim),
        pending: Or(_errs, And(pending, Not(_ends_the_gap))),
        erred: Or(_errs, erred),
    },
    at_the_end=[Not(pending)],
)
rise = TOLD_RUN.allocated - allocated
_billed = when(victim != last, 1 - ALPHA)
"""By how much the wrong copy's length differs, once the allocated cost includes it."""


def one_wrong(
    gaps: Bool, meanwhile: Bool, in_the_end: Bool, own: Changes, others: Changes
) -> Induction:
    """`meanwhile` bounds the rise until the mispredicted request comes, and `in_the_end` later."""
    wrong = SymbolicShare.of(TOLD_RUN)

    def allowed(changes: Changes) -> Bool:
        return Or(*(And(share.is_type(kind), wrong.is_type(*to)) for kind, to in changes.items()))

    return Induction(
        Machine(CORRECT_RUN, TOLD, TOLD_RUN.ties, _ONE_ERROR, Part(given=[gaps])),
        invariant={
            "the wrong prediction is about the victim's gap": Implies(
                pending, And(erred, seen(victim), soon(victim) == (WRONG_GAP <= 1))
            ),
            "no other copy has another length": TOLD_RUN.length(X)
            == If(And(pending, X == victim), duration_for(Not(soon(X))), length(X)),
            "the costs differ only by what the wrong copy has done so far": If(
                pending, meanwhile, If(erred, in_the_end, rise == 0)
            ),
        },
        each_step={
            "the type of the mispredicted request": Implies(_ends_the_gap, allowed(own)),
            "the type of any other": Implies(Not(_ends_the_gap), allowed(others)),
        },
        conclusion={"the rise of the cost": Implies(erred, in_the_end)},
    )


def _on_real_runs(
    which: int, most: Callable[[Fraction], Fraction | int], own: Changes, others: Changes
) -> Tested:
    """`which` is 0 for M1, 1 for M2 and 2 for M3."""

    def cases(right: Sample) -> Iterator[bool]:
        for index, wrong in right.flips.items():
            if mispredictions(wrong.instance, right.alpha)[which]:
                cost, correct_cost = wrong.run.allocated_cost or 0, right.run.allocated_cost or 0
                yield cost <= correct_cost + most(right.alpha) * right.instance.transfer_cost
                for request, before in right.shares.items():
                    changes = own if request == index else others
                    yield wrong.shares[request].type in changes.get(before.type, ())

    return Tested(cases, "correct", 3)


_OWN_M1: Changes = {3: [3]}
M1 = Claim(
    id="m1-is-harmless",
    source="Section 8",
    statement="A misprediction in M1 changes no request's type, and adds no cost.",
    uses=(TYPES_FOLLOW_DURATIONS, PROPOSITION_8),
    evidence=Proof(
        [one_wrong(WRONG_GAP <= ALPHA, rise == -_billed, rise == 0, _OWN_M1, UNCHANGED)],
        samples=_on_real_runs(0, lambda alpha: 0, _OWN_M1, UNCHANGED),
    ),
)

_OWN_M2: Changes = {3: [1, 2, 4]}
_AFTER_M2: Changes = {**UNCHANGED, 1: [1, 2, 4]}
M2 = Claim(
    id="m2-costs-a-transfer",
    source="Section 8",
    statement="One in M2 adds at most λ. Other requests change only from Type 1 to 2 or 4.",
    uses=M1.uses,
    evidence=Proof(
        [
            one_wrong(
                gaps=And(WRONG_GAP > ALPHA, WRONG_GAP <= 1),
                meanwhile=rise <= maximum(age(victim) - ALPHA, 0) - _billed,
                in_the_end=rise <= 1,
                own=_OWN_M2,
                others=_AFTER_M2,
            )
        ],
        samples=_on_real_runs(1, lambda alpha: 1, _OWN_M2, _AFTER_M2),
    ),
)

_OWN_M3: Changes = {1: [1, 2, 4], 2: [1, 2, 4], 4: [4]}
_AFTER_M3: Changes = {**UNCHANGED, 2: [1, 2], 4: [1, 2, 4]}
M3 = Claim(
    id="m3-costs-storage-and-a-transfer",
    source="Section 8",
    statement="One in M3 adds at most (2-α)λ. Others change only from Type 2 to 1, or 4 to 1 or 2.",
    uses=M1.uses,
    evidence=Proof(
        [
            one_wrong(
                gaps=WRONG_GAP > 1,
                meanwhile=rise <= _billed + one(age(victim) > 1),
                in_the_end=rise <= 2 - ALPHA,
                own=_OWN_M3,
                others=_AFTER_M3,
            )
        ],
        samples=_on_real_runs(2, lambda alpha: 2 - alpha, _OWN_M3, _AFTER_M3),
    ),
)
