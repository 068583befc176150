"""The rules of the lower-bound game.

Time moves in ticks of λ/grid. The algorithm picks the copies to keep for a tick; the adversary then
issues any requests that its predictions allow. It forces c if ALG - c·OPT stays bounded below.
OPT is followed by the work function, as in the theory of metrical task systems.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

from replication.exact import one_of, whole

FORMAT, VERSION = "replicheck-game-certificate", 1
MAX_SERVERS, MAX_GRID = 4, 512
SILENT, WITHIN, BEYOND = "-", "w", "b"
Clocks = tuple[tuple[int, str], ...]


class GamePosition(NamedTuple):
    """All that the future depends on, besides the algorithm's copies."""

    clocks: Clocks
    """For each server: ticks since its last request, capped; and that request's prediction."""
    work: tuple[int, ...]
    """The offline cost of ending with each set of holders, less the least of them."""

    def name(self, kept: int) -> str:
        """Return a certificate's key for this position, when the algorithm keeps `kept`."""
        clocks = " ".join(f"{word}{age}" for age, word in self.clocks)
        return f"{clocks}|{' '.join(map(str, self.work))}|{kept}"


class GameMove(NamedTuple):
    """What the adversary does at the end of a tick."""

    letters: str
    """For each server: `-`, or a request that predicts `w`ithin or `b`eyond."""
    requested: int
    after: GamePosition
    rise: int
    """What the tick and the requests add to the offline cost."""


class GameRules:
    """Sets of servers are bit masks. Storage costs 1 a tick, and a transfer costs `grid`."""

    def __init__(self, servers: int, grid: int, predictions: str) -> None:
        self.servers = whole(servers, "servers", 2, MAX_SERVERS)
        self.grid = whole(grid, "grid", 2, MAX_GRID)
        self.predictions = one_of(predictions, "predictions", "correct", "beyond", "none")
        self.sets = range(1, 2**self.servers)
        self._oldest = 0 if predictions == "none" else self.grid
        clocks = ((0, BEYOND), *[(self._oldest, BEYOND)] * (self.servers - 1))
        work = tuple(self.grid * (held >> 1).bit_count() for held in self.sets)
        self.start = GamePosition(clocks, work)
        self._options, self._charge = cache(self._clocks_after), cache(self._work_after)

    def moves(self, position: GamePosition) -> Iterator[GameMove]:
        """Yield each move that keeps the predictions."""
        for letters, (requested, clocks) in self._options(position.clocks).items():
            work, rise = self._charge(position.work, requested)
            yield GameMove(letters, requested, GamePosition(clocks, work), rise)

    def move(self, position: GamePosition, letters: str) -> GameMove:
        """Return the move with these letters. If it is not legal, raise a KeyError."""
        requested, clocks = self._options(position.clocks)[letters]
        work, rise = self._charge(position.work, requested)
        return GameMove(letters, requested, GamePosition(clocks, work), rise)

    def replies(self, holders: int) -> list[int]:
        """Return the sets of copies that the algorithm may keep of `holders`."""
        return [kept for kept in self.sets if not kept & ~holders]

    def _clocks_after(self, clocks: Clocks) -> dict[str, tuple[int, Clocks]]:
        """For each legal move: the requested servers, and the clocks after it."""
        words = (BEYOND, WITHIN) if self.predictions == "correct" else (BEYOND,)
        choices = []
        for before, word in clocks:
            age, own = min(before + 1, self._oldest), []
            if word == BEYOND or age < self.grid - 1:
                own.append((SILENT, (age, word)))
            if word == WITHIN or age == self._oldest:
                own += [(predicted, (0, predicted)) for predicted in words]
            choices.append(own)
        return {
            "".join(letter for letter, _ in move): (
                sum(1 << server for server, (letter, _) in enumerate(move) if letter != SILENT),
                tuple(clock for _, clock in move),
            )
            for move in product(*choices)
        }

    def _work_after(self, work: tuple[int, ...], requested: int) -> tuple[tuple[int, ...], int]:
        """The work function after a tick and these requests, and the rise of its minimum."""
        stored = [
            (held, cost + held.bit_count()) for held, cost in zip(self.sets, work, strict=True)
        ]
        after = [
            min(
                cost + self.grid * ((wanted | requested) & ~held).bit_count()
                for held, cost in stored
            )
            for wanted in self.sets
        ]
        rise = min(after)
        return tuple(cost - rise for cost in after), rise
