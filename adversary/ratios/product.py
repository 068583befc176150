"""A policy's graph, paired with every set of holders that the offline side may have.

The policy does not depend on the offline side, so the pairs' edges follow from the policy's moves
and a small table. Such tables have a *column* for each set of holders: its bit mask - 1.
"""

from typing import Any

import numpy as np

from adversary.ratios.exploring import CANNOT_END, Explored
from adversary.ratios.weighted import (
    FORBIDDEN,
    UNREACHED,
    Array,
    Edge,
    EdgeCosts,
    Weights,
    require_room,
)

ENDING, TOGGLE = 32, 64
"""An edge's code at its node: a move's place at its state; that plus `ENDING`, if the instance
ends with it; or `TOGGLE` plus a server at which the offline side buys or drops a copy."""
BUY, DROP = -2, -1
"""An edge's kind is its row in the cost tables. With L labels, rows 0 to L - 1 are moves, rows L to
2L - 1 are the same moves as the last of an instance, and these two rows come last."""
START_NODE = 0
"""The first state, with the offline side's only copy at server 0."""


class Product:
    """Node = state · sets + column. One more node, the last, ends every instance."""

    code_type: type = np.int8

    def __init__(self, explored: Explored, storage: list[int], transfer: int) -> None:
        self.first, self.target, self.label = explored.first, explored.target, explored.label
        self.servers, labels = len(storage), explored.labels
        self.states, self.sets = len(explored.states), (1 << self.servers) - 1
        self.nodes = self.states * self.sets
        require_room(explored.scale * max(transfer, sum(storage)))
        holders, servers = np.arange(1, self.sets + 1), range(self.servers)
        # `renamed` and `is_served` have a row for each label, and a column for each set of holders.
        renamed = sum(((holders >> labels.order[:, [new]]) & 1) << new for new in servers)
        server = labels.action[:, None] // 2  # `actions` lists two requests a server, then WAIT
        is_wait = server == self.servers
        is_served = is_wait | ((holders >> server) & 1 == 1)
        self.column_after = np.where(is_served, renamed - 1, -1)
        """By label and column: the column after the move, or -1 if no holder serves the request."""
        self.may_end = labels.final != CANNOT_END
        rates = sum(np.where(holders >> s & 1, storage[s], 0) for s in servers)
        storage_per_tick = explored.scale * rates
        online = self._by_kind(labels.cost, np.where(self.may_end, labels.final, 0))
        offline = np.zeros_like(online)
        offline[: len(self.column_after)] = labels.ticks[:, None] * storage_per_tick
        offline[BUY] = explored.scale * transfer
        self.costs = EdgeCosts(online, offline)
        # A `within` that is still open at the end was wrong too.
        self.wrong = self._by_kind(labels.wrong, labels.wrong + labels.owed)

    def state(self, node: Any) -> Any:
        """Return the state of a node, or of each in an array."""
        return node // self.sets

    def column(self, node: Any) -> Any:
        """Return the column of a node, or of each in an array."""
        return node % self.sets

    def holders(self, node: Any) -> Any:
        """Return the offline holders of a node as a bit mask, or of each in an array."""
        return self.column(node) + 1

    def _by_kind(self, moving: Array, ending: Array) -> Array:
        return np.concatenate([moving, ending, [0, 0]])[:, None].repeat(self.sets, axis=1)

    def weights(self, excess: Array) -> Weights:
        labels, is_served = len(self.column_after), self.column_after >= 0
        additions = [
            (holders - 1, (holders | 1 << server) - 1, TOGGLE + server)
            for server in range(self.servers)
            for holders in range(1, self.sets + 1)
            if not holders >> server & 1
        ]
        return Weights(
            column_after=np.maximum(self.column_after, 0).astype(np.uint8),
            moving=np.where(is_served, excess[:labels], FORBIDDEN),
            ending=np.where(is_served & self.may_end[:, None], excess[labels:BUY], FORBIDDEN),
            additions=np.array(additions, np.uint8).reshape(-1, 3),
            purchase=int(excess[BUY, 0]),
            ending_code=ENDING,
        )

    def first_values(self, states: int) -> Array:
        return np.full(states * self.sets, UNREACHED, np.int64)

    def edge(self, node: int, code: int) -> Edge:
        state, column = divmod(node, self.sets)
        if code >= TOGGLE:
            other = ((column + 1) ^ (1 << (code - TOGGLE))) - 1
            return Edge(node, code, BUY if other > column else DROP, -1, node - column + other)
        move = self.first.item(state) + code % ENDING
        label = self.label.item(move)
        if code >= ENDING:
            return Edge(node, code, len(self.column_after) + label, move, self.nodes)
        after = self.target.item(move) * self.sets + self.column_after.item(label, column)
        return Edge(node, code, label, move, after)

    def edges_from(self, nodes: Array) -> Edge:
        """List the edges of these nodes, in the order of the nodes and then of the codes."""
        moves = self._moves_from(nodes)
        index, code, label, move, _ = (field[self.may_end[moves.kind]] for field in moves)
        the_end = np.full(len(index), self.nodes)
        endings = Edge(index, ENDING + code, len(self.column_after) + label, move, the_end)
        parts = zip(moves, endings, self._toggles_from(nodes), strict=True)
        index, *fields = map(np.concatenate, parts)
        order = np.argsort(index, kind="stable")
        return Edge(nodes[index[order]], *(field[order] for field in fields))

    def _moves_from(self, nodes: Array) -> Edge:
        """Each edge's source is its node's place in `nodes`, as in `_toggles_from`."""
        state, column = np.divmod(nodes, self.sets)
        degree = self.first[state + 1] - self.first[state]
        index, code = np.nonzero(np.arange(2 * self.servers + 1) < degree[:, None])
        move = self.first[state[index]] + code
        label = self.label[move]
        column_after = self.column_after[label, column[index]]
        after = self.target[move] * np.int64(self.sets) + column_after
        return Edge._make(field[column_after >= 0] for field in (index, code, label, move, after))

    def _toggles_from(self, nodes: Array) -> Edge:
        holders = self.holders(nodes)
        toggled = holders[:, None] ^ (1 << np.arange(self.servers))
        index, server = np.nonzero(toggled)
        change = toggled[index, server] - holders[index]
        kind, no_move = np.where(change > 0, BUY, DROP), np.full(len(index), -1)
        return Edge(index, TOGGLE + server, kind, no_move, nodes[index] + change)
