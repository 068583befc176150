"""A certificate's theorem as a few clauses, each with one table and one unbroken range."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import lcm
from typing import TypeVar

from adversary.models.real_time.formula import Formula, Step
from adversary.models.real_time.potential import PROVED_IN_COQ
from adversary.tables.local_rule import AffineRule
from proofs.checker.parametric_format import StoredPiece, Theorem

Text = TypeVar("Text")


@dataclass(frozen=True)
class Clause:
    rule: AffineRule
    pieces: list[StoredPiece]

    @cached_property
    def memories(self) -> list[str]:
        """Coq numbers them in this order, so the start is 0."""
        named = (
            name for seen, does in self.rule.certain.items() for name in (seen[0], does.memory)
        )
        return list(dict.fromkeys([self.rule.start, *named]))

    @cached_property
    def parts(self) -> int:
        """The common denominator of the table's durations."""
        return lcm(
            *(each.denominator for row in self.rule.certain.values() for each in row.duration)
        )

    def range_text(self, name: str, number: Callable[[Fraction], str], at_most: str) -> str:
        first, last = self.pieces[0].interval, self.pieces[-1].interval
        if first.low == last.high:
            return f"{name} = {number(first.low)}"
        lower, upper = (at_most if end.is_point else "<" for end in (first, last))
        return f"{number(first.low)} {lower} {name} {upper} {number(last.high)}"


def obstacle(theorem: Theorem) -> str | None:
    """Say why Coq cannot check the theorem, if it cannot."""
    used = (potential.model for piece in theorem.pieces for potential in piece.potentials)
    if model := next((model for model in used if model not in PROVED_IN_COQ), None):
        return (
            f'the proof uses the model "{model}"; Coq has only the gap and cover models, which '
            "`prove --coq` tries first"
        )
    return None


def clauses_of(theorem: Theorem) -> list[Clause]:
    clauses: list[Clause] = []
    for piece in theorem.pieces:
        if clauses and _continues(clauses[-1].pieces[-1], piece):
            clauses[-1].pieces.append(piece)
        else:
            clauses.append(Clause(piece.rule, [piece]))
    return clauses


def _continues(one: StoredPiece, other: StoredPiece) -> bool:
    """Pieces follow one another, but a pole of the bound between two intervals is left out."""
    return one.rule == other.rule and (one.interval.is_point or other.interval.is_point)


def spelt(formula: Formula, spell: Callable[[Step, list[Text]], Text]) -> Text:
    """Put the formula together from the inside. `spell` takes a step and its operands."""
    stack: list[Text] = []
    for step in formula.steps:
        first = len(stack) - {"number": 0, "name": 0, "**": 1}.get(step.operation, 2)
        stack[first:] = [spell(step, stack[first:])]
    return stack[0]
