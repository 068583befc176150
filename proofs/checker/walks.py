"""The lower half of a ratio's certificate: a cycle or a path of the graph, and what it costs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from adversary.models.corners import Move, TransitionSystem, Weight
from proofs.checker.rejection import Rejection, require
from replication.events import WAIT, Predictions

ONLY_FIRST_SERVER = 0b1  # the offline holders at the start


class WalkCosts(NamedTuple):
    online: Weight
    offline: int
    wrong: int


def are_whole(values: Sequence[object]) -> bool:
    return set(map(type, values)) <= {int}


def cycle_costs(space: TransitionSystem[Any], prefix: list[Any], cycle: list[Any]) -> WalkCosts:
    """Follow the prefix and the cycle, without any renaming of servers."""
    entry = space.start
    for step in prefix:
        entry = _follow(space, entry, step).after
    _require_steps(space, cycle)
    *_, last_holders = cycle[-1]
    last, costs = _walk(space, entry, cycle, last_holders)
    require(last.after == entry, "the cycle does not close")
    return costs


def path_costs(space: TransitionSystem[Any], path: list[Any]) -> WalkCosts:
    """Follow one whole instance."""
    _require_steps(space, path)
    last, costs = _walk(space, space.start, path, ONLY_FIRST_SERVER)
    require(may_end(space, last), "the path does not end as an instance does")
    return costs


def _require_steps(space: TransitionSystem[Any], steps: list[Any]) -> None:
    require(steps, "the cycle or the path is empty")
    for step in steps:
        is_step = type(step) is list and len(step) == 3 and are_whole(step[1:])
        require(is_step, "a step of the cycle or the path is malformed")
        require(0 < step[2] < 1 << len(space.storage), "the offline side holds no copy")


def _walk(
    space: TransitionSystem[Any], state: Any, steps: list[Any], holders_before: int
) -> tuple[Move[Any], WalkCosts]:
    """Add up the costs of steps [kind, server, offline holders as a bit mask]."""
    online: Weight = 0
    offline = wrong = 0
    for *action, holders in steps:
        move = _follow(space, state, action)
        served = move.action is WAIT or holders >> move.action.server & 1
        require(served, "the offline side misses a request")
        online, wrong = online + move.cost, wrong + move.wrong
        offline += move.ticks * storage_of(space, holders)
        offline += space.transfer * (holders & ~holders_before).bit_count()
        state, holders_before = move.after, holders
    return move, WalkCosts(online, offline, wrong)


def _follow(space: TransitionSystem[Any], state: Any, step: object) -> Move[Any]:
    for move in space.moves(state):
        if isinstance(step, list) and step[:2] == list(move.action):
            return move._replace(after=move.after.tidy())
    raise Rejection(f"the step {str(step)[:60]} is not possible at {str(state)[:200]}")


def may_end(space: TransitionSystem[Any], move: Move[Any]) -> bool:
    if move.action == WAIT:
        return False
    return not (space.predictions == Predictions.CORRECT and move.after.owed)


def storage_of(space: TransitionSystem[Any], holders: int) -> int:
    return sum(price for server, price in enumerate(space.storage) if holders >> server & 1)
