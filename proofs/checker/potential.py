"""The two halves of a ratio's certificate: a potential, and a walk that reaches it.

The potential of a state and a set of offline holders bounds all that the policy can still lose.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from adversary.abstraction.corners import Move, TransitionSystem, Weight, renamed
from proofs.checker.rejection import Rejection, require
from replication.events import WAIT, Predictions
from replication.exact import simplest
from replication.runtime.progress import progress


class WalkCosts(NamedTuple):
    online: Weight
    offline: int
    wrong: int


def are_whole(values: Sequence[object]) -> bool:
    return all(type(value) is int for value in values)


def most_lost(
    space: TransitionSystem[Any],
    table: dict[str, Any],
    scale: int,
    ratio: Fraction,
    price: Fraction,
) -> Fraction:
    """A bound on cost - ratio·OPT - price·λ·(wrong predictions). Visits every reachable state."""
    servers = range(len(space.storage))
    sets = range(1, 1 << len(servers))
    storage = {holders: simplest(scale * ratio * _storage(space, holders)) for holders in sets}
    copy, fine = (simplest(scale * factor * space.transfer) for factor in (ratio, price))
    additions = [(held, held | 1 << s) for held in sets for s in servers if not held >> s & 1]
    renaming = cache(lambda order: {holders: renamed(holders, order) for holders in sets})
    waiting: list[Any] = []

    @cache
    def potential(state: Any) -> list[int]:
        """Indexed by the set of holders. The first call puts the state in line for its check."""
        row = table.get(str(state))
        if not (isinstance(row, list) and len(row) == len(sets) and are_whole(row)):
            raise Rejection(f"the state {str(state)[:200]} is missing or malformed")
        waiting.append(state)
        return [0, *row]

    start = potential(space.start)[1]
    with progress("states", len(table)) as show:
        for done, before in enumerate(waiting):
            show(done)
            here = potential(before)
            if not all(here[more] - copy <= here[few] <= here[more] for few, more in additions):
                raise Rejection(f"the potential fails on an offline move at {str(before)[:200]}")
            for move in space.moves(before):
                state, order = space.canonical(move.after.tidy())
                there, rename, action = potential(state), renaming(order), move.action
                paid = simplest(scale * move.cost - fine * move.wrong)
                # At the end of an instance, each `within` that is still open was wrong.
                at_the_end = -fine * len(move.after.owed) if _may_end(space, move) else None
                for holders in sets:
                    if action is WAIT or holders >> action.server & 1:
                        rest: Weight = there[rename[holders]]
                        rest = rest if at_the_end is None else max(rest, at_the_end)
                        if here[holders] < paid - move.ticks * storage[holders] + rest:
                            raise Rejection(
                                f"the potential fails on {tuple(action)} at {str(before)[:200]}"
                            )
    return start * space.unit / scale


def cycle_costs(space: TransitionSystem[Any], prefix: list[Any], cycle: list[Any]) -> WalkCosts:
    """Follow the prefix and the cycle, without any renaming of servers."""
    entry = space.start
    for step in prefix:
        entry = _follow(space, entry, step).after
    _require_steps(space, cycle)
    last, costs = _walk(space, entry, cycle, cycle[-1][2])
    require(last.after == entry, "the cycle does not close")
    return costs


def path_costs(space: TransitionSystem[Any], path: list[Any]) -> WalkCosts:
    """Follow one whole instance."""
    _require_steps(space, path)
    last, costs = _walk(space, space.start, path, 1)
    require(_may_end(space, last), "the path does not end as an instance does")
    return costs


def _require_steps(space: TransitionSystem[Any], steps: list[Any]) -> None:
    require(steps, "the cycle or the path is empty")
    for step in steps:
        is_step = type(step) is list and len(step) == 3 and are_whole(step[1:])
        require(is_step, "a step of the cycle or the path is malformed")
        require(0 < step[2] < 1 << len(space.storage), "the offline side holds no copy")


def _walk(
    space: TransitionSystem[Any], state: Any, steps: list[Any], before: int
) -> tuple[Move[Any], WalkCosts]:
    online: Weight = 0
    offline = wrong = 0
    for *action, holders in steps:
        move = _follow(space, state, action)
        served = move.action is WAIT or holders >> move.action.server & 1
        require(served, "the offline side misses a request")
        online, wrong = online + move.cost, wrong + move.wrong
        offline += move.ticks * _storage(space, holders)
        offline += space.transfer * (holders & ~before).bit_count()
        state, before = move.after, holders
    return move, WalkCosts(online, offline, wrong)


def _follow(space: TransitionSystem[Any], state: Any, step: object) -> Move[Any]:
    for move in space.moves(state):
        if isinstance(step, list) and step[:2] == list(move.action):
            return move._replace(after=move.after.tidy())
    raise Rejection(f"the step {str(step)[:60]} is not possible at {str(state)[:200]}")


def _may_end(space: TransitionSystem[Any], move: Move[Any]) -> bool:
    breaks_a_promise = space.predictions == Predictions.CORRECT and move.after.owed
    return move.action is not WAIT and not breaks_a_promise


def _storage(space: TransitionSystem[Any], holders: int) -> int:
    return sum(price for server, price in enumerate(space.storage) if holders >> server & 1)
