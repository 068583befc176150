"""A local rule as plain data: an `Expiring` policy that looks at one server at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from adversary.tables.affine import Affine
from replication.errors import PolicyError

Length = TypeVar("Length", Fraction, Affine)
"""A duration is a number, or is affine in a parameter."""


class LocalSituation(NamedTuple):
    """All that a local rule can see of a request and its server."""

    memory: str
    within: bool
    hit: bool
    came_within: bool = False


class LocalReaction(NamedTuple, Generic[Length]):
    """With this chance, the server gets this memory and keeps its copy for this duration."""

    memory: str
    duration: Length
    chance: Fraction = Fraction(1)


@dataclass(frozen=True)
class LocalRule(Generic[Length]):
    """The table of a local rule, which holds for any server among any number."""

    start: str
    """The memory of a server before its first request."""
    rows: Mapping[LocalSituation, tuple[LocalReaction[Length], ...]]
    """Only situations that a server can meet: its first request never comes within λ."""
    transfer_cost: Fraction = Fraction(1)
    fingerprint: str | None = None
    """That of the policy's `Table` on two servers, if it was read from one."""

    @cached_property
    def reads_came_within(self) -> bool:
        return any(situation.came_within for situation in self.rows)

    @cached_property
    def is_random(self) -> bool:
        return any(len(row) > 1 for row in self.rows.values())

    @cached_property
    def certain(self) -> dict[LocalSituation, LocalReaction[Length]]:
        """The one reaction to each situation, for a rule that does not draw."""
        return {situation: only for situation, [only] in self.rows.items()}

    @property
    def reactions(self) -> Iterator[LocalReaction[Length]]:
        return (reaction for row in self.rows.values() for reaction in row)

    def step(
        self, memory: str, *, within: bool, hit: bool, came_within: bool
    ) -> tuple[LocalReaction[Length], ...]:
        situation = LocalSituation(memory, within, hit, came_within and self.reads_came_within)
        if situation not in self.rows:
            raise PolicyError(f"the table has no row for {situation}")
        return self.rows[situation]


AffineRule = LocalRule[Affine]
"""The real-time models take these. They do not draw, and their durations are in λ."""


def as_affine(rule: LocalRule[Fraction]) -> AffineRule:
    rows = {
        situation: (LocalReaction(step.memory, Affine(step.duration / rule.transfer_cost)),)
        for situation, step in rule.certain.items()
    }
    return LocalRule(rule.start, rows)


def in_numbers(rule: AffineRule, transfer_cost: Fraction) -> LocalRule[Fraction]:
    """The inverse of `as_affine`, for a rule without a parameter."""
    rows = {
        situation: (LocalReaction(step.memory, step.duration.constant * transfer_cost),)
        for situation, step in rule.certain.items()
    }
    return LocalRule(rule.start, rows, transfer_cost)
