"""Longest paths and best cycles of a `Product`, in whole numbers.

Values rise until no edge can raise one (Bellman and Ford). If that never happens, the edges that
last raised them close a cycle that beats the ratio.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from adversary.ratios.cycles import Array
from adversary.ratios.product import ENDING, ROOM, TOGGLE, Costs, Edge, Product, require_room
from replication.runtime.compiled import compiled

WORTH_COMPILING = 150_000
"""Moves, times the sets of holders."""
_UNREACHED, _FORBIDDEN = -2 * ROOM, -4 * ROOM
_BATCH = 1 << 22  # nodes for one call of compiled code, which no signal interrupts
_LOOKS = 4  # nodes from which a cycle is looked for, after a sweep


class Paths(NamedTuple):
    value: Array
    """For each node, the most by which a path to the end beats the ratio, times its denominator."""
    choice: Array
    """The code of that path's first edge."""
    cycle: list[Edge]
    """One that beats the ratio, if there is one. The rest is then void."""


class Best(NamedTuple):
    ratio: Fraction | None
    """None if it is unbounded."""
    cycle: list[Edge]
    """Empty if no cycle has a ratio above 0."""
    paths: Paths | None
    """At the ratio."""


def longest_paths(product: Product, costs: Costs, ratio: Fraction, states: int = 0) -> Paths:
    """With `states`, only among so many first ones."""
    nodes = (states or product.states) * product.sets
    value, choice = np.full(nodes, _UNREACHED, np.int64), np.full(nodes, -1, np.int8)
    sweeps = _compiled_sweeps if _is_large(product) else _array_sweeps
    for raised in sweeps(product, costs.excess(ratio), value, choice):
        if cycles := list(_chosen_cycles(product, choice, raised)):
            return Paths(value, choice, max(cycles, key=lambda cycle: _rank(*costs.along(cycle))))
    return Paths(value, choice, [])


def best_cycle(
    product: Product, costs: Costs, show: Callable[[int], None] = lambda found: None
) -> Best:
    """Every state can reach an end, so the paths to the end meet every cycle."""
    ratio, best, found = Fraction(0), list[Edge](), 0
    # Most of the better cycles lie near the start, where they are cheaper to find.
    for share in (64, 8, 1) if _is_large(product) else (1,):
        states = max(product.states // share, 1)
        while (paths := longest_paths(product, costs, ratio, states)).cycle:
            best, (paid, unit) = paths.cycle, costs.along(paths.cycle)
            if not unit:
                return Best(None, best, None)
            ratio = Fraction(paid, unit)
            del paths  # before the next takes as much memory
            show(found := found + 1)
    assert paths.value.min() > _UNREACHED
    return Best(ratio, best, paths)


def chosen_path(product: Product, choice: Array) -> list[Edge]:
    """From the start to the end."""
    path, node = [], 0
    while node != product.nodes:
        path.append(product.edge(node, choice.item(node)))
        node = path[-1].target
    return path


def shortest_alike(product: Product, costs: Costs, best: Best) -> list[Edge]:
    """A cycle as good, without detours: keep one edge that counts, and lose nothing on the rest."""
    ratio, cycle, paths = best
    if not cycle or (ratio is None and costs.paid.min() < 0):
        return cycle
    weights, needed = (
        (costs.unit, costs.paid) if ratio is None else (costs.excess(ratio), costs.unit)
    )
    kept = next(edge for edge in cycle if needed[edge.kind, edge.source % product.sets] > 0)
    seen = np.zeros(product.nodes + 1, bool)
    seen[[kept.target, product.nodes]] = True
    last = max(edge.source for edge in cycle) // product.sets
    layers, nodes = [], np.array([kept.target])
    while not seen[kept.source]:
        edges = product.edges_from(nodes)
        usable = np.flatnonzero(~seen[edges.target] & (edges.target // product.sets <= last))
        edges = Edge._make(column[usable] for column in edges)
        slack = weights[edges.kind, edges.source % product.sets]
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


def _is_large(product: Product) -> bool:
    return len(product.target) * product.sets > WORTH_COMPILING


def _rank(paid: int, unit: int) -> tuple[bool, Fraction]:
    return not unit, Fraction(paid, unit or 1)


def _chosen_cycles(product: Product, choice: Array, raised: Array) -> Iterator[list[Edge]]:
    """Follow a few nodes. Any will do in the end: one that rises for ever leads to a cycle."""
    seen = {product.nodes}
    for node in raised[:: len(raised) // _LOOKS + 1].tolist():
        walk = []
        while node not in seen:
            seen.add(node)
            walk.append(product.edge(node, choice.item(node)))
            node = walk[-1].target
        if node in (sources := [edge.source for edge in walk]):
            yield walk[sources.index(node) :]


def _array_sweeps(product: Product, weights: Array, value: Array, choice: Array) -> Iterator[Array]:
    """Now and then, the nodes that the last sweep raised. NumPy starts far sooner than Numba."""
    edges = product.listed
    weight, both = weights[edges.kind, edges.source % product.sets], np.append(value, 0)
    for sweep in count(1):
        rest = both[edges.target]
        gain = rest + weight
        better = np.flatnonzero((gain > both[edges.source]) & (rest != _UNREACHED))
        if not len(better):
            break
        gain, source = gain[better], edges.source[better]
        require_room(int(np.abs(gain).max()))
        np.maximum.at(both, source, gain)
        best = better[gain == both[source]][::-1]  # of equals, the first is written last
        choice[edges.source[best]] = edges.code[best]
        if sweep % 8 == 0:
            yield source
    value[:] = both[:-1]


def _compiled_sweeps(
    product: Product, weights: Array, value: Array, choice: Array
) -> Iterator[Array]:
    labels, sets = product.lands.shape
    is_served = product.lands >= 0
    moving = np.where(is_served, weights[:labels], _FORBIDDEN)
    ending = np.where(is_served & product.may_end[:, None], weights[labels:-2], _FORBIDDEN)
    lands, copy = np.maximum(product.lands, 0).astype(np.uint8), int(weights[-2, 0])
    pairs = [(held, s) for s in range(product.servers) for held in range(1, sets + 1)]
    adds = [(held - 1, (held | 1 << s) - 1, TOGGLE + s) for held, s in pairs if not held >> s & 1]
    additions = np.array(adds, np.uint8).reshape(-1, 3)
    states, batch = len(value) // sets, _BATCH // sets
    raised, is_first = np.zeros(product.states, np.uint8), True
    while True:
        for stop in range(states, 0, -batch):
            largest = compiled(_sweep)(
                *(product.first, product.target, product.label, lands, moving, ending, is_first),
                *(additions, copy, ENDING, value.reshape(-1, sets), choice.reshape(-1, sets)),
                *(raised, max(stop - batch, 0), stop, ROOM),
            )
            require_room(largest)
        if not len(fresh := np.flatnonzero(raised[:states])):
            return
        fresh = fresh[:: len(fresh) // _LOOKS + 1]
        yield fresh * sets + raised[fresh] - 1
        is_first = False


def _sweep(
    first: Array, target: Array, label: Array, lands: Array, moving: Array, ending: Array,
    is_first: bool, additions: Array, copy: int, end_code: int, value: Array, choice: Array,
    raised: Array, start: int, stop: int, room: int,
) -> int:  # fmt: skip
    """Return 0, or `room` at the first value that leaves it.

    raised[state] is a set of holders whose value rose at the state's last turn, or 0. Only moves to
    such states can raise anything. All of a state's values are reached in the same turn.
    """
    sets = value.shape[1]
    for state in range(stop - 1, start - 1, -1):
        risen = 0
        for move in range(first[state], first[state + 1]):
            after, kind, code = target[move], label[move], move - first[state]
            if is_first:
                for held in range(sets):
                    if ending[kind, held] > value[state, held]:
                        value[state, held], risen = ending[kind, held], held + 1
                        choice[state, held] = end_code + code
            if raised[after]:
                for held in range(sets):
                    gain = moving[kind, held] + value[after, lands[kind, held]]
                    if gain > value[state, held]:
                        value[state, held], choice[state, held], risen = gain, code, held + 1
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
            if value[state, more] + copy > value[state, few]:
                value[state, few] = value[state, more] + copy
                choice[state, few] = additions[pair, 2]
        for held in range(sets):
            if value[state, held] <= -room:
                return room
    return 0
