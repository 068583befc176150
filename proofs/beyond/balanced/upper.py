"""`Balanced` has the consistency c on two servers: an amortised analysis of the code itself.

There is no model of the policy. The real engine and policy run on symbolic times, from any state
that meets the invariant, over one pause and one correctly predicted request. Z3 shows that the
invariant holds again, and that

    cost + potential afterwards  ≤  c · (rise of the optimum) + potential before.

The potential is 0 after r0, and at least 0 once no promise is open. So cost ≤ c·OPT, strictly.
Times are in units of λ. The optimum is the least value of the work function, which is written out
here by its definition; the policy's own shortcut for it is part of what is proved.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import z3

from adversary.searching.symbolic import SymbolicPath
from adversary.solver import Term, maximum, minimum, real
from proofs.rules.arguments import Obligation
from proofs.rules.execution import (
    Scaled,
    as_factor,
    as_time,
    factor_term,
    on_every_path,
    symbolic_engine,
    time_term,
)
from replication.engine import Engine, Snapshot, Timer
from replication.policies.balanced import (
    NEVER,
    Balanced,
    LatestRequest,
    Segment,
    WorkFunction,
    segments,
    surplus_limit,
    turning_points,
)

PAUSE, WITHIN = z3.Real("pause"), z3.Bool("within")


class Phase(NamedTuple):
    """The discrete part of the state, just after a request."""

    newer_within: bool
    older_within: bool
    holds_newer: bool
    holds_older: bool

    @property
    def is_timed(self) -> bool:
        """Whether the older copy waits for its timer."""
        return self.holds_newer and self.holds_older and not self.older_within


PHASES = [
    Phase(newer_within=True, older_within=True, holds_newer=True, holds_older=True),
    Phase(newer_within=False, older_within=True, holds_newer=False, holds_older=True),
    Phase(newer_within=True, older_within=False, holds_newer=True, holds_older=True),
    Phase(newer_within=True, older_within=False, holds_newer=True, holds_older=False),
    Phase(newer_within=False, older_within=False, holds_newer=True, holds_older=False),
    Phase(newer_within=False, older_within=False, holds_newer=False, holds_older=True),
]
"""Those that the invariant allows."""


def work_after(surplus: Term, pause: Term, *, at_newer: bool) -> tuple[Term, Term]:
    """Return the rise of the optimum and the new surplus, by the work function's definition."""
    so_far = {("newer",): real(0), ("older",): surplus, ("newer", "older"): surplus}

    def cheapest(*needed: str) -> Term:
        costs = [
            cost + len(held) * pause + len(set(needed) - set(held)) for held, cost in so_far.items()
        ]
        return reduce(minimum, costs)

    rise = cheapest("newer" if at_newer else "older")
    return rise, cheapest("newer", "older") - rise


class BalancedState(NamedTuple):
    """The state just after a request."""

    phase: Phase
    newer: int
    now: Term = z3.Real("now")
    older_time: Term = z3.Real("older_time")
    surplus: Term = z3.Real("surplus")

    @property
    def age(self) -> Term:
        """The older server's, capped at λ."""
        return minimum(self.now - self.older_time, real(1))

    def latest(self, server: int) -> LatestRequest:
        """Return the server's latest request."""
        if server == self.newer:
            return LatestRequest(self.now, self.phase.newer_within)
        return LatestRequest(self.older_time, self.phase.older_within)


def amortised(
    c: Any, hints: Sequence[Term] = (), kind: type[Balanced] = Balanced
) -> Iterator[Obligation]:
    """Yield what shows that `kind`, with the parameter c, has the consistency c.

    `c` is a Fraction or a term. `hints` only guide the search for the code's paths.
    """
    return _Amortisation(c, hints, kind).obligations()


class _Amortisation:
    def __init__(self, c: Any, hints: Sequence[Term], kind: type[Balanced]) -> None:
        self._c, self._hints, self._kind = _term(c), hints, kind
        self._exact = c if isinstance(c, Fraction) else None
        self._limit = [Segment(*map(_term, piece)) for piece in surplus_limit(c)]
        self._turning = [Segment(*map(_term, piece)) for piece in segments(turning_points(c))]

    def obligations(self) -> Iterator[Obligation]:
        yield self._start()
        for phase, newer in product(PHASES, (0, 1)):
            state = BalancedState(phase, newer)
            yield from (self._step(state, server) for server in (0, 1))
            if not phase.newer_within and not phase.older_within:
                name = f"the end, in {phase} with {newer} newer"
                yield Obligation(name, self._invariant(state), self._potential(state) >= 0)

    def _time_left(self, state: BalancedState) -> Term:
        return _least(self._limit, state.age - state.surplus) - state.surplus

    def _invariant(self, state: BalancedState) -> list[Term]:
        facts = [state.surplus >= 0, state.surplus <= state.age]
        if state.phase.is_timed:
            facts.append(self._time_left(state) > 0)
        return facts

    def _potential(self, state: BalancedState) -> Term:
        """The most by which cost - c·OPT can still rise."""
        c, surplus = self._c, state.surplus
        if state.phase.older_within:
            return 2 - c - c * surplus  # the optimum is about to pay the surplus
        if state.phase.is_timed:
            return (2 - c) * (1 + self._time_left(state))
        if state.phase.holds_older:
            return 2 - c
        # The adversary asks the older server as soon as it may, or later.
        soon = 2 - c + c * (_least(self._turning, state.age) - surplus)
        later = c * _least(self._turning, 1 - surplus) - (c - 1) * (1 - surplus)
        return maximum(soon, later)

    def _start(self) -> Obligation:
        def run(path: SymbolicPath) -> Term:
            engine, within = self._engine(path), path.decide(WITHIN)
            engine.request(as_time(path, real(0)), 0, within)
            phase = Phase(within, False, holds_newer=True, holds_older=False)
            state = BalancedState(phase, 0, real(0), real(NEVER.time), real(1))
            return self._reaches(engine.snapshot(), state, real(0), path)

        return self._on_every_path("r0", [], run)

    def _step(self, old: BalancedState, server: int) -> Obligation:
        name = f"a request at {server}, in {old.phase} with {old.newer} newer"
        now, own, other = old.now + PAUSE, old.latest(server), old.latest(1 - server)
        known = [*self._invariant(old), PAUSE >= 0]
        correct = [now - own.time <= 1 if own.within else now - own.time > 1]
        if other.within:
            correct.append(now - other.time <= 1)
            if server == old.newer and not own.within:
                return Obligation(f"{name}, breaks a promise", known, z3.Not(z3.And(correct)))
        rise, surplus = work_after(old.surplus, PAUSE, at_newer=server == old.newer)
        budget = self._potential(old) + self._c * rise

        def run(path: SymbolicPath) -> Term:
            engine, within = self._engine(path), path.decide(WITHIN)
            engine.restore(self._snapshot(old, path))
            engine.request(as_time(path, now), server, within)
            found = engine.snapshot()
            holds = server in found.holders, 1 - server in found.holders
            new = BalancedState(
                Phase(within, other.within, *holds), server, now, other.time, surplus
            )
            return self._reaches(found, new, budget, path)

        return self._on_every_path(name, [*known, *correct], run)

    def _on_every_path(
        self, name: str, known: list[Term], run: Callable[[SymbolicPath], Term]
    ) -> Obligation:
        goal = on_every_path(lambda path: [run(path)], [*known, *self._hints])
        return Obligation(name, known, goal)

    def _engine(self, path: SymbolicPath) -> Engine:
        if self._exact is not None:
            policy = self._kind(self._exact)
        else:
            policy = self._kind()
            vars(policy)["limit"] = [
                Segment(*(as_factor(path, term) for term in piece)) for piece in self._limit
            ]
        return symbolic_engine(policy, 2)

    def _snapshot(self, state: BalancedState, path: SymbolicPath) -> Snapshot:
        """The engine in this state."""
        phase, older = state.phase, 1 - state.newer
        latest = [
            LatestRequest(as_factor(path, time), within)
            for time, within in map(state.latest, (0, 1))
        ]
        holds = {state.newer: phase.holds_newer, older: phase.holds_older}
        timer = Timer(older, as_time(path, state.now + self._time_left(state)))
        return Snapshot(
            now=as_time(path, state.now),
            holders=tuple(server for server in (0, 1) if holds[server]),
            timers=(timer,) if phase.is_timed else (),
            state=latest,
            shared=WorkFunction(state.newer, as_factor(path, state.surplus)),
            requested_at=tuple(
                (server, as_time(path, state.latest(server).time)) for server in (0, 1)
            ),
        )

    def _reaches(
        self, found: Snapshot, state: BalancedState, budget: Term, path: SymbolicPath
    ) -> Term:
        """The engine is in `state`, the invariant holds, and cost + potential ≤ `budget`."""
        if state.phase not in PHASES:
            return z3.BoolVal(False)
        expected = self._snapshot(state, path)
        same = [
            _equal(getattr(found, name), getattr(expected, name))
            for name in ("now", "holders", "timers", "state", "shared")
        ]
        paid_for = time_term(found.cost) + self._potential(state) <= budget
        return z3.And(*same, *self._invariant(state), paid_for)


def _term(value: Any) -> Term:
    return value if z3.is_expr(value) else real(value)


def _least(pieces: Sequence[Segment], argument: Term) -> Term:
    return reduce(minimum, [intercept + slope * argument for intercept, slope in pieces])


def _equal(found: Any, expected: Any) -> Term:
    """Whether two nests of tuples and lists hold equal values."""
    if isinstance(expected, bool):
        return z3.BoolVal(found is expected)
    if not isinstance(expected, tuple | list):
        term = time_term if isinstance(expected, Scaled) and expected.power else factor_term
        return term(found) == term(expected)
    if type(found) is not type(expected) or len(found) != len(expected):
        return z3.BoolVal(False)
    return z3.And([_equal(*pair) for pair in zip(found, expected, strict=True)])
