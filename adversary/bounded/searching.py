"""Bounded search: every timing, server and prediction, up to a number of requests."""

import time as wall
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise, product
from typing import TypeVar

import numpy as np
import z3

from adversary.behaviour.audit import Audit
from adversary.behaviour.automaton import Automaton
from adversary.behaviour.corners import Action, Corners
from adversary.behaviour.realize import realize
from adversary.bounded import unrolling
from adversary.bounded.steps import MAX_FIRINGS
from adversary.question import Question, Replay
from adversary.ratios.cycles import Edges, longest_paths
from adversary.ratios.graph import Graph
from adversary.solver import Solver, real
from replication.errors import InputError, LimitReached, PolicyError
from replication.exact import Number, non_negative, one_of, positive, whole
from replication.policy import Policy, has_allocation
from replication.runtime.workers import Stopped, run_tasks

T = TypeVar("T")
MAX_SEARCH_REQUESTS = 100
MAX_CORNER_NODES = 600_000
DEFAULT_SECONDS = 60
_MAX_SIMPLIFIED = 8  # requests
_DENOMINATORS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 50, 100, 200, 1000)


@dataclass(frozen=True)
class SearchResult:
    verdict: str
    """`bounded`, `refuted` or `unknown`."""
    completed: int
    """No instance with up to this many requests beats the bound; -1 if not even r0 was checked."""
    method: str
    counterexample: Replay | None = None
    reason: str | None = None


def search(
    policy: Policy,
    *,
    servers: int,
    requests: int,
    bound: Number,
    predictions: str,
    accounting: str = "horizon",
    rates: Sequence[Number] | None = None,
    transfer_cost: Number = 1,
    time_limit: Number = DEFAULT_SECONDS,
    method: str = "auto",
    jobs: int | None = None,
) -> SearchResult:
    """Look for an instance with cost > bound·OPT, fewest requests first.

    `auto` walks the corner-point graph where the policy has a small one, and else does as `smt`.
    """
    question = Question.of(policy, servers, predictions, rates, transfer_cost, accounting)
    if question.allocated and not has_allocation(policy):
        raise InputError(f"{type(policy).__name__} has no allocated cost; use the horizon cost")
    requests = whole(requests, "requests", 0, MAX_SEARCH_REQUESTS)
    limit, seconds = non_negative(bound, "bound"), float(positive(time_limit, "time limit"))
    end = wall.monotonic() + seconds
    Audit(policy)
    result = None
    if one_of(method, "method", "auto", "smt") == "auto":
        result = _in_worker(partial(_by_corners, question, requests, limit), seconds / 2)
    result = result or _by_solver(question, requests, limit, end - wall.monotonic(), jobs)
    if not (found := result.counterexample) or result.completed >= _MAX_SIMPLIFIED:
        return result
    simpler = _in_worker(
        partial(_simplest, question, found, limit), min(end - wall.monotonic(), 10)
    )
    return replace(result, counterexample=simpler or found)


def _in_worker(work: Callable[[], T], seconds: float) -> T | None:
    [(_, result)] = run_tasks(lambda _: work(), [0], title="searching", seconds_in_all=seconds)
    return None if isinstance(result, Stopped) else result


def _by_corners(question: Question, requests: int, bound: Fraction) -> SearchResult | None:
    """value[v] after k rounds: the most by which k more requests can beat the bound from v."""
    try:
        automaton = Automaton(question.policy, question.transfer_cost, question.rates)
        corners = Corners(automaton, correct=question.correct, groups=automaton.interchangeable())
        states = MAX_CORNER_NODES // 2 ** max(len(question.rates), 3)
        graph = Graph(corners, max_states=states, allocated=question.allocated)
        graph.edges.require_room(bound)
    except (PolicyError, LimitReached):
        return None  # the solver finds out whether this matters within the given size
    edges, is_request = graph.edges, graph.is_request()
    source = np.repeat(np.arange(graph.nodes + 1), np.diff(edges.first))
    asking, quiet = np.flatnonzero(is_request), np.flatnonzero(~is_request)
    between, _ = Edges.of(graph.nodes + 1, source[quiet], *(column[quiet] for column in edges[1:]))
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
            found = _coarsest(question, corners, graph.actions(path), bound)
            return SearchResult("refuted", size - 1, "corners", found)
        if np.array_equal(value, earlier):
            break
    return SearchResult("bounded", requests, "corners")


def _coarsest(
    question: Question, corners: Corners, actions: list[Action], bound: Fraction
) -> Replay:
    for digits in range(30):
        rows = realize(corners, actions, corners.tick / 10**digits)
        found = question.replay(rows, family="search", bound=str(bound))
        if found.cost > bound * found.optimum:
            return found
    raise AssertionError(f"the engine contradicts the graph on {found.instance}")


def _patterns(servers: int, requests: int) -> Iterator[tuple[int, ...]]:
    for size in range(requests + 1):
        for pattern in product(range(servers), repeat=size):
            yield 0, *pattern


def _by_solver(
    question: Question, requests: int, bound: Fraction, seconds: float, jobs: int | None
) -> SearchResult:
    unrolled = cache(lambda: unrolling.Unrolling(question))  # one for each worker

    def decide(pattern: tuple[int, ...]) -> Replay | Stopped | None:
        try:
            solver = Solver(*unrolled().violation(pattern, bound), incremental=True)
            if not solver.satisfiable():
                return None
            found = _replay(question, solver, pattern, bound)
        except LimitReached as error:
            return Stopped(str(error))
        if found.cost > bound * found.optimum:
            return found
        return Stopped(
            "the symbolic run broke off where the real one goes on; it follows at most "
            f"{MAX_FIRINGS} timers between two requests, unless they repeat"
        )

    servers = len(question.rates)
    total = sum(servers**size for size in range(requests + 1))
    tasks = run_tasks(
        decide,
        _patterns(servers, requests),
        title="server patterns",
        total=total if total < 10**9 else None,
        jobs=jobs,
        seconds_in_all=seconds,
    )
    with closing(tasks):
        for pattern, result in tasks:
            if isinstance(result, Stopped):
                return SearchResult("unknown", len(pattern) - 2, "smt", reason=result.reason)
            if result:
                return SearchResult("refuted", len(pattern) - 2, "smt", result)
    return SearchResult("bounded", requests, "smt")


def _replay(question: Question, solver: Solver, pattern: Sequence[int], bound: Fraction) -> Replay:
    rows = [
        (
            solver.value(unrolling.time(index)),
            str(server + 1),
            solver.holds(unrolling.within(index)),
        )
        for index, server in enumerate(pattern)
    ]
    return question.replay(rows, family="search", bound=str(bound))


def _simplest(question: Question, found: Replay, bound: Fraction) -> Replay:
    """Nearby times on the coarsest grid that works; distinct ones, as in the paper, if possible."""
    requests, transfer = found.instance.requests, question.transfer_cost
    pattern = [request.server for request in requests]
    times = [unrolling.time(index) for index in range(len(pattern))]
    facts = unrolling.Unrolling(question).violation(pattern, bound)
    facts += [unrolling.within(i) == request.within for i, request in enumerate(requests)]
    for apart in ([early < late for early, late in pairwise(times)], []):
        for step in (transfer / denominator for denominator in _DENOMINATORS):
            solver = Solver(*facts, *apart, incremental=True)
            for index, (time, request) in enumerate(zip(times, requests, strict=True)):
                steps, near = z3.Int(f"steps_{index}"), round(request.time / step)
                solver.add(
                    time == real(step) * z3.ToReal(steps), steps >= near - 3, steps <= near + 3
                )
            if solver.satisfiable():
                simpler = _replay(question, solver, pattern, bound)
                if simpler.cost > bound * simpler.optimum:
                    return simpler
    return found
