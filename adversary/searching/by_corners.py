"""Bounded search on the corner-point graph, by dynamic programming over the number of requests."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from adversary.models.distributions import transition_system
from adversary.models.realize import TimedRequest, realize
from adversary.question import Question
from adversary.ratios.bellman_ford import bellman_ford
from adversary.ratios.graph import ExploredGraph
from adversary.ratios.weighted import FORBIDDEN, UNREACHED, Array, Edge, require_room
from adversary.tables.tabulating import extract_table
from replication.errors import LimitReached, PolicyError

MAX_CORNER_NODES = 600_000


class Walked(NamedTuple):
    completed: int
    violation: list[TimedRequest] | None


def by_corners(question: Question, requests: int, bound: Fraction) -> Walked | None:
    """Search the graph. Return None where it does not serve, and the solver must take over."""
    table = None
    try:
        table = extract_table(
            question.policy, question.transfer_cost, question.rates, symmetry=True
        )
        space = transition_system(table, question.predictions, deferred=True)
        states = MAX_CORNER_NODES // 2 ** max(len(question.rates), 3)
        graph = ExploredGraph(space, max_states=states, allocated=question.allocated)
        choices = _rounds(graph, bound, requests)
    except (PolicyError, LimitReached):
        if table and table.is_random:
            raise
        return None  # the solver finds out whether this matters within the given size
    if not choices:
        return Walked(requests, None)
    violation = _coarsest(question, graph, _chosen_path(graph, choices), bound)
    return Walked(len(choices) - 2, violation)


def _rounds(graph: ExploredGraph, bound: Fraction, requests: int) -> list[Array]:
    """Return each round's choices, up to the first that beats the bound; or none if none does.

    A node's value in round k is the most by which up to k + 1 requests from there beat the bound.
    So a request leads to the values of the round before, and all other edges stay in their round.
    """
    product, excess = graph.product, graph.product.costs.excess(bound)
    weights = product.weights(excess)
    idle = weights._replace(moving=np.where(graph.is_request[:, None], FORBIDDEN, weights.moving))
    asking = _requests(graph)
    gain = excess[asking.kind, asking.source % product.sets]
    earlier, choices = product.first_values(product.states), []
    for _ in range(requests + 1):
        value = product.first_values(product.states)
        reached = earlier[asking.target] > UNREACHED
        worth = np.where(reached, gain + earlier[asking.target], UNREACHED)
        require_room(int(np.abs(worth[reached]).max(initial=0)))
        np.maximum.at(value, asking.source, worth)
        is_best = reached & (worth == value[asking.source])
        best_request: Array = np.full(product.nodes, -1, product.code_type)
        best_request[asking.source[is_best]] = asking.code[is_best]

        choice, idle_cycles = bellman_ford(product, idle, value)
        if idle_cycles:
            raise LimitReached("the policy beats the bound while no request comes; try `ratio`")
        choices.append(np.where(choice >= 0, choice, best_request))
        if value[0] > 0:
            return choices
        if np.array_equal(value, earlier):
            break
        earlier = value
    return []


def _requests(graph: ExploredGraph) -> Edge:
    """List the edges that are requests, but not those that end the instance."""
    edges = graph.product.edges_from(np.arange(graph.nodes))
    wanted = np.isin(edges.kind, np.flatnonzero(graph.is_request))
    return Edge._make(column[wanted] for column in edges)


def _chosen_path(graph: ExploredGraph, choices: list[Array]) -> list[Edge]:
    """Start in the last round, and go back one round with each request."""
    requests = set(np.flatnonzero(graph.is_request).tolist())
    path, node, round_ = [], 0, len(choices) - 1
    while node != graph.nodes:
        path.append(edge := graph.product.edge(node, choices[round_].item(node)))
        node = edge.target
        if edge.kind in requests:
            round_ -= 1
    return path


def _coarsest(
    question: Question, graph: ExploredGraph, path: list[Edge], bound: Fraction
) -> list[TimedRequest]:
    """Give the infinitesimals ever smaller values, until the real run beats the bound too."""
    actions = [step.action for step in graph.along(path)]
    for digits in range(30):
        rows = realize(graph.space, actions, graph.space.tick / 10**digits)
        found = question.replay(rows)
        if found.cost > bound * found.optimum:
            break
    return rows
