"""Symbolic execution: run Python on unknown numbers, once for each way its comparisons can go."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, TypeVar

import z3

from adversary.solver import RESTART_SECONDS, Solver, Term, real
from replication.sealing import unknown
from replication.sealing.unknown import Operation, Unknown

T = TypeVar("T")


class Abandon(BaseException):
    """Ends a path that adds nothing. Not an Exception, so that a policy does not catch it."""


class SymbolicPath:
    """One run. It repeats the earlier `choices`, and notes where it could have gone otherwise."""

    subject = "a time"

    def __init__(self, solver: Solver, choices: list[bool]) -> None:
        self.conditions: list[Term] = []
        self.alternatives: list[list[bool]] = []
        self._solver, self._choices, self._asked = solver, choices, 0

    def number(self, term: Term) -> Any:
        return Unknown(term, self)

    def constant(self, value: Fraction) -> Term:
        return real(value)

    def apply(self, operation: Operation, left: Term, right: Term) -> Fraction:
        return Unknown(operation(left, right), self)

    def holds(self, comparison: Operation, left: Term, right: Term) -> bool:
        return self.decide(comparison(left, right))

    def decide(self, condition: Term) -> bool:
        condition = z3.simplify(condition)
        if z3.is_true(condition) or z3.is_false(condition):
            return bool(z3.is_true(condition))
        if self._asked == len(self._choices):
            can_hold = self._solver.satisfiable(*self.conditions, condition)
            if can_hold and self._solver.satisfiable(*self.conditions, z3.Not(condition)):
                self.alternatives.append([*self._choices, False])
            self._choices.append(can_hold)
        choice = self._choices[self._asked]
        self._asked += 1
        self.conditions.append(condition if choice else z3.Not(condition))
        return choice


def explore(run: Callable[[SymbolicPath], T], premises: Sequence[Term]) -> Iterator[tuple[Term, T]]:
    """Yield each path's condition and result. Given `premises`, exactly one condition holds."""
    solver = Solver(*premises, incremental=True, restart_after=RESTART_SECONDS)
    waiting: list[list[bool]] = [[]]
    while waiting:
        path, results = SymbolicPath(solver, waiting.pop()), []
        with suppress(Abandon):
            results.append(run(path))
        waiting += path.alternatives
        for result in results:
            yield z3.And(path.conditions), result


def term_of(value: Any) -> Term:
    return unknown.term_of(value) if type(value) is Unknown else real(value)


def canonical(term: Term) -> Term:
    return z3.simplify(term, som=True, sort_sums=True)
