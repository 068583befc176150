"""`anchored` under correct predictions, one request at a time, and a lower bound on the optimum."""

import z3

from adversary.solver import Term, maximum, minimum, real, when
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import FIRST_WITHIN, gap, seen
from proofs.paper.s04_preliminaries import recurrence
from proofs.rules.induction import FIRST, Action, Fact, Induction, Part, State, updated

LINGER = z3.Real("linger")
ANY_LINGER = [LINGER >= 0, LINGER <= 1]
FALLING = (5 + LINGER) / (3 + LINGER)
RISING = (3 + 2 * LINGER) / (2 + LINGER)
RATIO = maximum(FALLING, RISING)


def is_busy(state: State) -> Term:
    """Say whether any server is open."""
    return state.soon(state.oldest)


def is_anchor(state: State, server: Term) -> Term:
    """Say whether there is an anchor at `server`."""
    return z3.And(state.has_anchor, server == state.anchor)


def holds_copy(state: State, server: Term) -> Term:
    """Say whether the policy has a copy at `server`."""
    return z3.Or(state.soon(server), is_anchor(state, server))


def _another_is_open(old: State, request: State) -> Term:
    return z3.And(old.soon(request.other), request.other != request.server)


def other_is_the_oldest(old: State, request: State) -> Fact:
    """Say that `other` has been open longest, of the open servers besides the requested one."""
    return lambda x: z3.Implies(
        z3.And(old.soon(x), x != request.server),
        z3.And(_another_is_open(old, request), old.at(request.other) <= old.at(x)),
    )


def _promise(old: State, request: State) -> Action:
    oldest = z3.If(_another_is_open(old, request), request.other, request.server)
    return online.both(
        online.keep_promises(old, request),
        Action([other_is_the_oldest(old, request)], {"oldest": oldest}),
    )


OPEN_SERVERS = Part(
    start={**online.PROMISES, "oldest": FIRST},  # the oldest open server, if any is open
    event={"within": online.REQUEST["within"], "other": z3.Int("other")},
    step=_promise,
    at_the_end=online.nothing_promised,
)


def _account(old: State, request: State) -> Action:
    """Follow the recurrence of the optimum, except that a bridge over busy time is free."""
    elapsed, is_short = request.time - old.now, old.soon(request.server)
    by_bridge = old.free + when(z3.Not(is_busy(old)), elapsed)
    by_gap = old.least_free(request.server) + gap(old, request) - 1
    free = z3.If(is_short, by_bridge, minimum(by_bridge, by_gap))
    sets = {
        "short": old.short + when(is_short, gap(old, request)),
        "long": old.long + when(z3.Not(is_short), real(1)),
        "busy": old.busy + when(is_busy(old), elapsed),
        "free": free,
        "least_free": updated(lambda x: minimum(old.least_free(x), free), request.server, free),
    }
    return Action([], sets)


ACCOUNTS = Part(
    start={
        "short": real(0),  # the length of the short gaps that have ended
        "long": real(0),  # the number of long gaps
        "busy": real(0),  # the busy time
        "free": real(0),
        "least_free": lambda x: real(0),  # the least `free` since x's latest request
    },
    step=_account,
)
INSTANCE = (online.REQUESTS, OPEN_SERVERS, ACCOUNTS, recurrence.RECURRENCE)


def _serve(old: State, request: State) -> Action:
    time, server, another_is_open = request.time, request.server, _another_is_open(old, request)
    survives = z3.And(old.has_anchor, z3.Or(z3.Not(is_busy(old)), time <= old.until))
    stored = when(old.has_anchor, z3.If(survives, time, old.until) - old.now)
    hit = z3.Or(old.soon(server), z3.And(survives, server == old.anchor))
    active = z3.Or(another_is_open, z3.And(survives, old.recent, time <= old.until))
    stays = z3.And(survives, server != old.anchor, z3.Or(hit, z3.Not(old.armed)))
    lingers = z3.And(stays, z3.Not(hit), request.within)
    takes_over = z3.Not(z3.Or(request.within, another_is_open, stays))
    sets = {
        "extra": old.extra + stored + when(z3.Not(hit), real(1)),
        "armed": z3.If(hit, old.armed, z3.Or(active, z3.Not(old.armed))),
        "has_anchor": z3.Or(stays, takes_over),
        "anchor": z3.If(takes_over, server, old.anchor),
        "recent": z3.Or(takes_over, z3.And(old.recent, z3.Not(lingers))),
        "until": z3.If(takes_over, time + 1 - LINGER, z3.If(lingers, time + LINGER, old.until)),
    }
    return Action([], sets)


POLICY = Part(
    parameters=ANY_LINGER,
    start={
        "extra": real(0),
        "armed": z3.BoolVal(False),  # `system.shared`: the next transfer would move the anchor
        "has_anchor": z3.Not(FIRST_WITHIN),
        "anchor": FIRST,
        "recent": z3.BoolVal(True),  # the anchor's timer was set by its `beyond`, not to linger
        "until": 1 - LINGER,  # the end of the anchor's timer
    },
    step=_serve,
)


def _each_server(state: State) -> Fact:
    return lambda x: z3.And(
        state.at(x) <= state.now,
        z3.Or(seen(state, x), z3.And(state.at(x) == online.NEVER, z3.Not(state.soon(x)))),
        z3.Implies(state.soon(x), z3.And(is_busy(state), state.at(state.oldest) <= state.at(x))),
    )


def _covers(state: State) -> Fact:
    return lambda x: z3.And(
        state.least_free(x) <= minimum(state.free, state.least(x)),
        z3.Or(seen(state, x), state.free <= state.least_free(x) + state.now - state.at(x) - 1),
        z3.Implies(state.soon(x), state.free <= state.least(x)),
    )


def _anchor_and_timer(state: State) -> Term:
    lingering = z3.And(
        state.armed,
        z3.Not(state.recent),
        state.now <= state.until,
        state.until <= state.now + LINGER,
    )
    facts = z3.And(
        z3.Not(state.soon(state.anchor)),
        z3.Implies(state.recent, state.until == state.at(state.anchor) + 1 - LINGER),
        z3.Implies(state.anchor == state.last, state.recent),
        z3.Implies(is_busy(state), lingering),
    )
    return z3.Implies(state.has_anchor, facts)


_HISTORY = {
    "the latest request was just now": lambda s: z3.And(s.now >= 0, s.at(s.last) == s.now),
    "no server has been open longer than the oldest": _each_server,
}
BELOW_THE_OPTIMUM = Induction.over(
    INSTANCE,
    invariant={
        **_HISTORY,
        "each free cover is within the recurrence's": _covers,
        "the sums are within the recurrence's": lambda s: z3.And(
            s.own == s.short + s.long, s.free <= s.cover, s.least_free(s.last) == s.free
        ),
        "the short gaps cover the busy time": lambda s: (
            s.busy <= s.short + when(is_busy(s), s.now - s.at(s.oldest))
        ),
    },
    conclusion=lambda s: z3.And(
        recurrence.value(s) >= s.short + s.long + s.free, s.short >= s.busy
    ),
)
HOLDERS = Induction.over(
    (*INSTANCE, POLICY),
    invariant={
        **_HISTORY,
        "some copy exists": lambda s: z3.Or(s.has_anchor, is_busy(s)),
        "beside an open server, the anchor only lingers": _anchor_and_timer,
        "unless armed, only the latest server holds a copy": lambda s: (
            lambda x: z3.Implies(z3.And(z3.Not(s.armed), holds_copy(s, x)), x == s.last)
        ),
    },
)
