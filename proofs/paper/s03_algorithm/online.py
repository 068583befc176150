"""Algorithm 1 for any number of servers, one request at a time. `conformance` binds it to the code.

λ and all rates are 1. A request starts a *regular* copy at its server, which lasts for `length`.
The copy that expires last, at the `keeper`, stays on as a *special* copy until the next request.
A request is `missed` if its server has no copy, which costs a transfer. A server's latest regular
copy is *trailing* once another server has been requested. `lower` is OPTL, the lower bound on OPT.

A server that was never requested looks like one whose last request is long past.
"""

from collections.abc import Callable
from typing import Any

import z3

from adversary.solver import Term, maximum, minimum, real, when
from proofs.rules.induction import FIRST, Action, Fact, Part, State, updated

ALPHA, BETA = z3.Reals("alpha beta")
ANY_ALPHA = [ALPHA >= 0, ALPHA <= 1]
FIRST_WITHIN = z3.Bool("first_within")
NEVER = real(-2)  # more than λ before time 0, so a first request has a long gap

REQUEST = {
    "time": z3.Real("time"),
    "server": z3.Int("server"),
    "within": z3.Bool("within"),
    "keeper": z3.Int("keeper"),  # a server whose regular copy ends last; ties go either way
}


def duration_for(within: Term) -> Term:
    return z3.If(within, real(1), ALPHA)


def arrive(state: State, request: State) -> Action:
    at = updated(state.at, request.server, request.time)
    return Action(
        [request.time >= state.now], {"now": request.time, "last": request.server, "at": at}
    )


REQUESTS = Part(
    start={
        "now": real(0),
        "last": FIRST,  # the server of the latest request
        "at": lambda x: z3.If(x == FIRST, real(0), NEVER),  # the time of x's latest request
    },
    event={name: REQUEST[name] for name in ("time", "server")},
    step=arrive,
)


def start(duration: Term) -> dict[str, Any]:
    return {**REQUESTS.start, **_accounts(duration)}


def _accounts(duration: Term) -> dict[str, Any]:
    return {
        "length": lambda x: when(x == FIRST, duration),  # of x's latest regular copy
        "allocated": real(0),
        "lower": real(0),  # OPTL
    }


def seen(state: State, server: Term) -> Term:
    return state.at(server) >= 0


def expiry(state: State, server: Term) -> Term:
    return state.at(server) + state.length(server)


def gap(state: State, request: State) -> Term:
    return request.time - state.at(request.server)


def special_time(state: State, request: State) -> Term:
    return maximum(request.time - expiry(state, request.keeper), real(0))


def missed(state: State, request: State) -> Term:
    return z3.And(request.time > expiry(state, request.server), request.server != request.keeper)


def lower_after(state: State, request: State) -> Term:
    quiet = maximum(request.time - state.now - 1, real(0))
    return state.lower + minimum(gap(state, request), real(1)) + quiet


def serve(state: State, request: State, duration: Term) -> Action:
    return both(arrive(state, request), _charge(state, request, duration))


def _charge(state: State, request: State, duration: Term) -> Action:
    """The previous request's regular copy is now charged in full; a renewal refunds the rest."""
    refund = maximum(expiry(state, request.server) - request.time, real(0))
    cost = special_time(state, request) + when(missed(state, request), real(1))
    return Action(
        assumes=[lambda x: expiry(state, x) <= expiry(state, request.keeper)],
        sets={
            "length": updated(state.length, request.server, duration),
            "allocated": state.allocated + cost + state.length(state.last) - refund,
            "lower": lower_after(state, request),
        },
    )


def algorithm_1(state: State, request: State) -> Action:
    return serve(state, request, duration_for(request.within))


ALGORITHM = Part(
    parameters=ANY_ALPHA,
    start=_accounts(duration_for(FIRST_WITHIN)),
    event={name: REQUEST[name] for name in ("within", "keeper")},
    step=lambda state, request: _charge(state, request, duration_for(request.within)),
)
"""With `REQUESTS`, this is `algorithm_1`."""


def latest_keeps_ties(state: State, request: State) -> Term:
    """The engine's tie rule, as far as any proof needs it."""
    ends_last = expiry(state, state.last) >= expiry(state, request.keeper)
    return z3.Implies(ends_last, request.keeper == state.last)


def both(first: Action, second: Action) -> Action:
    """Take two steps as one. `Induction.over` does the same for whole `Part`s."""
    return Action([*first.assumes, *second.assumes], {**first.sets, **second.sets})


PROMISES = {"soon": lambda x: z3.And(x == FIRST, FIRST_WITHIN)}


def keep_promises(state: State, request: State) -> Action:
    """Correct predictions: `soon` marks the servers whose next request comes within λ."""
    return Action(
        assumes=[
            lambda x: z3.Implies(state.soon(x), request.time <= state.at(x) + 1),
            z3.Or(state.soon(request.server), gap(state, request) > 1),
        ],
        sets={"soon": updated(state.soon, request.server, request.within)},
    )


def nothing_promised(state: State) -> list[Fact]:
    return [lambda x: z3.Not(state.soon(x))]


def basic_invariant(allowed: Callable[[State, Term], Term]) -> dict[str, Callable[[State], Fact]]:
    """The conjuncts that every proof shares. `allowed` describes a server that has been seen."""

    def each_server(state: State) -> Fact:
        def fact(x: Term) -> Term:
            unseen = [state.at(x) == NEVER, state.length(x) == 0]
            if hasattr(state, "soon"):  # only in inductions that include PROMISES
                unseen.append(z3.Not(state.soon(x)))
            past = z3.And(seen(state, x), state.at(x) <= state.now, allowed(state, x))
            return z3.Or(z3.And(unseen), past)

        return fact

    return {
        "the latest request was just now": lambda s: z3.And(s.now >= 0, s.at(s.last) == s.now),
        "each server is unseen, or has a past request and its duration": each_server,
    }


def short_or_full(state: State, server: Term) -> Term:
    return z3.Or(state.length(server) == ALPHA, state.length(server) == 1)


def as_promised(state: State, server: Term) -> Term:
    return state.length(server) == duration_for(state.soon(server))


def trailing(state: State, server: Term) -> Term:
    """Whether the allocated cost includes this server's latest regular copy in full."""
    return z3.And(seen(state, server), server != state.last)


REACH = {"reach": lambda x: real(0)}
"""A ghost: a trailing copy's length, with the special time that can be blamed on its being short.

That is the time from its request to the next one anywhere, up to λ. OPTL pays for any more.
"""


def track_reach(state: State, request: State) -> Action:
    reach = maximum(state.length(state.last), minimum(request.time - state.now, real(1)))
    return Action([], {"reach": updated(state.reach, state.last, reach)})


def reach_is_in_range(state: State) -> Fact:
    def fact(x: Term) -> Term:
        most = maximum(state.length(x), minimum(state.now - state.at(x), real(1)))
        return z3.Implies(
            trailing(state, x), z3.And(state.length(x) <= state.reach(x), state.reach(x) <= most)
        )

    return fact


def unreached(state: State, server: Term) -> Term:
    """What a trailing copy's reach leaves of λ."""
    return when(trailing(state, server), 1 - state.reach(server))
