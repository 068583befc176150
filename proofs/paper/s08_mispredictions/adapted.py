"""The theorems about section 8's adapted algorithm, without warm-up."""

from fractions import Fraction

import z3

from adversary.solver import Term, minimum, real, when
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import ALPHA, BETA, FIRST_WITHIN, seen, trailing
from proofs.rules.induction import Action, Induction, State, Total

PARAMETERS = [*online.ANY_ALPHA, BETA >= 0]
START = online.start(real(1)) | {"upper": real(2)}  # OnlineU starts above (2+β)·OPTL = 0
START_TRUSTING = online.start(online.duration_for(FIRST_WITHIN)) | {"upper": real(2)}
"""The other choice where the paper is silent: r0 follows its prediction, although OPTL is 0."""


def upper_after(state: State, request: State) -> Term:
    server = request.server
    regular = minimum(online.gap(state, request), state.length(server))
    cost = online.special_time(state, request) + when(online.missed(state, request), real(1))
    return state.upper + cost + z3.If(seen(state, server), regular, real(2))


def trusts(state: State, request: State) -> Term:
    return upper_after(state, request) <= (2 + BETA) * online.lower_after(state, request)


def adapted(state: State, request: State) -> Action:
    duration = online.duration_for(z3.Or(request.within, z3.Not(trusts(state, request))))
    monitor = Action([], {"upper": upper_after(state, request)})
    return online.both(online.serve(state, request, duration), monitor)


def robustness(margin: Fraction = Fraction(0)) -> Induction:
    """In fallback each short copy can cost 2(1-α) more than twice OPTL. The reserve covers that."""

    def risk(state: State, x: Term) -> Term:
        return when(seen(state, x), 2 * (1 - state.length(x)))

    def spare(state: State, x: Term) -> Term:
        return 2 * state.length(x) - when(x != state.last, state.length(x))

    def budget(state: State) -> Term:
        return (2 + BETA - real(margin)) * state.lower

    return Induction(
        parameters=PARAMETERS,
        start=START,
        event=online.REQUEST,
        step=adapted,
        totals={"risk": Total(risk), "spare": Total(spare)},
        invariant={
            **online.basic_invariant(online.short_or_full),
            "OnlineU is the cost, the risk and something to spare": lambda s: (
                s.upper == s.allocated + s.risk + s.spare
            ),
            "the budget covers the cost and the risk": lambda s: s.allocated + s.risk <= budget(s),
        },
        conclusion=lambda s: z3.And(s.allocated <= budget(s), s.allocated <= s.upper),
    )


def robustness_trusting_r0(margin: Fraction = Fraction(0)) -> Induction:
    """allocated ≤ (2+β)·OPTL + (1-α), if r0 follows its prediction.

    It splits the risk of a short copy into a transfer and special time, so that r0 adds only 1-α.
    """

    def risk(state: State, x: Term) -> Term:
        return when(seen(state, x), 1 - state.length(x)) + online.unreached(state, x)

    def spare(state: State, x: Term) -> Term:
        return z3.If(x == state.last, 1 + state.length(x), when(seen(state, x), state.reach(x)))

    def budget(state: State) -> Term:
        return (2 + BETA) * state.lower + real(1 - margin) * (1 - ALPHA)

    return Induction(
        parameters=PARAMETERS,
        start=START_TRUSTING | online.REACH,
        event=online.REQUEST,
        step=lambda old, event: online.both(adapted(old, event), online.track_reach(old, event)),
        totals={"risk": Total(risk), "spare": Total(spare)},
        invariant={
            **online.basic_invariant(online.short_or_full),
            "a copy reaches no further than λ, or now": online.reach_is_in_range,
            "OnlineU is the cost, the risk and something to spare": lambda s: (
                s.upper == s.allocated + s.risk + s.spare
            ),
            "the budget covers the cost and the risk": lambda s: s.allocated + s.risk <= budget(s),
        },
        conclusion=lambda s: s.allocated <= budget(s),
    )


def overrides() -> Induction:
    """With correct predictions, at most 2n/β + 1 `beyond` predictions are overridden.

    That holds whether or not r0 follows its prediction.
    """
    first_overridden = z3.Not(z3.Or(FIRST_WITHIN, z3.Bool("first_trusted")))
    first_duration = online.duration_for(z3.Or(FIRST_WITHIN, first_overridden))

    def step(old: State, request: State) -> Action:
        overridden = z3.Not(z3.Or(request.within, trusts(old, request)))
        count = Action([], {"overrides": old.overrides + when(overridden, real(1))})
        return online.both(
            adapted(old, request), online.both(online.keep_promises(old, request), count)
        )

    def durations(state: State, x: Term) -> Term:
        return z3.Or(state.length(x) == 1, z3.And(z3.Not(state.soon(x)), state.length(x) == ALPHA))

    def few(state: State) -> Term:
        return BETA * (state.overrides - 1) <= 2 * state.servers

    return Induction(
        parameters=PARAMETERS,
        start=START
        | online.start(first_duration)
        | online.PROMISES
        | {"overrides": when(first_overridden, real(1))},
        event=online.REQUEST,
        step=step,
        totals={
            "servers": Total(lambda s, x: when(seen(s, x), real(1))),
            "promised": Total(lambda s, x: when(s.soon(x), real(1))),
            "tails": Total(lambda s, x: when(trailing(s, x), s.length(x))),
        },
        invariant={
            **online.basic_invariant(durations),
            "the cost is at most twice OPTL": lambda s: s.allocated <= 2 * s.lower,
            "OnlineU swaps the trailing copies for the reserve": lambda s: (
                s.upper == s.allocated - s.tails + 2 * s.servers
            ),
            "each override but one is paid for in OPTL": lambda s: (
                s.overrides + s.promised <= s.lower + 1
            ),
            "overrides stop once β·OPTL reaches the reserve": few,
        },
        conclusion=few,
    )


def stays_in_fallback(margin: Fraction = Fraction(0)) -> Induction:
    """With β = 0, requests that alternate with gaps just above λ cost 2λ each, for ever."""

    def step(old: State, request: State) -> Action:
        alternating = Action(
            assumes=[online.gap(old, request) > 1, request.time <= old.now + 1],
            sets={"requests": old.requests + 1},
        )
        return online.both(adapted(old, request), alternating)

    return Induction(
        parameters=[*online.ANY_ALPHA, real(margin) == BETA],
        start=START | {"requests": real(0)},
        event=online.REQUEST,
        step=step,
        invariant={
            **online.basic_invariant(lambda s, x: s.length(x) == 1),
            "OnlineU stays above twice OPTL": lambda s: s.upper > 2 * s.lower,
            "each request costs 2λ": lambda s: s.allocated == 2 * s.requests,
        },
        conclusion=lambda s: s.allocated == 2 * s.requests,
    )
