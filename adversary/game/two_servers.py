"""The game on two servers with correct predictions, in two dimensions instead of three.

The adversary gives up some freedom: after `within` it asks again at the very next tick, and it
never has two promises open. What it still forces, it forces in the full game. The values of the two
games are equal on every grid on which both have been solved.

The server of the latest request is the *newer* one. The *surplus* is what the offline side must pay
on top of its optimum to have kept a copy at the older one. A position is a surplus and one age:

    busy   the newer server has promised a request; the age is the older one's
    quiet  the newer one has just predicted `beyond`, and the older one is too young for a request
    idle   the older one may be asked at the next tick; the age is the newer one's

Nothing can happen in a quiet stretch, so all of it is one move.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from adversary.game.energy import solve
from adversary.game.rules import WITHIN, GameMove, GamePosition, GameRules
from adversary.ratios.cycles import Edges

NEWER, OLDER, BOTH = 1, 2, 3
SETS = 3
SWEEPS_PER_GUESS = 8
"""A sweep follows the order of time, so a few of them cover several busy periods."""
_REQUESTED = {"--": 0, "w-": NEWER, "b-": NEWER, "-w": OLDER, "-b": OLDER, "wb": BOTH, "bb": BOTH}
_LETTERS = tuple(_REQUESTED)


class _Moves(NamedTuple):
    """One kind of move, from many positions at once. All fields but the first may be arrays."""

    letters: str
    """That of the newer server, then that of the older one."""
    source: Any
    target: Any
    offline: Any
    legal: Any = True
    ticks: Any = 1


class TwoServerGame:
    """Solves the small game, and reads a strategy for the full one off it."""

    def __init__(self, rules: GameRules) -> None:
        self._rules, self._grid = rules, rules.grid
        self._triangle = (rules.grid + 1) * (rules.grid + 2) // 2
        self._edges, self._letters = self._edges_of([*self._busy_moves(), *self._idle_moves()])
        self.solved = solve(rules, self._edges, SWEEPS_PER_GUESS)

    def answer(self, position: GamePosition, kept: int) -> tuple[GameMove, int]:
        """Return the adversary's best move at a position of the full game, and its credit."""
        clocks, work = position
        newer = min((0, 1), key=lambda server: (clocks[server][0], work[server]))
        if clocks[1 - newer][1] == WITHIN:
            newer = 1 - newer
        (age, word), older_age, surplus = clocks[newer], clocks[1 - newer][0], work[1 - newer]
        copies = _swapped(kept) if newer else kept
        if word == WITHIN:
            number = self._busy(older_age, surplus)
        elif (wait := self._grid - 1 - older_age) <= 0:
            number = self._idle(age, surplus)
        else:
            credit = self._credit_to_wait(wait, self._idle(age + wait, surplus), copies)
            return self._rules.move(position, "--"), credit
        node = number * SETS + copies - 1
        edge = self._edges.first[node] + self.solved.best_edge(self._edges, node)
        letters = _LETTERS[self._letters[edge]]
        move = self._rules.move(position, letters[::-1] if newer else letters)
        return move, int(self.solved.measure[node])

    def _credit_to_wait(self, ticks: int, until: int, copies: int) -> int:
        """Inside a quiet stretch. If the algorithm drops a copy there, it best does so at once."""
        value, needs = self.solved.value, []
        for kept in self._rules.replies(copies):
            gain = ticks * (value.denominator * kept.bit_count() - value.numerator)
            needs.append(int(self.solved.before_reply[until * SETS + kept - 1]) - gain)
        return max(needs)

    # Positions are numbered in the order of time. The surplus is at most the older server's age.

    def _busy(self, age: Any, surplus: Any) -> Any:
        return age * (age + 1) // 2 + surplus

    def _quiet(self, age: Any, surplus: Any) -> Any:
        return self._triangle + self._busy(age, surplus)

    def _idle(self, age: Any, surplus: Any) -> Any:
        return 2 * self._triangle + age * (self._grid + 1) + surplus

    def _ended(self, age: Any, surplus: Any) -> Any:
        """The position after a request that predicts `beyond`."""
        return np.where(age < self._grid - 1, self._quiet(age, surplus), self._idle(0, surplus))

    def _busy_moves(self) -> Iterator[_Moves]:
        grid = self._grid
        age, surplus = np.tril_indices(grid + 1)
        here = self._busy(age, surplus)
        later = np.minimum(age + 1, grid), np.minimum(surplus + 1, grid)
        yield _Moves("b-", here, self._ended(*later), 1)
        yield _Moves("w-", here, self._busy(*later), 1)
        yield _Moves("bb", here, self._ended(0, 0), 1 + later[1], legal=later[0] == grid)
        yield _Moves("wb", here, self._busy(0, 0), 1 + later[1], legal=later[0] == grid)
        # `_ended` skips the two oldest ages, but each position needs a move.
        wait = np.maximum(grid - 1 - age, 1)
        yield _Moves("--", self._quiet(age, surplus), self._idle(wait, surplus), wait, ticks=wait)

    def _idle_moves(self) -> Iterator[_Moves]:
        grid = self._grid
        age, surplus = np.indices((grid + 1, grid + 1)).reshape(2, -1)
        here, later = self._idle(age, surplus), np.minimum(age + 1, grid)
        handed_over, ripe = (later, np.minimum(grid - surplus, later)), later == grid
        yield _Moves("--", here, self._idle(later, surplus), 1)
        yield _Moves("-b", here, self._ended(*handed_over), 1 + surplus)
        yield _Moves("-w", here, self._busy(*handed_over), 1 + surplus)
        yield _Moves("b-", here, self._ended(grid, grid), 1, legal=ripe)
        yield _Moves("w-", here, self._busy(grid, grid), 1, legal=ripe)
        yield _Moves("bb", here, self._ended(0, 0), 1 + grid, legal=ripe)
        yield _Moves("wb", here, self._busy(0, 0), 1 + grid, legal=ripe)

    def _edges_of(self, kinds: list[_Moves]) -> tuple[Edges, Any]:
        """The edges, and the place in `_LETTERS` of each one's move."""
        tables = []
        for letters, source, target, offline, legal, ticks in kinds:
            requested = _REQUESTED[letters]
            for kept in (NEWER, OLDER, BOTH):
                online = ticks * kept.bit_count() + self._grid * (requested & ~kept).bit_count()
                held = _swapped(kept | requested) if requested == OLDER else kept | requested
                ends = source * SETS + kept - 1, target * SETS + held - 1
                columns = np.broadcast_arrays(*ends, online, offline, _LETTERS.index(letters))
                # To stay put against one copy only loses, and lifting takes long to see that.
                useful = (ends[0] != ends[1]) | (online > offline)
                tables.append(np.array(columns, np.int32)[:, legal & useful])
        *rows, places = np.concatenate(tables, axis=1)
        positions = self._idle(self._grid, self._grid) + 1
        edges, order = Edges.of(positions * SETS, *rows)
        return edges, places[order]


def _swapped(copies: int) -> int:
    """The same set of copies, when the two servers change places."""
    return BOTH if copies == BOTH else BOTH - copies
