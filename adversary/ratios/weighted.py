"""What the searches for paths and cycles need of a graph.

A node is a state with one of `sets` sets of offline holders. A plain graph has one such set.
"""

from fractions import Fraction
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from replication.errors import LimitReached

Array = NDArray[Any]
ROOM = 2**60
"""Above any weight and any value, so that 64 bits hold their sums."""
UNREACHED, FORBIDDEN = -2 * ROOM, -4 * ROOM
"""The value of a node without a path, and the weight of an edge that is not there."""


class Edge(NamedTuple):
    """One edge, or with arrays for fields, many."""

    source: Any
    code: Any
    kind: Any
    move: Any
    """-1 for the offline side's own."""
    target: Any


class EdgeCosts(NamedTuple):
    """The two sides of a ratio, by an edge's kind and its source's holders - 1."""

    numerator: Array
    denominator: Array
    """0 or more."""

    def along(self, edges: list[Edge]) -> tuple[int, int]:
        sets = self.numerator.shape[1]
        cells = [(edge.kind, edge.source % sets) for edge in edges]
        numerator, denominator = (sum(int(side[cell]) for cell in cells) for side in self)
        return numerator, denominator

    def excess(self, ratio: Fraction) -> Array:
        """Return the weights numerator - ratio·denominator, scaled to whole numbers."""
        numerator, denominator = (max(int(side.max()), -int(side.min()), 1) for side in self)
        require_room(numerator * ratio.denominator + denominator * abs(ratio.numerator))
        return np.asarray(self.numerator * ratio.denominator - self.denominator * ratio.numerator)


class Weights(NamedTuple):
    """A graph's edges at one ratio, in tables by a move's label and its source's holders - 1."""

    column_after: Array
    """The holders - 1 after the move."""
    moving: Array
    """The move's weight, or `FORBIDDEN`."""
    ending: Array
    """The same, if the path ends with the move. Empty if no path does."""
    additions: Array
    """Rows of holders - 1, the same with one more server, and the code of an edge between them."""
    purchase: int
    """The weight of adding a server. Dropping one weighs nothing."""
    ending_code: int
    """What an ending adds to a move's code, which is its place among the moves of its state."""


class WeightedGraph(Protocol):
    """The moves of state s are first[s] to first[s + 1]. Node = state · sets + (holders - 1)."""

    first: Array
    target: Array
    label: Array
    states: int
    sets: int
    code_type: type
    """One that holds the code of every edge."""

    def edge(self, node: int, code: int) -> Edge: ...

    def weights(self, excess: Array) -> Weights:
        """Lay out weights that are given as `EdgeCosts` are."""

    def first_values(self, states: int) -> Array:
        """Return each node's value before any edge has raised it, for so many first states."""


def require_room(size: int) -> None:
    if size >= ROOM:
        raise LimitReached("the costs are too finely divided for 64-bit sums")
