"""A proof's invariant, written out from the very terms that Z3 is given."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import NamedTuple

import z3

from adversary.solver import Term
from proofs.paper.families import Periodic
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction, unknown
from proofs.rules.smt import Chained

MAX_LENGTH = 400
_TOO_LONG = "(too long to show; it is in the SMT-LIB files)"
_SERVER = z3.Int("x")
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
    """Each conjunct, then each sum that they speak of. Empty if the proof is no induction."""
    if isinstance(claim.evidence, Periodic):
        return list(_cycle(claim.evidence))
    proof = getattr(claim.evidence, "obligations", None)
    induction = proof.first if isinstance(proof, Chained) else proof
    if not isinstance(induction, Induction):
        return []
    if not induction.invariant:
        return [Conjunct("it needs none beyond those of the claims that it rests on", "")]
    return [
        Conjunct(words, formula if len(formula) <= MAX_LENGTH else _TOO_LONG)
        for words, formula in _conjuncts(induction)
    ]


def _cycle(family: Periodic) -> Iterator[Conjunct]:
    yield Conjunct("after the opening, each cycle ends in the state in which it began", "")
    for part, rows in (("opening", family.opening), ("cycle", family.cycle)):
        for row in rows:
            step, online, optimum = map(written, (row.step, row.online, row.optimum))
            yield Conjunct(
                f"{part}: a request at server {row.server + 1}",
                f"after {step}; adds {online} online, and {optimum} to the optimum",
            )


def _conjuncts(induction: Induction) -> Iterator[Conjunct]:
    state = SimpleNamespace(
        **{name: unknown(name, like) for name, like in induction.start.items()},
        **{name: z3.Real(name) for name in induction.totals},
    )
    for words, conjunct in induction.invariant.items():
        fact = conjunct(state)
        if callable(fact):
            yield Conjunct(words, f"for each server x: {written(fact(_SERVER))}")
        else:
            yield Conjunct(words, written(fact))
    for name, total in induction.totals.items():
        yield Conjunct(
            f"{name} is the sum over all servers x of", written(total.term(state, _SERVER))
        )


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
