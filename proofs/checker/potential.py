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
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from typing import Any

from adversary.models.corners import Move, TransitionSystem, Weight
from proofs.checker.rejection import Rejection
from proofs.checker.walks import ONLY_FIRST_SERVER, are_whole, may_end, storage_of
from replication.events import WAIT, Event
from replication.exact import simplest
from replication.runtime.collection import without_collection
from replication.runtime.progress import progress

WORTH_SHARING = 1_000_000
"""Characters in the states' texts, above which more processes save more than their start costs."""
_BATCH = 4000  # states
_MAX_KNOWN_MOVES = 250_000


def checked_additive(
    space: TransitionSystem[Any],
    values: dict[str, Any],
    scale: int,
    ratio: Fraction,
    price: Fraction,
) -> Fraction:
    """Bound cost - ratio·OPT - price·λ·(wrong predictions), by a walk over all reachable states."""
    potential = Potential(space, values, scale, ratio, price)
    checking: AbstractContextManager[Any] = nullcontext(potential.check)
    if sum(map(len, values)) > WORTH_SHARING:
        from proofs.checker.parallel import shared_out, spare_cores

        checking = shared_out(potential.check, spare_cores())
    waiting, seen = [space.start], {space.start}
    with checking as check, progress("states", len(values)) as show, without_collection():
        while waiting:
            batch = waiting[-_BATCH:]
            del waiting[-_BATCH:]
            for state in check(batch):
                if state not in seen:
                    seen.add(state)
                    waiting.append(state)
            show(len(seen) - len(waiting))
    return potential.at(space.start)[ONLY_FIRST_SERVER] * space.unit / scale


class Potential:
    """The `values`, and the costs, are multiplied by `scale`."""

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
        self._purchase_cost = simplest(scale * ratio * space.transfer)
        self._price_per_wrong = simplest(scale * price * space.transfer)
        self._additions = [(few, few | 1 << s) for few in sets for s in servers if not few >> s & 1]
        self._met: dict[Any, list[int]] = {}
        self._found: list[Any] = []
        self._known_least: dict[Move[Any], list[Weight | float]] = {}
        self._offline: dict[object, list[tuple[int, int, Weight]]] = {}

    def at(self, state: Any) -> list[int]:
        """Return the state's values, indexed by the bit mask of the offline holders."""
        row = self._values.get(str(state))
        if not (isinstance(row, list) and len(row) == len(self._sets) and are_whole(row)):
            raise Rejection(f"the state {str(state)[:200]} is missing or malformed")
        return [0, *row]

    def check(self, states: list[Any]) -> list[Any]:
        """Check each move from these states. Return the successors that were not met before."""
        self._found = []
        if len(self._known_least) > _MAX_KNOWN_MOVES:
            self._known_least.clear()
        for before in states:
            if (here := self._met.get(before)) is None:
                here = self._met[before] = self.at(before)
            for few, more in self._additions:
                if not here[more] - self._purchase_cost <= here[few] <= here[more]:
                    raise _failure("an offline move", before)
            for move in self._space.moves(before):
                if move.action == WAIT:
                    least = self._least_values(move)
                # A request resets its server's clocks, so many states have the very same move.
                elif not (least := self._known_least.get(move, [])):
                    least = self._known_least[move] = self._least_values(move)
                if any(map(operator.lt, here, least)):
                    raise _failure(tuple(move.action), before)
        return self._found

    def _least_values(self, move: Move[Any]) -> list[Weight | float]:
        """Return the least values that pay for the move, and then for going on or for ending."""
        after, order = self._space.canonical(move.after.tidy())
        if (there := self._met.get(after)) is None:
            there = self._met[after] = self.at(after)
            self._found.append(after)
        paid = simplest(self._scale * move.cost - self._price_per_wrong * move.wrong)
        rests: list[Any] = there
        if may_end(self._space, move):  # and then each `within` that is still open was wrong
            at_the_end = -self._price_per_wrong * len(move.after.owed)
            rests = [max(rest, at_the_end) for rest in there]
        least: list[Weight | float] = [-math.inf] * len(there)
        for held, renamed_held, stored in self._offline_sides(move.action, move.ticks, order):
            least[held] = paid - stored + rests[renamed_held]
        return least

    def _offline_sides(
        self, action: Event, ticks: int, order: tuple[int, ...]
    ) -> list[tuple[int, int, Weight]]:
        """Each set of holders that serves the action, the same set afterwards, and its cost."""
        if (key := (action, ticks, order)) not in self._offline:
            self._offline[key] = [
                (held, _renamed(held, order), ticks * self._storage[held])
                for held in self._sets
                if action == WAIT or held >> action.server & 1
            ]
        return self._offline[key]


def _renamed(holders: int, order: Sequence[int]) -> int:
    """A set of servers, as a bit mask, under the numbering that `canonical` chose."""
    return sum(1 << new for new, old in enumerate(order) if holders >> old & 1)


def _failure(move: object, state: object) -> Rejection:
    return Rejection(f"the potential fails on {move} at {str(state)[:200]}")
