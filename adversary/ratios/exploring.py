"""Walk all the states that a policy can reach, and list the moves between them as arrays."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np

from adversary.behaviour.corners import Corner, Move, Space, Weight
from adversary.behaviour.events import WAIT, Event, Kind, Predictions
from adversary.behaviour.mixtures import Mixture
from adversary.ratios.cycles import Array
from replication.errors import LimitReached
from replication.runtime.progress import progress

CANNOT_END = -1


class Moves(NamedTuple):
    """One entry in each for each move, in the order of `source`."""

    source: Array
    action: Array
    """Its place in `actions`."""
    target: Array
    renaming: Array
    """Its place in `Explored.orders`."""
    ticks: Array
    wrong: Array
    owed: Array
    """How many `within` are open afterwards."""
    cost: Array
    final: Array
    """The cost if the instance ends with this move, or `CANNOT_END`."""


class Explored(NamedTuple):
    states: Sequence[Any]
    """In the order of discovery, from the start."""
    found_by: Sequence[int]
    """The move that first led to each."""
    orders: Sequence[tuple[int, ...]]
    moves: Moves
    scale: int
    """The costs have been multiplied by this, which makes expected costs whole."""


def actions(servers: int) -> list[Event]:
    return [*(Event(k, s) for s in range(servers) for k in (Kind.BEYOND, Kind.WITHIN)), WAIT]


def too_many(limit: int) -> LimitReached:
    return LimitReached(
        f"the graph has over {limit:,} states, the limit for this run; "
        "try fewer servers or coarser durations, or `replicheck search`"
    )


def explore(space: Space[Any], limit: int, *, allocated: bool = False) -> Explored:
    states, found_by, number = [space.start], [-1], {space.start: 0}
    orders: dict[tuple[int, ...], int] = {}
    place = {action: index for index, action in enumerate(actions(len(space.storage)))}
    facts: list[int] = []
    costs: list[Weight] = []
    with progress("states") as show:
        for source, before in enumerate(states):
            for move in space.moves(before):
                action, after, ticks, cost, wrong = move
                state, order = space.canonical(after.tidy())
                if (target := number.setdefault(state, len(number))) == len(states):
                    states.append(state)
                    found_by.append(len(costs) // 2)
                renaming, owed = orders.setdefault(order, len(orders)), len(after.owed)
                facts += source, place[action], target, renaming, ticks, wrong, owed
                if action is WAIT or (owed and space.predictions == Predictions.CORRECT):
                    costs += cost, CANNOT_END
                else:
                    costs += cost, cost + _overhang(space, move) if allocated else cost
            if len(states) > limit:
                raise too_many(limit)
            show(source)
    scale = lcm(*{cost.denominator for cost in costs})
    if scale > 1:
        costs = [int(cost * scale) if cost >= 0 else CANNOT_END for cost in costs]
    if max(costs) >= 2**60:
        raise LimitReached("the policy's durations or chances are too finely divided")
    paid = np.array(costs, np.int32 if max(costs) < 2**31 else np.int64).reshape(-1, 2).T
    return Explored(
        states,
        found_by,
        list(orders),
        Moves(*np.array(facts, np.int32).reshape(-1, 7).T, *paid),
        scale,
    )


def _overhang(space: Space[Any], move: Move[Corner | Mixture]) -> Weight:
    """What the allocated cost adds, if the instance ends with this request."""
    shares = move.after.shares if isinstance(move.after, Mixture) else [(move.after, Fraction(1))]
    return sum(
        chance * price * row.timer.ticks
        for corner, chance in shares
        for server, (price, row) in enumerate(zip(space.storage, corner.rows, strict=True))
        if row.timer and server != move.action.server
    )
