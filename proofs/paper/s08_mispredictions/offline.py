"""What any feasible schedule must pay, however it moves its copies between two requests.

A copy is *kept* if it has been there ever since its server's last request. Each request is charged
min(gap, λ). What a server has paid towards its next such charge is *prepaid*; the rest is *waste*.
"""

from collections.abc import Iterator
from types import SimpleNamespace

import z3

from adversary.solver import Term, maximum, minimum, real, when
from proofs.paper.s03_algorithm import online
from proofs.rules.induction import FIRST, SERVER, Action, Induction, State
from proofs.rules.smt import Obligation


def prepaid(kept: Term, age: Term) -> Term:
    return when(kept, minimum(age, real(1)))


def loss(kept: Term, through: Term, age: Term, length: Term) -> Term:
    """A kept copy wastes its storage beyond age λ, or all that it prepaid if it is dropped."""
    overdue = maximum(age + length - maximum(age, real(1)), real(0))
    return z3.If(z3.And(kept, through), overdue, prepaid(kept, age))


def conduct(held: Term, event: State) -> list[Term]:
    """All that is assumed of one server over a stretch of time."""
    return [
        event.stored >= 0,
        event.stored <= event.length,
        z3.Or(event.fetches == 0, event.fetches >= 1),
        z3.Implies(event.through, z3.And(held, event.stored == event.length)),
        z3.Implies(event.holds, z3.Or(event.through, event.fetches >= 1)),
    ]


def waste(state: State, event: State) -> Term:
    unkept_storage = when(z3.Not(z3.And(state.kept, event.through)), event.stored)
    return loss(state.kept, event.through, state.age, event.length) + unkept_storage


def _one_server(state: State, event: State) -> Action:
    """A stretch of time, which ends with a request here or elsewhere."""
    age = state.age + event.length
    charge = when(event.requested, minimum(age, real(1)))
    return Action(
        assumes=[*conduct(state.held, event), z3.Implies(event.requested, event.holds)],
        sets={
            "age": z3.If(event.requested, real(0), age),
            "held": event.holds,
            "kept": z3.Or(event.requested, z3.And(state.kept, event.through)),
            "spent": state.spent + event.stored + event.fetches,
            "counted": state.counted + charge + waste(state, event),
        },
    )


_IS_FIRST = z3.Bool("is_first")
LEDGER = Induction(
    parameters=[],
    start={
        "age": z3.If(_IS_FIRST, real(0), -online.NEVER),
        "held": _IS_FIRST,
        "kept": _IS_FIRST,
        "spent": real(0),
        "counted": real(0),
    },
    event={
        **{name: z3.Real(name) for name in ("length", "stored", "fetches")},
        **{name: z3.Bool(name) for name in ("through", "holds", "requested")},
    },
    step=_one_server,
    invariant={
        "age is not negative": lambda s: s.age >= 0,
        "a kept copy has prepaid its age, any other a transfer": lambda s: (
            s.spent >= s.counted + z3.If(s.kept, prepaid(s.kept, s.age), when(s.held, real(1)))
        ),
    },
    conclusion=lambda s: z3.And(s.spent >= s.counted + prepaid(s.kept, s.age), s.age >= 0),
)

SCHEDULE = {"kept": lambda x: x == FIRST, "offline": real(0)}
"""`offline` is the sum of all servers' `counted`."""
MOVES = {
    "through": z3.Function("through", SERVER, z3.BoolSort()),  # holds a copy for the whole step
    "cover": z3.Int("cover"),  # a server that keeps its copy through the step, if any does
    "waste": z3.Real("waste"),  # of all servers together
}


def least_waste(
    cover_stays: Term, cover_loss: Term, length: Term, is_cover: Term, own_loss: Term
) -> Term:
    """With no kept copy to cover the step, all the storage that does cover it is waste."""
    return z3.If(cover_stays, cover_loss + when(z3.Not(is_cover), own_loss), length + own_loss)


def any_schedule(state: State, event: State) -> Action:
    length = event.time - state.now

    def stays(x: Term) -> Term:
        return z3.And(state.kept(x), event.through(x))

    def lost(x: Term) -> Term:
        return loss(state.kept(x), event.through(x), state.now - state.at(x), length)

    cover = event.cover
    charge = minimum(online.gap(state, event), real(1))
    return Action(
        assumes=[
            lambda x: z3.Implies(stays(x), stays(cover)),
            lambda x: (
                event.waste >= least_waste(stays(cover), lost(cover), length, x == cover, lost(x))
            ),
        ],
        sets={
            "kept": lambda x: z3.Or(x == event.server, stays(x)),
            "offline": state.offline + charge + event.waste,
        },
    )


def waste_adds_up() -> Iterator[Obligation]:
    """From each server's waste to the bound that `any_schedule` assumes for their sum."""
    length = z3.Real("length")

    def server(name: str) -> tuple[list[Term], Term, Term, Term, Term]:
        state = _unknown_server(name)
        state.length = length
        facts = [state.age >= 0, *conduct(state.held, state)]
        lost = loss(state.kept, state.through, state.age, length)
        return facts, z3.And(state.kept, state.through), lost, waste(state, state), state.stored

    facts, stays, lost, wasted, stored = server("any")
    yield Obligation(
        "a server wastes its loss, and its storage too unless it keeps its copy",
        facts,
        z3.And(lost >= 0, wasted >= lost + when(z3.Not(stays), stored)),
    )
    cover_facts, cover_stays, cover_lost, cover_wasted, cover_stored = server("cover")
    rest_wasted, rest_stored = z3.Reals("rest_wasted rest_stored")
    yield Obligation(
        "the cover, one more server and all the rest",
        [
            *facts,
            *cover_facts,
            z3.Implies(stays, cover_stays),
            rest_stored >= 0,
            rest_wasted >= when(z3.Not(cover_stays), rest_stored),  # the line above, summed
            stored + cover_stored + rest_stored >= length,  # some copy exists at all times
        ],
        z3.And(
            wasted + cover_wasted + rest_wasted
            >= least_waste(cover_stays, cover_lost, length, z3.BoolVal(False), lost),
            wasted + cover_wasted + rest_wasted
            >= least_waste(cover_stays, cover_lost, length, z3.BoolVal(True), cover_lost),
        ),
    )


def _unknown_server(name: str) -> State:
    numbers = {key: z3.Real(f"{name}_{key}") for key in ("age", "stored", "fetches")}
    flags = {key: z3.Bool(f"{name}_{key}") for key in ("kept", "held", "through", "holds")}
    return SimpleNamespace(**numbers, **flags)


LOWER_BOUND_ON_OPTIMUM = Induction(
    parameters=online.ANY_ALPHA,
    start=online.start(online.duration_for(online.FIRST_WITHIN)) | SCHEDULE,
    event=online.REQUEST | MOVES,
    step=lambda s, e: online.both(online.algorithm_1(s, e), any_schedule(s, e)),
    invariant={
        "no request lies in the future": lambda s: lambda x: s.at(x) <= s.now,
        "OPTL is counted": lambda s: s.lower <= s.offline,
    },
    conclusion=lambda s: s.lower <= s.offline,
)
