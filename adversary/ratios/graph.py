"""A policy's corner-point graph with the offline side, and what its paths mean."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from adversary.models.corners import CornerGraph, TransitionSystem
from adversary.ratios.exploring import Explored, NotSmall, actions, explore
from adversary.ratios.limits import MAX_NODES, MAX_PLAIN_CORNERS, MAX_STATES
from adversary.ratios.product import Product
from adversary.ratios.weighted import Array, Edge
from replication.errors import LimitReached
from replication.events import WAIT, Event


class JointStep(NamedTuple):
    action: Event
    holders: int
    """Those of the offline side during the action, as a bit mask."""


def _explored(space: TransitionSystem[Any], max_states: int, allocated: bool) -> Explored:
    """The two explorers give the same graph, so only time depends on the choice."""
    limit = min(max_states, MAX_NODES // (2 ** len(space.storage) - 1))
    if isinstance(space, CornerGraph):
        with suppress(NotSmall):
            return explore(space, limit, allocated=allocated, small_only=True)
        from adversary.ratios.packed import explore_packed, fits

        if fits(space):
            return explore_packed(space, limit, allocated=allocated)
    corners = MAX_PLAIN_CORNERS if max_states == MAX_STATES else None
    return explore(space, limit, allocated=allocated, max_corners=corners)


class ExploredGraph:
    """All reachable states of a transition system, and their product with the offline holders."""

    def __init__(
        self, space: TransitionSystem[Any], *, max_states: int = MAX_STATES, allocated: bool = False
    ) -> None:
        if max(space.transfer, *space.storage) >= 2**24:
            raise LimitReached("the policy's durations or the rates are too finely divided")
        self.space, self._actions = space, actions(len(space.storage))
        self._explored = explored = _explored(space, max_states, allocated)
        self.product = Product(explored, space.storage, space.transfer)
        self.states, self.scale, self.nodes = explored.states, explored.scale, self.product.nodes

    @property
    def is_request(self) -> Array:
        """Say for each label whether its moves are requests."""
        return np.asarray(self._explored.labels.action != self._actions.index(WAIT))

    def along(self, path: Iterable[Edge]) -> list[JointStep]:
        """What happens on a path from the start."""
        return list(self._lift(self._moves_on(path), list(range(self.product.servers))))

    def lasso(self, cycle: Sequence[Edge]) -> tuple[list[Event], list[JointStep]]:
        """A way to a cycle, and the cycle, repeated until each server has its own role back."""
        state, way = self.product.state(cycle[0].source), []
        while state:
            way.append((move := self._explored.found_by[state], 0))
            state = np.searchsorted(self._explored.first, move, side="right") - 1
        frame = list(range(self.product.servers))
        prefix = [step.action for step in self._lift(reversed(way), frame)]
        first_frame, steps = list(frame), list(self._lift(self._moves_on(cycle), frame))
        while frame != first_frame:
            steps += self._lift(self._moves_on(cycle), frame)
        return prefix, steps

    def _moves_on(self, path: Iterable[Edge]) -> Iterator[tuple[int, int]]:
        return ((e.move, self.product.holders(e.source)) for e in path if e.move >= 0)

    def _lift(self, moves: Iterable[tuple[int, int]], frame: list[int]) -> Iterator[JointStep]:
        """Undo the renamings: frame[s] is the real server behind a representative's server s."""
        labels = self._explored.labels
        for move, holders in moves:
            label = self._explored.label[move]
            action = self._actions[labels.action[label]]
            real_holders = sum(1 << real for s, real in enumerate(frame) if holders >> s & 1)
            real = WAIT if action == WAIT else action._replace(server=frame[action.server])
            yield JointStep(real, real_holders)
            frame[:] = [frame[old] for old in labels.order[label]]
