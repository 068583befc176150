"""The game with every legal move, on any number of servers."""

from array import array
from collections.abc import Iterator

import numpy as np

from adversary.game.energy import solve
from adversary.game.rules import GameMove, GamePosition, GameRules
from adversary.ratios.cycles import Edges
from adversary.ratios.weighted import Array
from adversary.tables.graphs import reachable
from replication.runtime.progress import progress


class FullGame:
    """Lists each position that the rules can reach, and solves the game on them."""

    def __init__(self, rules: GameRules) -> None:
        self._rules, self._numbers = rules, {rules.start: 0}
        self._edges = self._edges_of(self._explore())
        self.solved = solve(rules, self._edges, sweeps_per_guess=2 * rules.grid)

    def answer(self, position: GamePosition, kept: int) -> tuple[GameMove, int]:
        """Return the adversary's best move, and the credit that it needs."""
        node = self._numbers[position] * len(self._rules.sets) + kept - 1
        moves = list(self._rules.moves(position))
        return moves[self.solved.best_edge(self._edges, node)], int(self.solved.measure[node])

    def _explore(self) -> Array:
        """The source, target, requested servers and offline cost of every move, as four rows."""
        numbers, moves = self._numbers, array("i")

        def successors(position: GamePosition) -> Iterator[GamePosition]:
            source = numbers[position]
            for _, requested, after, rise in self._rules.moves(position):
                known = len(numbers)
                target = numbers.setdefault(after, known)
                moves.extend((source, target, requested, rise))
                if target == known:
                    yield after

        with progress("positions") as show:
            for done, _ in enumerate(reachable([self._rules.start], successors)):
                show(done)
        return np.frombuffer(moves, np.int32).reshape(-1, 4).T

    def _edges_of(self, moves: Array) -> Edges:
        """An edge for each move and each set of copies that the algorithm may have kept."""
        source, target, requested, offline = moves[:, :, None]
        kept, sets = np.array(self._rules.sets, np.int32), len(self._rules.sets)
        transfers = np.bitwise_count(requested & ~kept).astype(np.int32)
        online = np.bitwise_count(kept) + self._rules.grid * transfers
        ends = source * sets + kept - 1, target * sets + (kept | requested) - 1
        columns = np.broadcast_arrays(*ends, online, offline)
        return Edges.of(len(self._numbers) * sets, *(column.ravel() for column in columns))[0]
