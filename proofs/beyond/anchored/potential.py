"""The ratio 1+δ, by a potential function.

With correct predictions, the holders are the servers that last said `within`, and at most one
anchor. Both sides store the short gaps.

The *bank* is (1+δ)(long + free) + δ·busy - extra, and must end at 0 or more. A long gap earns it δ
after a transfer, and 1 more after a hit. The danger is the anchor's storage while the optimum
covers the time for nothing, by a copy that is younger than 1. So the bank holds a *need* for each
server whose copy the optimum might be keeping.
"""

from collections.abc import Iterator, Sequence

from proofs.beyond.anchored.code import ANCHORED_MODEL_IS_THE_CODE
from proofs.beyond.anchored.cycles import TIGHT
from proofs.beyond.anchored.linear import DELTA, DELTA_IN_RANGE, linearised
from proofs.beyond.anchored.model import (
    ANY_LINGER,
    FREE_COVER,
    HOLDERS,
    INSTANCE,
    LINGER,
    POLICY,
    RATIO,
    RATIO_IN_WORDS,
    anchor,
    armed,
    busy,
    extra,
    free,
    has_anchor,
    is_anchor,
    is_busy,
    least_free,
    long,
    oldest,
    short,
    until,
)
from proofs.paper.s02_problem import arises
from proofs.paper.s04_preliminaries.recurrence import (
    BESIDE_ANY_STRATEGY,
    NONE_IS_CHEAPER,
    strategy_cost,
    value,
)
from proofs.rules.arguments import Derivation, Direct, Lemma, Obligation
from proofs.rules.claim import OURS, Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, minimum, when
from proofs.rules.machine import Machine, Part
from proofs.rules.requests import age, last, now, soon
from proofs.rules.smt import Proof
from proofs.rules.sorts import Real, Server
from proofs.rules.unknowns import X, new_real

LARGE_ENOUGH = (3 * DELTA + DELTA * LINGER >= 2, 2 * DELTA + DELTA * LINGER >= 1 + LINGER)
"""1+δ is at least the falling branch of the ratio, and at least the rising one."""
_RESERVE = minimum(LINGER, 1 - DELTA)
"""An armed policy needs this much just after a request that leaves it with one copy."""
_rest = when(And(has_anchor, is_busy), until - now)
"""For how long the anchor still lingers."""


def _bank(cover: Real) -> Real:
    charged = long + cover
    return charged + DELTA * (charged + busy) - extra


def _plenty(rest: Real) -> Real:
    """This much is enough for an armed policy whose anchor lingers for `rest` more."""
    return 1 + rest - DELTA * (1 + rest)


def _need(x: Server) -> Real:
    """For a server that is not open, whose copy covers `room` more time for nothing."""
    room = maximum(1 - age(x), 0)
    if_unarmed = If(is_anchor(x), room - 1, room - DELTA + _plenty(LINGER))
    behind = room - 1 + DELTA * (1 + LINGER - _rest)
    misplaced = And(has_anchor, anchor != last, Not(is_anchor(x)))
    if_armed = If(
        And(is_anchor(x), Not(is_busy)),
        room - 1 + _RESERVE,
        If(misplaced, _plenty(_rest), minimum(_plenty(_rest), behind)),
    )
    return If(armed, if_armed, if_unarmed)


def _need_of_open(x: Server) -> Real:
    beside_a_copy = Or(has_anchor, x != oldest)
    return when(armed, If(beside_a_copy, _plenty(_rest), _RESERVE))


class LinearisedInduction(Induction):
    """An induction whose products with δ are abstracted, so that Z3 decides its steps."""

    def obligations(self, lemmas: Sequence[Lemma] = ()) -> Iterator[Obligation]:
        return map(linearised, super().obligations(lemmas))


_MACHINE = Machine(INSTANCE, POLICY, Part(constants=[DELTA], given=[DELTA_IN_RANGE, *LARGE_ENOUGH]))


def _the_formula() -> Iterator[Obligation]:
    """Show that the ratio meets what the induction assumes, and where it is least."""
    yield Obligation(
        "the ratio less 1 is a δ of the induction",
        [*ANY_LINGER, DELTA == RATIO - 1],
        And(*_MACHINE.given),
    )
    root = new_real("root_of_2")
    yield Obligation(
        "the ratio is 3-√2 at the linger √2-1, and greater at every other",
        [*ANY_LINGER, root > 0, root * root == 2],
        If(LINGER == root - 1, RATIO == 3 - root, RATIO > 3 - root),
    )


BEST_LINGER = Claim(
    id="anchored-best-linger",
    source=OURS,
    statement=f"For ℓ in [0, 1], {RATIO_IN_WORDS} is least at ℓ = √2-1 alone, where it is 3-√2.",
    evidence=Proof([Direct(_the_formula)]),
)
ANY_SERVERS = Claim(
    id="anchored-any-servers",
    source=OURS,
    statement=(
        "For every linger ℓ in [0, 1] and on any number of servers from 2, the consistency of "
        f"`anchored`, in horizon cost, is exactly {RATIO_IN_WORDS}. The least is 3-√2 ≈ 1.586, at "
        "ℓ = √2-1; the code takes rational lingers, which come as close as one likes."
    ),
    uses=(ANCHORED_MODEL_IS_THE_CODE, HOLDERS, FREE_COVER, NONE_IS_CHEAPER, BEST_LINGER, TIGHT),
    evidence=Proof(
        [
            LinearisedInduction(
                _MACHINE,
                invariant={
                    "the bank is not negative": _bank(free) >= 0,
                    "the bank holds each server's need, with the cover through that server": If(
                        soon(X),
                        _bank(free) >= _need_of_open(X),
                        _bank(least_free(X) + maximum(age(X) - 1, 0)) >= _need(X),
                    ),
                },
                conclusion={"the bound by the recurrence": short + extra <= value + DELTA * value},
            ),
            Derivation(
                Machine(BESIDE_ANY_STRATEGY, _MACHINE.only_if(arises)),
                moving_if=arises,
                conclusion={
                    "the bound by OPT": Implies(
                        DELTA == RATIO - 1, short + extra <= RATIO * strategy_cost
                    )
                },
            ),
        ],
        slow=True,
    ),
    on_paper=(
        "Z3 is given an unknown function for the product with the ratio less 1, and only facts "
        "that hold of that product.",
    ),
)
