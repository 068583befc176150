"""The two halves of a ratio's certificate: a potential, and a walk that reaches it.

The potential of a state and a set of offline holders bounds all that the policy can still lose.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from adversary.abstraction.corners import (
    Move,
    TransitionSystem,
    Weight,
    renamed,
    without_collection,
)
from proofs.checker.parallel import shared_out, spare_cores
from proofs.checker.rejection import Rejection, require
from replication.events import WAIT, Event, Predictions
from replication.exact import simplest
from replication.runtime.progress import progress

WORTH_SHARING = 1_000_000
"""Characters in the states' texts, above which more processes save more than their start costs."""
_BATCH = 4000  # states


class WalkCosts(NamedTuple):
    online: Weight
    offline: int
    wrong: int


def are_whole(values: Sequence[object]) -> bool:
    return set(map(type, values)) <= {int}


def most_lost(
    space: TransitionSystem[Any],
    table: dict[str, Any],
    scale: int,
    ratio: Fraction,
    price: Fraction,
) -> Fraction:
    """Bound cost - ratio·OPT - price·λ·(wrong predictions), by a walk over all reachable states."""
    potential = Potential(space, table, scale, ratio, price)
    helpers = spare_cores() if sum(map(len, table)) > WORTH_SHARING else 0
    waiting, seen = [space.start], {space.start}
    with (
        shared_out(potential.check, helpers) as check,
        progress("states", len(table)) as show,
        without_collection(),
    ):
        while waiting:
            batch, waiting[-_BATCH:] = waiting[-_BATCH:], []
            for state in check(batch):
                if state not in seen:
                    seen.add(state)
                    waiting.append(state)
            show(len(seen) - len(waiting))
    return potential.at(space.start)[1] * space.unit / scale


class Potential:
    """The values in `table`, and the costs, are multiplied by `scale`."""

    def __init__(
        self,
        space: TransitionSystem[Any],
        table: dict[str, Any],
        scale: int,
        ratio: Fraction,
        price: Fraction,
    ) -> None:
        self._space, self._table, self._scale = space, table, scale
        servers = range(len(space.storage))
        self._sets = sets = range(1, 1 << len(servers))
        self._storage = {held: simplest(scale * ratio * _storage(space, held)) for held in sets}
        self._copy, self._fine = (simplest(scale * c * space.transfer) for c in (ratio, price))
        self._additions = [(few, few | 1 << s) for few in sets for s in servers if not few >> s & 1]
        self._met: dict[Any, list[int]] = {}
        self._offline: dict[object, list[tuple[int, int, Weight]]] = {}

    def at(self, state: Any) -> list[int]:
        """Return the state's values, indexed by the bit mask of the offline holders."""
        row = self._table.get(str(state))
        if not (isinstance(row, list) and len(row) == len(self._sets) and are_whole(row)):
            raise Rejection(f"the state {str(state)[:200]} is missing or malformed")
        return [0, *row]

    def check(self, states: list[Any]) -> list[Any]:
        """Check each move from these states. Return the successors that were not met before."""
        found = []
        for before in states:
            if before not in self._met:
                self._met[before] = self.at(before)
            here = self._met[before]
            for few, more in self._additions:
                if not here[more] - self._copy <= here[few] <= here[more]:
                    raise _failure("an offline move", before)
            for move in self._space.moves(before):
                after, order = self._space.canonical(move.after.tidy())
                if (there := self._met.get(after)) is None:
                    there = self._met[after] = self.at(after)
                    found.append(after)
                if not self._covers(here, move, there, order):
                    raise _failure(tuple(move.action), before)
        return found

    def _covers(
        self, here: list[int], move: Move[Any], there: list[int], order: tuple[int, ...]
    ) -> bool:
        """Whether `here` pays for the move, and then for going on or for ending the instance."""
        paid = simplest(self._scale * move.cost - self._fine * move.wrong)
        # At the end of an instance, each `within` that is still open was wrong.
        at_the_end = None
        if _may_end(self._space, move):
            at_the_end = -self._fine * len(move.after.owed) if self._fine else 0
        for held, renamed_held, stored in self._offline_sides(move.action, move.ticks, order):
            rest: Weight = there[renamed_held]
            if at_the_end is not None and at_the_end > rest:
                rest = at_the_end
            if here[held] < paid - stored + rest:
                return False
        return True

    def _offline_sides(
        self, action: Event, ticks: int, order: tuple[int, ...]
    ) -> list[tuple[int, int, Weight]]:
        """Each set of holders that serves the action, the same set afterwards, and its cost."""
        if (key := (action, ticks, order)) not in self._offline:
            self._offline[key] = [
                (held, renamed(held, order), ticks * self._storage[held])
                for held in self._sets
                if action == WAIT or held >> action.server & 1
            ]
        return self._offline[key]


def _failure(move: object, state: object) -> Rejection:
    return Rejection(f"the potential fails on {move} at {str(state)[:200]}")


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
    if move.action == WAIT:
        return False
    return not (space.predictions == Predictions.CORRECT and move.after.owed)


def _storage(space: TransitionSystem[Any], holders: int) -> int:
    return sum(price for server, price in enumerate(space.storage) if holders >> server & 1)
