"""What any schedule must pay, however it moves its copies between two requests.

A copy is *kept* if it has been there ever since its server's last request. Each request is charged
min(gap, λ). What a server has paid towards its next such charge is *prepaid*; the rest is *waste*.
The ledger `offline` adds up the charges and the waste. It lies between OPTL and the cost.
"""

from proofs.paper.s02_problem import (
    SCALING,
    SCHEDULE,
    STORAGE,
    THROUGH,
    TRANSFERS,
    held,
    schedule_cost,
    stored,
    through,
)
from proofs.rules.arguments import ANYONE, Derivation
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, minimum, one, when
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import REQUESTS, age, at, gap, now, pause, server
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Real, Server
from proofs.rules.unknowns import FIRST, X, bool_per_server, new_real, new_server

kept, offline = bool_per_server("kept"), new_real("offline")
covering = new_server("covering")
"""A server that keeps its copy up to the next request, if any does."""
_charge = minimum(gap, 1)


def prepaid(x: Server) -> Real:
    return when(kept(x), minimum(age(x), 1))


def _stays(x: Server) -> Bool:
    return And(kept(x), through(x))


def _loss(x: Server) -> Real:
    """A kept copy wastes its storage beyond age λ, or all that it prepaid if it is dropped."""
    overdue = maximum(age(x) + pause - maximum(age(x), 1), 0)
    return If(_stays(x), overdue, prepaid(x))


WASTE = Total(new_real("waste"), _loss(X) + when(Not(_stays(X)), stored(X)))
_LEDGER = Part(
    start={kept(X): X == FIRST, offline: 0},
    event=[covering, WASTE.value],
    assumes=[Implies(_stays(X), _stays(covering))],
    sets={kept(X): Or(X == server, _stays(X)), offline: offline + _charge + WASTE.value},
)
# With no kept copy to cover the step, all the storage that does cover it is waste.
_LEAST_WASTE = Part(
    assumes=[
        WASTE.value
        >= If(_stays(covering), _loss(covering) + when(X != covering, _loss(X)), pause + _loss(X))
    ]
)
ANY_SCHEDULE = Machine(REQUESTS, THROUGH, SCHEDULE, _LEDGER)
ANY_LEDGER = Machine(REQUESTS, THROUGH, _LEDGER, _LEAST_WASTE)
"""All that the inductions about a policy need to know of `ANY_SCHEDULE`."""

_CREDIT = Total(new_real("credit"), If(kept(X), prepaid(X), one(held(X))))
_IN_THE_PAST = {"no request lies in the future": at(X) <= now}

OFFLINE_LEDGER = Claim(
    id="offline-ledger",
    source="Section 8",
    statement=(
        "Any feasible schedule pays min(gap, λ) for each request, its waste, and what a kept copy "
        "has prepaid."
    ),
    uses=(SCALING,),
    evidence=Proof(
        [
            Induction(
                ANY_SCHEDULE,
                totals=[_CREDIT],
                termwise=[
                    # Each server pays for its charge, its waste, and the rise of its credit.
                    STORAGE
                    + TRANSFERS
                    - Total.only_at(server, _charge)
                    - WASTE
                    - (_CREDIT.after(ANY_SCHEDULE) - _CREDIT),
                    WASTE
                    - Total.only_at(covering, _loss(covering))
                    - Total.only_at(ANYONE, when(ANYONE != covering, _loss(ANYONE))),
                    WASTE - STORAGE - Total.only_at(ANYONE, _loss(ANYONE)),
                    _CREDIT - Total.only_at(ANYONE, prepaid(ANYONE)),
                ],
                invariant={
                    **_IN_THE_PAST,
                    "a kept copy has prepaid its age, and any other a transfer": (
                        offline + _CREDIT.value <= schedule_cost
                    ),
                },
                establishes=[_LEAST_WASTE],
                conclusion={"the schedule pays the ledger": offline + prepaid(X) <= schedule_cost},
            )
        ]
    ),
)

lower = new_real("lower")
next_lower = lower + _charge + maximum(pause - 1, 0)
OPTL = Part(start={lower: 0}, sets={lower: next_lower})

OPTL_IS_A_LOWER_BOUND = Claim(
    id="optl-is-a-lower-bound",
    source="Section 8",
    statement="OPTL ≤ OPT, where a server's first request counts as a gap longer than λ.",
    uses=(OFFLINE_LEDGER,),
    evidence=Proof(
        [
            Induction(
                Machine(ANY_LEDGER, OPTL),
                invariant={**_IN_THE_PAST, "OPTL is counted": lower <= offline},
                conclusion={"the ledger has OPTL": lower <= offline + prepaid(X)},
            ),
            Derivation(
                Machine(ANY_SCHEDULE, OPTL), conclusion={"OPTL ≤ OPT": lower <= schedule_cost}
            ),
        ]
    ),
)
