"""The Python code of `balanced` follows the model, under any predictions.

The code runs with the model's unknown limit in place of its own. Its own is then shown to be the
one that the proof of the consistency assumes.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import cast
from unittest.mock import patch

from adversary.searching.symbolic import SymbolicPath, term_of
from proofs.beyond.balanced.model import (
    BALANCED,
    HOLDERS,
    alarmed,
    bill,
    expiry,
    has,
    is_oldest,
    is_stayer,
    limit,
    longest,
    oldest,
    stayer,
    surplus,
)
from proofs.beyond.balanced.moves import defined, pieces
from proofs.rules.arguments import Obligation
from proofs.rules.claim import OURS, Claim
from proofs.rules.conformance import Configured, Moment, Refinement, conformance_proof
from proofs.rules.execution import (
    Truth,
    as_factor,
    as_time,
    factor_term,
    on_every_path,
    time_term,
    truth_term,
)
from proofs.rules.logic import And, If, Not, maximum, minimum, real
from proofs.rules.requests import at, now, seen, server, soon
from proofs.rules.sorts import Bool, Expr, Real, Server
from proofs.rules.terms import Assignment, instantiated
from proofs.rules.unknowns import new_real, numbered
from replication.engine import Engine, Snapshot, Timer
from replication.policies import balanced
from replication.policies.balanced import Balanced, Note, Segment, surplus_limit
from replication.policy import Policy


@dataclass(frozen=True)
class BalancedRefinement(Refinement):
    kind: type[Balanced] = Balanced
    machine = BALANCED
    fewest_timers = 1

    def policy(self, path: SymbolicPath, *, at_r0: bool) -> Policy:
        policy = self.kind()
        vars(policy)["limit_at"] = lambda lag: as_factor(path, limit(factor_term(lag)))
        # Python's `min` and `max` would split the path at each call, and so take far longer.
        as_terms = {"min": _on_terms(minimum, path), "max": _on_terms(maximum, path)}
        vars(policy)["on_request"] = patch.dict(vars(balanced), as_terms)(policy.on_request)
        return policy

    def choices(self, case: Configured) -> Mapping[Expr, Expr]:
        fixed: dict[Expr, Expr] = {longest: numbered(case.queue[-1])}
        for event, condition in ((oldest, is_oldest), (stayer, is_stayer)):
            chosen = server
            for candidate in case.everyone:
                allowed = Assignment({**fixed, event: candidate})(condition)
                chosen = If(And(*instantiated([allowed], case.everyone)), candidate, chosen)
            fixed[event] = chosen
        return fixed

    def has_timers(self, case: Configured) -> Bool:
        ends = [expiry(numbered(x)) for x in case.queue]
        holders = [has(numbered(x)) == (x in case.queue) for x in range(case.servers)]
        return And(*holders, *(early <= late for early, late in pairwise(ends)))

    def snapshot(self, path: SymbolicPath, state: Moment, case: Configured) -> Snapshot:
        def note(x: Server) -> Note:
            time, its_surplus = (as_factor(path, state(term)) for term in (at(x), surplus(x)))
            return Note(time, cast(bool, Truth(path, state(soon(x)))), its_surplus)

        return Snapshot(
            now=as_time(path, state(now)),
            holders=tuple(sorted(case.queue)),
            timers=tuple(Timer(x, as_time(path, state(expiry(numbered(x))))) for x in case.queue),
            state=[note(x) if path.decide(state(seen(x))) else None for x in case.everyone],
            shared=(as_factor(path, state(now)), path.decide(state(alarmed))),
            cost=as_time(path, state(_cost(case))),
        )

    def matches(self, engine: Engine, state: Moment, case: Configured) -> list[Bool]:
        system, timers = engine.system, {x: time_term(end) for x, end in engine.timers}
        latest, is_alarmed = system.shared
        return [
            time_term(engine.cost) == state(_cost(case)),
            And(factor_term(latest) == state(now), state(alarmed) == is_alarmed),
            And(timers.keys() == set(system.holders)),
            *(state(has(numbered(x))) == (x in timers) for x in range(case.servers)),
            *(end == state(expiry(numbered(x))) for x, end in timers.items()),
            *(early <= late for early, late in pairwise(timers.values())),
            *(_notes(note, state, x) for note, x in zip(system.state, case.everyone, strict=True)),
        ]


def _on_terms(choice: Callable[[Real, Real], Real], path: SymbolicPath) -> Callable[..., object]:
    return lambda left, right: as_factor(path, choice(factor_term(left), factor_term(right)))


@cache
def _cost(case: Configured) -> Real:
    return sum(map(bill, case.everyone), real(0))


def _notes(note: Note | None, state: Moment, x: Server) -> Bool:
    if note is None:
        return Not(state(seen(x)))
    return And(
        state(seen(x)),
        factor_term(note.time) == state(at(x)),
        state(soon(x)) == truth_term(note.within),
        factor_term(note.surplus) == state(surplus(x)),
    )


def own_limit(c: Fraction | Real, hints: Sequence[Bool] = ()) -> Iterator[Obligation]:
    """Yield what shows that the code's limit, for the parameter `c`, is the one of `moves`."""
    lag = new_real("lag")

    def run(path: SymbolicPath) -> list[Bool]:
        if isinstance(c, Fraction):
            policy = Balanced(c)
        else:
            policy, unknown = Balanced(), pieces(surplus_limit(c))
            vars(policy)["limit"] = [Segment(*map(path.number, piece)) for piece in unknown]
        return [defined(c)(term_of(policy.limit_at(path.number(lag))) == limit(lag))]

    yield Obligation("the code has this limit", [], on_every_path(run, hints))


BALANCED_MODEL_IS_THE_CODE = Claim(
    id="balanced-model-is-the-code",
    source=OURS,
    statement=(
        "For any predictions and every λ, a step of `balanced` in the engine is the model's step: "
        "on 2 and 3 servers, and with --deep on 4. The most servers are numbered in the order of "
        "their timers."
    ),
    uses=(HOLDERS,),
    evidence=conformance_proof(BalancedRefinement(), servers=3, deep_order_up_to=3),
    on_paper=(
        "The code of `balanced` treats all servers alike, so the checked sizes and numberings "
        "stand for all.",
    ),
    shows_conformance=True,
)
