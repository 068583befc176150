"""A proof's invariant, written out from the very terms that Z3 is given."""

from collections.abc import Iterator
from typing import NamedTuple

import z3

from adversary.solver import Term
from proofs.paper.families import TightFamily
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction
from proofs.rules.smt import Proof
from proofs.rules.terms import name_of, symbols_of
from proofs.rules.unknowns import X

MAX_LENGTH = 400
_TOO_LONG = "(too long to show; it is in the SMT-LIB files)"
_GREEK = {"alpha": "α", "beta": "β", "delta": "δ", "epsilon": "ε"}
# By Z3's kind of term: the sign, and how tightly it binds.
_INFIX = {
    z3.Z3_OP_IMPLIES: (" ⇒ ", 1),
    z3.Z3_OP_OR: (" or ", 2),
    z3.Z3_OP_AND: (" and ", 2),
    z3.Z3_OP_EQ: (" = ", 4),
    z3.Z3_OP_DISTINCT: (" ≠ ", 4),
    z3.Z3_OP_LE: (" ≤ ", 4),
    z3.Z3_OP_LT: (" < ", 4),
    z3.Z3_OP_GE: (" ≥ ", 4),
    z3.Z3_OP_GT: (" > ", 4),
    z3.Z3_OP_ADD: (" + ", 5),
    z3.Z3_OP_SUB: (" − ", 5),
    z3.Z3_OP_MUL: ("·", 6),
    z3.Z3_OP_DIV: ("/", 6),
}


class Conjunct(NamedTuple):
    words: str
    formula: str


def invariant_of(claim: Claim) -> list[Conjunct]:
    """Each conjunct, then each sum that they speak of. Empty if the proof has no induction."""
    conjuncts: list[Conjunct] = []
    for argument in claim.evidence.arguments if isinstance(claim.evidence, Proof) else ():
        if isinstance(argument, TightFamily):
            conjuncts += _cycle(argument)
        elif isinstance(argument, Induction):
            conjuncts += _conjuncts(argument)
    return [
        Conjunct(words, formula if len(formula) <= MAX_LENGTH else _TOO_LONG)
        for words, formula in conjuncts
    ]


def _cycle(family: TightFamily) -> Iterator[Conjunct]:
    yield Conjunct("after the opening, each cycle ends in the state in which it began", "")
    for part, stretches in (("opening", family.opening), ("cycle", family.cycle)):
        for requests, online, optimum in stretches:
            planned = (f"server {each.server + 1} after {written(each.pause)}" for each in requests)
            yield Conjunct(
                f"{part}: {', '.join(planned)}",
                f"adds {written(online)} online, and {written(optimum)} to the optimum",
            )


def _conjuncts(induction: Induction) -> Iterator[Conjunct]:
    if not induction.invariant:
        yield Conjunct("it needs none beyond those of the claims that it rests on", "")
    for words, fact in induction.invariant.items():
        scope = "for each server X: " if name_of(X) in symbols_of([fact]) else ""
        yield Conjunct(words, scope + written(fact))
    for total in induction.totals:
        yield Conjunct(f"`{total.value}` is the sum over all servers X of", written(total.term))


def written(term: Term, binding: int = 0) -> str:
    """In parentheses if it binds no more tightly than `binding`."""
    kind, parts = term.decl().kind(), term.children()
    if z3.is_rational_value(term) or z3.is_int_value(term):
        text = term.as_string().replace("-", "−")
        strength = 7 if text.isdigit() else 5
    elif kind in _INFIX and parts:
        sign, strength = _INFIX[kind]
        if kind == z3.Z3_OP_SUB and len(parts) == 2 and z3.simplify(parts[1]).eq(z3.RealVal(0)):
            return written(parts[0], binding)
        is_arithmetic = strength >= 5  # which runs from the left, so its first part needs less
        first = written(parts[0], strength - 1 if is_arithmetic else strength)
        text = sign.join([first, *(written(part, strength) for part in parts[1:])])
    elif kind == z3.Z3_OP_UMINUS:
        text, strength = f"−{written(parts[0], 5)}", 5
    elif kind == z3.Z3_OP_NOT:
        text, strength = f"not {written(parts[0], 4)}", 3
    elif kind == z3.Z3_OP_ITE:
        return _choice(*parts)
    else:
        name = _GREEK.get(term.decl().name(), term.decl().name())
        return name + (f"({', '.join(map(written, parts))})" if parts else "")
    return f"({text})" if strength <= binding else text


def _choice(condition: Term, then: Term, otherwise: Term) -> str:
    one, other = written(then), written(otherwise)
    sign = _INFIX.get(condition.decl().kind(), ("",))[0].strip()
    compared = [written(side) for side in condition.children()]
    if sign in ("<", "≤", ">", "≥") and sorted(compared) == sorted((one, other)):
        takes_larger = (sign in ">≥") == (compared[0] == one)
        return f"{'max' if takes_larger else 'min'}({one}, {other})"
    return f"(if {written(condition)} then {one} else {other})"
