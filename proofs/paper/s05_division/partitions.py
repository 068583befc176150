"""Sections 6 and 7: the invariants that make each statement true when a partition ends.

The statements themselves are those of `replication.analysis.inequalities`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import z3

from adversary.solver import Term, when
from proofs.paper.s03_algorithm.online import expiry
from proofs.paper.s04_preliminaries.shares import one
from proofs.paper.s05_division import cover
from proofs.paper.s05_division.cover import ANY_PREDICTIONS, quantities
from proofs.rules.derivation import Formula
from proofs.rules.induction import Fact, Induction, Part, State
from replication.analysis import inequalities
from replication.analysis.inequalities import Statement

Invariant = Mapping[str, Callable[[State], Fact]]


def at_each_cut(
    statements: Sequence[Formula], parts: Sequence[Part], invariant: Invariant
) -> Induction:
    def each_step(old: State, event: State, new: State) -> dict[str, Fact]:
        ended = quantities(new)
        return {
            s.name: z3.Implies(z3.And(new.cut, s.applies(ended)), s.holds(ended))
            for s in statements
        }

    return Induction.over(parts, invariant=invariant, each_step=each_step)


def throughout(*statements: Formula) -> Invariant:
    """They hold of the partition so far, at each request before its end."""

    def conjunct(statement: Formula) -> Callable[[State], Fact]:
        return lambda s: z3.Or(s.cut, statement.holds(quantities(s)))

    return {f"{statement.name}, so far": conjunct(statement) for statement in statements}


def _with_slack(statement: Statement, slack: Callable[[State], Term]) -> Callable[[State], Term]:
    def conjunct(state: State) -> Term:
        left, _, right = statement.sides(quantities(state))
        return z3.Or(state.cut, left <= right + slack(state))

    return conjunct


def _open_periods_of_x(state: State) -> Term:
    return one(state.marked) + one(state.earlier_marked)


def _stretches_of_x(state: State, since: Callable[[Term], Term]) -> Term:
    """In each open period of X, the time up to the next period's start, or up to now."""
    earlier = when(state.earlier_marked, state.at(state.current) - since(state.earlier))
    return earlier + when(state.marked, state.now - since(state.current))


def _spare(state: State) -> Term:
    """Requests of Types 1, 2 and 4 beyond two a period of X, once the earlier one has ended."""
    return quantities(state).expired - 2 * state.x - one(state.earlier_marked)


def _redundant(state: State) -> Term:
    """The earlier period is long, and will never be the only copy: no normal schedule keeps it."""
    return z3.And(state.earlier_marked, z3.Not(state.alone(state.earlier)))


EQUATION_1: Invariant = {
    **throughout(inequalities.EQUATION_1),
    "a gap that has been the only copy is a period of Q": lambda s: (
        lambda x: z3.Implies(s.alone(x), z3.Or(x == s.current, z3.And(s.overlap, x == s.earlier)))
    ),
}
PROPOSITION_7: Invariant = {
    **throughout(inequalities.PROPOSITION_7),
    "the regular copy at the start of a period of X has expired": lambda s: z3.And(
        z3.Implies(s.marked, expiry(s, s.current) < s.now),
        z3.Implies(s.earlier_marked, expiry(s, s.earlier) < s.at(s.current)),
    ),
}
EQUATION_3: Invariant = {
    "other special copies lie in the open periods of X, after their regular copies": _with_slack(
        inequalities.EQUATION_3, lambda s: _stretches_of_x(s, lambda x: expiry(s, x))
    )
}
LEMMA_1: Invariant = {
    "the other special copies lie in the open periods of X, with αλ before each": _with_slack(
        inequalities.LEMMA_1, lambda s: _stretches_of_x(s, s.at)
    )
}
EQUATION_7: Invariant = {
    "each period but the open ones has had its end sentinel": lambda s: z3.Or(
        s.cut,
        s.periods == inequalities.EQUATION_7.sides(quantities(s))[2] + 1 + one(s.overlap),
    )
}
X_IS_SMALL: Invariant = {
    "each open period of X has its special copy too": _with_slack(
        inequalities.X_IS_SMALL, lambda s: -_open_periods_of_x(s)
    )
}
LEMMA_3: Invariant = {
    "the request after r_d is of Type 1, 2 or 4, and no end sentinel": lambda s: z3.Or(
        s.cut, quantities(s).expired >= s.transfer_sentinels + 1
    ),
}
LEMMA_2: Invariant = {
    "the request after r_d is of Type 1, 2 or 4, and not in R_X": lambda s: z3.Or(
        s.cut, quantities(s).expired >= s.x + 1
    ),
    "X has two such requests a period, and one more once the current period was the only copy": (
        lambda s: z3.Or(s.cut, _redundant(s), _spare(s) >= one(s.alone(s.current)))
    ),
}


def one_term(among: Callable[[State, State], Term]) -> Induction:
    """A request's term in Equation 4 is at most 1 + 1/α times its term in Equation 1."""

    def each_step(old: State, event: State, new: State) -> dict[str, Fact]:
        bounded = inequalities.TERM_BY_TERM.holds(cover.added(old, event))
        return {"the ratio of one request": z3.Implies(among(old, event), bounded)}

    return Induction.over(ANY_PREDICTIONS, each_step=each_step)


ALL_TERMS = replace(
    at_each_cut(
        [inequalities.TERM_BY_TERM], ANY_PREDICTIONS, throughout(inequalities.TERM_BY_TERM)
    ),
    opaque=lambda old, event: cover.added(old, event)[2:],
)


def kept_outside_x(old: State, event: State) -> Term:
    return z3.Not(z3.Or(cover.transferred(old, event), cover.in_x(old, event)))
