"""Bounded search on the corner-point graph: longest paths with a given number of requests."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from adversary.abstraction.distributions import space_of
from adversary.abstraction.realize import TimedRequest, realize
from adversary.question import Question
from adversary.ratios.cycles import Edges, longest_paths
from adversary.ratios.graph import Graph
from replication.errors import LimitReached, PolicyError
from replication.extraction.automaton import extract_table

MAX_CORNER_NODES = 600_000


class Walked(NamedTuple):
    completed: int
    violation: list[TimedRequest] | None
    fingerprint: str


def by_corners(question: Question, requests: int, bound: Fraction) -> Walked | None:
    """None where the graph does not serve, and the solver must take over.

    value[v] after k rounds is the most by which k more requests can beat the bound from v.
    """
    table = None
    try:
        table = extract_table(
            question.policy, question.transfer_cost, question.rates, symmetry=True
        )
        space = space_of(table, question.predictions, deferred=True)
        states = MAX_CORNER_NODES // 2 ** max(len(question.rates), 3)
        graph = Graph(space, max_states=states, allocated=question.allocated)
        graph.edges.require_room(bound)
    except (PolicyError, LimitReached):
        if table and table.is_random:
            raise
        return None  # the solver finds out whether this matters within the given size
    edges, is_request = graph.edges, graph.is_request()
    source = np.repeat(np.arange(graph.nodes + 1), np.diff(edges.first))
    asking, quiet = np.flatnonzero(is_request), np.flatnonzero(~is_request)
    columns = (column[quiet] for column in (edges.target, edges.online, edges.offline))
    between, _ = Edges.of(graph.nodes + 1, source[quiet], *columns)
    gain = bound.denominator * edges.online[asking].astype(np.int64)
    value, choices = graph.unsolved(), []
    for size in range(requests + 1):
        earlier, value = value, graph.unsolved()
        usable = earlier[edges.target[asking]] > value[0]
        edge, worth = asking[usable], (gain + earlier[edges.target[asking]])[usable]
        np.maximum.at(value, source[edge], worth)
        choice = np.full(graph.nodes + 1, -1, np.int32)
        best = edge[worth == value[source[edge]]]
        choice[source[best]] = best
        improved, idle_cycle = longest_paths(between, bound, value)
        if idle_cycle and table.is_random:
            raise LimitReached("the policy beats the bound while no request comes; try `ratio`")
        if idle_cycle:
            return None
        choices.append(np.where(improved >= 0, quiet[improved], choice).astype(np.int32))
        if value[0] > 0:
            node, path = 0, []
            while node != graph.nodes:
                path.append(int(choices[-1][node]))
                node = edges.target[path[-1]]
                if is_request[path[-1]]:
                    choices.pop()
            return Walked(size - 1, _coarsest(question, graph, path, bound), table.fingerprint)
        if np.array_equal(value, earlier):
            break
    return Walked(requests, None, table.fingerprint)


def _coarsest(
    question: Question, graph: Graph, path: list[int], bound: Fraction
) -> list[TimedRequest]:
    actions = [step.action for step in graph.steps(path)]
    for digits in range(30):
        found = question.replay(
            rows := realize(graph.space, actions, graph.space.tick / 10**digits)
        )
        if found.cost > bound * found.optimum:
            break
    return rows
