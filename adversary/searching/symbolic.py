"""Symbolic execution: run Python on unknown numbers, once for each way its comparisons can go."""

import math
import operator
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from numbers import Number
from typing import Any, NoReturn, TypeVar

import z3

from adversary.solver import RESTART_SECONDS, Solver, Term, real
from replication.errors import UnsupportedPolicy, blame

T = TypeVar("T")


class Abandon(BaseException):
    """Ends a path that adds nothing. Not an Exception, so that a policy does not catch it."""


class SymbolicPath:
    """One run. It repeats the earlier `choices`, and notes where it could have gone otherwise."""

    def __init__(self, solver: Solver, choices: list[bool]) -> None:
        self.conditions: list[Term] = []
        self.alternatives: list[list[bool]] = []
        self.refusal: UnsupportedPolicy | None = None
        self._solver, self._choices, self._asked = solver, choices, 0

    def number(self, term: Term) -> Any:
        return Symbolic(term, self)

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

    def refuse(self, cause: str) -> NoReturn:
        """The refusal stands even if the policy catches the exception."""
        message = (
            f"cannot run the policy on symbolic times: {cause}{blame(traceback.extract_stack())}"
        )
        self.refusal = self.refusal or UnsupportedPolicy(message)
        raise Abandon


def explore(run: Callable[[SymbolicPath], T], premises: Sequence[Term]) -> Iterator[tuple[Term, T]]:
    """Yield each path's condition and result. Given `premises`, exactly one condition holds."""
    solver = Solver(*premises, incremental=True, restart_after=RESTART_SECONDS)
    waiting: list[list[bool]] = [[]]
    while waiting:
        path, results = SymbolicPath(solver, waiting.pop()), []
        with suppress(Abandon):
            results.append(run(path))
        if path.refusal:
            raise path.refusal
        waiting += path.alternatives
        for result in results:
            yield z3.And(path.conditions), result


def term_of(value: Any) -> Term:
    return value.__term__ if type(value) is Symbolic else real(value)


def canonical(term: Term) -> Term:
    return z3.simplify(term, som=True, sort_sums=True)


def _operand(time: "Symbolic", other: object) -> Term:
    if type(other) not in (Symbolic, Fraction, int, bool):
        time.__path__.refuse(f"a time meets a {type(other).__name__}; use Fraction or int")
    return term_of(int(other) if type(other) is bool else other)


def _arithmetic(operation: Callable[[Term, Term], Term]) -> tuple[Any, Any]:
    def forward(self: "Symbolic", other: object) -> "Symbolic":
        return Symbolic(operation(self.__term__, _operand(self, other)), self.__path__)

    def backward(self: "Symbolic", other: object) -> "Symbolic":
        return Symbolic(operation(_operand(self, other), self.__term__), self.__path__)

    return forward, backward


def _comparison(operation: Callable[[Term, Term], Term]) -> Any:
    def compare(self: "Symbolic", other: Any) -> Any:
        if not issubclass(type(other), Symbolic | Number):
            return NotImplemented
        if isinstance(other, float) and math.isinf(other):
            return operation(0, other)
        return self.__path__.decide(operation(self.__term__, _operand(self, other)))

    return compare


def _refused(cause: str) -> Any:
    return lambda self, *_: self.__path__.refuse(cause)


class Symbolic:
    """Stands in for a Fraction. What it cannot do exactly like one, it refuses."""

    __slots__ = ("__path__", "__term__")  # dunders, which the audit keeps a policy from naming

    def __init__(self, term: Term, path: SymbolicPath) -> None:
        self.__term__, self.__path__ = term, path

    __add__, __radd__ = _arithmetic(operator.add)
    __sub__, __rsub__ = _arithmetic(operator.sub)
    __mul__, __rmul__ = _arithmetic(operator.mul)
    __lt__, __le__, __eq__ = map(_comparison, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__, __ne__ = map(_comparison, (operator.gt, operator.ge, operator.ne))

    def __truediv__(self, other: Any) -> Any:
        _operand(self, other)
        return self * (Fraction(1) / other)

    def __neg__(self) -> Any:
        return 0 - self

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return self if self >= 0 else -self

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __getattr__(self, name: str) -> NoReturn:
        self.__path__.refuse(f"it reads `{name}` of a time; only add, scale and compare times")

    __rtruediv__ = _refused("it divides by a time; multiply the other side instead")
    __float__ = __complex__ = _refused("a time is turned into a float; keep to Fractions")
    __int__ = __index__ = __trunc__ = __floor__ = __ceil__ = __round__ = __mod__ = __rmod__ = (
        __floordiv__
    ) = __rfloordiv__ = __divmod__ = __rdivmod__ = _refused(
        "a time is rounded; let a repeating timer count the periods instead"
    )
    __pow__ = __rpow__ = _refused("a time is part of a power; compare it with thresholds instead")
    __hash__ = _refused("a time is used as a key; store it under its server instead")
    __str__ = __repr__ = __format__ = _refused(
        "a time is turned into text; pass it to `logging` as an argument instead"
    )
    __reduce_ex__ = _refused("a time is copied; store the time itself, which cannot change")
