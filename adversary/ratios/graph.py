"""A policy's corner-point graph, paired with every set of holders that the offline side may have.

The policy does not depend on the offline side, so Python explores the corners alone and NumPy
forms the product.
"""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from adversary.behaviour.corners import WAIT, Action, Corners, renamed, tidy
from adversary.ratios.cycles import UNREACHED, Array, Edges
from replication.errors import LimitReached
from replication.runtime.progress import progress

MAX_STATES = 1_000_000
MAX_NODES = 6_000_000

Step = tuple[Action, int]
"""An action, and the offline holders during it as a bit mask."""


class Graph:
    """Node = corner · sets + (holders - 1). One more node, the last, ends every instance."""

    def __init__(
        self, corners: Corners, *, max_states: int = MAX_STATES, allocated: bool = False
    ) -> None:
        self._corners, self._servers = corners, len(corners.storage)
        self.sets = 2**self._servers - 1
        if max(corners.transfer, *corners.storage) >= 2**24:
            raise LimitReached("the policy's durations or the rates are too finely divided")
        self._actions = [(kind, s) for s in range(self._servers) for kind in ("beyond", "within")]
        self._actions.append(WAIT)
        self._explore(min(max_states, MAX_NODES // self.sets), allocated)
        self.nodes = len(self.states) * self.sets
        self.edges, self._move_of = self._product()

    def _explore(self, limit: int, allocated: bool) -> None:
        corners, moves = self._corners, array("q")
        self.states, self._found_by = [corners.start], [-1]
        number, orders = {corners.start: 0}, dict[tuple[int, ...], int]()
        action_number = {action: index for index, action in enumerate(self._actions)}
        with progress("states") as show:
            for source, corner in enumerate(self.states):
                for action, after, ticks, cost in corners.moves(corner):
                    state, order = corners.canonical(tidy(after))
                    if (target := number.setdefault(state, len(number))) == len(self.states):
                        self.states.append(state)
                        self._found_by.append(len(moves) // 7)
                    final = -1 if action == WAIT or after.owed else cost
                    if allocated and final >= 0:
                        rows = enumerate(zip(corners.storage, after.rows, strict=True))
                        final += sum(p * r[2][0] for s, (p, r) in rows if r[2] and s != action[1])
                    if max(cost, final) >= 2**31:
                        raise LimitReached("the policy's durations are too finely divided")
                    renaming = orders.setdefault(order, len(orders))
                    moves.extend(
                        (source, action_number[action], target, renaming, ticks, cost, final)
                    )
                if len(self.states) > limit:
                    raise LimitReached(
                        f"the graph has over {limit:,} states, the limit for this run; "
                        "try fewer servers or coarser durations, or `replicheck search`"
                    )
                show(source)
        self._orders = list(orders)
        self._moves = np.frombuffer(moves, np.int64).astype(np.int32).reshape(-1, 7)

    def _product(self) -> tuple[Edges, Array]:
        """Edges in node order: the policy's moves, the ends, then offline copies and drops."""
        corners, sets = self._corners, self.sets
        source, action, target, renaming, ticks, cost, final = self._moves.T
        every_state = np.arange(len(self.states), dtype=np.int32) * sets
        parts: list[tuple[Any, ...]] = []
        for holders in range(1, sets + 1):
            allowed = np.array([a == WAIT or holders >> a[1] & 1 for a in self._actions], bool)
            held = np.array([renamed(holders, order) - 1 for order in self._orders], np.int32)
            storage = sum(price for s, price in enumerate(corners.storage) if holders >> s & 1)
            move = np.flatnonzero(allowed[action])
            after = target[move] * sets + held[renaming[move]]
            node = source * sets + holders - 1
            parts.append((node[move], after, cost[move], ticks[move] * storage, move))
            move = move[final[move] >= 0]
            parts.append((node[move], self.nodes, final[move], 0, move))
            for server in range(self._servers):
                if other := holders ^ 1 << server:
                    price = corners.transfer if other > holders else 0
                    parts.append((every_state + holders - 1, every_state + other - 1, 0, price, -1))
        *columns, move_of = (
            np.concatenate([np.broadcast_to(p[i], p[0].shape) for p in parts], dtype=np.int32)
            for i in range(5)
        )
        del parts
        edges, order = Edges.of(self.nodes + 1, *columns)
        return edges, move_of[order]

    def unsolved(self) -> Array:
        """Values for `longest_paths` that make every path lead to the end."""
        value = np.full(self.nodes + 1, UNREACHED, np.int64)
        value[-1] = 0
        return value

    def is_request(self) -> Array:
        """For each edge."""
        requests = np.append(self._moves[:, 1] != len(self._actions) - 1, False)
        return np.asarray(requests[self._move_of])

    def actions(self, path: Iterable[int]) -> list[Action]:
        """What happens along edges from the start."""
        frame = list(range(self._servers))
        return [action for action, _ in self._lift(self._moves_on(path), frame)]

    def lasso(self, cycle: Sequence[int]) -> tuple[list[Action], list[Step]]:
        """A way to a cycle, and the cycle, repeated until each server has its own role back."""
        state, way = int(self.edges.target[cycle[-1]]) // self.sets, []
        while state:
            way.append((self._found_by[state], 0))
            state = self._moves[self._found_by[state], 0]
        frame = list(range(self._servers))
        prefix = [action for action, _ in self._lift(reversed(way), frame)]
        first_frame, steps = list(frame), list(self._lift(self._moves_on(cycle), frame))
        while frame != first_frame:
            steps += self._lift(self._moves_on(cycle), frame)
        return prefix, steps

    def _moves_on(self, path: Iterable[int]) -> Iterator[tuple[int, int]]:
        for edge in path:
            if self._move_of[edge] >= 0:
                node = int(np.searchsorted(self.edges.first, edge, side="right")) - 1
                yield int(self._move_of[edge]), node % self.sets + 1

    def _lift(self, moves: Iterable[tuple[int, int]], frame: list[int]) -> Iterator[Step]:
        """Undo the renamings: frame[s] is the real server behind a representative's server s."""
        for move, holders in moves:
            kind, server = action = self._actions[self._moves[move, 1]]
            real_holders = sum(1 << real for s, real in enumerate(frame) if holders >> s & 1)
            yield WAIT if action == WAIT else (kind, frame[server]), real_holders
            frame[:] = [frame[old] for old in self._orders[self._moves[move, 3]]]
