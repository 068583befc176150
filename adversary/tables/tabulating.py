"""From a policy to its table, by running its sealed program on every configuration."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

from adversary.tables.confirming import confirm_rows
from adversary.tables.steps import take_step
from adversary.tables.symmetry import Swap, is_symmetric, neighbour_swaps, swapped
from adversary.tables.table import (
    Configuration,
    Effect,
    Reaction,
    Reactions,
    Situation,
    Slot,
    Table,
    situations,
)
from replication.chance import Scripted
from replication.engine import Engine
from replication.errors import (
    TRY_SEARCH,
    LimitReached,
    PolicyError,
    UnsupportedPolicy,
)
from replication.policy import Policy
from replication.sealing.values import ValueNames
from replication.sealing.verdicts import seal

MAX_CONFIGURATIONS = 50_000
MAX_MEMORY_VALUES = 5_000

_Rows = dict[Situation, Reactions | str]


def extract_table(
    policy: Policy, transfer_cost: Fraction, rates: Sequence[Fraction], *, symmetry: bool = False
) -> Table:
    """With `symmetry`, also find the servers that are interchangeable."""
    extractor = Extractor(policy, transfer_cost, rates)
    for groups in _candidate_groups(rates) if symmetry else ():
        if table := extractor.symmetric_table(groups):
            return table
    return extractor.table


def _candidate_groups(rates: Sequence[Fraction]) -> Iterator[list[list[int]]]:
    """Servers of equal rates: all, then all but server 0, then all but the cheapest."""
    for excluded_server in (None, 0, rates.index(min(rates))):
        groups: dict[object, list[int]] = {}
        for server, rate in enumerate(rates):
            groups.setdefault((rate, server == excluded_server), []).append(server)
        yield [group for group in groups.values() if len(group) > 1]


class Extractor:
    """Explores a policy's configurations, depth first, which meets unbounded state soonest.

    `view` wraps the sealed policy, to show it less of the system.
    """

    def __init__(
        self,
        policy: Policy,
        transfer_cost: Fraction,
        rates: Sequence[Fraction],
        view: Callable[[Any], Policy] = lambda policy: policy,
    ) -> None:
        sealed = seal(policy).afresh(changes_itself=False)
        self._draw = Scripted()
        self._engine = Engine(view(sealed), transfer_cost, rates, draw=self._draw)
        self._engine.knows_time, self._engine.state.shows_clock = False, False
        subject = f"{type(sealed).__name__} remembers"
        self._names = ValueNames(sealed.linked.primitives, subject, TRY_SEARCH)
        self._values: dict[str, object] = {}
        self._known: dict[int, str] = {}
        self._rows: _Rows = {}
        self._start = self._configuration()
        self._probe()
        self.table = self._table(rows := self._explore(()), [])
        if original := sealed.sealing.original:
            confirm_rows(original(), self.table, rows)

    def symmetric_table(self, groups: Sequence[Sequence[int]]) -> Table | None:
        """The table with the rows of renamed configurations too, if the renamings commute."""
        with suppress(UnsupportedPolicy, LimitReached):
            table = self._table(self._explore(neighbour_swaps(groups)), groups)
            if table.reads_came_within == self.table.reads_came_within and is_symmetric(table):
                return table
        return None

    def _table(self, rows: _Rows, groups: Sequence[Sequence[int]]) -> Table:
        """A policy that behaves alike whatever `came_within` says gets a table without it."""
        soon = ((key, row) for key, row in rows.items() if key.came_within)
        if all(_agree(row, rows[Situation(key.before, key.event)]) for key, row in soon):
            rows = {key: row for key, row in rows.items() if not key.came_within}
        state = self._engine.state
        return Table(state.transfer_cost, state.rates, self._start, rows, groups)

    def _probe(self) -> None:
        """Repeat each kind of request. A counter without a bound shows far sooner that way."""
        for _, event, came_within in situations(self._start, with_came_within=True):
            here, seen = self._start, set[Configuration]()
            while here not in seen and len(seen) < MAX_CONFIGURATIONS:
                seen.add(here)
                row = self._row(Situation(here, event, came_within))
                here = here if isinstance(row, str) else row[0].effect.after

    def _explore(self, swaps: Sequence[Swap]) -> _Rows:
        rows: _Rows = {}
        waiting, seen = [self._start], {self._start}
        while waiting:
            here = waiting.pop()
            found = [swapped(here, swap) for swap in swaps]
            for situation in situations(here, with_came_within=True):
                row = rows[situation] = self._row(situation)
                found += [] if isinstance(row, str) else [each.effect.after for each in row]
            for each in found:
                if each not in seen:
                    seen.add(each)
                    waiting.append(each)
            if len(seen) > MAX_CONFIGURATIONS:
                raise LimitReached(f"the policy has over {MAX_CONFIGURATIONS:,} configurations")
        return rows

    def _row(self, situation: Situation) -> Reactions | str:
        if (row := self._rows.get(situation)) is None:
            try:
                branches = self._draw.branches(partial(self._effect, situation))
                row = tuple([Reaction(branch.chance, branch.result) for branch in branches])
            except UnsupportedPolicy:
                raise
            except PolicyError as error:
                row = str(error)
            self._rows[situation] = row
        return row

    def _effect(self, situation: Situation) -> Effect:
        started = take_step(self._engine, situation, self._values)
        return Effect(self._configuration(), started, self._engine.state.transfers)

    def _configuration(self) -> Configuration:
        system, state = self._engine.system, self._engine.state
        slots = [
            Slot(server in state.since, self._name(memory), server in state.timers)
            for server, memory in enumerate(system.state)
        ]
        return Configuration(tuple(slots), self._name(system.shared))

    def _name(self, memory: object) -> str:
        if (name := self._known.get(id(memory))) is None:
            name = self._names.name(memory)
            if name not in self._values:
                if len(self._values) >= MAX_MEMORY_VALUES:
                    raise self._names.unbounded(
                        f"{MAX_MEMORY_VALUES:,} different values: it grew to {name[:60]}"
                    )
                self._values[name], self._known[id(memory)] = memory, name
        return name


def _agree(row: object, other: object) -> bool:
    """Two errors count as the same behaviour, whatever their messages."""
    return row == other or (isinstance(row, str) and isinstance(other, str))
