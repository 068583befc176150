"""The corner-point graph of a timer policy and the promises that correct predictions make.

Every duration is a whole number of ticks. A clock shows `ticks` plus an infinitesimal, and only
the order of the infinitesimals matters: the clock runs out when `ticks` is 0 and its `phase`
equals `now`. Phases are even numbers, so that `now` can step between two of them.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

from adversary.behaviour.automaton import Automaton, Configuration, Event
from replication.engine import MAX_TIMERS_AT_ONCE
from replication.errors import PolicyError

Clock = tuple[int, ...]
"""Empty, or (ticks, phase, x). For a timer x is its turn to fire; for a promise, 1 if `within`."""
Row = tuple[bool, str, Clock, Clock]
"""A server: holds a copy, memory, timer, promise."""
Action = tuple[str, int]
WAIT: Action = ("wait", 0)


class Corner(NamedTuple):
    rows: tuple[Row, ...]
    shared: str
    now: int | None
    """None before r0."""

    @property
    def phases(self) -> list[int]:
        clocks = (clock for row in self.rows for clock in row[2:])
        return sorted({self.now or 0, *(clock[1] for clock in clocks if clock)})

    @property
    def owed(self) -> list[int]:
        """The servers at which a correct `within` still calls for a request."""
        return [server for server, row in enumerate(self.rows) if row[3] and row[3][2]]

    def __str__(self) -> str:
        rows = (
            f"{holds:d} {memory} {':'.join(map(str, timer))} {':'.join(map(str, promise))}"
            for holds, memory, timer, promise in self.rows
        )
        return "start" if self.now is None else f"{'|'.join(rows)}|{self.shared}|{self.now}"


class Move(NamedTuple):
    action: Action
    after: Corner
    """Its phases are still those of the corner before; `tidy` renumbers them."""
    ticks: int
    cost: int


class Corners:
    """Costs are whole numbers: `unit` is their worth, as `tick` is that of times."""

    def __init__(
        self, automaton: Automaton, *, correct: bool, groups: Sequence[Sequence[int]]
    ) -> None:
        self._automaton, self._groups = automaton, groups
        promise = automaton.transfer_cost
        self.tick = _common_measure([promise] * correct + list(automaton.durations)) or promise
        self._promise = int(promise / self.tick) if correct else None
        storage = [rate * self.tick for rate in automaton.rates]
        self.unit = _common_measure([automaton.transfer_cost, *storage])
        self.transfer = int(automaton.transfer_cost / self.unit)
        self.storage = [int(price / self.unit) for price in storage]
        self._ticks = {duration: int(duration / self.tick) for duration in automaton.durations}
        rows = tuple((holds, memory, (), ()) for holds, memory, _ in automaton.start.servers)
        self.start = Corner(rows, automaton.start.shared, None)

    def moves(self, corner: Corner) -> Iterator[Move]:
        now = corner.now or 0
        for server, (_, _, _, promise) in enumerate(corner.rows):
            if (promise and not promise[2]) or (server and corner.now is None):
                continue  # `beyond` forbids a request until its clock has run out
            for kind in ("beyond", "within"):
                rows, shared, cost = self._react(corner.rows, corner.shared, now, (kind, server))
                if self._promise is not None:
                    rows[server] = (*rows[server][:3], (self._promise, now, int(kind == "within")))
                yield Move((kind, server), Corner(tuple(rows), shared, now), 0, cost)
        if corner.now is not None and (0, now, 1) not in (row[3] for row in corner.rows):
            yield self._wait(corner, now)

    def walk(self, actions: Iterable[Action]) -> Iterator[Move]:
        """The moves of a path from the start."""
        corner, known = self.start, dict[tuple[Corner, Action], tuple[Move, Corner]]()
        for action in actions:
            if (corner, action) not in known:
                move = next(move for move in self.moves(corner) if move.action == action)
                known[corner, action] = move, tidy(move.after)
            move, corner = known[corner, action]
            yield move

    def _wait(self, corner: Corner, now: int) -> Move:
        rows: Sequence[Row] = corner.rows
        shared, cost = corner.shared, 0
        ahead = [clock[1] for row in rows for clock in row[2:] if clock and clock[1] >= now]
        if not ahead:  # almost a whole tick passes
            rows = [(holds, memory, _less(a), _less(b)) for holds, memory, a, b in rows]
            cost = sum(price for price, row in zip(self.storage, rows, strict=True) if row[0])
            return Move(WAIT, Corner(tuple(rows), shared, -1), 1, cost)
        if min(ahead) > now:  # up to the next phase
            return Move(WAIT, corner._replace(now=min(ahead)), 0, 0)
        for _ in range(MAX_TIMERS_AT_ONCE):  # what is due fires, and the instant is over
            due = [(row[2], s) for s, row in enumerate(rows) if row[2][:2] == (0, now)]
            if not due:
                rows = [(*row[:3], ()) if row[3][:2] == (0, now) else row for row in rows]
                return Move(WAIT, Corner(tuple(rows), shared, now + 1), 0, cost)
            rows, shared, paid = self._react(rows, shared, now, ("timer", min(due)[1]))
            cost += paid
        raise PolicyError(f"the policy loops without time passing, at server {min(due)[1]}")

    def _react(
        self, rows: Sequence[Row], shared: str, now: int, event: Event
    ) -> tuple[list[Row], str, int]:
        before = Configuration(tuple([(row[0], row[1], bool(row[2])) for row in rows]), shared)
        after, timers, transfers = self._automaton.step(before, event)
        new = [
            (holds, memory, row[2] if running else (), row[3])
            for row, (holds, memory, running) in zip(rows, after.servers, strict=True)
        ]
        last_turn = max([row[2][2] for row in rows if row[2]], default=0)
        for turn, (server, duration) in enumerate(timers, last_turn + 1):
            new[server] = (*new[server][:2], (self._ticks[duration], now, turn), new[server][3])
        return new, after.shared, transfers * self.transfer

    def canonical(self, corner: Corner) -> tuple[Corner, tuple[int, ...]]:
        """The representative of a tidied corner, and the old number of each of its servers."""
        rows, order = corner.rows, list(range(len(corner.rows)))
        for group in self._groups:
            for new, old in zip(group, sorted(group, key=rows.__getitem__), strict=True):
                order[new] = old
        return Corner(tuple([rows[old] for old in order]), corner.shared, corner.now), tuple(order)


def tidy(corner: Corner) -> Corner:
    phase = {old: 2 * new for new, old in enumerate(corner.phases)}
    queue = sorted([row[2] for row in corner.rows if row[2]])
    rows = [
        (
            holds,
            memory,
            timer and (timer[0], phase[timer[1]], queue.index(timer)),
            promise and (promise[0], phase[promise[1]], promise[2]),
        )
        for holds, memory, timer, promise in corner.rows
    ]
    return Corner(tuple(rows), corner.shared, phase[corner.now or 0])


def renamed(holders: int, order: Sequence[int]) -> int:
    """A set of servers, as a bit mask, under the numbering that `canonical` chose."""
    return sum(1 << new for new, old in enumerate(order) if holders >> old & 1)


def _less(clock: Clock) -> Clock:
    return clock and (clock[0] - 1, *clock[1:])


def _common_measure(values: Sequence[Fraction]) -> Fraction:
    return Fraction(gcd(*(v.numerator for v in values)), lcm(*(v.denominator for v in values)))
