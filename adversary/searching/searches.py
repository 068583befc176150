"""Bounded search: every timing, server and prediction, up to a number of requests."""

import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from adversary.models.realize import TimedRequest
from adversary.question import Question, Replay
from adversary.searching import by_solver
from adversary.searching.by_corners import by_corners
from adversary.searching.differential import confirm
from adversary.searching.limits import DEFAULT_SECONDS, MAX_SEARCH_REQUESTS
from adversary.tables.tabulating import extract_table
from replication.errors import InputError, LimitReached, UnsupportedPolicy
from replication.exact import Number, non_negative, one_of, positive, whole
from replication.policy import Policy, has_allocation
from replication.runtime.tasks import Stopped, run_one, run_tasks

_MAX_SIMPLIFIED = 8  # requests
_SIMPLIFYING_SECONDS = 10


class SearchVerdict(StrEnum):
    BOUNDED = "bounded"
    REFUTED = "refuted"
    UNKNOWN = "unknown"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class SearchResult:
    """What `search` found."""

    verdict: SearchVerdict
    completed: int
    """No instance with up to this many requests beats the bound; -1 if not even r0 was checked."""
    method: str
    counterexample: Replay | None = None
    reason: str | None = None
    randomized: bool = False
    """Whether the policy may draw. Costs are then expected ones, and the adversary is oblivious."""


class _Found(NamedTuple):
    completed: int
    method: str
    violation: list[TimedRequest] | None = None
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
    predictions = one_of(predictions, "predictions", "correct", "any")
    question = Question.of(policy, servers, predictions, rates, transfer_cost, accounting)
    if question.allocated and not has_allocation(policy):
        raise InputError(f"{type(policy).__name__} has no allocated cost; use the horizon cost")
    requests = whole(requests, "requests", 0, MAX_SEARCH_REQUESTS)
    jobs = None if jobs is None else whole(jobs, "jobs", 0, 10**6)
    limit, seconds = non_negative(bound, "bound"), float(positive(time_limit, "time limit"))
    end = time.monotonic() + seconds
    draws = question.policy.may_draw
    found = None
    if one_of(method, "method", "auto", "smt") == "auto":
        found = _by_corners(question, requests, limit, seconds, draws)
    found = found or _by_solver(question, requests, limit, end - time.monotonic(), jobs)
    if not (rows := found.violation):
        verdict = SearchVerdict.UNKNOWN if found.reason else SearchVerdict.BOUNDED
        return SearchResult(verdict, found.completed, found.method, None, found.reason, draws)
    if found.completed < _MAX_SIMPLIFIED and not (draws or _is_simple(rows, question)):
        with suppress(UnsupportedPolicy, LimitReached):  # it is a counterexample as it is
            simplify = partial(by_solver.Solving(question, limit).simplest, rows)
            simpler = run_one(
                simplify, "searching", min(end - time.monotonic(), _SIMPLIFYING_SECONDS)
            )
            rows = rows if isinstance(simpler, Stopped) else simpler
    replay = question.replay(rows, family="search", bound=str(limit))
    if replay.cost <= limit * replay.optimum:
        raise UnsupportedPolicy(
            f"no verdict: {type(policy).__name__} parts from its analysis, by which it beats the "
            f"bound on {[(str(row.time), row.server) for row in rows]}; it pays {replay.cost} there"
        )
    return SearchResult(SearchVerdict.REFUTED, found.completed, found.method, replay, None, draws)


def _is_simple(rows: list[TimedRequest], question: Question) -> bool:
    quarters = {4 * row.time / question.transfer_cost for row in rows}
    return len(quarters) == len(rows) and all(each.denominator == 1 for each in quarters)


def _by_corners(
    question: Question, requests: int, bound: Fraction, seconds: float, draws: bool
) -> _Found | None:
    """The solver cannot follow draws, so with those this method gets all the time."""
    work = partial(by_corners, question, requests, bound)
    try:
        walked = run_one(work, "searching", seconds if draws else seconds / 2)
    except LimitReached as error:
        walked = Stopped(str(error))
    if isinstance(walked, Stopped):
        return _Found(-1, "corners", reason=walked.reason) if draws else None
    if not walked:
        return None
    if question.policy.sealing.original:  # the worker had only the sealed program
        extract_table(question.policy, question.transfer_cost, question.rates)
    return _Found(walked.completed, "corners", walked.violation)


def _by_solver(
    question: Question, requests: int, bound: Fraction, seconds: float, jobs: int | None
) -> _Found:
    question.policy.sealing.program.require_no_stale_cache()
    servers = len(question.rates)
    total = sum(servers**size + 1 for size in range(requests + 1))
    answers = run_tasks(
        by_solver.Solving(question, bound),
        by_solver.tasks(servers, requests),
        title="server patterns",
        total=total if total < 10**9 else None,
        jobs=jobs,
        seconds_in_all=seconds,
    )
    with closing(answers):
        for task, answer in answers:
            if isinstance(answer, Stopped):
                return _Found(task.size - 1, "smt", reason=answer.reason)
            if answer.violation:
                return _Found(task.size - 1, "smt", answer.violation)
            if answer.scripts:
                original = question.policy.sealing.original
                policy = original() if original else question.policy
                confirm(policy, question.transfer_cost, question.rates, answer.scripts)
    return _Found(requests, "smt")
