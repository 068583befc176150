"""Longest paths by the Bellman-Ford algorithm, in whole numbers.

Values rise until no edge can raise one. If that never happens, the edges that last raised them
close a cycle of positive weight.
"""

import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from adversary.ratios.weighted import (
    ROOM,
    UNREACHED,
    Array,
    Edge,
    EdgeCosts,
    WeightedGraph,
    Weights,
    require_room,
)
from replication.runtime.compiled import compiled

WORTH_COMPILING = 80_000
"""Moves, times the sets of holders."""
_BATCH = 1 << 22  # nodes for one call of compiled code, which no signal interrupts
_LOOKS = 4  # nodes from which a cycle is looked for, after a sweep


class Paths(NamedTuple):
    value: Array
    """For each node, the most by which a path to the end beats the ratio, times its denominator."""
    choice: Array
    """The code of that path's first edge, or -1 if the node kept its first value."""
    cycle: list[Edge]
    """One that beats the ratio, if there is one. The rest is then void."""


def longest_paths(
    graph: WeightedGraph, costs: EdgeCosts, ratio: Fraction, states: int = 0
) -> Paths:
    """Weigh each edge by paid - ratio·unit. With `states`, use only so many first ones."""
    value = graph.first_values(states or graph.states)
    choice, cycles = bellman_ford(graph, graph.weights(costs.excess(ratio)), value)
    best = max(cycles, key=lambda cycle: _rank(*costs.along(cycle)), default=[])
    return Paths(value, choice, best)


def chosen_path(graph: WeightedGraph, choice: Array) -> list[Edge]:
    """Follow the choices from the start to the end."""
    path, node = [], 0
    while node != graph.states * graph.sets:
        path.append(graph.edge(node, choice.item(node)))
        node = path[-1].target
    return path


def is_large(graph: WeightedGraph) -> bool:
    return len(graph.target) * graph.sets > WORTH_COMPILING


def bellman_ford(
    graph: WeightedGraph, weights: Weights, value: Array
) -> tuple[Array, list[list[Edge]]]:
    """Raise `value` in place. Return each node's choice, and any cycles of positive weight."""
    sets, states = graph.sets, len(value) // graph.sets
    choice: Array = np.full(len(value), -1, graph.code_type)
    raised = np.zeros(graph.states, np.uint8)
    arguments: list[Any] = [graph.first, graph.target, graph.label, *weights]
    arguments += value.reshape(-1, sets), choice.reshape(-1, sets), raised, UNREACHED, ROOM
    if _repays_compiling(graph):
        sweep = compiled(_sweep)
    else:  # Python reads a memoryview several times as fast as an array
        sweep = _sweep
        arguments = [each.data if isinstance(each, np.ndarray) else each for each in arguments]
    is_first, batch = True, _BATCH // sets
    while True:
        for stop in range(states, 0, -batch):
            require_room(sweep(*arguments, is_first, max(stop - batch, 0), stop))
        risen = np.flatnonzero(raised[:states])
        risen = risen[:: len(risen) // _LOOKS + 1]
        cycles = list(_chosen_cycles(graph, choice, risen * sets + raised[risen] - 1))
        if cycles or not len(risen):
            return choice, cycles
        is_first = False


def _repays_compiling(graph: WeightedGraph) -> bool:
    """Most of the price is Numba's start-up. Once that is paid, far smaller graphs repay it."""
    share = 16 if "numba" in sys.modules else 1
    return len(graph.target) * graph.sets > WORTH_COMPILING // share


def _rank(paid: int, unit: int) -> tuple[bool, Fraction]:
    return not unit, Fraction(paid, unit or 1)


def _chosen_cycles(graph: WeightedGraph, choice: Array, nodes: Array) -> Iterator[list[Edge]]:
    """Follow a few nodes. Any will do in the end: one that rises for ever leads to a cycle."""
    seen = {graph.states * graph.sets}
    for node in nodes.tolist():
        walk = []
        while node not in seen and (code := choice.item(node)) >= 0:
            seen.add(node)
            walk.append(graph.edge(node, code))
            node = walk[-1].target
        if node in (sources := [edge.source for edge in walk]):
            yield walk[sources.index(node) :]


def _sweep(
    first: Array, target: Array, label: Array,
    column_after: Array, moving: Array, ending: Array, additions: Array,
    purchase: int, ending_code: int,
    value: Array, choice: Array, raised: Array, unreached: int, room: int,
    is_first: bool, start: int, stop: int,
) -> int:  # fmt: skip
    """Relax the edges of some states. Return 0, or `room` at the first value that leaves it.

    raised[state] is a set of holders whose value rose at the state's last turn, or 0. Only moves to
    such states can raise anything. All of a state's values are reached in the same turn.
    """
    sets, may_end = value.shape[1], is_first and len(ending) > 0
    for state in range(stop - 1, start - 1, -1):
        risen = 0
        if is_first:
            for column in range(sets):
                if value[state, column] > unreached:
                    risen = column + 1
        for move in range(first[state], first[state + 1]):
            after, kind, code = target[move], label[move], move - first[state]
            if may_end:
                for column in range(sets):
                    if ending[kind, column] > value[state, column]:
                        value[state, column], risen = ending[kind, column], column + 1
                        choice[state, column] = ending_code + code
            if raised[after]:
                for column in range(sets):
                    gain = moving[kind, column] + value[after, column_after[kind, column]]
                    if gain > value[state, column]:
                        value[state, column], choice[state, column], risen = gain, code, column + 1
                        if gain >= room:
                            return room
        raised[state] = risen
        if not risen:
            continue
        # One pass of drops, then one of purchases, reaches every set from every other.
        for pair in range(len(additions)):
            few, more = additions[pair, 0], additions[pair, 1]
            if value[state, few] > value[state, more]:
                value[state, more], choice[state, more] = value[state, few], additions[pair, 2]
        for pair in range(len(additions)):
            few, more = additions[pair, 0], additions[pair, 1]
            if value[state, more] + purchase > value[state, few]:
                value[state, few] = value[state, more] + purchase
                choice[state, few] = additions[pair, 2]
        for column in range(sets):
            if value[state, column] <= -room:
                return room
    return 0
