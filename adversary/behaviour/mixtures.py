"""The graph of a randomized policy against an oblivious adversary.

That adversary knows the policy but not its draws. So a state is a distribution over corners, all on
one scale of phases, and a move costs what it costs on average.
"""

import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from adversary.behaviour.automaton import Automaton
from adversary.behaviour.corners import Corner, Corners, Move, Space, next_phase, sort_key
from adversary.behaviour.events import WAIT, Event, Predictions
from replication.errors import LimitReached

MAX_OUTCOMES = 20_000
MAX_DENOMINATOR = 2**40
_PROBES, _PROBE_LENGTH = 3, 400


class Share(NamedTuple):
    corner: Corner
    chance: Fraction


class Mixture(NamedTuple):
    shares: tuple[Share, ...]
    """In order, and all with the same `now` and promises."""

    @classmethod
    def of(cls, chances: dict[Corner, Fraction]) -> "Mixture":
        order = sorted(chances, key=lambda c: (*map(sort_key, c.rows), c.shared))
        return cls(tuple([Share(corner, chances[corner]) for corner in order]))

    @property
    def now(self) -> int | None:
        return self.shares[0].corner.now

    @property
    def phases(self) -> list[int]:
        return sorted({phase for corner, _ in self.shares for phase in corner.phases})

    @property
    def owed(self) -> list[int]:
        return self.shares[0].corner.owed

    def tidy(self) -> "Mixture":
        phases, chances = tuple(self.phases), dict[Corner, Fraction]()
        for corner, chance in self.shares:
            _add(chances, corner.renumbered(phases), chance)
        return Mixture.of(chances)

    def __hash__(self) -> int:
        return hash(tuple([corner for corner, _ in self.shares]))  # a Fraction's hash is slow

    def __str__(self) -> str:
        return " + ".join(f"{chance} {corner}" for corner, chance in self.shares)


class Mixtures(Space[Mixture]):
    def __init__(
        self, automaton: Automaton, predictions: Predictions, groups: Sequence[Sequence[int]]
    ) -> None:
        super().__init__(automaton, predictions, groups)
        # A distribution that never settles shows far sooner in depth than in breadth.
        chance = random.Random(0)
        for waits in range(_PROBES):
            state = self.start
            for _ in range(_PROBE_LENGTH):
                actions = [action for action, _ in self.allowed(state.shares[0].corner)]
                action = chance.choice(actions + [WAIT] * (WAIT in actions) * 4 * waits**2)
                state = self._move(state, action, 0).after.tidy()

    def _certain(self, corner: Corner) -> Mixture:
        return Mixture.of({corner: Fraction(1)})

    def moves(self, state: Mixture) -> Iterator[Move[Mixture]]:
        return (self._move(state, *allowed) for allowed in self.allowed(state.shares[0].corner))

    def _move(self, state: Mixture, action: Event, wrong: int) -> Move[Mixture]:
        phase = next_phase([corner for corner, _ in state.shares]) if action == WAIT else 0
        chances: dict[Corner, Fraction] = {}
        costs: dict[int, Fraction] = {}
        for corner, chance in state.shares:
            outcomes = self.wait(corner, phase) if action == WAIT else self.serve(corner, action)
            for share, after, cost in outcomes:
                both = chance if share == 1 else chance * share
                _add(chances, after, both)
                if cost:
                    _add(costs, cost, both)
        finest = max(chance.denominator for chance in chances.values())
        if len(chances) > MAX_OUTCOMES or finest > MAX_DENOMINATOR:
            raise LimitReached(
                "the distribution of the policy's states keeps growing (the limits are "
                f"{MAX_OUTCOMES:,} outcomes and chances of 40 bits); it stays finite if each draw "
                "is forgotten at its server's next request, and small if the weights are"
            )
        expected = sum(cost * chance for cost, chance in costs.items())
        after_all = Mixture(tuple(map(Share._make, chances.items())))
        return Move(action, after_all, int(phase is None), expected, wrong)

    def canonical(self, state: Mixture) -> tuple[Mixture, tuple[int, ...]]:
        """Servers are sorted by the rows that they may have. Any renaming would be sound."""
        servers = zip(*(corner.rows for corner, _ in state.shares), strict=True)
        order = self.sorted_servers([sorted(map(sort_key, rows)) for rows in servers])
        if order == tuple(sorted(order)):
            return state, order
        chances = {
            corner._replace(rows=tuple([corner.rows[old] for old in order])): chance
            for corner, chance in state.shares
        }
        return Mixture.of(chances), order


def space_of(
    automaton: Automaton, predictions: Predictions, groups: Sequence[Sequence[int]]
) -> Space[Any]:
    return (Mixtures if automaton.is_random else Corners)(automaton, predictions, groups)


def _add(chances: dict[Any, Fraction], key: object, chance: Fraction) -> None:
    chances[key] = chances[key] + chance if key in chances else chance
