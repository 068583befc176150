"""Operations on terms: substitution, instantiation and evaluation."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import cast

import z3

from proofs.rules.logic import And, If, real
from proofs.rules.sorts import Bool, Expr, Real, Server, Sort
from proofs.rules.unknowns import FIRST, X

Value = Expr | Fraction | int | bool


def simplified(term: Sort) -> Sort:
    return cast(Sort, z3.simplify(term))


def fraction(term: Real) -> Fraction:
    """The value of a term that has no unknowns."""
    return Fraction(z3.simplify(term).as_string())


def is_server(term: Expr) -> bool:
    return bool(z3.is_int(term))


def name_of(symbol: Expr) -> str:
    return str(symbol.decl().name())


def symbols_of(terms: Iterable[Expr]) -> set[str]:
    """The names of the unknowns that these terms mention."""
    names, visited, waiting = set(), set(), list(terms)
    while waiting:
        term = waiting.pop()
        if (key := term.get_id()) not in visited:
            visited.add(key)
            waiting += term.children()
            if term.decl().kind() == z3.Z3_OP_UNINTERPRETED:
                names.add(name_of(term))
    return names


def at_server(term: Sort, server: Server) -> Sort:
    return cast(Sort, z3.substitute(term, (X, server)))


def instantiated(facts: Iterable[Bool], servers: Iterable[Server]) -> list[Bool]:
    """Each fact that mentions `X`, stated of each of `servers`, and the other facts as they are."""
    plain, universal = list[Bool](), list[Bool]()
    for fact in facts:
        (plain if at_server(fact, FIRST).eq(fact) else universal).append(fact)
    if not universal:
        return plain
    together = And(*universal)
    return [*plain, *(at_server(together, server) for server in servers)]


class Assignment:
    """Replaces unknowns by values, all at once.

    The key `at(X)` gives a value for every server, and `at(server)` for that one alone.
    """

    def __init__(self, values: Mapping[Expr, Value]) -> None:
        self._definitions = [(key.decl(), _body(key, value)) for key, value in values.items()]

    def __call__(self, term: Sort) -> Sort:
        return cast(Sort, z3.substitute_funs(term, *self._definitions))


def _body(key: Expr, value: Value) -> Expr:
    term: Expr = key.sort().cast(real(value) if isinstance(value, Fraction) else value)
    if not key.children():
        return term
    [server] = key.children()
    if not server.eq(X):
        term = If(X == server, term, key.decl()(X))
    return at_server(term, z3.Var(0, z3.IntSort()))
