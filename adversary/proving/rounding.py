"""Turn a vertex in floats into an exact one, by sparse Gauss-Jordan elimination."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from replication.runtime.deadline import seconds_left

MAX_DENOMINATOR = 10_000
_CONSTANT = -1  # the key of an expression's constant term

Expression = dict[int, Fraction]


def exact_vertex(
    equations: Iterable[tuple[Mapping[int, int], Fraction]], guess: Sequence[float]
) -> list[Fraction]:
    """Solve equations, each given as its unknowns' factors and their sum.

    One that contradicts those before it is passed over. An unknown that they leave free stays
    close to its guess.

    >>> exact_vertex([({0: 3, 1: -1}, Fraction(0))], [0.1667, 0.5])
    [Fraction(1, 6), Fraction(1, 2)]
    """
    solved: dict[int, Expression] = {}
    users: dict[int, set[int]] = defaultdict(set)  # the solved unknowns that mention a free one
    for factors, total in equations:
        seconds_left()
        zero: Expression = {_CONSTANT: -total}
        for unknown, factor in factors.items():
            _add(zero, factor, solved.get(unknown, {unknown: Fraction(1)}))
        if not (free := [unknown for unknown in zero if unknown != _CONSTANT]):
            continue
        pivot = min(free, key=lambda unknown: len(users[unknown]))
        factor_of_pivot = zero.pop(pivot)
        solved[pivot] = {other: -value / factor_of_pivot for other, value in zero.items()}
        changed = users.pop(pivot)
        for user in changed:
            _add(solved[user], solved[user].pop(pivot, 0), solved[pivot])
        for other in solved[pivot]:
            users[other].update(changed, [pivot])
    values = [Fraction(each).limit_denominator(MAX_DENOMINATOR) for each in guess]
    for unknown, expression in solved.items():
        terms = (f if other == _CONSTANT else f * values[other] for other, f in expression.items())
        values[unknown] = sum(terms, Fraction(0))
    return values


def _add(expression: Expression, factor: Fraction | int, other: Expression) -> None:
    for key, value in other.items():
        if total := expression.get(key, 0) + factor * value:
            expression[key] = total
        else:
            expression.pop(key, None)
