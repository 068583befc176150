"""Symbolic execution: run Python on unknown numbers, once for each way its comparisons can go."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import Any, TypeVar

import z3

from adversary.solver import RESTART_SECONDS, Solver, Term, conjunction, real
from replication.sealing import unknown
from replication.sealing.unknown import Operation, Unknown

T = TypeVar("T")
_TRUTHS = {z3.BoolVal(truth).get_id(): truth for truth in (True, False)}
_constant = cache(real)


class Abandon(BaseException):
    """Ends a path that adds nothing. Not an Exception, so that a policy does not catch it."""


class _Exploration:
    """What the paths of one exploration share. They build the same terms, and ask the same."""

    def __init__(self, premises: Sequence[Term]) -> None:
        self._solver = Solver(*premises, incremental=True, restart_after=RESTART_SECONDS)
        self._built: dict[tuple[object, ...], tuple[Term, Sequence[Term]]] = {}
        self._conflicts: dict[int, list[set[int]]] = defaultdict(list)
        """By the id of a condition: the ids of conditions that together rule it out."""

    def build(self, operation: Callable[..., Term], *operands: Term) -> Term:
        key = (operation, *(operand.get_id() for operand in operands))
        if key not in self._built:
            self._built[key] = operation(*operands), operands  # which keeps their ids in use
        return self._built[key][0]

    def is_ruled_out(self, condition: Term, given: Mapping[int, Term]) -> bool:
        """By a conflict that was found before, and so without asking the solver."""
        return any(conflict <= given.keys() for conflict in self._conflicts[condition.get_id()])

    def can_hold(self, condition: Term, given: Mapping[int, Term]) -> bool:
        if self.is_ruled_out(condition, given):
            return False
        if self._solver.satisfiable(*given.values(), condition):
            return True
        conflict = {term.get_id() for term in self._solver.conflict()} - {condition.get_id()}
        if conflict <= given.keys():
            self._conflicts[condition.get_id()].append(conflict)
        return False


class SymbolicPath:
    """One run. It repeats the earlier `choices`, and notes where it could have gone otherwise."""

    subject = "a time"

    def __init__(self, shared: _Exploration, choices: list[bool]) -> None:
        self._conditions: dict[int, Term] = {}
        """By their ids."""
        self.alternatives: list[list[bool]] = []
        self._shared, self._choices, self._asked = shared, choices, 0

    def number(self, term: Term) -> Any:
        return Unknown(term, self)

    def constant(self, value: Fraction) -> Term:
        return _constant(value)

    def apply(self, operation: Operation, left: Term, right: Term) -> Fraction:
        return Unknown(self._shared.build(operation, left, right), self)

    def holds(self, comparison: Operation, left: Term, right: Term) -> bool:
        return self.decide(self._shared.build(comparison, left, right))

    def decide(self, condition: Term) -> bool:
        shared = self._shared
        condition = shared.build(z3.simplify, condition)
        if (key := condition.get_id()) in _TRUTHS:
            return _TRUTHS[key]
        negation = shared.build(z3.Not, condition)
        if self._asked == len(self._choices):
            must_hold = shared.is_ruled_out(negation, self._conditions)
            can_hold = must_hold or shared.can_hold(condition, self._conditions)
            if can_hold and shared.can_hold(negation, self._conditions):
                self.alternatives.append([*self._choices, False])
            self._choices.append(can_hold)
        choice = self._choices[self._asked]
        self._asked += 1
        self._add(condition if choice else negation)
        return choice

    def assume(self, *conditions: Term) -> None:
        for condition in conditions:
            self._add(self._shared.build(z3.simplify, condition))

    def _add(self, condition: Term) -> None:
        self._conditions[condition.get_id()] = condition

    @property
    def conditions(self) -> list[Term]:
        return list(self._conditions.values())


def explore(run: Callable[[SymbolicPath], T], premises: Sequence[Term]) -> Iterator[tuple[Term, T]]:
    """Yield each path's condition and result. Given `premises`, exactly one condition holds."""
    shared = _Exploration(premises)
    waiting: list[list[bool]] = [[]]
    while waiting:
        path, results = SymbolicPath(shared, waiting.pop()), []
        with suppress(Abandon):
            results.append(run(path))
        waiting += path.alternatives
        for result in results:
            yield conjunction(path.conditions), result


def term_of(value: Any) -> Term:
    return unknown.term_of(value) if type(value) is Unknown else real(value)


def canonical(term: Term) -> Term:
    return z3.simplify(term, som=True, sort_sums=True)
