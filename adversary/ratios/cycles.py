"""The maximum cycle ratio of a graph, by Dinkelbach's method.

Guess a ratio, and look for a cycle of positive weight under numerator - ratio·denominator. That
cycle's own ratio is the next guess, until there is none.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from adversary.ratios.bellman_ford import Paths, is_large, longest_paths
from adversary.ratios.product import Product
from adversary.ratios.weighted import UNREACHED, Array, Edge, EdgeCosts, WeightedGraph, Weights


class BestCycle(NamedTuple):
    ratio: Fraction | None
    """None if it is unbounded."""
    cycle: list[Edge]
    """Empty if no cycle has a ratio above 0."""
    paths: Paths | None
    """At the ratio."""


def maximum_cycle_ratio(
    graph: WeightedGraph, costs: EdgeCosts, show: Callable[[int], None] = lambda found: None
) -> BestCycle:
    """Find the largest ratio of any cycle. Every node must have a path to an end."""
    ratio, best, found = Fraction(0), list[Edge](), 0
    # Most of the better cycles lie near the start, where they are cheaper to find.
    for share in (64, 8, 1) if is_large(graph) else (1,):
        states = max(graph.states // share, 1)
        while (paths := longest_paths(graph, costs, ratio, states)).cycle:
            best, (numerator, denominator) = paths.cycle, costs.along(paths.cycle)
            if not denominator:
                return BestCycle(None, best, None)
            ratio = Fraction(numerator, denominator)
            del paths  # before the next takes as much memory
            show(found := found + 1)
    assert paths.value.min() > UNREACHED
    return BestCycle(ratio, best, paths)


def shortest_alike(product: Product, costs: EdgeCosts, best: BestCycle) -> list[Edge]:
    """Shorten the best cycle, and keep its ratio.

    Keep one edge with a positive denominator (numerator, if the ratio is unbounded), and close the
    cycle by breadth-first search over the edges of zero slack.
    """
    ratio, cycle, paths = best
    if not cycle or (ratio is None and costs.numerator.min() < 0):
        return cycle
    weights, needed = (
        (costs.denominator, costs.numerator)
        if ratio is None
        else (costs.excess(ratio), costs.denominator)
    )
    kept = next(edge for edge in cycle if needed[edge.kind, product.column(edge.source)] > 0)
    seen = np.zeros(product.nodes + 1, bool)
    seen[[kept.target, product.nodes]] = True
    last = product.state(max(edge.source for edge in cycle))
    layers, nodes = [], np.array([kept.target])
    while not seen[kept.source]:
        edges = product.edges_from(nodes)
        usable = np.flatnonzero(~seen[edges.target] & (product.state(edges.target) <= last))
        edges = Edge._make(column[usable] for column in edges)
        slack = weights[edges.kind, product.column(edges.source)]
        if paths:
            slack += paths.value[edges.target] - paths.value[edges.source]
        tight = np.flatnonzero(slack == 0)
        nodes, first = np.unique(edges.target[tight], return_index=True)
        seen[nodes] = True
        layers.append((nodes, edges.source[tight[first]], edges.code[tight[first]]))
    way = [kept]
    for nodes, sources, codes in reversed(layers):
        place = np.searchsorted(nodes, way[-1].source)
        way.append(product.edge(int(sources[place]), int(codes[place])))
    return [kept, *reversed(way[1:])]


class Edges(NamedTuple):
    """A listed graph. The edges of node v are first[v] to first[v + 1]; `offline` is 0 or more."""

    first: Array
    target: Array
    online: Array
    offline: Array

    @classmethod
    def of(cls, nodes: int, source: Array, *columns: Array) -> tuple["Edges", Array]:
        """Sort edges by their source. Also return the position that each had in the input."""
        order = np.argsort(source, kind="stable")
        first = np.concatenate([[0], np.cumsum(np.bincount(source, minlength=nodes))])
        return cls(first, *(column[order] for column in columns)), order

    def best_cycle(self) -> tuple[Fraction | None, list[int]]:
        """Return the largest online/offline of a cycle (None if unbounded), and its edges."""
        sides = (np.asarray(side, np.int64)[:, None] for side in (self.online, self.offline))
        ratio, cycle, _ = maximum_cycle_ratio(_ListedGraph(self), EdgeCosts(*sides))
        return ratio, [edge.move for edge in cycle]


class _ListedGraph:
    """Each edge is a move with a label of its own, and a path may end anywhere."""

    sets = 1
    code_type: type = np.int32

    def __init__(self, edges: Edges) -> None:
        self.first, self.target = (np.asarray(column, np.int32) for column in edges[:2])
        self.label, self.states = np.arange(len(self.target), dtype=np.int32), len(self.first) - 1

    def edge(self, node: int, code: int) -> Edge:
        move = self.first.item(node) + code
        return Edge(node, code, move, move, self.target.item(move))

    def weights(self, excess: Array) -> Weights:
        column_after, no_additions = np.zeros(excess.shape, np.uint8), np.zeros((0, 3), np.uint8)
        return Weights(column_after, excess, excess[:0], no_additions, purchase=0, ending_code=0)

    def first_values(self, states: int) -> Array:
        return np.zeros(states, np.int64)
