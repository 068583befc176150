"""The Python code of `anchored` follows the model, for every linger.

The engine has more than the model: a server without a copy may have a timer for its recent
`beyond`. That ends within λ of the `beyond`, and so before the server's next request.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from adversary.searching.symbolic import SymbolicPath
from proofs.beyond.anchored.model import (
    ANCHORED,
    HOLDERS,
    LINGER,
    armed,
    extra,
    holds_copy,
    is_anchor,
    other,
    other_is_the_oldest,
    recent,
    short,
    until,
)
from proofs.rules.claim import OURS, Claim
from proofs.rules.conformance import Configured, Moment, Refinement, conformance_proof
from proofs.rules.execution import as_time, time_term, with_parameters
from proofs.rules.logic import FALSE, And, If, Implies, Not, Or, when
from proofs.rules.requests import age, at, now, server, soon
from proofs.rules.sorts import Bool, Expr, Real
from proofs.rules.terms import Assignment, instantiated
from proofs.rules.unknowns import new_bool, new_real, numbered
from replication.engine import Engine, Snapshot, Timer
from replication.policies.anchored import EXPECTED, RECENT, Anchored
from replication.policy import Policy

_END = new_real("end")
_NO_TRANSFER_YET = new_bool("no_transfer_yet")
"""Until the first transfer, `system.shared` is None instead of False."""


@dataclass(frozen=True)
class AnchoredRefinement(Refinement):
    kind: type[Anchored] = Anchored
    machine = ANCHORED

    def policy(self, path: SymbolicPath, *, at_r0: bool) -> Policy:
        return with_parameters(self.kind(), path, linger=LINGER)

    def choices(self, case: Configured) -> Mapping[Expr, Expr]:
        chosen = server
        for candidate in case.everyone:
            allowed = Assignment({other: candidate})(other_is_the_oldest)
            chosen = If(And(*instantiated([allowed], case.everyone)), candidate, chosen)
        return {other: chosen}

    def has_timers(self, case: Configured) -> Bool:
        ends = [_unknown_end(x) for x in case.queue]
        may_end = [Assignment({_END: _unknown_end(x)})(_may_end(x)) for x in case.queue]
        untimed = [_may_be_untimed(x) for x in range(case.servers) if x not in case.queue]
        return And(*may_end, *untimed, *(early <= late for early, late in pairwise(ends)))

    def snapshot(self, path: SymbolicPath, state: Moment, case: Configured) -> Snapshot:
        marks: list[str | None] = [None] * case.servers
        for x in case.queue:
            marks[x] = next(mark for mark, fact in _marks(x).items() if path.decide(state(fact)))
        shared: bool | None = path.decide(state(armed))
        if not shared and path.decide(_NO_TRANSFER_YET):
            shared = None
        return Snapshot(
            now=as_time(path, state(now)),
            holders=tuple(x for x in range(case.servers) if path.decide(state(_holds(x)))),
            timers=tuple(Timer(x, as_time(path, _unknown_end(x))) for x in case.queue),
            state=marks,
            shared=shared,
            cost=as_time(path, state(_cost(case.servers))),
        )

    def matches(self, engine: Engine, state: Moment, case: Configured) -> list[Bool]:
        system, timers = engine.system, {x: time_term(end) for x, end in engine.timers}
        return [
            time_term(engine.cost) == state(_cost(case.servers)),
            And(system.shared in (True, False, None), state(armed) == bool(system.shared)),
            *(Assignment({_END: end})(state(_may_end(x))) for x, end in timers.items()),
            *(early <= late for early, late in pairwise(timers.values())),
            *(
                state(_fits(x, x in system.holders, x in timers, mark))
                for x, mark in enumerate(system.state)
            ),
        ]


@cache
def _unknown_end(x: int) -> Real:
    return new_real(f"end.{x}")


@cache
def _holds(x: int) -> Bool:
    return holds_copy(numbered(x))


@cache
def _cost(servers: int) -> Real:
    return short + extra + sum(when(soon(x), age(x)) for x in map(numbered, range(servers)))


@cache
def _marks(x: int) -> dict[str | None, Bool]:
    """When a server whose timer runs has which entry in `system.state`."""
    is_open, lingers = soon(numbered(x)), And(is_anchor(numbered(x)), Not(recent))
    return {EXPECTED: is_open, None: lingers, RECENT: Not(Or(is_open, lingers))}


@cache
def _may_end(x: int) -> Bool:
    """Say that the server's timer may end at `_END`."""
    deadline = at(numbered(x)) + 1
    if_not_open = If(is_anchor(numbered(x)), _END == until, _END <= deadline)
    return And(_END >= now, If(soon(numbered(x)), _END == deadline, if_not_open))


def _may_be_untimed(x: int) -> Bool:
    return And(Not(soon(numbered(x))), Implies(is_anchor(numbered(x)), until < now))


@cache
def _fits(x: int, holds: bool, is_timed: bool, mark: str | None) -> Bool:
    fits = _marks(x).get(mark, FALSE) if is_timed else And(mark is None, _may_be_untimed(x))
    return And(_holds(x) == holds, fits)


ANCHORED_MODEL_IS_THE_CODE = Claim(
    id="anchored-model-is-the-code",
    source=OURS,
    statement=(
        "With correct predictions, and for every λ and linger, a step of `anchored` in the engine "
        "is the model's step: on 2 and 3 servers, and with --deep on 4. The most servers are "
        "numbered in the order of their timers."
    ),
    uses=(HOLDERS,),
    evidence=conformance_proof(AnchoredRefinement(), servers=3, deep_order_up_to=3),
    on_paper=(
        "The code of `anchored` treats all servers alike, so the checked sizes and numberings "
        "stand for all.",
    ),
    shows_conformance=True,
)
