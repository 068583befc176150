"""A policy's corner-point graph, paired with every set of holders that the offline side may have.

The policy does not depend on the offline side, so its states are explored alone and NumPy forms
the product.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from adversary.behaviour.corners import Space, renamed
from adversary.behaviour.events import WAIT, Event
from adversary.ratios.cycles import UNREACHED, Array, Edges
from adversary.ratios.exploring import CANNOT_END, actions, explore
from adversary.ratios.limits import MAX_NODES, MAX_STATES
from replication.errors import LimitReached


class Step(NamedTuple):
    action: Event
    holders: int
    """Those of the offline side during the action, as a bit mask."""


class _Part(NamedTuple):
    """Some edges. A number stands for the same in all of them."""

    source: Any
    target: Any
    online: Any
    offline: Any
    move: Any


class Graph:
    """Node = state · sets + (holders - 1). One more node, the last, ends every instance."""

    def __init__(
        self, space: Space[Any], *, max_states: int = MAX_STATES, allocated: bool = False
    ) -> None:
        self.space, self._servers = space, len(space.storage)
        self.sets = 2**self._servers - 1
        if max(space.transfer, *space.storage) >= 2**24:
            raise LimitReached("the policy's durations or the rates are too finely divided")
        self._actions = actions(self._servers)
        explored = explore(space, min(max_states, MAX_NODES // self.sets), allocated=allocated)
        self.states, self._found_by, self._orders, self._moves, self.scale = explored
        self.nodes = len(self.states) * self.sets
        self.edges, self._move_of = self._product()

    def _product(self) -> tuple[Edges, Array]:
        """Edges in node order: the policy's moves, the ends, then offline copies and drops."""
        space, sets, moves = self.space, self.sets, self._moves
        if (dearest := self.scale * max(space.transfer, sum(space.storage))) >= 2**60:
            raise LimitReached("the policy's chances are too finely divided")
        money = np.int32 if dearest < 2**31 and moves.cost.dtype == np.int32 else np.int64
        every_state = np.arange(len(self.states), dtype=np.int32) * sets
        parts = []
        for holders in range(1, sets + 1):
            allowed = np.array([a == WAIT or holders >> a.server & 1 for a in self._actions], bool)
            held = np.array([renamed(holders, order) - 1 for order in self._orders], np.int32)
            storage = self.scale * sum(p for s, p in enumerate(space.storage) if holders >> s & 1)
            move = np.flatnonzero(allowed[moves.action])
            after = moves.target[move] * sets + held[moves.renaming[move]]
            node, stored = moves.source * sets + holders - 1, moves.ticks[move].astype(money)
            parts.append(_Part(node[move], after, moves.cost[move], stored * storage, move))
            move = move[moves.final[move] != CANNOT_END]
            parts.append(_Part(node[move], self.nodes, moves.final[move], 0, move))
            for server in range(self._servers):
                if other := holders ^ 1 << server:
                    price = self.scale * space.transfer if other > holders else 0
                    ends = every_state + holders - 1, every_state + other - 1
                    parts.append(_Part(*ends, 0, price, -1))
        *columns, move_of = (
            np.concatenate(
                [np.broadcast_to(getattr(part, name), part.source.shape) for part in parts],
                dtype=money if name in ("online", "offline") else np.int32,
            )
            for name in _Part._fields
        )
        del parts
        edges, order = Edges.of(self.nodes + 1, *columns)
        return edges, move_of[order]

    def against_wrong(self, ratio: Fraction) -> Edges:
        """The same edges, with (online - ratio·offline)·denominator over the wrong predictions."""
        edges, moves = self.edges, self._moves
        edges.require_room(ratio)
        excess = edges.online.astype(np.int64) * ratio.denominator
        excess -= edges.offline.astype(np.int64) * ratio.numerator
        wrong, owed = (np.append(each, 0)[self._move_of] for each in (moves.wrong, moves.owed))
        # A `within` that is still open at the end was wrong too.
        return edges._replace(online=excess, offline=wrong + owed * (edges.target == self.nodes))

    def unsolved(self) -> Array:
        """Values for `longest_paths` that make every path lead to the end."""
        value = np.full(self.nodes + 1, UNREACHED, np.int64)
        value[-1] = 0
        return value

    def is_request(self) -> Array:
        """For each edge."""
        requests = np.append(self._moves.action != len(self._actions) - 1, False)
        return np.asarray(requests[self._move_of])

    def steps(self, path: Iterable[int]) -> list[Step]:
        """What happens along edges from the start."""
        return list(self._lift(self._moves_on(path), list(range(self._servers))))

    def lasso(self, cycle: Sequence[int]) -> tuple[list[Event], list[Step]]:
        """A way to a cycle, and the cycle, repeated until each server has its own role back."""
        state, way = int(self.edges.target[cycle[-1]]) // self.sets, []
        while state:
            way.append((self._found_by[state], 0))
            state = self._moves.source[self._found_by[state]]
        frame = list(range(self._servers))
        prefix = [step.action for step in self._lift(reversed(way), frame)]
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
            action = self._actions[self._moves.action[move]]
            real_holders = sum(1 << real for s, real in enumerate(frame) if holders >> s & 1)
            real = WAIT if action == WAIT else action._replace(server=frame[action.server])
            yield Step(real, real_holders)
            frame[:] = [frame[old] for old in self._orders[self._moves.renaming[move]]]
