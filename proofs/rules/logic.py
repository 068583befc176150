"""The language of the proofs: formulas without quantifiers, about numbers and servers."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import cast, overload

import z3

from adversary.solver import conjunction
from proofs.rules.sorts import Bool, Expr, Real, Sort

real: Callable[[Fraction | int], Real] = cache(lambda value: z3.RealVal(str(value)))
Not: Callable[[Bool], Bool] = z3.Not
Implies: Callable[[Bool, Bool], Bool] = z3.Implies
TRUE: Bool = z3.BoolVal(True)
FALSE: Bool = z3.BoolVal(False)


def And(*facts: Bool | bool) -> Bool:
    terms = (TRUE if fact is True else FALSE if fact is False else fact for fact in facts)
    return cast(Bool, conjunction(terms))


def Or(*facts: Bool | bool) -> Bool:
    return cast(Bool, z3.Or(facts))


@overload
def If(condition: Bool, then: Real | int, otherwise: Real | int) -> Real: ...
@overload
def If(condition: Bool, then: Sort, otherwise: Sort) -> Sort: ...
def If(condition: Bool, then: Expr | int, otherwise: Expr | int) -> Expr:
    """A whole number becomes a real, since Z3 would divide it as an integer."""
    branches = (real(each) if isinstance(each, int) else each for each in (then, otherwise))
    return cast(Expr, z3.If(condition, *branches))


def when(condition: Bool, value: Real | int) -> Real:
    return If(condition, value, 0)


def one(condition: Bool) -> Real:
    """1 or 0, for counting."""
    return If(condition, 1, 0)


def maximum(left: Real, right: Real | int) -> Real:
    return If(left >= right, left, right)


def minimum(left: Real, right: Real | int) -> Real:
    return If(left <= right, left, right)
