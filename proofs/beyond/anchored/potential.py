"""The ratio 1+δ, by a potential function.

The *bank* is (1+δ)(long + free) + δ·busy - extra, and must end at 0 or more. A long gap earns it δ
after a transfer, and 1 more after a hit. The danger is the anchor's storage while the optimum
covers the time for nothing, by a copy that is younger than 1. So the bank holds a *need* for each
server whose copy the optimum might be keeping.
"""

from collections.abc import Iterator, Sequence

import z3

from adversary.solver import Term, maximum, minimum, real, when
from proofs.beyond.anchored.linear import DELTA, DELTA_IN_RANGE, linearised
from proofs.beyond.anchored.model import (
    ANY_LINGER,
    INSTANCE,
    LINGER,
    POLICY,
    RATIO,
    is_anchor,
    is_busy,
)
from proofs.paper.s04_preliminaries import recurrence
from proofs.rules.induction import Action, Fact, Induction, Part, State
from proofs.rules.smt import Obligation

LARGE_ENOUGH = (3 * DELTA + DELTA * LINGER >= 2, 2 * DELTA + DELTA * LINGER >= 1 + LINGER)
"""1+δ is at least the falling branch of the ratio, and at least the rising one."""
_RESERVE = minimum(LINGER, 1 - DELTA)
"""An armed policy needs this much just after a request that leaves it with one copy."""


def _bank(state: State, cover: Term) -> Term:
    charged = state.long + cover
    return charged + DELTA * (charged + state.busy) - state.extra


def _plenty(rest: Term) -> Term:
    """This much is enough for an armed policy whose anchor lingers for `rest` more."""
    return 1 + rest - DELTA * (1 + rest)


def _rest(state: State) -> Term:
    return when(z3.And(state.has_anchor, is_busy(state)), state.until - state.now)


def _need(state: State, server: Term, room: Term) -> Term:
    """The need for a server that is not open, whose copy covers `room` more time for nothing."""
    at_anchor, rest = is_anchor(state, server), _rest(state)
    unarmed = z3.If(at_anchor, room - 1, room - DELTA + _plenty(LINGER))
    behind = room - 1 + DELTA * (1 + LINGER - rest)
    misplaced = z3.And(state.has_anchor, state.anchor != state.last, z3.Not(at_anchor))
    armed = z3.If(
        z3.And(at_anchor, z3.Not(is_busy(state))),
        room - 1 + _RESERVE,
        z3.If(misplaced, _plenty(rest), minimum(_plenty(rest), behind)),
    )
    return z3.If(state.armed, armed, unarmed)


def _need_of_open(state: State, server: Term) -> Term:
    beside_a_copy = z3.Or(state.has_anchor, server != state.oldest)
    return when(state.armed, z3.If(beside_a_copy, _plenty(_rest(state)), _RESERVE))


def _prepared(state: State) -> Fact:
    def fact(x: Term) -> Term:
        age = state.now - state.at(x)
        through_copy = _bank(state, state.least_free(x) + maximum(age - 1, real(0)))
        return z3.If(
            state.soon(x),
            _bank(state, state.free) >= _need_of_open(state, x),
            through_copy >= _need(state, x, room=maximum(1 - age, real(0))),
        )

    return fact


class LinearisedInduction(Induction):
    """An induction whose products with δ are abstracted, so that Z3 decides its steps."""

    def __call__(self) -> Iterator[Obligation]:
        return map(linearised, super().__call__())


def consistency(assumed: Sequence[Term] = LARGE_ENOUGH) -> Induction:
    """Prove the ratio 1+δ, given `assumed` of δ. It rests on the two inductions of `model`."""
    delta = Part(start={}, step=lambda *_: Action([], {}), parameters=[DELTA_IN_RANGE, *assumed])
    return LinearisedInduction.over(
        (*INSTANCE, POLICY, delta),
        invariant={
            "the bank is not negative": lambda s: _bank(s, s.free) >= 0,
            "the bank holds each server's need, with the cover through that server": _prepared,
        },
        conclusion=lambda s: s.short + s.extra <= recurrence.value(s) + DELTA * recurrence.value(s),
    )


def the_formula() -> Iterator[Obligation]:
    """Show that the ratio meets what the induction assumes, and where it is least."""
    yield Obligation(
        "the ratio less 1 is a δ of the induction",
        [*ANY_LINGER, DELTA == RATIO - 1],
        z3.And(DELTA_IN_RANGE, *LARGE_ENOUGH),
    )
    root = z3.Real("root_of_2")
    yield Obligation(
        "the ratio is 3-√2 at the linger √2-1, and greater at every other",
        [*ANY_LINGER, root > 0, root * root == 2],
        z3.If(root - 1 == LINGER, 3 - root == RATIO, 3 - root < RATIO),
    )
