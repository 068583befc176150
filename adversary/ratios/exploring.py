"""Walk all the states that a policy can reach, and list the moves between them as arrays."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np

from adversary.models.corner_states import Corner, Countdown
from adversary.models.corners import Move, TransitionSystem, Weight
from adversary.models.distributions import Distribution
from adversary.ratios.weighted import Array
from replication.errors import LimitReached
from replication.events import WAIT, Event, EventKind, Predictions
from replication.runtime.collection import without_collection
from replication.runtime.progress import progress

CANNOT_END = -1
_SMALL = 5_000  # states
_NARROW = 300  # states that wait for their turn; a large graph shows early by these


class Labels(NamedTuple):
    """All about a move but its two states. Millions of moves share a few thousand of these."""

    action: Array
    """Its place in `actions`."""
    ticks: Array
    wrong: Array
    owed: Array
    """How many `within` are open afterwards."""
    cost: Array
    final: Array
    """The cost if the instance ends with this move, or `CANNOT_END`."""
    order: Array
    """A row with the old number of each server."""

    @classmethod
    def of(cls, rows: Array) -> "Labels":
        numbers = len(cls._fields) - 1
        return cls._make([*rows.T[:numbers], rows[:, numbers:]])


class Explored(NamedTuple):
    """States and labels are numbered in the order of discovery, breadth first from the start."""

    states: Sequence[Any]
    found_by: Array
    """The move that first led to each state."""
    first: Array
    """The moves of state s are first[s] to first[s + 1]."""
    target: Array
    label: Array
    labels: Labels
    scale: int
    """The costs have been multiplied by this, which makes expected costs whole."""


class NotSmall(Exception):
    """The graph is worth the compiled explorer's start-up."""


def actions(servers: int) -> list[Event]:
    return [
        *(Event(k, s) for s in range(servers) for k in (EventKind.BEYOND, EventKind.WITHIN)),
        WAIT,
    ]


def too_many(limit: int) -> LimitReached:
    return LimitReached(
        f"the graph has over {limit:,} states, the limit for this run; "
        "try fewer servers or coarser durations, or `replicheck search`"
    )


def explore(
    space: TransitionSystem[Any],
    limit: int,
    *,
    allocated: bool = False,
    small_only: bool = False,
    max_corners: int | None = None,
) -> Explored:
    states, found_by, number = [space.start], [-1], {space.start: 0}
    place = {action: index for index, action in enumerate(actions(len(space.storage)))}
    labels: dict[tuple[tuple[int, ...], Weight, Weight, tuple[int, ...]], int] = {}
    first, targets, label, corners = [0], list[int](), list[int](), 1
    with progress("states") as show, without_collection():
        for source, before in enumerate(states):
            for move in space.moves(before):
                action, after, ticks, cost, wrong = move
                state, order = space.canonical(after.tidy())
                if (target := number.setdefault(state, len(number))) == len(states):
                    states.append(state)
                    found_by.append(len(targets))
                    corners += len(state.corners) if isinstance(state, Distribution) else 1
                owed = len(after.owed)
                final = cost + _overhang(space, move) if allocated else cost
                if action is WAIT or (owed and space.predictions == Predictions.CORRECT):
                    final = CANNOT_END
                facts = (place[action], ticks, wrong, owed), cost, final, order
                targets.append(target)
                label.append(labels.setdefault(facts, len(labels)))
            first.append(len(targets))
            if len(states) > limit:
                raise too_many(limit)
            if max_corners and corners > max_corners:
                raise LimitReached(
                    f"the graph has over {max_corners:,} states, counting each outcome of a draw, "
                    "and only the slow explorer serves this policy; try fewer servers or "
                    "durations, or give --max-states to go on"
                )
            if small_only and (len(states) > _SMALL or len(states) - source > _NARROW):
                raise NotSmall
            show(source)
    scale = lcm(*{cost.denominator for _, *costs, _ in labels for cost in costs})
    rows = [
        [*counts, *(int(cost * scale) if cost >= 0 else CANNOT_END for cost in costs), *order]
        for counts, *costs, order in labels
    ]
    if max(map(max, rows)) >= 2**60:
        raise LimitReached("the policy's durations or chances are too finely divided")
    found, starts, ends, kinds = (np.array(c, np.int32) for c in (found_by, first, targets, label))
    return Explored(states, found, starts, ends, kinds, Labels.of(np.array(rows, np.int64)), scale)


def _overhang(space: TransitionSystem[Any], move: Move[Corner | Distribution]) -> Weight:
    """What the allocated cost adds, if the instance ends with this request."""
    shares = (
        move.after.shares if isinstance(move.after, Distribution) else [(move.after, Fraction(1))]
    )
    return sum(
        chance * price * _expected_ticks(row.timer)
        for corner, chance in shares
        for server, (price, row) in enumerate(zip(space.storage, corner.servers, strict=True))
        if row.timer and server != move.action.server
    )


def _expected_ticks(timer: Countdown) -> Weight:
    if not timer.odds:
        return timer.ticks
    total = sum(weight for _, weight in timer.odds)
    return timer.ticks + Fraction(sum(extra * weight for extra, weight in timer.odds), total)
