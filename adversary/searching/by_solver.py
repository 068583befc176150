"""Bounded search with Z3: one question for each sequence of servers. This runs in workers."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise, product
from typing import NamedTuple

import z3

from adversary.models.realize import TimedRequest
from adversary.question import Question
from adversary.searching import unrolling
from adversary.searching.acceleration import MAX_FIRINGS
from adversary.searching.differential import Script
from adversary.searching.steps import Steps
from adversary.solver import Solver, real
from replication.errors import LimitReached
from replication.runtime.tasks import Stopped

_SCRIPTS = 8  # for each size
_DENOMINATORS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 50, 100, 200, 1000)


class SolverQuery(NamedTuple):
    size: int
    pattern: tuple[int, ...] | None
    """The servers, from r0 on. None asks for scripts of this size, for differential testing."""


class SolverReply(NamedTuple):
    violation: list[TimedRequest] | None = None
    scripts: Sequence[Script] = ()


def tasks(servers: int, requests: int) -> Iterator[SolverQuery]:
    for size in range(requests + 1):
        yield from (
            SolverQuery(size, (0, *pattern)) for pattern in product(range(servers), repeat=size)
        )
        yield SolverQuery(size, None)


class Solving:
    """Each worker keeps its own formulas. A timer that polls the clock is followed a few times at
    first, and twice as often whenever that proves too few."""

    def __init__(self, question: Question, bound: Fraction) -> None:
        self._question, self._bound, self._max_polls = question, bound, len(question.rates)
        self._unrolled: unrolling.Unrolling | None = None

    def __call__(self, task: SolverQuery) -> SolverReply | Stopped:
        try:
            if task.pattern:
                return self._decide(task.pattern)
            seeds = range(task.size * _SCRIPTS, (task.size + 1) * _SCRIPTS)
            return SolverReply(None, [self._formulas.steps.script(task.size, s) for s in seeds])
        except LimitReached as error:
            return Stopped(str(error))

    @property
    def _formulas(self) -> unrolling.Unrolling:
        if not self._unrolled:
            self._unrolled = unrolling.Unrolling(
                self._question, Steps(self._question, self._max_polls)
            )
        return self._unrolled

    def _decide(self, pattern: tuple[int, ...]) -> SolverReply | Stopped:
        solver = Solver(*self._formulas.violation(pattern, self._bound), incremental=True)
        if not solver.satisfiable():
            return SolverReply()
        if rows := self._violation(solver, pattern):
            return SolverReply(rows)
        if self._formulas.steps.was_impatient:
            self._max_polls, self._unrolled = 2 * self._max_polls, None
            return self._decide(pattern)
        if self._formulas.steps.refusal:
            raise self._formulas.steps.refusal
        return Stopped(
            "the symbolic run broke off where the real one goes on; it follows at most "
            f"{MAX_FIRINGS - 1} timers between two requests, unless they repeat"
        )

    def _violation(self, solver: Solver, pattern: Sequence[int]) -> list[TimedRequest] | None:
        rows = [
            TimedRequest(
                solver.value(unrolling.time(i)), str(s + 1), solver.holds(unrolling.within(i))
            )
            for i, s in enumerate(pattern)
        ]
        found = self._question.replay(rows)
        return rows if found.cost > self._bound * found.optimum else None

    def simplest(self, rows: list[TimedRequest]) -> list[TimedRequest]:
        """Nearby times on the coarsest grid that works; distinct, as in the paper, if possible."""
        pattern = [int(row.server) - 1 for row in rows]
        times = [unrolling.time(index) for index in range(len(pattern))]
        facts = self._formulas.violation(pattern, self._bound)
        facts += [unrolling.within(index) == row.within for index, row in enumerate(rows)]
        for apart in ([early < late for early, late in pairwise(times)], []):
            for step in (self._question.transfer_cost / each for each in _DENOMINATORS):
                solver = Solver(*facts, *apart, incremental=True)
                for index, (time, row) in enumerate(zip(times, rows, strict=True)):
                    steps, near = z3.Int(f"steps_{index}"), round((row.time - rows[0].time) / step)
                    solver.add(time == real(step) * z3.ToReal(steps), z3.Abs(steps - near) <= 3)
                if solver.satisfiable() and (simpler := self._violation(solver, pattern)):
                    return simpler
        return rows
