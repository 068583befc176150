"""Prove linear obligations for a whole range of one constant c, which may multiply the unknowns.

Z3 does not decide these products. So this is lazy SMT, with Farkas' lemma as the theory. Each
comparison becomes a truth value. Whenever those can refute the goal, Z3 finds a few comparisons
that conflict at one sample of c. Weights in Q(c) then add them up to a contradiction, for any c at
which the weights are positive. Two kinds of obligation remain, both easy: that the goal follows
from the conflicts by logic alone, and that some polynomials in c have their signs on the range.

A wrong conflict cannot prove anything. Only the skeleton and `_conditions` must be trusted.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from operator import ge, gt, ne
from typing import Any

import z3
from sympy.polys.matrices import DomainMatrix

from adversary.solver import Solver, Term, real
from proofs.rules.arguments import Obligation
from proofs.rules.skeleton import FIELD, ONE, BooleanSkeleton, Inequality, weighted_sum

SignCondition = tuple[Any, Any]
"""An element of Q(c), and the operator by which it compares to 0."""


def for_every(
    c: Term, in_range: Sequence[Term], sample: Fraction, obligations: Iterable[Obligation]
) -> Iterator[Obligation]:
    """Yield obligations that imply these, for every value of `c` that meets `in_range`.

    The proof is one that works at `sample`, so the range should be a narrow one beside it.
    """
    skeleton, at_sample = BooleanSkeleton(c), _AtSample(sample)
    conflicts: list[Term] = []
    conditions: list[SignCondition] = []
    for name, premises, goal in obligations:
        *given, wanted = map(skeleton.formula, [*premises, goal])
        refutation = z3.And(*given, z3.Not(wanted))
        logic = Solver(refutation, *skeleton.definitions.values(), *conflicts, incremental=True)
        # Without a conflict the goal is false at the sample, and its obligation will fail.
        while logic.satisfiable() and (
            conflict := at_sample.conflict(skeleton.reasons(refutation, logic))
        ):
            conditions += _conditions(conflict, at_sample.weights(conflict))
            conflicts.append(z3.Not(z3.And([each.literal for each in conflict])))
            logic.add(conflicts[-1])
        yield Obligation(name, [*given, *skeleton.definitions.values(), *conflicts], wanted)
    conditions += [(divisor, ne) for divisor in skeleton.divisors]
    signs = [_has_sign(c, *condition) for condition in dict.fromkeys(conditions)]
    yield Obligation("the weights of each conflict have their signs", in_range, z3.And(signs))


def _conditions(conflict: Sequence[Inequality], weights: Sequence[Any]) -> list[SignCondition]:
    """What makes the weighted sum of these inequalities a contradiction."""
    total = weighted_sum(zip(weights, (each.form for each in conflict), strict=True))
    if total.keys() - {ONE}:
        return [(FIELD.zero, gt)]  # an unknown is left, so nothing does
    is_strict = any(each.is_strict for each in conflict)
    positive = [(weight, gt) for weight in weights]
    return [*positive, (total.get(ONE, FIELD.zero), ge if is_strict else gt)]


def _has_sign(c: Term, value: Any, relation: Any) -> Term:
    numerator, denominator = _horner(value.numer, c, real), _horner(value.denom, c, real)
    return z3.And(denominator != 0, relation(numerator * denominator, 0))


def _horner(polynomial: Any, c: Any, number: Any) -> Any:
    total = number(0)
    for coefficient in polynomial.to_dense():
        total = total * c + number(str(coefficient))
    return total


class _AtSample:
    """The search for conflicts, at one value of c."""

    def __init__(self, sample: Fraction) -> None:
        self._sample, self._value = sample, cache(self._evaluate)
        self._meanings: dict[int, Term] = {}

    def _evaluate(self, element: Any) -> Fraction:
        numerator: Fraction = _horner(element.numer, self._sample, Fraction)
        denominator: Fraction = _horner(element.denom, self._sample, Fraction)
        return numerator / denominator

    def _meaning(self, inequality: Inequality) -> Term:
        literal, form, is_strict = inequality
        if literal.get_id() not in self._meanings:
            total = sum(
                real(self._value(coefficient)) * (1 if name == ONE else z3.Real(name))
                for name, coefficient in form.items()
            )
            holds = total < 0 if is_strict else total <= 0
            self._meanings[literal.get_id()] = z3.Implies(literal, holds)
        return self._meanings[literal.get_id()]

    def conflict(self, inequalities: Sequence[Inequality]) -> list[Inequality]:
        """A minimal set of these that cannot all hold, or none."""
        solver = z3.SimpleSolver()
        solver.set("core.minimize", True, ctrl_c=False)
        solver.add(*map(self._meaning, inequalities))
        if solver.check(*(each.literal for each in inequalities)) != z3.unsat:
            return []
        core = {literal.get_id() for literal in solver.unsat_core()}
        return [each for each in inequalities if each.literal.get_id() in core]

    def weights(self, conflict: Sequence[Inequality]) -> list[Any]:
        """Those that cancel the unknowns. For a minimal conflict they are unique up to a factor."""
        names = sorted({name for each in conflict for name in each.form} - {ONE})
        rows = [[each.form.get(name, FIELD.zero) for each in conflict] for name in names]
        matrix = DomainMatrix(rows, (len(names), len(conflict)), FIELD).to_sparse()
        reduced, pivots = matrix.rref(method="GJ")
        solutions = reduced.nullspace_from_rref(pivots).to_list()
        return list(solutions[0]) if solutions else [FIELD.one] * len(conflict)
