"""`balanced` on any number of servers and under any predictions, one request at a time.

The model leaves the anchor's limit open: it is any function of the lag that is 0 at 0. A server is
*busy* from a `within` until its next request, and *idle* otherwise.
"""

from collections.abc import Callable
from functools import cache

import z3

from proofs.rules.claim import OURS, Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, minimum, one, real, when
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import (
    JUST_NOW,
    NEVER,
    PREDICTIONS,
    REQUESTS,
    at,
    gap,
    last,
    now,
    pause,
    seen,
    server,
    soon,
    time,
    within,
)
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Real, Server
from proofs.rules.unknowns import (
    FIRST,
    X,
    bool_per_server,
    new_bool,
    new_real,
    new_server,
    real_per_server,
)
from replication.policies.balanced import ALARMED_DURATION

DURATION = real(ALARMED_DURATION)
limit: Callable[[Real], Real] = z3.Function("limit", z3.RealSort(), z3.RealSort())
ANY_LIMIT = Part(constants=[limit(real(0))], given=[limit(real(0)) == 0])

has, surplus, alarmed = bool_per_server("has"), real_per_server("surplus"), new_bool("alarmed")
bill = real_per_server("bill")
"""What the policy has paid at a server, for storage and for the transfers to it."""
COST = Total(new_real("cost"), bill(X))
anchor = new_server("anchor")
"""The idle server with a copy, if there is one before the alarm."""
oldest = new_server("oldest")
"""The server that has been busy longest, if any is busy."""
longest = new_server("longest")
"""The holder whose timer fires last, so that it keeps its copy."""
stayer = new_server("stayer")
"""A server besides the requested one that keeps its copy after the request, if any does."""


def capped_age(x: Server, moment: Real) -> Real:
    return minimum(moment - at(x), 1)


def _deadline(x: Server, moment: Real, its_surplus: Real, is_alarmed: Bool) -> Real:
    as_anchor = moment + limit(capped_age(x, moment) - its_surplus) - its_surplus
    return If(is_alarmed, at(x) + DURATION, If(soon(x), at(x) + 1, as_anchor))


@cache
def expiry(x: Server) -> Real:
    """When a holder's timer ends."""
    return _deadline(x, now, surplus(x), alarmed)


def lasts(x: Server) -> Bool:
    """The server still has its copy when the request comes."""
    return And(has(x), Or(time <= expiry(x), x == longest))


def storage(x: Server) -> Real:
    """What the policy stores at a server until the request."""
    return when(has(x), If(lasts(x), time, expiry(x)) - now)


is_busy, missed = soon(oldest), one(Not(lasts(server)))
_misled = Or(And(Not(soon(server)), gap <= 1), And(is_busy, time > at(oldest) + 1))
alarm = Or(alarmed, _misled)
_lag = capped_age(server, time) - surplus(server)
covered = If(is_busy, maximum(_lag, pause), _lag)
"""By how much the surpluses grow."""


def _next_surplus(x: Server) -> Real:
    return If(alarm, surplus(x), minimum(surplus(x) + covered, capped_age(x, time)))


def _stays(x: Server) -> Bool:
    return And(x != server, lasts(x), time <= _deadline(x, time, _next_surplus(x), alarm))


is_oldest = Implies(soon(X), And(is_busy, at(oldest) <= at(X)))
is_stayer = Implies(_stays(X), _stays(stayer))
_is_alone = Not(_stays(stayer))
POLICY = Part(
    start={
        has(X): X == FIRST,
        surplus(X): one(X != FIRST),
        alarmed: False,
        bill(X): 0,
        anchor: FIRST,
    },
    event=[oldest, longest, stayer],
    assumes=[
        is_oldest,
        And(has(longest), Implies(has(X), expiry(X) <= expiry(longest))),
        is_stayer,
    ],
    sets={
        has(X): If(X == server, Or(alarm, within, _is_alone), _stays(X)),
        surplus(X): when(X != server, _next_surplus(X)),
        alarmed: alarm,
        bill(X): bill(X) + storage(X) + when(X == server, missed),
        anchor: If(And(Not(within), _is_alone), server, anchor),
    },
)
BALANCED = Machine(REQUESTS, PREDICTIONS, ANY_LIMIT, POLICY)

HOLDERS = Claim(
    id="balanced-holders",
    source=OURS,
    statement=(
        "Until its alarm, the model of `balanced` has a copy at each server that awaits its "
        "`within`, and at most one other. Each surplus is between 0 and its server's age."
    ),
    evidence=Proof(
        [
            Induction(
                BALANCED,
                invariant={
                    **JUST_NOW,
                    "each server is unseen, or has a past request": If(
                        seen(X),
                        at(X) <= now,
                        And(at(X) == NEVER, Not(soon(X)), Not(has(X)), surplus(X) == 1),
                    ),
                    "each surplus is within its server's age": And(
                        surplus(X) >= 0, surplus(X) <= capped_age(X, now)
                    ),
                    "no timer has ended": Implies(has(X), expiry(X) >= now),
                    "until the alarm, the holders are the busy servers and the anchor": Or(
                        alarmed,
                        If(
                            soon(X),
                            And(has(X), surplus(X) == now - at(X)),
                            Implies(has(X), X == anchor),
                        ),
                    ),
                    "the latest server keeps its copy after the alarm, or if it is alone": If(
                        alarmed,
                        has(last),
                        Implies(And(has(last), Not(soon(last)), has(X)), X == last),
                    ),
                },
            )
        ]
    ),
)
