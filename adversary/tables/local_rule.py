"""A local rule as plain data: an `Expiring` policy that looks at one server at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from replication.errors import PolicyError


class LocalSituation(NamedTuple):
    """All that a local rule can see of a request and its server."""

    memory: str
    within: bool
    hit: bool
    came_within: bool = False


class LocalReaction(NamedTuple):
    """With this chance, the server gets this memory and keeps its copy for this duration."""

    chance: Fraction
    memory: str
    duration: Fraction


@dataclass(frozen=True)
class LocalRule:
    """The table of a local rule, which holds for any server among any number."""

    transfer_cost: Fraction
    start: str
    """The memory of a server before its first request."""
    rows: Mapping[LocalSituation, tuple[LocalReaction, ...]]
    """Only situations that a server can meet: its first request never comes within λ."""
    fingerprint: str
    """That of the policy's `Table` on two servers."""

    @cached_property
    def reads_came_within(self) -> bool:
        return any(situation.came_within for situation in self.rows)

    @cached_property
    def is_random(self) -> bool:
        return any(len(row) > 1 for row in self.rows.values())

    @property
    def reactions(self) -> Iterator[LocalReaction]:
        return (reaction for row in self.rows.values() for reaction in row)

    def step(
        self, memory: str, *, within: bool, hit: bool, came_within: bool
    ) -> tuple[LocalReaction, ...]:
        situation = LocalSituation(memory, within, hit, came_within and self.reads_came_within)
        if situation not in self.rows:
            raise PolicyError(f"the table has no row for {situation}")
        return self.rows[situation]
