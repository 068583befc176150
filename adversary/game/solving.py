"""The lower-bound game, solved exactly.

Time moves in ticks of λ/grid. The algorithm picks the copies to keep for a tick; the adversary then
issues any requests that its predictions allow. It forces c if ALG - c·OPT stays bounded below.
"""

import os
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import count, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adversary.ratios.cycles import Array, Edges, best_cycle
from replication.errors import LimitReached
from replication.exact import one_of, whole
from replication.files.writing import write_json
from replication.runtime.compiled import compiled
from replication.runtime.progress import progress

FORMAT, VERSION = "replicheck-game-certificate", 1
MAX_SERVERS, MAX_GRID = 4, 128
MAX_EDGES = 60_000_000
MAX_SWEEPS = 100_000


class GamePosition(NamedTuple):
    clocks: tuple[tuple[int, str], ...]
    """For each server: ticks since its last request, capped; and that request's prediction."""
    work: tuple[int, ...]
    """The offline cost of ending with each set of holders, less the least of them."""

    def name(self, kept: int) -> str:
        clocks = " ".join(f"{word}{age}" for age, word in self.clocks)
        return f"{clocks}|{' '.join(map(str, self.work))}|{kept}"


class GameRules:
    """A move has a letter for each server: `-`, or a request predicting `w`ithin or `b`eyond.

    Sets of servers are bit masks. Storage costs 1 a tick, and a transfer `grid`.
    """

    def __init__(self, servers: int, grid: int, predictions: str) -> None:
        self.servers = whole(servers, "servers", 2, MAX_SERVERS)
        self.grid = whole(grid, "grid", 2, MAX_GRID)
        self.predictions = one_of(predictions, "predictions", "correct", "beyond", "none")
        self.sets = range(1, 2**self.servers)
        self._ripe = 0 if predictions == "none" else self.grid
        clocks = ((0, "b"), *[(self._ripe, "b")] * (self.servers - 1))
        self.start = GamePosition(
            clocks, tuple(self.grid * (s >> 1).bit_count() for s in self.sets)
        )
        self.options, self.charge = cache(self._options), cache(self._charge)

    def _options(
        self, clocks: tuple[tuple[int, str], ...]
    ) -> dict[str, tuple[int, tuple[tuple[int, str], ...]]]:
        """For each legal move: the requested servers, and the clocks after it."""
        requests = [(word, (0, word)) for word in ("bw" if self.predictions == "correct" else "b")]
        choices = []
        for before, word in clocks:
            age = min(before + 1, self._ripe)
            silence = [] if word == "w" and age == self.grid - 1 else [("-", (age, word))]
            choices.append(silence + (requests if word == "w" or age == self._ripe else []))
        return {
            "".join(letter for letter, _ in move): (
                sum(1 << server for server, (letter, _) in enumerate(move) if letter != "-"),
                tuple(clock for _, clock in move),
            )
            for move in product(*choices)
        }

    def _charge(self, work: tuple[int, ...], requested: int) -> tuple[tuple[int, ...], int]:
        """The work function after a tick and these requests, and the rise of its minimum."""
        stored = [
            (held, cost + held.bit_count()) for held, cost in zip(self.sets, work, strict=True)
        ]
        after = [
            min(
                cost + self.grid * ((wanted | requested) & ~held).bit_count()
                for held, cost in stored
            )
            for wanted in self.sets
        ]
        rise = min(after)
        return tuple(cost - rise for cost in after), rise

    def moves(self, position: GamePosition) -> Iterator[tuple[str, int, GamePosition, int]]:
        for move, (requested, clocks) in self.options(position.clocks).items():
            work, rise = self.charge(position.work, requested)
            yield move, requested, GamePosition(clocks, work), rise

    def replies(self, holders: int) -> list[int]:
        return [kept for kept in self.sets if not kept & ~holders]


@dataclass(frozen=True)
class LowerBound:
    """The game's exact value: the adversary forces `bound`, and the algorithm concedes no more."""

    bound: Fraction
    states: int
    _certificate: dict[str, object] = field(repr=False)

    def write_certificate(self, path: str | os.PathLike[str]) -> None:
        write_json(Path(path), self._certificate)


def lower_bound(*, servers: int, grid: int, predictions: str) -> LowerBound:
    """Lower the guess c to what the algorithm's best replies so far concede, until c is forced."""
    rules = GameRules(servers, grid, predictions)
    positions, edges = _explore(rules)
    replies = np.array(
        [[kept in rules.replies(held) for kept in rules.sets] for held in rules.sets]
    )
    bound, nodes = Fraction(3), len(edges.first) - 1
    (credit, needed), reply = np.zeros((2, nodes), np.int64), np.arange(nodes)

    def lift() -> bool:
        prices = bound.denominator, bound.numerator
        return bool(compiled(_lift)(*edges, *prices, replies, credit, needed, reply))

    with progress("sweeps") as show:
        for sweep in count(1):
            show(sweep)
            if not lift():
                break
            if sweep > MAX_SWEEPS:
                raise LimitReached(f"the game was not decided in {MAX_SWEEPS:,} sweeps")
            if sweep % (2 * rules.grid) == 0:
                conceded = best_cycle(edges._replace(target=reply[edges.target]))[0]
                if conceded is not None and conceded < bound:
                    # What was learnt at the old guess is a good start for the new one.
                    credit, needed = (
                        v * conceded.denominator // bound.denominator for v in (credit, needed)
                    )
                    bound = conceded
    credit[:] = needed[:] = 0  # once more from nothing, for the least credits
    while lift():
        pass
    certificate = {
        "format": FORMAT,
        "version": VERSION,
        "servers": rules.servers,
        "grid": rules.grid,
        "predictions": predictions,
        "bound": str(bound),
        "strategy": _strategy(rules, positions, edges, bound, credit, needed),
    }
    return LowerBound(bound, nodes, certificate)


def _explore(rules: GameRules) -> tuple[list[GamePosition], Edges]:
    """Node = position · sets + (kept - 1). An edge leads to the copies held after the requests."""
    positions, number, moves = [rules.start], {rules.start: 0}, array("i")
    sets = len(rules.sets)
    with progress("positions") as show:
        for source, position in enumerate(positions):
            for _, requested, after, rise in rules.moves(position):
                if (target := number.setdefault(after, len(number))) == len(positions):
                    positions.append(after)
                moves.extend((source, target, requested, rise))
            if len(moves) // 4 * sets > MAX_EDGES:
                raise LimitReached(f"the game has over {MAX_EDGES:,} moves; try a coarser grid")
            show(source)
    origin, goal, asked, offline = np.frombuffer(moves, np.int32).reshape(-1, 4).T[:, :, None]
    kept = np.array(rules.sets, np.int32)
    online = np.bitwise_count(kept) + rules.grid * np.bitwise_count(asked & ~kept).astype(np.int32)
    columns = origin * sets + kept - 1, goal * sets + (kept | asked) - 1, online, offline
    return positions, Edges.of(
        len(positions) * sets, *(c.ravel() for c in np.broadcast_arrays(*columns))
    )[0]


def _lift(
    first: Array, target: Array, online: Array, offline: Array, per_online: int, per_offline: int,
    replies: Array, credit: Array, needed: Array, reply: Array,
) -> bool:  # fmt: skip
    """One sweep. `credit` lets the adversary survive; `needed` does against the best reply."""
    changed, sets = False, len(replies)
    kept = 0
    for node in range(len(credit) - 1, -1, -1):
        kept = kept - 1 if kept else sets - 1
        least = 2**62
        # Unsigned indices spare Numba its test for negative ones.
        for edge in range(np.uint64(first[node]), np.uint64(first[node + 1])):
            gain = per_online * online[edge] - per_offline * offline[edge]
            least = min(least, needed[np.uint32(target[edge])] - gain)
        if least > credit[node]:
            credit[node], changed = least, True
            for held in range(sets):
                if replies[held, kept] and least > needed[node - kept + held]:
                    needed[node - kept + held], reply[node - kept + held] = least, node
    return changed


def _strategy(
    rules: GameRules,
    positions: list[GamePosition],
    edges: Edges,
    bound: Fraction,
    credit: Array,
    needed: Array,
) -> dict[str, tuple[str, int]]:
    """The adversary's move and credit at each node that its own play can reach."""
    sets, strategy = len(rules.sets), {}
    gain = bound.denominator * edges.online.astype(np.int64) - bound.numerator * edges.offline
    price = needed[edges.target] - gain
    waiting, seen = [0], {0}
    for node in waiting:
        position, best = (
            positions[node // sets],
            int(price[edges.first[node] : edges.first[node + 1]].argmin()),
        )
        move = list(rules.options(position.clocks))[best]
        strategy[position.name(node % sets + 1)] = move, int(credit[node])
        after, held = divmod(int(edges.target[edges.first[node] + best]), sets)
        for kept in rules.replies(held + 1):
            if (following := after * sets + kept - 1) not in seen:
                seen.add(following)
                waiting.append(following)
    return strategy
