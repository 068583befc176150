"""From a policy to its table, by running its own code on every configuration.

The policy runs on real values, which are told apart by their canonical states. The table has only
their names, and is accepted only if all values of one name behave alike.
"""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from adversary.tables.differential import Expectation, Observation, Script, confirm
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
from replication.chance import Branch, Scripted
from replication.engine import Snapshot, Timer
from replication.errors import InexactNumber, LimitReached, PolicyError, UnsupportedPolicy
from replication.extraction.canonical import CanonicalState
from replication.extraction.guard import Guard
from replication.extraction.naming import Names
from replication.extraction.source import Feature
from replication.policy import Policy

MAX_CONFIGURATIONS = 50_000
_RUNNING = -1  # the end of a timer that was set in an earlier step
_TEST_RUN_LENGTHS = (*[12] * 20, *[60] * 5, 400)

_Branches = tuple[Branch[Effect], ...]
_Rows = dict[Situation, _Branches | str]


def extract_table(
    policy: Policy,
    transfer_cost: Fraction,
    rates: Sequence[Fraction],
    *,
    symmetry: bool = False,
    stand_in: Policy | None = None,
) -> Table:
    """Tabulate the policy, and test the table against it on seeded runs.

    With `symmetry`, find the servers that are interchangeable. A `stand_in` runs in the policy's
    place, and must call it.
    """
    extractor = Extractor(policy, transfer_cost, rates, stand_in)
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


class _ConcreteState(NamedTuple):
    """A configuration with the values behind its names."""

    named: Configuration
    memories: tuple[Any, ...]
    """Each server's, and last the shared one."""
    canonical: CanonicalState


class _Lookalikes(Exception):
    """Two states of one name behave differently."""


class Extractor:
    """Explores a policy's configurations, depth first, which meets unbounded state soonest."""

    def __init__(
        self,
        policy: Policy,
        transfer_cost: Fraction,
        rates: Sequence[Fraction],
        stand_in: Policy | None = None,
    ) -> None:
        self._transfer_cost, self._rates = transfer_cost, tuple(rates)
        self._draw = Scripted()
        try:
            self._guard = Guard(policy, transfer_cost, rates, draw=self._draw, stand_in=stand_in)
            with self._guard:
                rows = self._tabulate()
        except InexactNumber:
            raise
        except UnsupportedPolicy as error:
            raise UnsupportedPolicy(
                f"{error}. An exact ratio needs a policy of timers and finite state, kept in "
                "`system.state` and `system.shared`; for others, try `replicheck search`"
            ) from None
        self.table = self._table(rows, [])
        confirm(policy, transfer_cost, rates, self._scripts(rows))

    def symmetric_table(self, groups: Sequence[Sequence[int]]) -> Table | None:
        """The table with the rows of renamed configurations too, if the renamings commute."""
        with suppress(UnsupportedPolicy, LimitReached, _Lookalikes):
            with self._guard:
                table = self._table(self._explore(neighbour_swaps(groups)), groups)
            if table.reads_came_within == self.table.reads_came_within and is_symmetric(table):
                return table
        return None

    def _table(self, rows: _Rows, groups: Sequence[Sequence[int]]) -> Table:
        """A policy that behaves alike whatever `came_within` says gets a table without it."""
        plain = {situation: _reactions(row) for situation, row in rows.items()}
        if all(_agree(row, plain[key._replace(came_within=False)]) for key, row in plain.items()):
            plain = {key: row for key, row in plain.items() if not key.came_within}
        return Table(self._transfer_cost, self._rates, self._first.named, plain, groups)

    def _tabulate(self) -> _Rows:
        for by_identity in (False, True):
            self._name = Names(self._guard.states, by_identity=by_identity)
            self._steps: dict[object, tuple[_Branches | str, list[_ConcreteState]]] = {}
            self._first = self._state({0}, (), [None] * (len(self._rates) + 1))
            if not by_identity:  # which numbers values as it meets them, and that order is stored
                self._probe()
            with suppress(_Lookalikes):
                return self._explore(())
        raise UnsupportedPolicy(
            "the policy tells equal values that it made itself apart by identity"
            f"{self._guard.reach.features.get(Feature.IDENTITY, '')}; compare them by value instead"
        )

    def _probe(self) -> None:
        """Repeat each kind of request. A counter without a bound shows far sooner that way."""
        for _, event, came_within in situations(self._first.named, with_came_within=True):
            state, seen = self._first, set[Configuration]()
            while state.named not in seen and len(seen) < MAX_CONFIGURATIONS:
                seen.add(state.named)
                _, following = self._step(state, Situation(state.named, event, came_within))
                state = following[0] if following else state

    def _step(
        self, state: _ConcreteState, situation: Situation
    ) -> tuple[_Branches | str, list[_ConcreteState]]:
        if (key := (situation, state.canonical)) not in self._steps:
            self._steps[key] = self._run(state, situation)
        return self._steps[key]

    def _explore(self, swaps: Sequence[Swap]) -> _Rows:
        rows: _Rows = {}
        states, seen = [self._first], {(self._first.named, self._first.canonical)}
        while states:
            state = states.pop()
            found = [self._renamed(state, swap) for swap in swaps]
            for situation in situations(state.named, with_came_within=True):
                row, following = self._step(state, situation)
                if not _agree(rows.setdefault(situation, row), row):
                    raise _Lookalikes
                found += following
            for each in found:
                if (each.named, each.canonical) not in seen:
                    seen.add((each.named, each.canonical))
                    states.append(each)
            if len(seen) > MAX_CONFIGURATIONS:
                raise LimitReached(f"the policy has over {MAX_CONFIGURATIONS:,} configurations")
        return rows

    def _run(
        self, state: _ConcreteState, situation: Situation
    ) -> tuple[_Branches | str, list[_ConcreteState]]:
        try:
            branches = list(self._draw.branches(partial(self._run_once, state, situation)))
        except UnsupportedPolicy:
            raise
        except PolicyError as error:
            return str(error), []
        row = tuple(Branch(chance, picks, effect) for chance, picks, (effect, _) in branches)
        return row, [after for _, _, (_, after) in branches]

    def _run_once(
        self, state: _ConcreteState, situation: Situation
    ) -> tuple[Effect, _ConcreteState]:
        engine, system = self._guard.engine, self._guard.engine.system
        slots = list(enumerate(state.named.servers))
        holders = tuple(server for server, slot in slots if slot.holds)
        timers = tuple(Timer(server, _RUNNING) for server, slot in slots if slot.running)
        *memories, shared = state.memories
        engine.restore(Snapshot(0, holders, timers, memories, shared))
        try:
            self._guard.run(partial(engine.handle, situation.event, situation.came_within))
        finally:
            if engine.state.clock_reads:
                where = self._guard.reach.attributes.get("now", "")
                raise UnsupportedPolicy(
                    f"the policy does arithmetic on times, through `system.now`{where}; let a "
                    "timer tell when the time is up, or ask `request.came_within` whether the "
                    "gap was at most λ, instead"
                )
        if type(system.state) is not list or len(system.state) != len(self._rates):
            raise UnsupportedPolicy("`system.state` must stay a list with an entry for each server")
        if self._guard.freeze(state.memories)[0] != state.canonical:
            raise UnsupportedPolicy("the policy changes a stored value; store a new one instead")
        ends = engine.state.timers
        after = self._state(system.holders, ends, [*system.state, system.shared])
        started = tuple((server, Fraction(end)) for server, end in ends.items() if end != _RUNNING)
        return Effect(after.named, started, engine.state.transfers), after

    def _state(
        self, holders: Iterable[int], running: Iterable[int], memories: list[Any]
    ) -> _ConcreteState:
        *names, shared = map(self._name, memories)
        slots = tuple(Slot(s in holders, name, s in running) for s, name in enumerate(names))
        canonical, _ = self._guard.freeze(memories)
        return _ConcreteState(Configuration(slots, shared), tuple(memories), canonical)

    def _renamed(self, state: _ConcreteState, swap: Swap) -> _ConcreteState:
        memories = tuple(state.memories[swap.get(s, s)] for s in range(len(state.memories)))
        canonical, _ = self._guard.freeze(memories)
        return _ConcreteState(swapped(state.named, swap), memories, canonical)

    def _scripts(self, rows: Mapping[Situation, _Branches | str]) -> Iterator[Script]:
        """Seeded walks through the table, one unit of time to a step, that prefer untried rows."""
        chance, tried = random.Random(0), set[Situation]()
        for length in _TEST_RUN_LENGTHS:
            here, ends, cost, steps = self.table.start, dict[int, Fraction](), Fraction(0), []
            for time in map(Fraction, range(length)):
                options = {
                    situation: row
                    for situation in situations(here, with_came_within=True)
                    if isinstance(row := rows[situation], tuple)
                }
                if not options:
                    break
                situation = chance.choice([s for s in options if s not in tried] or list(options))
                tried.add(situation)
                _, picks, (here, started, transfers) = chance.choice(options[situation])
                ends = _timer_ends(ends, here, {s: time + length for s, length in started})
                holders = tuple(s for s, slot in enumerate(here.servers) if slot.holds)
                timers = tuple(Timer(s, ends[s]) for s in sorted(ends, key=ends.__getitem__))
                cost += transfers * self._transfer_cost
                after = Observation(holders, timers, cost)
                steps.append(
                    Expectation(time, situation.event, picks, after, situation.came_within)
                )
                cost += sum(self._rates[server] for server in holders)
            yield Script(steps, timed=False)


def _timer_ends(
    ends: dict[int, Fraction], after: Configuration, started: dict[int, Fraction]
) -> dict[int, Fraction]:
    """In the order in which the timers were set."""
    still_running = {s: end for s, end in ends.items() if after.servers[s].running}
    return {s: end for s, end in still_running.items() if s not in started} | started


def _reactions(row: _Branches | str) -> Reactions | str:
    if isinstance(row, str):
        return row
    return tuple(Reaction(branch.chance, branch.result) for branch in row)


def _agree(row: object, other: object) -> bool:
    """Two errors count as the same behaviour, whatever their messages."""
    return row == other or (isinstance(row, str) and isinstance(other, str))
