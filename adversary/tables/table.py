"""A timer policy as plain data: a finite Mealy machine, whose transitions may be random.

`replication.extraction` makes a table from a policy's code. Every analysis after that, and the
certificate checker, reads only the table.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from replication.errors import PolicyError
from replication.events import Event, EventKind

MAX_SERVERS = 8


class Slot(NamedTuple):
    """One server: whether it holds a copy, the name of its memory, and whether its timer runs."""

    holds: bool
    memory: str
    running: bool


class Configuration(NamedTuple):
    """All that a policy can see between two events."""

    servers: tuple[Slot, ...]
    shared: str


class Situation(NamedTuple):
    """What a policy reacts to. `came_within` is False in a table that does not depend on it."""

    before: Configuration
    event: Event
    came_within: bool = False


class Effect(NamedTuple):
    """What a policy does about one event."""

    after: Configuration
    timers: tuple[tuple[int, Fraction], ...]
    """Those that it sets, in order, with their durations."""
    transfers: int


class Reaction(NamedTuple):
    """One outcome of a policy's draws. A deterministic step has one, with a chance of 1."""

    chance: Fraction
    effect: Effect


Reactions = tuple[Reaction, ...]


@dataclass(frozen=True, eq=False)
class Table:
    """The rows ignore time, in that any running timer may fire next. So they cover every run."""

    transfer_cost: Fraction
    rates: tuple[Fraction, ...]
    start: Configuration
    rows: Mapping[Situation, Reactions | str]
    """A text stands for an error of the policy's, which counts only if a timed run meets it."""
    groups: Sequence[Sequence[int]] = ()
    """Servers that may be renamed into each other, provided that `symmetry.is_symmetric` holds."""

    def step(self, before: Configuration, event: Event, came_within: bool = False) -> Reactions:
        """Look up one row, and raise the policy's error if that is what the row holds."""
        row = self.rows.get(Situation(before, event, came_within and self.reads_came_within))
        if not isinstance(row, tuple):
            raise PolicyError(row or f"the table has no row for {tuple(event)} in {before}")
        return row

    @cached_property
    def reads_came_within(self) -> bool:
        return any(situation.came_within for situation in self.rows)

    @cached_property
    def durations(self) -> set[Fraction]:
        effects = (reaction.effect for _, reaction in self.reactions(self.rows))
        return {duration for effect in effects for _, duration in effect.timers}

    @cached_property
    def is_random(self) -> bool:
        return any(reaction.chance != 1 for _, reaction in self.reactions(self.rows))

    def situations(self, before: Configuration) -> Iterator[Situation]:
        return situations(before, with_came_within=self.reads_came_within)

    def reactions(self, situations: Iterable[Situation]) -> Iterator[tuple[Situation, Reaction]]:
        """Yield each reaction to these situations, and skip the rows that are errors."""
        for situation in situations:
            if isinstance(row := self.rows.get(situation), tuple):
                yield from ((situation, reaction) for reaction in row)


def situations(before: Configuration, *, with_came_within: bool) -> Iterator[Situation]:
    """All that can happen next."""
    for server, slot in enumerate(before.servers):
        for kind in (EventKind.WITHIN, EventKind.BEYOND):
            yield Situation(before, Event(kind, server))
            if with_came_within:
                yield Situation(before, Event(kind, server), came_within=True)
        if slot.running:
            yield Situation(before, Event(EventKind.TIMER, server))
