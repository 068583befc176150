"""The upper half of a ratio's certificate: a potential.

The potential of a state and a set of offline holders bounds all that the policy can still lose.
For each move s -> s', and each set H of offline holders that serves it:

    Φ(s, H) ≥ cost - ratio·storage(H)·ticks - price·λ·wrong + Φ(s', H)

If the instance may end with the move, the same holds with -price·λ·(open `within`s) for Φ(s', H).
The offline side buys a copy for λ, and drops one for free:

    Φ(s, H + x) - ratio·λ ≤ Φ(s, H) ≤ Φ(s, H + x)
"""

import math
import operator
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from adversary.models.corners import Move, TransitionSystem, Weight
from adversary.tables.graphs import reachable
from proofs.checker.rejection import Rejection
from proofs.checker.walks import ONLY_FIRST_SERVER, are_whole, may_end, storage_of
from replication.events import WAIT, Event
from replication.exact import simplest
from replication.runtime.collection import without_collection
from replication.runtime.progress import progress

_REMEMBERED_MOVES = 250_000
"""A request resets its server's clocks, so many states have the very same move."""


def checked_additive(
    space: TransitionSystem[Any],
    values: dict[str, Any],
    scale: int,
    ratio: Fraction,
    price: Fraction,
) -> Fraction:
    """Bound cost - ratio·OPT - price·λ·(wrong predictions), by a walk over all reachable states."""
    potential = Potential(space, values, scale, ratio, price)

    def checked_successors(state: Any) -> Iterator[Any]:
        here = potential.at(state)
        for few, more in potential.purchases:
            if not here[more] - potential.purchase_cost <= here[few] <= here[more]:
                raise _failure("an offline move", state)
        for move in space.moves(state):
            after, needed = potential.needed_for(move)
            if any(map(operator.lt, here, needed)):
                raise _failure(tuple(move.action), state)
            yield after

    with progress("states", len(values)) as show, without_collection():
        for done, _ in enumerate(reachable([space.start], checked_successors)):
            show(done)
    return potential.at(space.start)[ONLY_FIRST_SERVER] * space.unit / scale


class Potential:
    """The `values`, and the costs, are multiplied by `scale`. A set of holders is a bit mask."""

    def __init__(
        self,
        space: TransitionSystem[Any],
        values: dict[str, Any],
        scale: int,
        ratio: Fraction,
        price: Fraction,
    ) -> None:
        self._space, self._values, self._scale = space, values, scale
        servers = range(len(space.storage))
        self._sets = sets = range(1, 1 << len(servers))
        self._storage = {held: simplest(scale * ratio * storage_of(space, held)) for held in sets}
        self._price_per_wrong = simplest(scale * price * space.transfer)
        self.purchase_cost = simplest(scale * ratio * space.transfer)
        self.purchases = [(few, few | 1 << s) for few in sets for s in servers if not few >> s & 1]
        self.at = cache(self._at)
        self.needed_for = lru_cache(_REMEMBERED_MOVES)(self._needed_for)
        self._offline_sides = cache(self._serving)

    def _at(self, state: Any) -> list[int]:
        """Return the state's values, indexed by the offline holders."""
        row = self._values.get(str(state))
        if not (isinstance(row, list) and len(row) == len(self._sets) and are_whole(row)):
            raise Rejection(f"the state {str(state)[:200]} is missing or malformed")
        return [0, *row]

    def _needed_for(self, move: Move[Any]) -> tuple[Any, list[Weight | float]]:
        """Return the next state, and the least values that pay for the move and what follows."""
        after, order = self._space.canonical(move.after.tidy())
        paid = simplest(self._scale * move.cost - self._price_per_wrong * move.wrong)
        rests: Sequence[Weight] = self.at(after)
        if may_end(self._space, move):  # and then each `within` that is still open was wrong
            at_the_end = -self._price_per_wrong * len(move.after.owed)
            rests = [max(rest, at_the_end) for rest in rests]
        needed: list[Weight | float] = [-math.inf] * len(rests)
        for held, renamed_held, stored in self._offline_sides(move.action, move.ticks, order):
            needed[held] = paid - stored + rests[renamed_held]
        return after, needed

    def _serving(
        self, action: Event, ticks: int, order: tuple[int, ...]
    ) -> list[tuple[int, int, Weight]]:
        """Each set of holders that serves the action, the same set afterwards, and its cost."""
        return [
            (held, _renamed(held, order), ticks * self._storage[held])
            for held in self._sets
            if action == WAIT or held >> action.server & 1
        ]


def _renamed(holders: int, order: Sequence[int]) -> int:
    """A set of servers under the numbering that `canonical` chose."""
    return sum(1 << new for new, old in enumerate(order) if holders >> old & 1)


def _failure(move: object, state: object) -> Rejection:
    return Rejection(f"the potential fails on {move} at {str(state)[:200]}")
