"""Linear obligations for a proof that multiplies times by an unknown δ in [1/2, 2/3].

Z3 does not decide these products. This is abstraction by an uninterpreted function: each product is
multiplied out, and δ·x becomes D(x). For each comparison of a and b that is free of δ, a premise
adds that δ·(a-b) lies between (a-b)/2 and 2(a-b)/3. All of that is true if D(x) is δ·x, so a proof
for every D is a proof of the original.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import reduce
from operator import add, sub

import z3

from adversary.solver import Term, real
from proofs.rules.arguments import Obligation
from proofs.rules.unknowns import new_real

DELTA = new_real("delta")
TIMES_DELTA = z3.Function("times_delta", z3.RealSort(), z3.RealSort())
_LEAST, _MOST = real(Fraction(1, 2)), real(Fraction(2, 3))
DELTA_IN_RANGE = z3.And(DELTA >= _LEAST, DELTA <= _MOST)


def linearised(obligation: Obligation) -> Obligation:
    """Replace each term `DELTA * x`. The premises must include `DELTA_IN_RANGE` itself."""
    name, premises, goal = obligation
    if not any(DELTA_IN_RANGE.eq(premise) for premise in premises):
        raise ValueError(f"'{name}' does not assume the range of δ that its linear form needs")
    products, differences = [], []
    with_delta = {DELTA.get_id()}
    for term, parts in _subterms([*premises, goal]):
        if any(part.get_id() in with_delta for part in parts):
            with_delta.add(term.get_id())
            if z3.is_mul(term) and len(parts) == 2 and parts[0].eq(DELTA):
                products.append((term, _multiplied_out(parts[1])))
        elif len(parts) == 2 and z3.is_bool(term) and z3.is_real(parts[0]):
            differences.append(parts[0] - parts[1])
    goal, *premises = (z3.substitute(fact, *products) for fact in (goal, *premises))
    return Obligation(name, [*premises, *map(_product_in_range, differences)], goal)


def _subterms(terms: Iterable[Term]) -> Iterator[tuple[Term, list[Term]]]:
    """Yield each subterm once, with its arguments and after them."""
    visited: set[int] = set()

    def visit(term: Term) -> Iterator[tuple[Term, list[Term]]]:
        if term.get_id() not in visited:
            visited.add(term.get_id())
            parts = term.children()
            for part in parts:
                yield from visit(part)
            yield term, parts

    for term in terms:
        yield from visit(term)


def _multiplied_out(term: Term) -> Term:
    """Return δ times `term`, with δ moved inside its sums, differences and choices."""
    parts = term.children()
    if z3.is_rational_value(term):
        return term * DELTA
    if z3.is_app_of(term, z3.Z3_OP_ITE):
        return z3.If(parts[0], _multiplied_out(parts[1]), _multiplied_out(parts[2]))
    if z3.is_add(term) or z3.is_sub(term):
        return reduce(add if z3.is_add(term) else sub, map(_multiplied_out, parts))
    return TIMES_DELTA(term)


def _product_in_range(term: Term) -> Term:
    product, least, most = _multiplied_out(term), _LEAST * term, _MOST * term
    return z3.If(
        term >= 0,
        z3.And(least <= product, product <= most),
        z3.And(most <= product, product <= least),
    )
