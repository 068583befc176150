"""The corner-point abstraction of a timer policy and of the promises that predictions make.

These are its moves. `corner_states` has the states, and says how they count time.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, Generic, NamedTuple

from adversary.models.corner_states import (
    Corner,
    Countdown,
    Odds,
    Promise,
    ServerState,
    State,
    next_phase,
    odds_of,
    remembered,
    sort_key,
)
from adversary.tables.table import Configuration, Slot, Table
from replication.errors import PolicyError
from replication.events import MAX_TIMERS_AT_ONCE, WAIT, Event, EventKind, Predictions
from replication.exact import common_measure, simplest

Weight = Fraction | int


class Move(NamedTuple, Generic[State]):
    action: Event
    after: State
    """Its phases are still those of the state before; `tidy` renumbers them."""
    ticks: int
    cost: Weight
    wrong: int
    """How many predictions turn out wrong."""


class Successor(NamedTuple):
    chance: Weight
    corner: Corner
    cost: int


class TickedReaction(NamedTuple):
    """A `Reaction` of the table, in ticks and units."""

    chance: Weight
    after: Configuration
    timers: tuple[tuple[int, int, Odds], ...]
    """The server, ticks and odds of each timer that is set."""
    cost: int


class TransitionSystem(ABC, Generic[State]):
    """The rules of a graph. Costs count in `unit`s, as times do in `tick`s."""

    def __init__(self, table: Table, predictions: Predictions) -> None:
        self.table, self.predictions, self.groups = table, predictions, table.groups
        self.promises_bind = predictions != Predictions.ANY
        self.promise_ticks: int | None = None
        if self.promises_bind or table.reads_came_within:
            self.tick = common_measure([table.transfer_cost, *table.durations])
            self.promise_ticks = int(table.transfer_cost / self.tick)
        else:
            self.tick = common_measure(list(table.durations)) or table.transfer_cost
        storage = [rate * self.tick for rate in table.rates]
        self.unit = common_measure([table.transfer_cost, *storage])
        self.transfer = int(table.transfer_cost / self.unit)
        self.storage = [int(price / self.unit) for price in storage]
        rows = tuple(ServerState(slot.holds, slot.memory) for slot in table.start.servers)
        self.start: State = self._certain(Corner(rows, table.start.shared, None))
        self._requests = [
            [Event(kind, server) for kind in (EventKind.BEYOND, EventKind.WITHIN)]
            for server in range(len(rows))
        ]
        self._reactions = cache(self._in_ticks)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.table, self.predictions)

    @abstractmethod
    def _certain(self, corner: Corner) -> State:
        """The state in which `corner` has a chance of 1."""

    @abstractmethod
    def moves(self, state: State) -> Iterator[Move[State]]: ...

    @abstractmethod
    def canonical(self, state: State) -> tuple[State, tuple[int, ...]]:
        """The representative of a tidied state, and the old number of each of its servers."""

    def allowed(self, corner: Corner) -> Iterator[tuple[Event, int]]:
        """The adversary's actions, and how many promises each breaks."""
        counted = self.predictions == Predictions.COUNTED
        expiring_withins = 0
        rows = corner.servers[:1] if corner.now_phase is None else corner.servers  # r0 is at 0
        for row, requests in zip(rows, self._requests, strict=False):
            # `beyond` forbids a request until its clock has run out, and `within` forbids that.
            breaks_beyond = self.promises_bind and row.promise and not row.promise.within
            if row.promise and row.promise.within and _is_due(row.promise, corner.now_phase):
                expiring_withins += 1
            if counted or not breaks_beyond:
                for request in requests:
                    yield request, 1 if breaks_beyond else 0
        if corner.now_phase is not None and (counted or not expiring_withins):
            yield WAIT, expiring_withins

    def serve(self, corner: Corner, request: Event) -> Iterator[Successor]:
        now, server = corner.now_phase or 0, request.server
        came_within = corner.servers[server].promise is not None
        for chance, rows, shared, cost in self._react(corner, request, came_within):
            if self.promise_ticks is not None:
                within = int(self.promises_bind and request.kind == EventKind.WITHIN)
                rows[server] = _promised(rows[server], self.promise_ticks, now, within)
            yield Successor(chance, Corner(tuple(rows), shared, now), cost)

    def wait(self, corner: Corner, next_phase: int | None) -> Iterator[Successor]:
        """Move to `next_phase` at no cost or, if it is the present one, fire what is due.

        If no phase is left, pay for one tick, and go before the first phase.
        """
        if next_phase is None:
            cost = sum([self.storage[s] for s, row in enumerate(corner.servers) if row.holds])
            yield Successor(1, Corner(tuple(map(_later, corner.servers)), corner.shared, -1), cost)
        elif next_phase != corner.now_phase:
            yield Successor(1, Corner(corner.servers, corner.shared, next_phase), 0)
        else:
            yield from self._end_instant(corner, next_phase)

    def _end_instant(self, start: Corner, now: int) -> Iterator[Successor]:
        """Fire the timers that are due, one by one, and then end the promises that are due."""
        waiting: list[tuple[Weight, Corner, int, int]] = [(1, start, 0, 0)]
        while waiting:
            chance, corner, cost, fired = waiting.pop()
            rows, shared, _ = corner
            due = [(row.timer, s) for s, row in enumerate(rows) if _is_due(row.timer, now)]
            if not due:
                kept = [r._replace(promise=None) if _is_due(r.promise, now) else r for r in rows]
                yield Successor(chance, Corner(tuple(kept), shared, now + 1), cost)
                continue
            timer, server = min(due)
            if fired > MAX_TIMERS_AT_ONCE:
                raise PolicyError(f"the policy loops without time passing, at server {server}")
            if timer and timer.odds:
                for share, row in _decided(rows[server]):
                    after = Corner((*rows[:server], row, *rows[server + 1 :]), shared, now)
                    waiting.append((chance * share, after, cost, fired))
                continue
            for part, new, memory, paid in self._react(corner, Event(EventKind.TIMER, server)):
                after = Corner(tuple(new), memory, now)
                waiting.append((chance * part, after, cost + paid, fired + 1))

    def _react(
        self, corner: Corner, event: Event, came_within: bool = False
    ) -> Iterator[tuple[Weight, list[ServerState], str, int]]:
        rows, shared, now = corner
        last_turn = max([row.timer.turn for row in rows if row.timer], default=0)
        reactions = self._reactions(tuple(map(_slot, rows)), shared, event, came_within)
        for chance, after, timers, cost in reactions:
            new = list(map(_changed, rows, after.servers))
            for turn, (server, ticks, odds) in enumerate(timers, last_turn + 1):
                new[server] = _timed(new[server], ticks, now or 0, turn, odds)
            yield chance, new, after.shared, cost

    def _in_ticks(
        self, slots: tuple[Slot, ...], shared: str, event: Event, came_within: bool
    ) -> list[TickedReaction]:
        return [
            TickedReaction(
                simplest(chance),
                effect.after,
                tuple((server, int(time / self.tick), ()) for server, time in effect.timers),
                effect.transfers * self.transfer,
            )
            for chance, effect in self.table.step(Configuration(slots, shared), event, came_within)
        ]

    def sorted_servers(self, keys: Sequence[Any]) -> tuple[int, ...]:
        """The old number of each server, once each group is in the order of its keys."""
        order = list(range(len(keys)))
        if len(self.groups) == 1 and self.groups[0] == order:  # the usual case, and faster
            return tuple(sorted(order, key=keys.__getitem__))
        for group in self.groups:
            for new, old in zip(group, sorted(group, key=keys.__getitem__), strict=True):
                order[new] = old
        return tuple(order)


class CornerGraph(TransitionSystem[Corner]):
    """The graph of a deterministic policy."""

    def _certain(self, corner: Corner) -> Corner:
        return corner

    def moves(self, state: Corner) -> Iterator[Move[Corner]]:
        for action, wrong in self.allowed(state):
            if action is WAIT:
                phase = next_phase([state])
                [(_, after, cost)] = self.wait(state, phase)
                yield Move(action, after, ticks=1 if phase is None else 0, cost=cost, wrong=wrong)
            else:
                [(_, after, cost)] = self.serve(state, action)
                yield Move(action, after, 0, cost, wrong)

    def canonical(self, state: Corner) -> tuple[Corner, tuple[int, ...]]:
        order = self.sorted_servers(list(map(sort_key, state.servers)))
        servers = tuple(map(state.servers.__getitem__, order))
        return Corner(servers, state.shared, state.now_phase), order


@remembered
def _slot(row: ServerState) -> Slot:
    return Slot(row.holds, row.memory, row.timer is not None)


@remembered
def _changed(row: ServerState, slot: Slot) -> ServerState:
    return ServerState(slot.holds, slot.memory, row.timer if slot.running else None, row.promise)


@remembered
def _timed(row: ServerState, ticks: int, now: int, turn: int, odds: Odds) -> ServerState:
    return row._replace(timer=Countdown(ticks, now, turn, odds))


@remembered
def _decided(row: ServerState) -> list[tuple[Fraction, ServerState]]:
    """A timer with odds has reached its earliest end. It ends now, or runs on to the next one."""
    assert row.timer
    (_, weight), *later = row.timer.odds
    chance, ticks = Fraction(weight, weight + sum(dict(later).values())), later[0][0]
    ending = row.timer._replace(odds=())
    running = row.timer._replace(ticks=ticks, odds=odds_of(dict(later)))
    return [(chance, row._replace(timer=ending)), (1 - chance, row._replace(timer=running))]


@remembered
def _promised(row: ServerState, ticks: int, now: int, within: int) -> ServerState:
    return row._replace(promise=Promise(ticks, now, within))


@remembered
def _later(row: ServerState) -> ServerState:
    return row._replace(
        timer=row.timer and row.timer._replace(ticks=row.timer.ticks - 1),
        promise=row.promise and row.promise._replace(ticks=row.promise.ticks - 1),
    )


def _is_due(clock: Countdown | Promise | None, now: int | None) -> bool:
    return clock is not None and clock.ticks == 0 and clock.phase == now
