"""The exact value of a ratio game, by the small progress measures of energy games.

For a guess c, a round gains the adversary ALG - c·OPT. The *progress measure* of a node is the
least initial credit with which the adversary never runs out from there. It is found by lifting
(Brim, Chaloupka, Doyen, Gentilini and Raskin), and is finite just if the adversary forces c.
While it keeps rising, the algorithm's best replies so far are a strategy. The maximum cycle ratio
against that strategy is all that it concedes, and becomes the next guess.
"""

from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from adversary.game.rules import GameRules
from adversary.ratios.cycles import Edges
from adversary.ratios.weighted import Array
from replication.errors import LimitReached
from replication.runtime.compiled import compiled
from replication.runtime.progress import progress

MAX_SWEEPS = 100_000
FIRST_GUESS = Fraction(3)
"""No game is worth this much: without any prediction, a policy has the ratio 2."""


class SolvedGame(NamedTuple):
    """The value of a game, and its least progress measure in units of 1/`value.denominator`."""

    value: Fraction
    measure: Array
    """For each node, when the algorithm keeps just those copies."""
    before_reply: Array
    """For each node, when the algorithm holds those copies and may still drop some."""

    def best_edge(self, edges: Edges, node: int) -> int:
        """Return which of the node's edges, counted from 0, needs the least credit."""
        own = slice(edges.first[node], edges.first[node + 1])
        online, offline = edges.online[own].astype(np.int64), edges.offline[own].astype(np.int64)
        gain = self.value.denominator * online - self.value.numerator * offline
        return int((self.before_reply[edges.target[own]] - gain).argmin())


def solve(rules: GameRules, edges: Edges, sweeps_per_guess: int) -> SolvedGame:
    """Solve a game whose node `position · len(rules.sets) + kept - 1` has the adversary's moves.

    An edge leads to the copies held after the requests, of which the algorithm then keeps some.
    """
    nodes = len(edges.first) - 1
    may_keep = np.array([np.isin(rules.sets, rules.replies(held)) for held in rules.sets])
    measure, before_reply = np.zeros((2, nodes), np.int64)
    guess, reply = FIRST_GUESS, np.arange(nodes)

    def lift() -> bool:
        prices = guess.denominator, guess.numerator
        arrays = may_keep, measure, before_reply, reply
        return bool(compiled(_lift_measure)(*edges, *prices, *arrays))

    with progress("sweeps") as show:
        for sweep in count(1):
            show(sweep)
            if not lift():
                break
            if sweep > MAX_SWEEPS:
                raise LimitReached(f"the game was not decided in {MAX_SWEEPS:,} sweeps")
            if sweep % sweeps_per_guess == 0:
                conceded = edges._replace(target=reply[edges.target]).best_cycle()[0]
                if conceded is not None and conceded < guess:
                    # What was learnt at the old guess is a good start for the new one.
                    measure = measure * conceded.denominator // guess.denominator
                    before_reply = before_reply * conceded.denominator // guess.denominator
                    guess = conceded
    measure[:] = before_reply[:] = 0  # once more from nothing, for the least measure
    while lift():
        pass
    return SolvedGame(guess, measure, before_reply)


def _lift_measure(
    first: Array, target: Array, online: Array, offline: Array, per_online: int, per_offline: int,
    may_keep: Array, measure: Array, before_reply: Array, reply: Array,
) -> bool:  # fmt: skip
    """Raise each node's measure to what its best move needs, and say whether any rose."""
    changed, sets = False, len(may_keep)
    for base in range(len(measure) - sets, -1, -sets):
        for kept in range(sets - 1, -1, -1):
            node, least = base + kept, 2**62
            # Unsigned indices spare Numba its test for negative ones.
            for edge in range(np.uint64(first[node]), np.uint64(first[node + 1])):
                gain = per_online * online[edge] - per_offline * offline[edge]
                least = min(least, before_reply[np.uint32(target[edge])] - gain)
            if least <= measure[node]:
                continue
            measure[node], changed = least, True
            for held in range(sets):
                if may_keep[held, kept] and least > before_reply[base + held]:
                    before_reply[base + held], reply[base + held] = least, node
    return changed
