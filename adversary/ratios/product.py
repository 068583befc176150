"""A policy's graph, paired with every set of holders that the offline side may have.

The policy does not depend on the offline side, so the pairs' edges follow from the policy's moves
and a small table. They are listed only for small graphs.
"""

from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from adversary.ratios.cycles import Array
from adversary.ratios.exploring import CANNOT_END, Explored
from replication.errors import LimitReached

ENDING, TOGGLE = 32, 64
"""An edge's code at its node: a move's place at its state; that plus `ENDING`, if the instance
ends with it; or `TOGGLE` plus a server at which the offline side buys or drops a copy."""
BUY, DROP = -2, -1
"""The last kinds of edges. Before them come the labels, and the labels again as ends."""
ROOM = 2**60
"""Above any weight and any value, so that 64 bits hold their sums."""


class Edge(NamedTuple):
    """One edge, or with arrays for fields, many."""

    source: Any
    code: Any
    kind: Any
    move: Any
    """-1 for the offline side's own."""
    target: Any


class Costs(NamedTuple):
    """The two sides of a ratio, by an edge's kind and its source's holders - 1."""

    paid: Array
    unit: Array
    """0 or more."""

    def along(self, edges: list[Edge]) -> tuple[int, int]:
        cells = [(edge.kind, edge.source % self.paid.shape[1]) for edge in edges]
        paid, unit = (sum(int(side[cell]) for cell in cells) for side in self)
        return paid, unit

    def excess(self, ratio: Fraction) -> Array:
        """(paid - ratio·unit)·denominator."""
        paid, unit = (max(int(np.abs(side).max()), 1) for side in self)
        require_room(paid * ratio.denominator + unit * abs(ratio.numerator))
        return np.asarray(self.paid * ratio.denominator - self.unit * ratio.numerator)


def require_room(size: int) -> None:
    if size >= ROOM:
        raise LimitReached("the costs are too finely divided for 64-bit sums")


class Product:
    """Node = state · sets + (holders - 1). One more node, the last, ends every instance."""

    def __init__(self, explored: Explored, storage: list[int], transfer: int) -> None:
        self.first, self.target, self.label = explored.first, explored.target, explored.label
        self.servers, labels = len(storage), explored.labels
        self.states, self.sets = len(explored.states), (1 << self.servers) - 1
        self.nodes = self.states * self.sets
        require_room(explored.scale * max(transfer, sum(storage)))
        holders, servers = np.arange(1, self.sets + 1), range(self.servers)
        renamed = sum((holders >> labels.order[:, [new]] & 1) << new for new in servers)
        server = labels.action[:, None] // 2
        is_served = (server == self.servers) | (holders >> server & 1 == 1)
        self.lands = np.where(is_served, renamed - 1, -1)
        """By label and holders - 1: the same after the move, or -1 if the request is missed."""
        self.may_end = labels.final != CANNOT_END
        held = sum((holders >> s & 1) * storage[s] * explored.scale for s in servers)
        online = self._by_kind(labels.cost, labels.final * self.may_end)
        offline = np.zeros_like(online)
        offline[: len(self.lands)] = labels.ticks[:, None] * held
        offline[BUY] = explored.scale * transfer
        self.costs = Costs(online, offline)
        # A `within` that is still open at the end was wrong too.
        self.wrong = self._by_kind(labels.wrong, labels.wrong + labels.owed)

    def _by_kind(self, moving: Array, ending: Array) -> Array:
        return np.concatenate([moving, ending, [0, 0]])[:, None].repeat(self.sets, axis=1)

    def edge(self, node: int, code: int) -> Edge:
        state, held = divmod(node, self.sets)
        if code >= TOGGLE:
            other = (held + 1 ^ 1 << code - TOGGLE) - 1
            return Edge(node, code, BUY if other > held else DROP, -1, node - held + other)
        move = self.first.item(state) + code % ENDING
        label = self.label.item(move)
        if code >= ENDING:
            return Edge(node, code, len(self.lands) + label, move, self.nodes)
        after = self.target.item(move) * self.sets + self.lands.item(label, held)
        return Edge(node, code, label, move, after)

    def edges_from(self, nodes: Array) -> Edge:
        """In the order of the nodes, and then of the codes."""
        state, held = np.divmod(nodes, self.sets)
        index, code = np.nonzero(
            np.arange(2 * self.servers + 1) < (self.first[state + 1] - self.first[state])[:, None]
        )
        move = self.first[state[index]] + code
        is_served = self.lands[self.label[move], held[index]] >= 0
        index, code, move = index[is_served], code[is_served], move[is_served]
        label = self.label[move]
        after = self.target[move] * np.int64(self.sets) + self.lands[label, held[index]]
        moves = Edge(index, code, label, move, after)
        index, code, label, move, after = (column[self.may_end[label]] for column in moves)
        ends = Edge(index, ENDING + code, len(self.lands) + label, move, 0 * after + self.nodes)
        others = (held[:, None] + 1 ^ 1 << np.arange(self.servers)) - 1
        index, server = np.nonzero(others >= 0)
        step = others[index, server] - held[index]
        kind = np.where(step > 0, BUY, DROP)
        toggles = Edge(index, TOGGLE + server, kind, 0 * index - 1, nodes[index] + step)
        index, *columns = map(np.concatenate, zip(moves, ends, toggles, strict=True))
        order = np.argsort(index, kind="stable")
        return Edge(nodes[index[order]], *(column[order] for column in columns))

    @cached_property
    def listed(self) -> Edge:
        return self.edges_from(np.arange(self.nodes))
