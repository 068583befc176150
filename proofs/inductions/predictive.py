"""The theorems about Algorithm 1. `margin` lowers a bound, which a tight proof must not survive."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import z3

from adversary.solver import Term, maximum, minimum, real, when
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import ALPHA, FIRST_WITHIN, duration_for, expiry, trailing
from proofs.paper.s08_mispredictions import offline
from proofs.rules.induction import ANYONE, FIRST, Action, Fact, Induction, State, Total, updated

_FIRST_TOLD = z3.Bool("first_told")


def horizon_within_allocated() -> Induction:
    """The horizon cost is `shared` (transfers and special copies) and each server's `stored`."""

    def step(old: State, request: State) -> Action:
        def stored(x: Term) -> Term:
            return old.stored(x) + maximum(minimum(request.time, expiry(old, x)) - old.now, real(0))

        def billed(x: Term) -> Term:
            refund = when(x == request.server, maximum(expiry(old, x) - request.time, real(0)))
            return old.billed(x) + when(x == old.last, old.length(x)) - refund

        shared = (
            old.shared
            + online.special_time(old, request)
            + when(online.missed(old, request), real(1))
        )
        own = Action(
            [request.duration >= 0], {"shared": shared, "stored": stored, "billed": billed}
        )
        return online.both(online.serve(old, request, request.duration), own)

    def overhang(state: State, x: Term) -> Term:
        return when(x != state.last, maximum(expiry(state, x) - state.now, real(0)))

    return Induction(
        parameters=[ALPHA >= 0],
        start=online.start(duration_for(FIRST_WITHIN))
        | {"shared": real(0), "stored": lambda x: real(0), "billed": lambda x: real(0)},
        event=online.REQUEST | {"duration": z3.Real("duration")},
        step=step,
        totals={"bills": Total(lambda s, x: s.billed(x))},
        invariant={
            "the latest copy starts now": lambda s: z3.And(
                s.at(s.last) == s.now, s.length(s.last) >= 0
            ),
            "the allocated cost is the shared part and the bills": lambda s: (
                s.allocated == s.shared + s.bills
            ),
            "a bill is the storage and what is left of the copy": lambda s: (
                lambda x: s.billed(x) == s.stored(x) + overhang(s, x)
            ),
        },
        conclusion=lambda s: z3.And(
            s.allocated == s.shared + s.bills, s.stored(ANYONE) <= s.billed(ANYONE)
        ),
    )


def robustness(margin: Fraction = Fraction(0)) -> Induction:
    """Prove allocated ≤ (1 + 1/α)·OPTL, request by request.

    The invariant charges each trailing copy as if its length were λ: `unused` sums what they lack.
    A server's first request adds λ to OPTL, which pays for its transfer and one more trailing copy.
    """

    def affordable(cost: Term, state: State) -> Term:
        # cost ≤ (1 + 1/α - margin)·OPTL, multiplied by α
        return ALPHA * cost <= (1 + ALPHA - real(margin) * ALPHA) * state.lower

    return Induction(
        parameters=[ALPHA > 0, ALPHA <= 1],
        start=online.start(duration_for(FIRST_WITHIN)),
        event=online.REQUEST,
        step=online.algorithm_1,
        totals={"unused": Total(lambda s, x: when(trailing(s, x), 1 - s.length(x)))},
        invariant={
            **online.basic_invariant(online.short_or_full),
            "the bound holds with every trailing copy at full length": lambda s: affordable(
                s.allocated + s.unused, s
            ),
        },
        conclusion=lambda s: affordable(s.allocated, s),
    )


def consistency(margin: Fraction = Fraction(0)) -> Induction:
    """allocated ≤ 5/3·offline + α/3·(long gaps), which is linear in α. See docs/proofs.md."""
    unit, rate = (1 - ALPHA) / 3, real(Fraction(5, 3) - margin)  # h, and the price of offline cost

    def bank(state: State) -> Term:
        return rate * state.offline + state.bonus - (state.allocated - state.refundable)

    def room(state: State, server: Term) -> Term:
        """The special time that could still pass before this server's gap reaches λ."""
        return maximum(1 - maximum(state.now - state.at(server), ALPHA), real(0))

    def step(old: State, event: State) -> Action:
        is_long = z3.Not(old.soon(event.server))
        ghosts = {
            "bonus": old.bonus + when(is_long, ALPHA / 3),
            "debtor": z3.If(bank(old) < 0, old.debtor, old.last),
        }
        served = online.both(online.algorithm_1(old, event), online.keep_promises(old, event))
        return online.both(
            served, online.both(offline.any_schedule(old, event), Action([], ghosts))
        )

    def solvent(state: State) -> Term:
        debtor = state.debtor
        backed = z3.And(debtor != state.last, state.kept(debtor), z3.Not(state.soon(debtor)))
        return z3.Or(bank(state) >= 0, z3.And(backed, bank(state) + unit >= room(state, debtor)))

    def prepared(state: State) -> Fact:
        return lambda x: z3.Implies(
            x != state.last,
            bank(state) >= z3.If(state.soon(x), unit, room(state, x) - 2 * unit),
        )

    def conclusion(state: State) -> Term:
        age = state.now - state.at(state.debtor)
        paid = state.offline + offline.prepaid(state.kept(state.debtor), age)
        return state.allocated <= (rate + ALPHA / 3) * paid

    return Induction(
        parameters=online.ANY_ALPHA,
        start=online.start(duration_for(FIRST_WITHIN))
        | online.PROMISES
        | offline.SCHEDULE
        | {"bonus": real(0), "debtor": FIRST},
        event=online.REQUEST | offline.MOVES,
        step=step,
        totals={"refundable": Total(lambda s, x: when(trailing(s, x), s.length(x) - ALPHA))},
        invariant={
            **online.basic_invariant(online.as_promised),
            "the bonus is covered": lambda s: s.bonus <= ALPHA / 3 * s.offline,
            "the bank is solvent, or a kept copy backs its debt": solvent,
            "the bank is prepared for every other server": prepared,
        },
        at_the_end=online.nothing_promised,
        conclusion=conclusion,
    )


def misprediction(margin: Fraction = Fraction(0)) -> Induction:
    """Bound the cost against a baseline that is told `beyond` after each server's last request."""
    return _two_runs(online.keep_promises, margin)


def misprediction_as_stated(margin: Fraction = Fraction(0)) -> Induction:
    """Bound the cost against a baseline that corrects only what a later request proves wrong.

    A server's last request is marked `final`. Its prediction is the same in both runs, and promises
    nothing. So the penalty counts the paper's mispredicted requests, and no others.
    """

    def keep_judged_promises(old: State, event: State) -> Action:
        def promised(x: Term) -> Term:
            return z3.And(old.soon(x), z3.Not(old.finished(x)))

        judged = online.keep_promises(SimpleNamespace(**vars(old) | {"soon": promised}), event)
        return Action(
            assumes=[
                *judged.assumes,
                z3.Not(old.finished(event.server)),
                z3.Implies(event.final, event.told == event.within),
            ],
            sets={
                "soon": updated(old.soon, event.server, event.within),
                "finished": updated(old.finished, event.server, event.final),
            },
        )

    runs, first_final = _two_runs(keep_judged_promises, margin), z3.Bool("first_final")
    return replace(
        runs,
        parameters=[*runs.parameters, z3.Implies(first_final, _FIRST_TOLD == FIRST_WITHIN)],
        start={**runs.start, "finished": lambda x: z3.And(x == FIRST, first_final)},
        event={**runs.event, "final": z3.Bool("final")},
        invariant={
            **runs.invariant,
            "both runs were told the same at a server's last request": lambda s: (
                lambda x: z3.Implies(s.finished(x), s.said(x) == s.soon(x))
            ),
        },
        at_the_end=lambda s: [lambda x: s.finished(x) == online.seen(s, x)],
    )


def _two_runs(keep_promises: Callable[[State, State], Action], margin: Fraction) -> Induction:
    """Two runs on the same requests: the baseline, and `told_…` on the given predictions."""

    def told(state: State) -> State:
        return SimpleNamespace(
            **{**vars(state), "length": state.told_length, "allocated": state.told_allocated}
        )

    def too_short(state: State, x: Term) -> Term:
        return z3.And(state.soon(x), z3.Not(state.said(x)))

    def too_long(state: State, x: Term) -> Term:
        return z3.And(state.said(x), z3.Not(state.soon(x)))

    def fine(truth: Term, said: Term) -> Term:
        return when(z3.And(said, z3.Not(truth)), 2 - ALPHA - real(margin))

    def step(old: State, event: State) -> Action:
        other, server = told(old), event.server
        request = SimpleNamespace(
            **{**vars(event), "within": event.told, "keeper": event.told_keeper}
        )
        assumes, sets = online.algorithm_1(other, request)
        extra = online.special_time(other, request) - online.special_time(old, event)
        owed = updated(old.owed, event.keeper, old.owed(event.keeper) + maximum(extra, real(0)))
        # The one Type-4 request that a copy held too long can turn into a transfer.
        displaced = z3.And(
            server == event.keeper, z3.Not(old.soon(server)), online.missed(other, request)
        )
        spent = updated(old.spent, request.keeper, z3.Or(displaced, old.spent(request.keeper)))
        in_m2 = z3.And(too_short(old, server), online.gap(old, event) > ALPHA)
        second_run = Action(
            [
                *assumes,
                online.latest_keeps_ties(old, event),
                online.latest_keeps_ties(other, request),
            ],
            {
                "told_length": sets["length"],
                "told_allocated": sets["allocated"],
                "said": updated(old.said, server, event.told),
                "owed": updated(owed, server, real(0)),
                "spent": updated(spent, server, z3.BoolVal(False)),
                "penalty": old.penalty + when(in_m2, real(1)) + fine(event.within, event.told),
            },
        )
        truthful = online.both(online.algorithm_1(old, event), keep_promises(old, event))
        return online.both(truthful, second_run)

    def reserve(state: State, x: Term) -> Term:
        """What the difference between the runs may still grow by, on account of x."""
        longer = when(x == state.last, 1 - ALPHA) + when(z3.Not(state.spent(x)), real(1))
        shorter = when(x != state.last, 1 - ALPHA) - state.owed(x)
        return when(too_long(state, x), longer) + when(too_short(state, x), shorter)

    def past_expiry(state: State, x: Term) -> Term:
        return state.now - expiry(told(state), x)

    return Induction(
        parameters=online.ANY_ALPHA,
        start=online.start(duration_for(FIRST_WITHIN))
        | online.PROMISES
        | {
            "told_length": online.start(duration_for(_FIRST_TOLD))["length"],
            "told_allocated": real(0),
            "said": lambda x: z3.And(x == FIRST, _FIRST_TOLD),
            "owed": lambda x: real(0),  # special time that x's short copy has caused
            "spent": lambda x: z3.BoolVal(False),
            "penalty": fine(FIRST_WITHIN, _FIRST_TOLD),
        },
        event=online.REQUEST | {"told": z3.Bool("told"), "told_keeper": z3.Int("told_keeper")},
        step=step,
        totals={
            "reserved": Total(reserve, lambda s, e: [e.server, s.last, e.keeper, e.told_keeper])
        },
        invariant={
            **online.basic_invariant(online.as_promised),
            "the second run follows what it was told": lambda s: (
                lambda x: z3.If(
                    online.seen(s, x),
                    s.told_length(x) == duration_for(s.said(x)),
                    z3.And(s.told_length(x) == 0, z3.Not(s.said(x))),
                )
            ),
            "special time is owed only since the short copy expired": lambda s: (
                lambda x: s.owed(x) <= maximum(past_expiry(s, x), real(0))
            ),
            "a copy that displaced a request has expired": lambda s: (
                lambda x: z3.Implies(s.spent(x), past_expiry(s, x) > 0)
            ),
            "the penalty covers the difference and the reserves": lambda s: (
                s.told_allocated - s.allocated + s.reserved <= s.penalty
            ),
        },
        at_the_end=online.nothing_promised,
        conclusion=lambda s: s.told_allocated <= s.allocated + s.penalty,
    )
