"""Section 9 against any deterministic algorithm, and the step from the game's grid to real time."""

from collections.abc import Iterator
from fractions import Fraction
from types import SimpleNamespace

import z3

from adversary.solver import Term, maximum, real, when
from proofs.rules.induction import Action, Induction, State
from proofs.rules.smt import Obligation

EPSILON = z3.Real("epsilon")
SMALL = [EPSILON > 0, EPSILON < 1]
K1A, K1B, K1C, K2 = (z3.Real("label") == number for number in range(4))
STEP, AGE, COST = z3.Reals("step age cost")
"""t_i - t_(i-1); the other server's age at t_(i-1); and online(r_(i-1), r_i)."""


def _rules() -> tuple[list[Term], Term, Term]:
    """The adversary's rules. Returns them, t' and the end of the watch, counted from t_(i-1)."""
    look, watch = maximum(EPSILON, 1 + EPSILON - AGE), z3.Real("watch")
    rules = z3.Or(
        z3.And(z3.If(AGE <= 1, K1A, K1B), watch == look, look == STEP),
        z3.And(K1C, look <= watch, watch < 1, watch + EPSILON == STEP),
        z3.And(K2, watch == 1, STEP == 1 + EPSILON),
    )
    return [*SMALL, AGE >= EPSILON, rules], look, watch


def observation_1(age: Term) -> Term:
    return z3.And(
        z3.Or(K1A, K1B, K1C, K2),
        STEP >= EPSILON,
        z3.Implies(z3.Not(K2), STEP < 1 + EPSILON),
        z3.Implies(K1A, age + STEP == 1 + EPSILON),
        z3.Implies(z3.Or(K1B, K1C), age + STEP > 1 + EPSILON),
    )


OBSERVATION_2 = z3.Implies(K2, STEP == 1 + EPSILON)
OBSERVATION_3 = z3.If(K1A, STEP + 1, z3.If(K2, 2 + EPSILON, 2 * STEP + 1 - EPSILON)) <= COST


def timing(goal: Term) -> Iterator[Obligation]:
    yield Obligation("from the adversary's rules", _rules()[0], goal)


def any_behaviour(goal: Term = OBSERVATION_3) -> Iterator[Obligation]:
    """Three stretches: up to t', the watch, and up to t_i. Anything feasible may happen in each."""
    facts, look, watch = _rules()
    held = {name: z3.Bool(f"{name}_holds_0") for name in ("same", "other")}
    spent, stored, checkpoints = [], [], []
    for stretch, length in enumerate((look, watch - look, STEP - watch), 1):
        stored.append({name: z3.Real(f"{name}_stored_{stretch}") for name in held})
        for name, storage in stored[-1].items():
            fetches, holds = (
                z3.Real(f"{name}_fetches_{stretch}"),
                z3.Bool(f"{name}_holds_{stretch}"),
            )
            facts += [storage >= 0, storage <= length, z3.Or(fetches == 0, fetches >= 1)]
            facts.append(
                z3.Implies(z3.And(holds, fetches == 0), z3.And(held[name], storage == length))
            )
            spent += [storage, fetches]
            held[name] = holds
        facts += [sum(stored[-1].values()) >= length, z3.Or(*held.values())]
        checkpoints.append(held["other"])
    facts += [
        checkpoints[0] == z3.Or(K1C, K2),
        z3.Implies(z3.Or(K1C, K2), stored[1]["other"] == watch - look),
        z3.Implies(K1C, z3.Not(checkpoints[1])),
        z3.Sum(spent) + when(z3.Not(z3.If(K2, held["same"], held["other"])), real(1)) == COST,
    ]
    for name, label in (("K1a", K1A), ("K1b", K1B), ("K1c", K1C), ("K2", K2)):
        yield Obligation(name, [*facts, label], goal)


def _forces(online: Term, offline: Term, margin: Fraction) -> Term:
    """online ≥ (1 + 1/(2 + 2ε))·offline, whose factor tends to 3/2."""
    return (2 + 2 * EPSILON) * (online - real(margin) * offline) >= (3 + 2 * EPSILON) * offline


def _observed(age: Term) -> list[Term]:
    return [observation_1(age), OBSERVATION_2, OBSERVATION_3]


def subsequence(case: int, margin: Fraction = Fraction(0)) -> Iterator[Obligation]:
    """Observations 1 to 3 for one or two requests in a row, against the paper's strategy."""
    if case == 3:
        yield Obligation("Case 3", [*SMALL, *_observed(AGE), K2], _forces(COST, STEP, margin))
        return
    earlier = [(term, z3.Real(f"earlier_{term}")) for term in (z3.Real("label"), STEP, COST)]
    _, step, cost = (renamed for _, renamed in earlier)
    first = z3.substitute(z3.And(*_observed(AGE), K2 if case == 1 else z3.Not(K2)), *earlier)
    premises = [
        *SMALL,
        AGE >= EPSILON,
        first,
        z3.Not(K2),
        *_observed(AGE + step if case == 1 else step),
    ]
    yield Obligation(f"Case {case}", premises, _forces(cost + COST, step + STEP + 1, margin))


def concatenation(margin: Fraction = Fraction(0)) -> Induction:
    """Every prefix splits into subsequences, so follow the split at this request and at the last.

    Both offline strategies end with a copy at the server of their last request.
    """

    def step(old: State, event: State) -> Action:
        paired = old.earlier_offline + old.last_step + STEP + 1
        return Action(
            assumes=_observed(old.other_age),
            sets={
                "other_age": z3.If(K2, old.other_age + STEP, STEP),
                "last_step": STEP,
                "last_cost": COST,
                "online": old.online + COST,
                "offline": z3.If(K2, old.offline + STEP, paired),
                "earlier_offline": old.offline,
                "requests": old.requests + 1,
            },
        )

    def ahead(online: Term, offline: Term) -> Term:
        return _forces(online + real(Fraction(1, 2)), offline, margin)

    def last_step(state: State) -> Term:
        step, age, cost = state.last_step, state.other_age, state.last_cost
        k1 = z3.And(step >= EPSILON, step < 1 + EPSILON, age == step, cost >= step + 1)
        return z3.Or(k1, z3.And(step == 1 + EPSILON, age > step, cost >= 2 + EPSILON))

    return Induction(
        parameters=[*SMALL, z3.Real("first_cost") >= 1 + EPSILON],
        start={
            "other_age": EPSILON,
            "last_step": EPSILON,
            "last_cost": z3.Real("first_cost"),
            "online": z3.Real("first_cost"),
            "offline": 1 + EPSILON,
            "earlier_offline": real(0),
            "requests": real(1),
        },
        event={},
        step=step,
        invariant={
            "the last request was K1 or K2": last_step,
            "the adversary is ahead now": lambda s: ahead(s.online, s.offline),
            "and was one request ago": lambda s: ahead(s.online - s.last_cost, s.earlier_offline),
            "the offline cost grows": lambda s: z3.And(
                2 * s.offline >= s.requests, 2 * s.earlier_offline >= s.requests - 1
            ),
        },
        conclusion=lambda s: z3.And(ahead(s.online, s.offline), 2 * s.offline >= s.requests),
    )


def grid_to_real_time(shortfall: Fraction = Fraction(0)) -> Iterator[Obligation]:
    """A round runs from one look at the real holders to the next; a grid tick costs 1.

    The potential is `grid` for each real copy that the lazy shadow lacks. A round's requests come
    first, each at least one unstretched tick before its end.
    """
    grid, stretch, apart, ticks, offset = z3.Reals("grid stretch apart ticks offset")
    x = SimpleNamespace(
        **{name: z3.Bool(name) for name in ("shadow", "held", "requested", "holds")}
    )
    stored, fetches = z3.Reals("stored fetches")
    needs_fetch = z3.And(z3.Not(x.held), z3.Or(x.requested, x.holds))
    conduct = [
        grid >= 1,
        stored >= 0,
        z3.Or(fetches == 0, fetches == 1, fetches >= 2),
        z3.Implies(needs_fetch, fetches >= 1),
        # A copy that is there at the end, and was not fetched anew, has stayed.
        z3.Implies(
            z3.And(x.holds, z3.Or(x.held, x.requested), fetches == when(needs_fetch, real(1))),
            stored >= 1 - real(shortfall),
        ),
    ]
    served = z3.Or(x.shadow, x.requested)
    transfers = when(z3.And(x.requested, z3.Not(x.shadow)), grid)
    rise = when(z3.And(x.holds, z3.Not(served)), grid) - when(
        z3.And(x.held, z3.Not(x.shadow)), grid
    )
    yield Obligation(
        "each server pays for its part of the shadow, and for the potential",
        conduct,
        stored + grid * fetches >= transfers + when(z3.And(served, x.holds), real(1)) + rise,
    )
    yield Obligation(
        "if the shadow shares no copy, transfers pay for all but its storage",
        [*conduct, z3.Not(z3.And(served, x.holds))],
        grid * fetches >= transfers + rise,
    )
    # In ticks of λ/grid: a stretched tick is 1 + stretch, and a round's requests span `apart`.
    timing = [grid >= 2, stretch > 0, stretch * grid <= 1, apart >= 0, apart <= stretch]
    timing += [offset >= -apart, offset <= apart]
    gap = ticks * (1 + stretch) + offset
    yield Obligation(
        "stretching makes each prediction correct",
        timing,
        z3.And(
            z3.Implies(ticks >= grid, gap > grid),
            z3.Implies(z3.And(ticks >= 1, ticks <= grid - 1), z3.And(gap >= 1, gap <= grid)),
        ),
    )
    servers, held_count, fetched = z3.Reals("servers held_count fetched")
    on_grid = held_count + grid * fetched
    yield Obligation(
        "an offline round costs at most 1 + (n + 1)·stretch times as much in real time",
        [*timing, held_count >= 1, servers >= held_count, fetched >= 0],
        held_count * (1 + stretch) + servers * apart + grid * fetched
        <= (1 + (servers + 1) * stretch) * on_grid,
    )
