"""The adapted algorithm without warm-up, and its robustness.

It is Algorithm 1, `told` a `within` whenever it does not trust the prediction.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from adversary.searching.symbolic import SymbolicPath
from proofs.paper.s02_problem import schedule_cost
from proofs.paper.s03_algorithm.code import (
    MODEL_IS_THE_CODE,
    PredictiveRefinement,
    conformance_claim,
)
from proofs.paper.s03_algorithm.model import ALPHA, TOLD, TOLD_RUN, first_told, told, trailing
from proofs.paper.s08_mispredictions.ledger import (
    ANY_SCHEDULE,
    OPTL,
    OPTL_IS_A_LOWER_BOUND,
    lower,
    next_lower,
)
from proofs.rules.arguments import Derivation
from proofs.rules.claim import Claim, Correction, Kind, Witness, as_printed
from proofs.rules.conformance import Configured, Moment
from proofs.rules.execution import as_time, time_term, with_parameters
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, minimum, when
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import (
    MOVED,
    age,
    at,
    first_within,
    gap,
    last,
    now,
    pause,
    seen,
    server,
    within,
)
from proofs.rules.search import recorded
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Expr, Real, Server
from proofs.rules.terms import Assignment
from proofs.rules.unknowns import X, new_bool, new_real, real_per_server
from replication.model import Instance
from replication.policies.paper import Adaptive, Monitor
from replication.policy import Policy

ONLINE_UPPER = (
    "OnlineU is read as leaving out a first request's l_i, which is not known yet. That is the "
    "length of a trailing copy, and the 2λ for each server covers it."
)
HALF, TENTH = Fraction(1, 2), Fraction(1, 10)

length, allocated = TOLD_RUN.length, TOLD_RUN.allocated
BETA, upper = new_real("beta"), new_real("upper")
"""β and OnlineU."""
trusts_r0 = new_bool("trusts_r0")
"""Whether r0 follows its prediction, although OPTL is 0 there. The paper is silent on that."""

_next_upper = upper + TOLD_RUN.service + If(seen(server), minimum(gap, length(server)), 2)
_follows = Or(within, Not(_next_upper <= (2 + BETA) * next_lower))
_MONITOR = Part(
    constants=[BETA, trusts_r0],
    given=[BETA >= 0, first_told == Or(first_within, Not(trusts_r0))],
    start={upper: 2},
    assumes=[told == _follows],
    sets={upper: _next_upper},
)
ADAPTED = Machine(TOLD, OPTL, _MONITOR)
WARY_OF_R0, TRUSTING_R0 = Part(given=[Not(trusts_r0)]), Part(given=[trusts_r0])


class AdaptiveRefinement(PredictiveRefinement):
    run = TOLD_RUN
    machine = Machine(ADAPTED, TOLD_RUN.ties)

    def policy(self, path: SymbolicPath, *, at_r0: bool) -> Policy:
        """A warm-up of one request trusts r0. Later, only the memory may say what is left of it."""
        policy = with_parameters(Adaptive(), path, alpha=ALPHA, beta=BETA)
        vars(policy)["warm_up"] = int(path.decide(trusts_r0)) if at_r0 else None
        return policy

    def choices(self, case: Configured) -> Mapping[Expr, Expr]:
        keeper = super().choices(case)
        return {**keeper, told: Assignment(keeper)(_follows)}

    def memory(self, path: SymbolicPath, state: Moment, x: Server) -> tuple[object, object]:
        online, optimum, latest = (as_time(path, state(each)) for each in (upper, lower, now))
        monitor = Monitor(online, optimum, latest, warm_up_left=0)
        if not path.decide(state(seen(x))):
            return None, monitor
        return (as_time(path, state(at(x))), as_time(path, state(length(x)))), monitor

    def remembers(self, state: Moment, x: Server, own: Any, shared: Any) -> list[Bool]:
        before, duration = own
        return [
            And(shared.special_since is None and shared.warm_up_left == 0),
            time_term(shared.online_upper) == state(upper),
            time_term(shared.optimum_lower) == state(lower),
            time_term(shared.latest_request) == state(now),
            time_term(before) == state(at(x)),
            time_term(duration) == state(length(x)),
        ]


ADAPTIVE_MODEL_IS_THE_CODE = conformance_claim(
    "adaptive-model-is-the-code",
    "Section 8",
    "adaptive",
    AdaptiveRefinement(),
    TOLD_RUN.history(),
    uses=(MODEL_IS_THE_CODE,),
)

risk, spare = new_real("risk"), new_real("spare")
"""What the short copies may still cost in fallback beyond twice OPTL, and the rest of OnlineU."""
_MAKES_UP_ONLINE_U = {
    "OnlineU is the cost, the risk and something to spare": upper == allocated + risk + spare
}

ADAPTIVE_ROBUSTNESS = Claim(
    id="adaptive-robustness",
    source="Section 8",
    statement=(
        "Without warm-up, and with r0's copy kept for λ since OPTL is still 0, the adapted "
        "algorithm's allocated cost is at most (2+β)·OPT, and at most OnlineU."
    ),
    uses=(ADAPTIVE_MODEL_IS_THE_CODE, OPTL_IS_A_LOWER_BOUND),
    evidence=Proof(
        [
            Induction(
                Machine(ADAPTED, WARY_OF_R0),
                totals=[
                    Total(risk, when(seen(X), 2 * (1 - length(X))), MOVED),
                    Total(spare, 2 * length(X) - when(X != last, length(X)), MOVED),
                ],
                invariant={
                    **TOLD_RUN.history(),
                    **_MAKES_UP_ONLINE_U,
                    "the budget covers the cost and the risk": (
                        allocated + risk <= (2 + BETA) * lower
                    ),
                },
                conclusion={
                    "the bound by OPTL": allocated <= (2 + BETA) * lower,
                    "the bound by OnlineU": allocated <= upper,
                },
            ),
            Derivation(
                Machine(ADAPTED, WARY_OF_R0, ANY_SCHEDULE),
                conclusion={"the bound by OPT": allocated <= (2 + BETA) * schedule_cost},
            ),
        ]
    ),
    conventions=(ONLINE_UPPER,),
)

reach = real_per_server("reach")
"""A trailing copy's length, with the special time that can be blamed on its being short.

That is the time from its request to the next one anywhere, up to λ. OPTL pays for any more.
"""
REACH = Part(start={reach(X): 0}, sets={reach(last): maximum(length(last), minimum(pause, 1))})
REACH_IS_IN_RANGE = {
    "a copy reaches no further than λ, or now": Implies(
        trailing(X),
        And(length(X) <= reach(X), reach(X) <= maximum(length(X), minimum(age(X), 1))),
    )
}


def unreached(x: Server) -> Real:
    """What a trailing copy's reach leaves of λ."""
    return when(trailing(x), 1 - reach(x))


ADAPTIVE_ROBUSTNESS_TRUSTING = Claim(
    id="adaptive-robustness-trusting-r0",
    source="Section 8",
    statement=(
        "If r0 follows its prediction instead, the adapted algorithm's allocated cost is at most "
        "(2+β)·OPT + (1-α)λ."
    ),
    uses=(ADAPTIVE_MODEL_IS_THE_CODE, OPTL_IS_A_LOWER_BOUND),
    evidence=Proof(
        [
            Induction(
                Machine(ADAPTED, TRUSTING_R0, REACH),
                # The risk is split into a transfer and special time, so that r0 adds only 1-α.
                totals=[
                    Total(risk, when(seen(X), 1 - length(X)) + unreached(X), MOVED),
                    Total(spare, If(X == last, 1 + length(X), when(seen(X), reach(X))), MOVED),
                ],
                invariant={
                    **TOLD_RUN.history(),
                    **REACH_IS_IN_RANGE,
                    **_MAKES_UP_ONLINE_U,
                    "the budget covers the cost and the risk": (
                        allocated + risk <= (2 + BETA) * lower + 1 - ALPHA
                    ),
                },
                conclusion={"the bound by OPTL": allocated <= (2 + BETA) * lower + 1 - ALPHA},
            ),
            Derivation(
                Machine(ADAPTED, TRUSTING_R0, REACH, ANY_SCHEDULE),
                conclusion={
                    "the bound by OPT": allocated <= (2 + BETA) * schedule_cost + 1 - ALPHA
                },
            ),
        ]
    ),
    conventions=(ONLINE_UPPER,),
)
TRUSTING_WITHOUT_CONSTANT = as_printed(
    "adaptive-trusting-r0",
    Kind.READING,
    "Section 8",
    "If r0 follows its prediction, the adapted algorithm's allocated cost is at most (2+β)·OPT.",
    recorded(
        lambda: Witness(
            Adaptive(HALF, TENTH, warm_up=1),
            Instance.of([(0, 1, "beyond"), ("1/4", 2, "beyond"), ("501/1000", 1, "beyond")]),
        ),
        lambda run, best: (run.allocated_cost or 0) <= (2 + TENTH) * best,
    ),
    Correction(
        "Section 8, which does not say what to do while OPTL is 0",
        "The paper takes 2+β as a target, and asserts a bounded robustness. With this choice "
        "for r0, the target is missed by at most (1-α)λ.",
        by="adaptive-robustness-trusting-r0",
    ),
)
