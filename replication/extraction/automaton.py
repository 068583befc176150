"""A timer policy as a finite table, made by running its own code on every configuration.

The policy runs on real values, told apart by their shapes. The table has only their names, and is
accepted only if all values of one name behave alike.
"""

import hashlib
import random
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from replication.chance import Branch, Scripted
from replication.engine import Engine, Snapshot, Timer
from replication.errors import InexactNumber, LimitReached, PolicyError, UnsupportedPolicy
from replication.events import Event, EventKind
from replication.extraction.audit import Audit, quietly
from replication.extraction.canonical import Canonicaliser, CanonicalState
from replication.extraction.checkpoint import Checkpoint
from replication.extraction.differential import Expectation, Observation, Script, confirm
from replication.extraction.naming import Names
from replication.policy import Policy

MAX_SERVERS = 8
MAX_CONFIGURATIONS = 50_000
_RUNNING = -1  # the end of a timer that was set in an earlier step
_LOCKSTEP_RUNS = (*[12] * 20, *[60] * 5, 400)  # their lengths


class Slot(NamedTuple):
    """One server."""

    holds: bool
    memory: str
    running: bool
    """Whether its timer is."""


class Configuration(NamedTuple):
    servers: tuple[Slot, ...]
    shared: str


class Effect(NamedTuple):
    after: Configuration
    timers: tuple[tuple[int, Fraction], ...]
    """Those that were set, in order, with their durations."""
    transfers: int


Outcomes = tuple[Branch[Effect], ...]
Table = dict[tuple[Configuration, Event], Outcomes | PolicyError]
Swap = dict[int, int]


class _State(NamedTuple):
    """A configuration with the values behind its names."""

    named: Configuration
    memories: tuple[Any, ...]
    """Each server's, and last the shared one."""
    shape: CanonicalState


class _Lookalikes(Exception):
    """Two states of one name behave differently."""


class Automaton:
    """Time is ignored here: any running timer may fire. So the table is a superset of all runs.

    `stand_in` runs in the policy's place, and must call it.
    """

    def __init__(
        self,
        policy: Policy,
        transfer_cost: Fraction,
        rates: Sequence[Fraction],
        stand_in: Policy | None = None,
    ) -> None:
        self.transfer_cost, self.rates = transfer_cost, tuple(rates)
        self._policy, self._draw = policy, Scripted()
        self._engine = Engine(stand_in or policy, transfer_cost, rates, draw=self._draw)
        self._engine.knows_time = False
        self._checkpoint = Checkpoint(policy)
        try:
            with self._checkpoint, quietly():
                self.table = self._tabulate()
        except InexactNumber:
            raise
        except UnsupportedPolicy as error:
            raise UnsupportedPolicy(
                f"{error}. An exact ratio needs a policy of timers and finite state, kept in "
                "`system.state` and `system.shared`; for others, try `replicheck search`"
            ) from None
        rows = [(*key, b) for key, row in self.table.items() if type(row) is tuple for b in row]
        self.durations = {time for *_, branch in rows for _, time in branch.result.timers}
        self.is_random = any(branch.picks for *_, branch in rows)
        text = "\n".join(sorted(_row_text(*row) for row in rows))
        self.fingerprint = hashlib.sha256(text.encode()).hexdigest()
        """Of the behaviour, so that it survives comments, renaming and upgrades."""
        confirm(policy, transfer_cost, rates, self._scripts())

    def step(self, configuration: Configuration, event: Event) -> Outcomes:
        outcomes = self.table[configuration, event]
        if isinstance(outcomes, PolicyError):
            raise outcomes
        return outcomes

    def interchangeable(self) -> list[list[int]]:
        """Groups of servers whose renaming provably commutes with every step."""
        for apart in ((), (0,), (self.rates.index(min(self.rates)),)):
            groups: dict[object, list[int]] = {}
            for server, rate in enumerate(self.rates):
                groups.setdefault((rate, server in apart), []).append(server)
            if self.commutes(groups.values()):
                return [group for group in groups.values() if len(group) > 1]
        return []

    def commutes(self, groups: Iterable[Sequence[int]]) -> bool:
        """Swaps of neighbours generate all renamings. If so, the table gains the renamed rows."""
        swaps = [{a: b, b: a} for group in groups for a, b in pairwise(group)]
        if any(self.rates[a] != self.rates[b] for swap in swaps for a, b in swap.items()):
            return False
        try:
            with self._checkpoint, quietly():
                table = self._closure(swaps)
        except (UnsupportedPolicy, LimitReached, _Lookalikes):
            return False
        for (before, (kind, server)), outcomes in table.items():
            for swap in swaps if type(outcomes) is tuple else ():
                twin = table[_swapped(before, swap), Event(kind, swap.get(server, server))]
                if _law(twin) != _law(outcomes, swap):
                    return False
        self.table |= table
        return True

    def _tabulate(self) -> Table:
        self._audit = Audit(self._policy)
        system = self._engine.system
        self._shapes = Canonicaliser(
            self._audit.reach, [system.transfer_cost, system.rates, *self.rates]
        )
        for apart in (False, True):
            self._name = Names(self._shapes, apart=apart)
            self._steps: dict[object, tuple[Outcomes | PolicyError, list[_State]]] = {}
            self._first = self._state({0}, (), [None] * (len(self.rates) + 1))
            self.start = self._first.named
            try:
                return self._closure(())
            except _Lookalikes:
                continue
        raise UnsupportedPolicy(
            "the policy tells equal values that it made itself apart by identity"
            f"{self._audit.reach.features.get('identity', '')}; compare them by value instead"
        )

    def _closure(self, swaps: Sequence[Swap]) -> Table:
        table: Table = {}
        states, seen = [self._first], {(self._first.named, self._first.shape)}
        while states:
            state = states.pop()  # depth first, which meets unbounded state soonest
            found = [self._renamed(state, swap) for swap in swaps]
            for event in _events(state.named):
                if (key := (state.named, state.shape, event)) not in self._steps:
                    self._steps[key] = self._run(state, event)
                outcomes, following = self._steps[key]
                known = table.setdefault((state.named, event), outcomes)
                if known != outcomes and tuple in (type(known), type(outcomes)):
                    raise _Lookalikes
                found += following
            for each in found:
                if (each.named, each.shape) not in seen:
                    seen.add((each.named, each.shape))
                    states.append(each)
            if len(seen) > MAX_CONFIGURATIONS:
                raise LimitReached(f"the policy has over {MAX_CONFIGURATIONS:,} configurations")
        return table

    def _run(self, state: _State, event: Event) -> tuple[Outcomes | PolicyError, list[_State]]:
        try:
            branches = list(self._draw.branches(partial(self._once, state, event)))
        except UnsupportedPolicy:
            raise
        except PolicyError as error:
            return error, []  # raised only if a timed run gets here
        outcomes = tuple(Branch(chance, picks, effect) for chance, picks, (effect, _) in branches)
        return outcomes, [after for _, _, (_, after) in branches]

    def _once(self, state: _State, event: Event) -> tuple[Effect, _State]:
        engine, slots = self._engine, list(enumerate(state.named.servers))
        engine_state, system = engine.state, engine.system
        *memories, shared = state.memories
        timers = tuple(Timer(server, _RUNNING) for server, slot in slots if slot.running)
        engine.restore(
            Snapshot(0, tuple(s for s, slot in slots if slot.holds), timers, memories, shared)
        )
        try:
            event.happen(engine)
        finally:
            self._audit.require_unchanged(system)
            if engine_state.clock_reads:
                where = self._audit.reach.attributes.get("now", "")
                raise UnsupportedPolicy(
                    f"the policy does arithmetic on times, through `system.now`{where}; "
                    "let a timer tell when the time is up instead"
                )
        if type(system.state) is not list or len(system.state) != len(self.rates):
            raise UnsupportedPolicy("`system.state` must stay a list with an entry for each server")
        if self._shapes.freeze(state.memories)[0] != state.shape:
            raise UnsupportedPolicy("the policy changes a stored value; store a new one instead")
        after = self._state(
            engine_state.holders, engine_state.timers, [*system.state, system.shared]
        )
        started = tuple(
            (s, Fraction(end)) for s, end in engine_state.timers.items() if end != _RUNNING
        )
        return Effect(after.named, started, engine_state.transfers), after

    def _state(self, holders: Iterable[int], running: Iterable[int], memories: list[Any]) -> _State:
        *names, shared = map(self._name, memories)
        slots = tuple(Slot(s in holders, name, s in running) for s, name in enumerate(names))
        return _State(
            Configuration(slots, shared), tuple(memories), self._shapes.freeze(memories)[0]
        )

    def _renamed(self, state: _State, swap: Swap) -> _State:
        memories = tuple(state.memories[swap.get(s, s)] for s in range(len(state.memories)))
        return _State(_swapped(state.named, swap), memories, self._shapes.freeze(memories)[0])

    def _scripts(self) -> Iterator[Script]:
        """Seeded walks through the table, one unit of time to a step, that prefer untried rows."""
        chance, tried = random.Random(0), set[tuple[Configuration, Event]]()
        for length in _LOCKSTEP_RUNS:
            here, ends, cost, steps = self.start, dict[int, Fraction](), Fraction(0), []
            for time in map(Fraction, range(length)):
                events = [e for e in _events(here) if type(self.table[here, e]) is tuple]
                if not (events := [e for e in events if (here, e) not in tried] or events):
                    break
                tried.add((here, event := chance.choice(events)))
                _, picks, (here, started, transfers) = chance.choice(self.step(here, event))
                stay = {s for s, slot in enumerate(here.servers) if slot.running} - {*dict(started)}
                ends = {s: end for s, end in ends.items() if s in stay}
                ends |= {server: time + duration for server, duration in started}
                holders = tuple(s for s, slot in enumerate(here.servers) if slot.holds)
                timers = tuple(Timer(s, ends[s]) for s in sorted(ends, key=ends.__getitem__))
                cost += transfers * self.transfer_cost
                steps.append(Expectation(time, event, picks, Observation(holders, timers, cost)))
                cost += sum(self.rates[server] for server in holders)
            yield Script(steps, timed=False)


def _events(configuration: Configuration) -> Iterator[Event]:
    for server, slot in enumerate(configuration.servers):
        for kind in (EventKind.WITHIN, EventKind.BEYOND, EventKind.TIMER)[: 2 + slot.running]:
            yield Event(kind, server)


def _swapped(configuration: Configuration, swap: Swap) -> Configuration:
    servers = configuration.servers
    swapped = tuple(servers[swap.get(s, s)] for s in range(len(servers)))
    return Configuration(swapped, configuration.shared)


def _law(outcomes: Outcomes | PolicyError, swap: Swap | None = None) -> dict[Effect, Fraction]:
    """The chance of each effect, with two servers swapped."""
    law: dict[Effect, Fraction] = {}
    for chance, _, effect in outcomes if isinstance(outcomes, tuple) else ():
        if swap:
            timers = tuple((swap.get(server, server), time) for server, time in effect.timers)
            effect = Effect(_swapped(effect.after, swap), timers, effect.transfers)
        law[effect] = law[effect] + chance if effect in law else chance
    return law


def _row_text(before: Configuration, event: Event, branch: Branch[Effect]) -> str:
    """Stored certificates depend on this text."""
    after, timers, transfers = branch.result
    return (
        f"{tuple(map(tuple, before.servers))} {before.shared} {tuple(event)} "
        f"{tuple(map(tuple, after.servers))} {after.shared} "
        f"{[(server, str(duration)) for server, duration in timers]} {transfers}"
    ) + f" {branch.chance}" * bool(branch.picks)
