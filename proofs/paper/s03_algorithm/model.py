"""Algorithm 1 for any number of servers, one request at a time.

A request starts a *regular* copy at its server, which lasts for `length`. The copy that expires
last, at the `keeper`, stays on as a *special* copy until the next request. A request is `missed` if
its server has no copy, which costs a transfer. A server's latest regular copy is *trailing* once
another server has been requested.
"""

from proofs.rules.arguments import Facts
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, one, when
from proofs.rules.machine import Machine, Part
from proofs.rules.requests import (
    JUST_NOW,
    NEVER,
    PREDICTIONS,
    REQUESTS,
    at,
    first_within,
    last,
    now,
    seen,
    server,
    soon,
    time,
    within,
)
from proofs.rules.sorts import Bool, Real, Server
from proofs.rules.unknowns import FIRST, X, new_bool, new_real, new_server, real_per_server

TIE_RULE = (
    "Of copies that expire together, the latest request's stays, as in the engine. The paper "
    "leaves that open."
)
"""The paper's requests come at distinct times, but two expiries can coincide."""

ALPHA = new_real("alpha")
ANY_ALPHA = Part(constants=[ALPHA], given=[ALPHA >= 0, ALPHA <= 1])


def duration_for(prediction: Bool) -> Real:
    return If(prediction, 1, ALPHA)


def trailing(x: Server) -> Bool:
    """Whether the allocated cost includes this server's latest regular copy in full."""
    return And(seen(x), x != last)


class ModelRun:
    """The unknowns of one run, in which each request's copy is meant to last for `duration`."""

    def __init__(self, prefix: str, duration: Real, first_duration: Real) -> None:
        self.length = length = real_per_server(f"{prefix}length")
        """Of a server's latest regular copy."""
        self.allocated = new_real(f"{prefix}allocated")
        self.keeper = keeper = new_server(f"{prefix}keeper")
        self.special_time = maximum(time - self.expiry(keeper), 0)
        self.missed = And(time > self.expiry(server), server != keeper)
        self.service = self.special_time + one(self.missed)

        # The previous request's regular copy is now charged in full; a renewal refunds the rest.
        refund = maximum(self.expiry(server) - time, 0)
        self.part = Part(
            start={length(X): when(X == FIRST, first_duration), self.allocated: 0},
            event=[keeper],
            assumes=[self.expiry(X) <= self.expiry(keeper)],
            sets={
                length(server): duration,
                self.allocated: self.allocated + self.service + length(last) - refund,
            },
        )
        self.ties = Part(
            assumes=[Implies(self.expiry(last) >= self.expiry(keeper), keeper == last)]
        )
        """`TIE_RULE`, as far as any proof needs it. Without this part, ties go either way."""

    def expiry(self, x: Server) -> Real:
        return at(x) + self.length(x)

    def history(self, of_a_seen_server: Bool | None = None) -> Facts:
        """The invariant that most proofs share. By default, each duration is αλ or λ."""
        if of_a_seen_server is None:
            of_a_seen_server = Or(self.length(X) == ALPHA, self.length(X) == 1)
        return {
            **JUST_NOW,
            "each server is unseen, or has a past request and its duration": Or(
                And(at(X) == NEVER, self.length(X) == 0, Not(soon(X))),
                And(seen(X), at(X) <= now, of_a_seen_server),
            ),
        }


RUN = ModelRun("", duration_for(within), duration_for(first_within))
length, allocated, expiry = RUN.length, RUN.allocated, RUN.expiry
INPUT = Machine(REQUESTS, PREDICTIONS, ANY_ALPHA)
ALGORITHM_1 = Machine(INPUT, RUN.part)
AS_PREDICTED = RUN.history(length(X) == duration_for(soon(X)))

told, first_told = new_bool("told"), new_bool("first_told")
TOLD_RUN = ModelRun("told_", duration_for(told), duration_for(first_told))
TOLD = Machine(INPUT, Part(constants=[first_told], event=[told]), TOLD_RUN.part)
"""Algorithm 1 on the same requests, when it is `told` other predictions.

Those may be wrong ones, or the choices of a policy that overrides some predictions.
"""
