"""The Boolean skeleton of formulas that are linear, with coefficients in the field Q(c)."""

from collections.abc import Iterable
from functools import reduce
from itertools import islice
from typing import Any, NamedTuple

import sympy
import z3

from adversary.solver import Solver, Term
from adversary.tables.graphs import reachable

FIELD = sympy.QQ.frac_field(sympy.Symbol("c"))
ONE = ""
LinearForm = dict[str, Any]
"""The nonzero coefficient of each unknown, by its name. `ONE` has the constant term."""


class Inequality(NamedTuple):
    """`literal` stands for form ≤ 0, or for form < 0 if it is strict."""

    literal: Term
    form: LinearForm
    is_strict: bool


def weighted_sum(weighted: Iterable[tuple[Any, LinearForm]]) -> LinearForm:
    """Add up the forms, each times its weight."""
    total: LinearForm = {}
    for weight, form in weighted:
        for name, coefficient in form.items():
            total[name] = total.get(name, FIELD.zero) + weight * coefficient
    return {name: coefficient for name, coefficient in total.items() if coefficient}


class BooleanSkeleton:
    """Replaces each comparison by a truth value, and each choice of numbers by a fresh unknown."""

    def __init__(self, c: Term) -> None:
        self.literals: dict[int, Inequality] = {}
        """By the id of each truth value, and of its negation."""
        self.definitions: dict[str, Term] = {}
        """What holds of each fresh unknown."""
        self.divisors: list[Any] = []
        self._atoms: dict[frozenset[tuple[str, Any]], Term] = {}
        # Z3 reuses the id of a term that nothing refers to, so each entry keeps its term.
        self._done: dict[int, tuple[Term, Any]] = {c.get_id(): (c, {ONE: FIELD.gens[0]})}

    def formula(self, term: Term) -> Any:
        """Return a formula's skeleton, or a number's linear form."""
        if term.get_id() not in self._done:
            rewrite = self._truth if z3.is_bool(term) else self._number
            self._done[term.get_id()] = term, rewrite(term)
        return self._done[term.get_id()][1]

    def _truth(self, term: Term) -> Term:
        parts = [self.formula(child) for child in term.children()]
        if not parts or z3.is_bool(term.arg(0)):
            return term.decl()(*parts)
        left, right = parts
        if z3.is_le(term):
            return self._at_most(left, right)
        if z3.is_ge(term):
            return self._at_most(right, left)
        if z3.is_lt(term):
            return z3.Not(self._at_most(right, left))
        if z3.is_gt(term):
            return z3.Not(self._at_most(left, right))
        if z3.is_eq(term):
            return self._equal(left, right)
        raise ValueError(f"{term} is no comparison of two numbers")

    def _equal(self, left: LinearForm, right: LinearForm) -> Term:
        return z3.And(self._at_most(left, right), self._at_most(right, left))

    def _at_most(self, left: LinearForm, right: LinearForm) -> Term:
        form = weighted_sum([(1, left), (-1, right)])
        if not form:
            return z3.BoolVal(True)
        if (key := frozenset(form.items())) not in self._atoms:
            self._atoms[key] = atom = z3.FreshBool()
            negation = Inequality(z3.Not(atom), weighted_sum([(-1, form)]), is_strict=True)
            self.literals[atom.get_id()] = Inequality(atom, form, is_strict=False)
            self.literals[negation.literal.get_id()] = negation
        return self._atoms[key]

    def _number(self, term: Term) -> LinearForm:
        if z3.is_rational_value(term):
            return weighted_sum(
                [(FIELD.convert(sympy.Rational(term.as_string())), {ONE: FIELD.one})]
            )
        if z3.is_const(term) and z3.is_real(term):
            return {str(term): FIELD.one}
        parts = [self.formula(child) for child in term.children()]
        if z3.is_add(term):
            return weighted_sum((1, part) for part in parts)
        if z3.is_sub(term):
            return weighted_sum([(1, parts[0]), *((-1, part) for part in parts[1:])])
        if z3.is_mul(term):
            return reduce(_product, parts)
        if z3.is_div(term) and parts[1].keys() == {ONE}:
            self.divisors.append(parts[1][ONE])
            return weighted_sum([(1 / parts[1][ONE], parts[0])])
        if z3.is_app_of(term, z3.Z3_OP_ITE):
            name = str(z3.FreshReal())
            branches = (self._equal({name: FIELD.one}, branch) for branch in parts[1:])
            self.definitions[name] = z3.If(parts[0], *branches)
            return {name: FIELD.one}
        raise ValueError(f"{term} is not linear in the unknowns")

    def reasons(self, formula: Term, logic: Solver) -> list[Inequality]:
        """Return the inequalities that give `formula` its value in the solver's example."""

        def needed(term: Term) -> list[Term]:
            if z3.is_const(term) and (found := self.literals.get(term.get_id())):
                return [self.definitions[name] for name in found.form if name in self.definitions]
            children = term.children()
            if z3.is_app_of(term, z3.Z3_OP_ITE):
                return [children[0], children[1] if logic.holds(children[0]) else children[2]]
            if z3.is_and(term) or z3.is_or(term):
                decisive = (child for child in children if logic.holds(child) == z3.is_or(term))
                return list(islice(decisive, 1)) or children
            return list(children)

        atoms = (term for term in reachable([formula], needed) if z3.is_const(term))
        literals = (atom if logic.holds(atom) else z3.Not(atom) for atom in atoms)
        return [self.literals[x.get_id()] for x in literals if x.get_id() in self.literals]


def _product(left: LinearForm, right: LinearForm) -> LinearForm:
    for factor, form in ((left, right), (right, left)):
        if factor.keys() <= {ONE}:
            return weighted_sum([(factor.get(ONE, 0), form)])
    raise ValueError("a product of two unknowns is not linear")
