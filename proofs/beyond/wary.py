"""The theorems about `wary`, by a potential function. `margin` tightens a bound.

Write the robustness (3+α)/(1+α) as 2 + δ. Each server's first request puts δ aside. That pays for
the one request there that misses a short copy within λ, after which the server is *misled*. The
server of r0 has no first request, so the allocated cost can be δ above the bound. The horizon cost
cannot, since it leaves out the rest of the copies that are still running.
"""

from fractions import Fraction

import z3

from adversary.solver import Term, maximum, minimum, real, when
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import ALPHA, FIRST_WITHIN, duration_for, expiry, seen
from proofs.paper.s04_preliminaries import recurrence
from proofs.paper.s08_mispredictions import offline
from proofs.paper.s09_lower_bound.lower_bound import EPSILON
from proofs.rules.induction import FIRST, Action, Fact, Induction, State, Total, updated

DELTA = z3.Real("delta")
PARAMETERS = [*online.ANY_ALPHA, DELTA * (1 + ALPHA) == 1 - ALPHA]
START = online.start(duration_for(FIRST_WITHIN)) | {
    "misled": lambda x: z3.BoolVal(False),
    "said_beyond": lambda x: z3.And(x == FIRST, z3.Not(FIRST_WITHIN)),  # and x is not misled
}


def wary(state: State, request: State) -> Action:
    """Serve one request as `replication.policies.Wary` does."""
    server, came_within = request.server, online.gap(state, request) <= 1
    misled = z3.Or(state.misled(server), z3.And(state.said_beyond(server), came_within))
    is_full = z3.Or(misled, request.within)
    memory = {
        "misled": updated(state.misled, server, misled),
        "said_beyond": updated(state.said_beyond, server, z3.Not(is_full)),
    }
    return online.both(online.serve(state, request, duration_for(is_full)), Action([], memory))


def _memory_fits(state: State) -> Fact:
    def fact(x: Term) -> Term:
        misled, said_beyond = state.misled(x), state.said_beyond(x)
        return z3.And(
            z3.Not(z3.And(misled, said_beyond)),
            z3.Implies(z3.Or(misled, said_beyond), seen(state, x)),
        )

    return fact


HISTORY = {
    **online.basic_invariant(lambda s, x: s.length(x) == duration_for(z3.Not(s.said_beyond(x)))),
    "only a server that was seen remembers something, and one thing at most": _memory_fits,
}


def follows_algorithm_1() -> Induction:
    """With correct predictions no server is misled, so each step is that of Algorithm 1."""

    def same_step(old: State, request: State, new: State) -> dict[str, Fact]:
        theirs = online.algorithm_1(old, request).sets
        return {
            "the same durations": lambda x: new.length(x) == theirs["length"](x),
            "the same cost": new.allocated == theirs["allocated"],
        }

    return Induction(
        parameters=online.ANY_ALPHA,
        start=START | online.PROMISES,
        event=online.REQUEST,
        step=lambda old, event: online.both(wary(old, event), online.keep_promises(old, event)),
        invariant={
            "no server is misled": lambda s: lambda x: z3.Not(s.misled(x)),
            "no request is due within λ of a `beyond`": lambda s: (
                lambda x: z3.Not(z3.And(s.said_beyond(x), s.soon(x)))
            ),
        },
        each_step=same_step,
    )


def _bank(state: State) -> Term:
    """What the bound on the allocated cost leaves, after all that may still fall due."""
    return 2 * state.lower + state.bonus + DELTA - state.allocated - state.reserved


def _reserve(state: State, x: Term) -> Term:
    can_be_misled = z3.And(seen(state, x), z3.Not(state.misled(x)))
    return online.unreached(state, x) + when(can_be_misled, DELTA)


def _accounted(old: State, request: State) -> Action:
    """The bonus is the part of δ·OPTL that the proof needs. It keeps the bank linear."""
    is_long = online.gap(old, request) > 1
    delta_times_alpha = 1 - ALPHA - DELTA
    bonus = z3.If(is_long, DELTA, when(online.missed(old, request), delta_times_alpha))
    ghosts = online.both(online.track_reach(old, request), Action([], {"bonus": old.bonus + bonus}))
    return online.both(wary(old, request), ghosts)


_ACCOUNTS = START | online.REACH | {"bonus": real(0)}
_SOLVENT = {
    **HISTORY,
    "a copy reaches no further than λ, or now": online.reach_is_in_range,
    "the bonus is covered": lambda s: s.bonus <= DELTA * s.lower,
    "the bank is solvent": lambda s: _bank(s) >= 0,
}


def allocated_robustness(margin: Fraction = Fraction(0)) -> Induction:
    """allocated ≤ (2+δ)·OPTL + δ."""
    return Induction(
        parameters=PARAMETERS,
        start=_ACCOUNTS,
        event=online.REQUEST,
        step=_accounted,
        totals={"reserved": Total(_reserve)},
        invariant=_SOLVENT,
        conclusion=lambda s: s.allocated <= (2 + DELTA) * s.lower + real(1 - margin) * DELTA,
    )


def robustness(margin: Fraction = Fraction(0)) -> Induction:
    """horizon ≤ (2+δ)·offline, for any schedule. The task is to win back r0's δ.

    The `rival` is the server that was requested last before the latest one, or that one itself
    while it is alone. If either is not misled, its δ is still in reserve. Otherwise the rival's
    copy lasts for λ, and the horizon cost leaves out its rest. As that rest shrinks, the bank
    grows, or else the schedule pays for storage that OPTL does not count.
    """

    def step(old: State, event: State) -> Action:
        moves = event.server != old.last
        ghosts = {
            "rival": z3.If(moves, old.last, old.rival),
            "holder": z3.If(moves, event.cover, old.holder),  # it kept a copy through that move
        }
        schedule = online.both(offline.any_schedule(old, event), Action([], ghosts))
        return online.both(_accounted(old, event), schedule)

    def paid(state: State) -> Term:
        age = state.now - state.at(state.holder)
        return state.offline + offline.prepaid(state.kept(state.holder), age)

    def is_alone(state: State) -> Term:
        return state.rival == state.last

    def elsewhere(state: State, x: Term) -> Term:
        return when(z3.And(x != state.last, x != state.rival), _reserve(state, x))

    def reserve_splits(state: State) -> Term:
        rivals = when(z3.Not(is_alone(state)), _reserve(state, state.rival))
        return state.reserved == state.elsewhere + _reserve(state, state.last) + rivals

    def rival_exists(state: State) -> Fact:
        return lambda x: z3.If(
            is_alone(state),
            z3.Implies(seen(state, x), x == state.last),
            seen(state, state.rival),
        )

    def wins_back(state: State) -> Term:
        surplus = _bank(state) + paid(state) - state.lower
        misled = state.misled(state.last)
        waited = state.now - state.at(state.rival) - when(misled, ALPHA)
        return surplus >= z3.If(is_alone(state), when(misled, DELTA), minimum(DELTA, waited))

    def conclusion(state: State) -> Term:
        rest = maximum(expiry(state, state.rival) - state.now, real(0))
        horizon = state.allocated - when(z3.Not(is_alone(state)), rest)  # or less
        return horizon <= (2 + DELTA - real(margin)) * paid(state)

    return Induction(
        parameters=PARAMETERS,
        start=_ACCOUNTS | offline.SCHEDULE | {"rival": FIRST, "holder": FIRST},
        event=online.REQUEST | offline.MOVES,
        step=step,
        totals={
            "reserved": Total(_reserve),
            "elsewhere": Total(elsewhere, lambda old, event: [event.server, old.last, old.rival]),
        },
        invariant={
            **_SOLVENT,
            "OPTL is counted": lambda s: s.lower <= s.offline,
            "there is a rival as soon as a second server is seen": rival_exists,
            "the reserve is the latest server's, the rival's and the rest": reserve_splits,
            "the surplus grows with the time since the rival's request, up to δ": wins_back,
        },
        conclusion=conclusion,
    )


def two_rounds(margin: Fraction = Fraction(0)) -> Induction:
    """The worst family: each of n servers costs 3+α, and at most 1+α+ε in the optimum.

    Every prediction is `beyond`. The first round requests each server once, at distinct times.
    The second starts with r0's server, and requests each again α+ε after its first request.
    """
    gap = ALPHA + EPSILON

    def step(old: State, event: State) -> Action:
        server, in_first_round = event.server, z3.Not(old.done(FIRST))
        repeats = z3.And(
            z3.Not(old.done(server)),
            server != old.last,
            online.gap(old, event) == gap,
            z3.Implies(in_first_round, server == FIRST),
        )
        rounds = Action(
            assumes=[
                event.time > old.now,
                z3.Not(event.within),
                z3.If(seen(old, server), repeats, in_first_round),
            ],
            sets={"done": updated(old.done, server, seen(old, server))},
        )
        optimum = recurrence.RECURRENCE.step(old, event)
        return online.both(wary(old, event), online.both(optimum, rounds))

    def is_waiting(state: State, x: Term) -> Term:
        return z3.And(seen(state, x), z3.Not(state.done(x)))

    def each_server(state: State, x: Term) -> Term:
        fresh = z3.And(state.said_beyond(x), state.length(x) == ALPHA)
        return z3.And(
            z3.If(state.done(x), state.length(x) == 1, fresh),
            z3.Or(x == state.last, state.at(x) < state.now),
            state.least(x) <= state.cover,
        )

    def optimum_so_far(state: State) -> Term:
        """In the first round, r0's gap has yet to cover the time."""
        return state.own + z3.If(state.done(FIRST), state.cover, state.least(FIRST))

    return Induction(
        parameters=[
            *online.ANY_ALPHA,
            EPSILON > 0,
            z3.Or(gap <= 1, ALPHA == 1),
            z3.Not(FIRST_WITHIN),
        ],
        start=START | {**recurrence.RECURRENCE.start, "done": lambda x: z3.BoolVal(False)},
        event=online.REQUEST,
        step=step,
        totals={
            "servers": Total(lambda s, x: when(seen(s, x), real(1))),
            "waiting": Total(lambda s, x: when(is_waiting(s, x), real(1))),
        },
        invariant={
            **online.basic_invariant(each_server),
            "only a server that was seen is misled or done": lambda s: (
                lambda x: z3.And(
                    z3.Implies(z3.Or(s.misled(x), s.said_beyond(x), s.done(x)), seen(s, x)),
                    z3.Implies(s.misled(x), s.done(x)),
                )
            ),
            "r0's server is seen": lambda s: seen(s, FIRST),
            "a server costs 1+α in the first round, and 2 in the second": lambda s: (
                s.allocated + s.length(s.last) >= (3 + ALPHA) * s.servers - 2 * s.waiting - 1
            ),
            "the optimum pays a transfer for each server, and its gap": lambda s: (
                optimum_so_far(s) <= (1 + gap) * s.servers - gap * s.waiting - 1
            ),
        },
        at_the_end=lambda s: [s.done(FIRST), lambda x: z3.Not(is_waiting(s, x))],
        conclusion=lambda s: {
            "the cost": s.allocated >= (3 + ALPHA + real(margin)) * s.servers - 2,
            "the optimum": recurrence.value(s) <= (1 + gap) * s.servers - 1,
        },
    )
