"""The machines measure time in units of λ. This argument shows that they may."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import z3

from proofs.rules.arguments import Argument, Lemma, Obligation
from proofs.rules.machine import Machine, Part
from proofs.rules.sorts import Expr, Real
from proofs.rules.terms import Assignment, name_of
from proofs.rules.unknowns import new_real

LAMBDA = new_real("transfer_cost")


@dataclass(frozen=True)
class Scaling(Argument):
    """The runs of `machine(λ)` are those of `machine(1)`, with each time and cost multiplied by λ.

    Every real unknown is taken for a time or a cost, unless it is among the `pure` numbers.
    """

    name: str
    machine: Callable[[Real | int], Machine]
    pure: Sequence[Real] = ()

    def obligations(self, lemmas: Sequence[Lemma] = ()) -> Iterator[Obligation]:
        unit, general = self.machine(1), self.machine(LAMBDA)
        Machine(general, Part(constants=[LAMBDA])).check_names()
        unknowns = (*unit.constants, *unit.variables, *unit.event)
        scaled = Assignment({each: self._times_lambda(each, each) for each in unknowns})

        facts = {
            "the same constants": zip(general.given, unit.given, strict=True),
            "the same steps": zip(general.assumes, unit.assumes, strict=True),
            "the same ends": zip(general.at_the_end, unit.at_the_end, strict=True),
            "the same start": (
                (general.initially(each), self._times_lambda(each, unit.initially(each)))
                for each in unit.variables
            ),
            "the same next state": (
                (general.after(each), self._times_lambda(each, unit.after(each)))
                for each in unit.variables
            ),
        }
        # One at a time, since Z3 is slow on many products with λ at once.
        for name, pairs in facts.items():
            for left, right in pairs:
                if not (goal := scaled(left)).eq(right):
                    yield Obligation(f"{self.name}, for any λ: {name}", [LAMBDA > 0], goal == right)

    def _times_lambda(self, unknown: Expr, value: Expr) -> Expr:
        is_pure = not z3.is_real(unknown) or name_of(unknown) in map(name_of, self.pure)
        return value if is_pure else LAMBDA * cast(Real, value)
