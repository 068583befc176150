"""Longest paths and best cycle ratios of any listed graph, in whole numbers."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replication.errors import LimitReached
from replication.runtime.compiled import compiled

Array = NDArray[Any]
UNREACHED = -(2**62)
_WORTH_COMPILING = 8_000  # edges
_SWEEPS_PER_LOOK = 4  # a look for a cycle costs two sweeps; `require_room` leaves room for 7


class Edges(NamedTuple):
    """The edges of node v are first[v] to first[v + 1]. `offline` is 0 or more."""

    first: Array
    target: Array
    online: Array
    offline: Array

    @classmethod
    def of(cls, nodes: int, source: Array, *columns: Array) -> tuple["Edges", Array]:
        """Also return the position that each edge had in the input."""
        order = np.argsort(source, kind="stable")
        first = np.concatenate([[0], np.cumsum(np.bincount(source, minlength=nodes))])
        return cls(first, *(column[order] for column in columns)), order

    def costs(self, path: list[int]) -> tuple[int, int]:
        return sum(self.online[path].tolist()), sum(self.offline[path].tolist())

    def kernel(self, function: Callable[..., Any]) -> Any:
        return compiled(function) if len(self.target) > _WORTH_COMPILING else function

    def require_room(self, ratio: Fraction) -> None:
        heaviest = max(
            max(int(self.online.max()), -int(self.online.min())) * ratio.denominator,
            int(self.offline.max()) * ratio.numerator,
        )
        if heaviest * len(self.first) >= 2**60:
            raise LimitReached("the costs are too finely divided for 64-bit sums")


def _sweep(
    first: Array, target: Array, online: Array, offline: Array,
    per_online: int, per_offline: int, value: Array, choice: Array,
) -> bool:  # fmt: skip
    changed = False
    for node in range(len(value) - 1, -1, -1):
        for edge in range(first[node], first[node + 1]):
            rest = value[target[edge]]
            gain = (
                rest + per_online * np.int64(online[edge]) - per_offline * np.int64(offline[edge])
            )
            if gain > value[node] and rest != UNREACHED:
                value[node], choice[node], changed = gain, edge, True
    return changed


def _best_chosen_cycle(target: Array, online: Array, offline: Array, choice: Array) -> int:
    """A node on a good cycle of chosen edges, or -1. Floats only rank the candidates."""
    visitor = np.full(len(choice), -1, np.int64)
    best, best_ratio = -1, -1.0
    for origin in range(len(choice)):
        node = origin
        while visitor[node] < 0 and choice[node] >= 0:
            visitor[node] = origin
            node = target[choice[node]]
        if visitor[node] == origin:
            paid, owed, other = 0.0, 1e-9, node
            while True:
                paid, owed = paid + online[choice[other]], owed + offline[choice[other]]
                other = target[choice[other]]
                if other == node:
                    break
            if paid / owed > best_ratio:
                best, best_ratio = node, paid / owed
    return best


def longest_paths(edges: Edges, ratio: Fraction, value: Array) -> tuple[Array, list[int]]:
    """Raise `value` until value[u] ≥ (online - ratio·offline)·denominator + value[v] on each edge.

    Return each node's last improving edge, and a cycle that beats `ratio` if that cannot be done.
    """
    edges.require_room(ratio)
    choice = np.full(len(value), -1, np.int64)
    sweeps = 0
    while edges.kernel(_sweep)(*edges, ratio.denominator, ratio.numerator, value, choice):
        if (sweeps := sweeps + 1) % _SWEEPS_PER_LOOK:
            continue
        if (node := edges.kernel(_best_chosen_cycle)(*edges[1:], choice)) >= 0:
            cycle = [int(choice[node])]
            while edges.target[cycle[-1]] != node:
                cycle.append(int(choice[edges.target[cycle[-1]]]))
            return choice, cycle
    return choice, []


def best_cycle(
    edges: Edges, show: Callable[[int], None] = lambda found: None
) -> tuple[Fraction | None, list[int]]:
    """The largest online/offline over all cycles (None if unbounded), and a cycle with it."""
    ratio, best, found = Fraction(0), list[int](), 0
    while cycle := longest_paths(edges, ratio, np.zeros(len(edges.first) - 1, np.int64))[1]:
        online, offline = edges.costs(cycle)
        if not offline:
            return None, cycle
        ratio, best = Fraction(online, offline), cycle
        show(found := found + 1)
    return ratio, best
