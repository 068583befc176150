"""Run the real engine and a real policy on unknown times, for every λ at once.

Each number carries its power of λ, as a quantity in physics carries its unit. Only numbers of the
same power may be added or compared. So λ cancels in every decision, and a run with λ = 1 stands
for the runs with any λ > 0.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, cast

from adversary.searching.symbolic import SymbolicPath, explore, term_of
from proofs.rules.logic import And, Or
from proofs.rules.sorts import Bool, Real
from replication.engine import Engine
from replication.policy import Policy


def _alike(operation: Callable[[Any, Any], Any], *, swapped: bool = False) -> Any:
    """An operation on two numbers of the same power."""

    def method(self: "Scaled", other: object) -> Any:
        if operation is operator.add and type(other) is not Scaled and other == 0:
            return self
        operands = self.value, _value(other, self.power)
        result = operation(*(operands[::-1] if swapped else operands))
        return result if isinstance(result, bool) else Scaled(result, self.power)

    return method


class Scaled:
    """Stands for `value` times λ to the `power`."""

    def __init__(self, value: Any, power: int) -> None:
        self.value, self.power = value, power

    __add__, __radd__ = _alike(operator.add), _alike(operator.add, swapped=True)
    __sub__, __rsub__ = _alike(operator.sub), _alike(operator.sub, swapped=True)
    __lt__, __le__, __eq__ = map(_alike, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__, __ne__ = map(_alike, (operator.gt, operator.ge, operator.ne))

    def __mul__(self, other: "Scaled | Fraction | int") -> "Scaled | int":
        if isinstance(other, Scaled):
            return Scaled(self.value * other.value, self.power + other.power)
        if other in (0, 1):  # the engine's rates and scale are 1, and terms are slow to build
            return self if other else 0
        return Scaled(self.value * other, self.power)

    __rmul__ = __mul__

    def __truediv__(self, other: "Scaled | Fraction | int") -> "Scaled":
        if isinstance(other, Scaled):
            return Scaled(self.value / other.value, self.power - other.power)
        return Scaled(self.value / other, self.power)

    def __neg__(self) -> "Scaled":
        return Scaled(-self.value, self.power)

    def __bool__(self) -> bool:
        return bool(self.value != 0)


def _value(number: object, power: int) -> Any:
    """0 is the same in any unit."""
    if isinstance(number, Scaled):
        if number.power == power:
            return number.value
    elif power == 0 or number == 0:
        return number
    raise TypeError("a number that grows with λ meets one that does not")


@dataclass(frozen=True, eq=False)
class Truth:
    """A truth value that splits the path only if the code asks for it."""

    path: SymbolicPath
    term: Bool

    def __bool__(self) -> bool:
        return self.path.decide(self.term)

    def __eq__(self, other: object) -> bool:
        return bool(self) == other

    def __hash__(self) -> int:
        return hash(bool(self))


def truth_term(value: object) -> Bool:
    return value.term if isinstance(value, Truth) else And(bool(value))


def as_time(path: SymbolicPath, term: Real) -> Any:
    """What the engine takes for the time or cost `term`·λ."""
    return Scaled(path.number(term), 1)


def as_factor(path: SymbolicPath, term: Real) -> Any:
    """What the engine takes for a pure number, such as α."""
    return Scaled(path.number(term), 0)


def time_term(number: object) -> Real:
    """A time or cost of the engine, in units of λ."""
    return cast(Real, term_of(_value(number, 1)))


def factor_term(number: object) -> Real:
    return cast(Real, term_of(_value(number, 0)))


def symbolic_engine(policy: Policy, servers: int) -> Engine:
    """An engine whose rates are 1, and whose λ is any."""
    engine = Engine(policy, Fraction(1), [Fraction(1)] * servers)
    transfer: Any = Scaled(Fraction(1), 1)
    engine.state.transfer_cost = engine.state.transfer_ticks = transfer
    engine.knows_time = False
    return engine


def with_parameters(policy: Policy, path: SymbolicPath, **parameters: Real) -> Policy:
    """Put unknowns in place of some of the policy's pure numbers."""
    vars(policy).update({name: as_factor(path, term) for name, term in parameters.items()})
    return policy


def on_every_path(run: Callable[[SymbolicPath], Sequence[Bool]], premises: Sequence[Bool]) -> Bool:
    """Say that the code takes one of the paths that were found, and that `run`'s facts hold."""
    return Or(*(And(condition, *facts) for condition, facts in explore(run, premises)))
