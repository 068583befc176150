"""The recurrence of `replication.offline.optimum`, and that no strategy is cheaper.

Each request has its `own` cost, min(gap, λ). On top of that, some copy must `cover` the time up to
it: its own gap, if that is kept, or a *bridge* from the request before.
"""

from proofs.paper.s02_problem import (
    MOVES,
    SCALING,
    arises,
    clock,
    drops,
    holds,
    paid,
    remaining,
    since,
    unpaid,
)
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, maximum, minimum, one
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import REQUESTS, at, gap, now, pause, seen, server
from proofs.rules.smt import Proof
from proofs.rules.unknowns import FIRST, X, bool_per_server, new_real, new_server, real_per_server

own, cover = new_real("own"), new_real("cover")
least = real_per_server("least")
"""The least cover since a server's latest request."""
value = own + cover

_by_gap, _by_bridge = least(server) + maximum(gap - 1, 0), cover + pause
prefers_gap = And(seen(server), _by_gap <= _by_bridge)
next_cover = If(prefers_gap, _by_gap, _by_bridge)

RECURRENCE = Part(
    start={own: 0, cover: 0, least(X): 0},
    sets={
        own: own + minimum(gap, 1),
        cover: next_cover,
        least(X): If(X == server, next_cover, minimum(least(X), next_cover)),
    },
)

kept = bool_per_server("kept")
"""Whether a server has held its copy ever since its latest request."""
carrier = new_server("carrier")
"""The copy that the proof follows, until it is dropped."""
_FOLLOWING = Part(
    start={kept(X): X == FIRST, carrier: FIRST},
    sets={kept(server): arises, carrier: If(And(drops, server == carrier), remaining, carrier)},
)
BESIDE_ANY_STRATEGY = Machine(MOVES, _FOLLOWING, Machine(REQUESTS, RECURRENCE).only_if(arises))

unused = new_real("unused")
"""The number of fetched copies that may yet serve a request."""
_waste = paid - own - unused
strategy_cost = paid + unpaid(carrier)
"""A strategy costs at least this: all that is paid, and one copy's open storage."""

NONE_IS_CHEAPER = Claim(
    id="no-schedule-beats-the-recurrence",
    source="Section 4",
    statement="At rates of 1, every feasible schedule costs at least the cover recurrence's value.",
    uses=(SCALING,),
    evidence=Proof(
        [
            Induction(
                BESIDE_ANY_STRATEGY,
                totals=[Total(unused, one(And(holds(X), Not(kept(X)))), [server])],
                invariant={
                    "the clock is past the latest request": And(now >= 0, now <= clock),
                    "a kept copy is unpaid since its request, and has a cheap cover": And(
                        since(X) <= clock,
                        Implies(kept(X), And(since(X) == at(X), seen(X), least(X) <= cover)),
                    ),
                    "the carrier holds a copy": holds(carrier),
                    "the waste and the carrier's storage pay for a cover up to the clock": (
                        cover + clock - now <= _waste + unpaid(carrier)
                    ),
                    "the waste pays for a cover into a kept carrier's gap": Implies(
                        kept(carrier), least(carrier) <= _waste
                    ),
                },
                conclusion={
                    "the value is at most the strategy's cost": value <= strategy_cost,
                    "no other open storage is negative": unpaid(X) >= 0,
                },
            )
        ]
    ),
)
