"""The recurrence of `replication.offline.optimum`, and that no feasible schedule is cheaper.

A schedule is any sequence of fetches, drops and requests, in order of time.
"""

import z3

from adversary.solver import Term, maximum, minimum, real, when
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import seen
from proofs.paper.s04_preliminaries.shares import one
from proofs.rules.induction import FIRST, Action, Induction, Part, State, Total, only_if, updated


def _by_gap(old: State, request: State) -> Term:
    return old.least(request.server) + maximum(online.gap(old, request) - 1, real(0))


def _by_bridge(old: State, request: State) -> Term:
    return old.cover + request.time - old.now


def prefers_gap(old: State, request: State) -> Term:
    """Whether the request's own gap is the cheaper way to cover the time up to it."""
    return z3.And(seen(old, request.server), _by_gap(old, request) <= _by_bridge(old, request))


def next_cover(old: State, request: State) -> Term:
    return z3.If(prefers_gap(old, request), _by_gap(old, request), _by_bridge(old, request))


def _recur(old: State, request: State) -> Action:
    cover = next_cover(old, request)
    return Action(
        [],
        {
            "own": old.own + minimum(online.gap(old, request), real(1)),
            "cover": cover,
            "least": updated(lambda x: minimum(old.least(x), cover), request.server, cover),
        },
    )


RECURRENCE = Part(
    start={
        "own": real(0),  # the sum of min(gap, λ)
        "cover": real(0),
        "least": lambda x: real(0),  # the least cover since x's latest request
    },
    step=_recur,
)


def value(state: State) -> Term:
    return state.own + state.cover


def step(old: State, request: State) -> Action:
    return online.both(online.arrive(old, request), _recur(old, request))


START = {**online.REQUESTS.start, **RECURRENCE.start}


def _move(old: State, event: State) -> Action:
    """Storage is paid for at each request at its server, and when the copy is dropped."""
    server, arises = event.server, event.arises
    fetches = z3.Not(old.holds(server))
    drops = z3.Not(z3.Or(arises, fetches))
    move = Action(
        assumes=[
            event.time >= old.clock,
            z3.Implies(arises, old.holds(server)),
            z3.Implies(drops, z3.And(old.holds(event.other), event.other != server)),
        ],
        sets={
            "clock": event.time,
            "holds": updated(old.holds, server, z3.Not(drops)),
            "kept": updated(old.kept, server, arises),
            "since": updated(old.since, server, event.time),
            "paid": old.paid + z3.If(fetches, real(1), event.time - old.since(server)),
            "carrier": z3.If(z3.And(drops, server == old.carrier), event.other, old.carrier),
        },
    )
    return online.both(move, only_if(arises, old, step(old, event)))


ANY_SCHEDULE = Part(
    start={
        **START,
        "clock": real(0),
        "holds": lambda x: x == FIRST,
        "kept": lambda x: x == FIRST,  # held ever since x's latest request
        "since": lambda x: real(0),  # x's storage from then on is not yet paid for
        "paid": real(0),
        "carrier": FIRST,  # the copy that the proof follows, until it is dropped
    },
    event={
        **online.REQUESTS.event,
        "arises": z3.Bool("arises"),  # else a holder drops its copy, or another server fetches one
        "other": z3.Int("other"),  # a holder that remains after a drop
    },
    step=_move,
    totals={
        "fetched": Total(
            lambda s, x: one(z3.And(s.holds(x), z3.Not(s.kept(x)))), lambda s, e: [e.server]
        )
    },
)


def _waste(state: State) -> Term:
    """What is paid beyond the requests' own costs. A fetched copy may yet serve one."""
    return state.paid - state.own - state.fetched


def unpaid(state: State, x: Term) -> Term:
    return when(state.holds(x), state.clock - state.since(x))


NONE_IS_CHEAPER = Induction.over(
    (ANY_SCHEDULE,),
    invariant={
        "the clock is past the latest request": lambda s: z3.And(s.now >= 0, s.now <= s.clock),
        "a kept copy is unpaid since its request, and its least cover is no more than the cover": (
            lambda s: (
                lambda x: z3.And(
                    s.since(x) <= s.clock,
                    z3.Implies(
                        s.kept(x),
                        z3.And(s.since(x) == s.at(x), seen(s, x), s.least(x) <= s.cover),
                    ),
                )
            )
        ),
        "the carrier holds a copy": lambda s: s.holds(s.carrier),
        "the waste and the carrier's storage pay for a cover up to the clock": lambda s: (
            s.cover + s.clock - s.now <= _waste(s) + unpaid(s, s.carrier)
        ),
        "the waste pays for a cover into a kept carrier's gap": lambda s: z3.Implies(
            s.kept(s.carrier), s.least(s.carrier) <= _waste(s)
        ),
    },
    conclusion=lambda s: {
        "the value is at most what is paid, with one copy's open storage": (
            value(s) <= s.paid + unpaid(s, s.carrier)
        ),
        "no other open storage is negative": lambda x: unpaid(s, x) >= 0,
    },
)
