"""The graph of a randomized policy against an oblivious adversary.

That adversary knows the policy but not its draws. So a state is a distribution over corners, all on
one scale of phases, and a move costs what it costs on average.

A drawn duration would multiply the corners. But nobody sees a timer's end before it comes, so by
the principle of deferred decisions the draw may stay inside the timer, as its `odds`, until then.
"""

import random
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm
from typing import Any, NamedTuple

from adversary.models.corner_states import Corner, next_phase, odds_of, sort_key
from adversary.models.corners import (
    CornerGraph,
    Move,
    TickedReaction,
    TransitionSystem,
    Weight,
)
from adversary.tables.table import Slot, Table
from replication.errors import LimitReached
from replication.events import WAIT, Event, Predictions
from replication.exact import simplest

MAX_OUTCOMES = 20_000
MAX_DENOMINATOR = 2**40
_EXTRA_WAITS, _PROBE_LENGTH = (0, 4, 16), 250
_remembered = lru_cache(maxsize=1 << 17)  # the same corners recur in many distributions
_just_before = lru_cache(maxsize=1)  # `within` often leads where `beyond` has just led
_renumbered = _remembered(Corner.renumbered)
_phases = _remembered(lambda corner: corner.phases)
_order = _remembered(lambda corner: (*map(sort_key, corner.servers), corner.shared))


class Distribution(NamedTuple):
    corners: tuple[Corner, ...]
    """All with the same `now_phase` and promises."""
    weights: tuple[int, ...]
    """In proportion to the chances. Whole numbers are far faster than those."""

    @classmethod
    def of(cls, weights: dict[Corner, int]) -> "Distribution":
        """The one way to write this distribution."""
        corners, common = tuple(sorted(weights, key=_order)), gcd(*weights.values())
        return cls(corners, tuple([weights[corner] // common for corner in corners]))

    @property
    def shares(self) -> list[tuple[Corner, Fraction]]:
        """Each corner with its chance."""
        total = sum(self.weights)
        return [(corner, Fraction(weight, total)) for corner, weight in self.weighted]

    @property
    def weighted(self) -> Iterator[tuple[Corner, int]]:
        return zip(self.corners, self.weights, strict=True)

    @property
    def now_phase(self) -> int | None:
        return self.corners[0].now_phase

    @property
    def phases(self) -> list[int]:
        return sorted(set().union(*map(_phases, self.corners)))

    @property
    def owed(self) -> list[int]:
        return self.corners[0].owed

    def tidy(self) -> "Distribution":
        return _tidied(self)

    def __str__(self) -> str:
        return " + ".join(f"{chance} {corner}" for corner, chance in self.shares)


@_just_before
def _tidied(state: Distribution) -> Distribution:
    phases, weights = tuple(state.phases), defaultdict[Corner, int](int)
    for corner, weight in state.weighted:
        weights[_renumbered(corner, phases)] += weight
    return Distribution.of(weights)


@_remembered
def _renamed(corner: Corner, order: tuple[int, ...]) -> Corner:
    return corner._replace(servers=tuple([corner.servers[old] for old in order]))


class _Spread(NamedTuple):
    """Where one corner goes. The weights, and the expected cost, are to be divided by `total`."""

    weighted: list[tuple[Corner, int]]
    cost: int
    total: int


class DistributionGraph(TransitionSystem[Distribution]):
    def __init__(self, table: Table, predictions: Predictions) -> None:
        super().__init__(table, predictions)
        self._spread, self._canonical = _remembered(self._spread_of), _just_before(self._sorted)
        # A distribution that never settles shows far sooner in depth than in breadth.
        chance = random.Random(0)
        for extra_waits in _EXTRA_WAITS:
            state = self.start
            for _ in range(_PROBE_LENGTH):
                actions = [action for action, _ in self.allowed(state.corners[0])]
                if WAIT in actions:
                    actions += [WAIT] * extra_waits
                state = self._move(state, chance.choice(actions), 0).after.tidy()

    def _certain(self, corner: Corner) -> Distribution:
        return Distribution.of({corner: 1})

    def moves(self, state: Distribution) -> Iterator[Move[Distribution]]:
        return (self._move(state, *allowed) for allowed in self.allowed(state.corners[0]))

    def _move(self, state: Distribution, action: Event, wrong: int) -> Move[Distribution]:
        phase = next_phase(state.corners) if action == WAIT else 0
        spreads = [self._spread(corner, action, phase) for corner in state.corners]
        common = lcm(*{spread.total for spread in spreads})
        weights, cost = defaultdict[Corner, int](int), 0
        for spread, weight in zip(spreads, state.weights, strict=True):
            weight *= common // spread.total
            cost += weight * spread.cost
            for after, share in spread.weighted:
                weights[after] += weight * share
        total = common * sum(state.weights)
        if len(weights) > MAX_OUTCOMES or total > MAX_DENOMINATOR * gcd(*weights.values()):
            raise LimitReached(
                "the distribution of the policy's states keeps growing (the limits are "
                f"{MAX_OUTCOMES:,} outcomes and chances of 40 bits); it stays finite if each draw "
                "is forgotten at its server's next request, and small if the weights are"
            )
        after_all = Distribution(tuple(weights), tuple(weights.values()))
        ticks = 1 if phase is None else 0
        return Move(action, after_all, ticks, Fraction(cost, total), wrong)

    def _spread_of(self, corner: Corner, action: Event, phase: int | None) -> _Spread:
        outcomes = list(self.wait(corner, phase) if action == WAIT else self.serve(corner, action))
        total = lcm(*[outcome.chance.denominator for outcome in outcomes])
        weighted = [(after, int(chance * total)) for chance, after, _ in outcomes]
        return _Spread(weighted, int(total * sum(c * cost for c, _, cost in outcomes)), total)

    def canonical(self, state: Distribution) -> tuple[Distribution, tuple[int, ...]]:
        return self._canonical(state)

    def _sorted(self, state: Distribution) -> tuple[Distribution, tuple[int, ...]]:
        """Servers are sorted by the rows that they may have. Any renaming would be sound."""
        servers = zip(*(corner.servers for corner in state.corners), strict=True)
        order = self.sorted_servers([sorted(map(sort_key, rows)) for rows in servers])
        if order == tuple(sorted(order)):
            return state, order
        return Distribution.of({_renamed(corner, order): w for corner, w in state.weighted}), order


class DeferredGraph(DistributionGraph):
    """The same runs at the same costs, with far fewer corners to a state."""

    def _in_ticks(
        self, slots: tuple[Slot, ...], shared: str, event: Event, came_within: bool
    ) -> list[TickedReaction]:
        """Merge the reactions that differ only in the length of the timer that is set last."""
        merged = []
        lengths = defaultdict[Any, dict[int, Weight]](lambda: defaultdict(int))
        for reaction in super()._in_ticks(slots, shared, event, came_within):
            if reaction.timers:
                *others, (server, ticks, _) = reaction.timers
                alike = reaction.after, tuple(others), server, reaction.cost
                lengths[alike][ticks] += reaction.chance
            else:
                merged.append(reaction)
        for (after, others, server, cost), chances in lengths.items():
            common = lcm(*(chance.denominator for chance in chances.values()))
            odds = odds_of({ticks: int(chance * common) for ticks, chance in chances.items()})
            timers = *others, (server, min(chances), odds)
            merged.append(TickedReaction(simplest(sum(chances.values())), after, timers, cost))
        return merged


def transition_system(
    table: Table, predictions: Predictions, *, deferred: bool = False
) -> TransitionSystem[Any]:
    """Choose the graph of a table. A migrated certificate may defer no draws."""
    if not table.is_random:
        return CornerGraph(table, predictions)
    return (DeferredGraph if deferred else DistributionGraph)(table, predictions)
