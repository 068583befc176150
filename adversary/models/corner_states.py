"""The states of the corner-point abstraction, and the one way to write each.

Every duration is a whole number of ticks. A clock shows `ticks` plus an infinitesimal, and only
the order of the infinitesimals matters: the clock runs out when `ticks` is 0 and its `phase`
equals `now_phase`. Phases are even numbers, so that `now_phase` can step between two of them.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import repeat
from math import gcd
from typing import Any, NamedTuple, Protocol, TypeVar

Odds = tuple[tuple[int, int], ...]
"""The ticks by which a timer may be longer, from 0 upwards, each with its weight."""
remembered = lru_cache(maxsize=1 << 17)  # the same few rows recur in all corners


class Countdown(NamedTuple):
    """A running timer."""

    ticks: int
    phase: int
    turn: int
    """Of two timers that end together, the one that was set first has the lower turn."""
    odds: Odds = ()
    """Empty if its end is certain. Otherwise `ticks` is the earliest end."""

    def __str__(self) -> str:
        odds = "".join(f",{extra}*{weight}" for extra, weight in self.odds)
        return f"{self.ticks}:{self.phase}:{self.turn}{odds}"


class Promise(NamedTuple):
    """A clock of length λ that a request starts. The next one there came within if it still runs.

    With any predictions it binds nobody: `within` is 0, and only `came_within` needs the clock.
    """

    ticks: int
    phase: int
    within: int


class ServerState(NamedTuple):
    """One server's part of a corner, called its row. It is no row of the table."""

    holds: bool
    memory: str
    timer: Countdown | None = None
    promise: Promise | None = None


class GraphState(Protocol):
    """A state of a graph. Its text is its key in a certificate."""

    @property
    def now_phase(self) -> int | None:
        """None before r0."""

    @property
    def phases(self) -> list[int]: ...

    @property
    def owed(self) -> list[int]:
        """The servers at which a correct `within` still calls for a request."""

    def tidy(self: "State") -> "State":
        """With the phases numbered 0, 2, 4, ..."""


State = TypeVar("State", bound=GraphState)


class Corner(NamedTuple):
    """A state: each server, the shared memory, and the present instant's place among the phases.

    A phase is the rank of a clock's infinitesimal. A wait may leave `now_phase` at -1 (before every
    phase) or odd (just after one), and `tidy` makes it even again. It is None before r0.
    """

    servers: tuple[ServerState, ...]
    shared: str
    now_phase: int | None

    @property
    def phases(self) -> list[int]:
        return sorted({self.now_phase or 0}.union(*map(_phases, self.servers)))

    @property
    def owed(self) -> list[int]:
        return [s for s, row in enumerate(self.servers) if row.promise and row.promise.within]

    def tidy(self) -> "Corner":
        return self.renumbered(tuple(self.phases))

    def renumbered(self, phases: tuple[int, ...]) -> "Corner":
        turns = _turns(tuple([row.timer for row in self.servers]))
        rows = tuple(map(_tidied, self.servers, repeat(phases), turns))
        return Corner(rows, self.shared, 2 * phases.index(self.now_phase or 0))

    def __str__(self) -> str:
        rows = "|".join(map(_text, self.servers))
        return "start" if self.now_phase is None else f"{rows}|{self.shared}|{self.now_phase}"


def next_phase(corners: Sequence[Corner]) -> int | None:
    """The first phase that is not yet past."""
    now = corners[0].now_phase or 0
    phases = (phase for corner in corners for row in corner.servers for phase in _phases(row))
    return min([phase for phase in phases if phase >= now], default=None)


def odds_of(weights: Mapping[int, int]) -> Odds:
    """The one way to write the odds of a timer whose possible ticks have these weights."""
    earliest, common = min(weights), gcd(*weights.values())
    odds = sorted((ticks - earliest, weight // common) for ticks, weight in weights.items())
    return tuple(odds) if len(odds) > 1 else ()


@remembered
def sort_key(row: ServerState) -> tuple[Any, ...]:
    """Stored certificates depend on this order."""
    return row.holds, row.memory, row.timer or (), row.promise or ()


@remembered
def _text(row: ServerState) -> str:
    return f"{row.holds:d} {row.memory} {row.timer or ''} {':'.join(map(str, row.promise or ()))}"


@remembered
def _phases(row: ServerState) -> tuple[int, ...]:
    return tuple(clock.phase for clock in (row.timer, row.promise) if clock)


@remembered
def _turns(timers: tuple[Countdown | None, ...]) -> list[int]:
    """The order of firing. While an end is uncertain, the order of setting must be kept."""
    queue = sorted(filter(None, timers))
    if any(timer.odds for timer in queue):
        queue.sort(key=lambda timer: (timer.phase, timer.turn))
    return [queue.index(timer) if timer else 0 for timer in timers]


@remembered
def _tidied(row: ServerState, phases: tuple[int, ...], turn: int) -> ServerState:
    timer, promise = row.timer, row.promise
    return row._replace(
        timer=timer and timer._replace(phase=2 * phases.index(timer.phase), turn=turn),
        promise=promise and promise._replace(phase=2 * phases.index(promise.phase)),
    )
