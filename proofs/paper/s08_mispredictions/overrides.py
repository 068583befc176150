"""The adapted algorithm's consistency. Each prediction that it overrides is a wrong one in M3."""

from fractions import Fraction

from proofs.paper.s02_problem import schedule_cost
from proofs.paper.s03_algorithm.model import ALPHA, TOLD_RUN, first_told, told, trailing
from proofs.paper.s07_consistency.theorem import BANKED, CONSISTENCY
from proofs.paper.s08_mispredictions.adapted import (
    ADAPTED,
    ADAPTIVE_MODEL_IS_THE_CODE,
    BETA,
    HALF,
    ONLINE_UPPER,
    TENTH,
    TRUSTING_R0,
    WARY_OF_R0,
    allocated,
    length,
    upper,
)
from proofs.paper.s08_mispredictions.bound import (
    MISPREDICTION_BOUND,
    PENALTY,
    TWO_RUNS,
    penalty,
    too_short,
)
from proofs.paper.s08_mispredictions.ledger import ANY_SCHEDULE, lower
from proofs.rules.arguments import Derivation
from proofs.rules.claim import Claim, Correction, Kind, Scope, Witness, as_printed
from proofs.rules.induction import Induction
from proofs.rules.logic import And, Implies, Not, Or, one, when
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import CORRECT, MOVED, first_within, gap, pause, seen, soon, within
from proofs.rules.search import recorded
from proofs.rules.smt import Proof
from proofs.rules.unknowns import X, new_real
from replication.analysis.bounds import consistency
from replication.model import Instance
from replication.policies import Adaptive
from replication.simulation import Run, simulate

overrides = new_real("overrides")
_COUNTED = Machine(
    ADAPTED,
    Part(
        start={overrides: one(first_told != first_within)},
        sets={overrides: overrides + one(told != within)},
    ),
)
servers, promised, tails = new_real("servers"), new_real("promised"), new_real("tails")
_SERVERS = Total(servers, one(seen(X)), MOVED)
_few = BETA * (overrides - 1) <= 2 * servers

FEW_OVERRIDES = Claim(
    id="adaptive-overrides",
    source="Section 8",
    statement=(
        "With correct predictions, the adapted algorithm overrides at most 2n/β + 1 of them, "
        "whether or not r0 follows its prediction. Each adds (2-α)λ to the misprediction bound."
    ),
    uses=(ADAPTIVE_MODEL_IS_THE_CODE,),
    evidence=Proof(
        [
            Induction(
                Machine(_COUNTED, CORRECT),
                totals=[
                    _SERVERS,
                    Total(promised, one(soon(X)), MOVED),
                    Total(tails, when(trailing(X), length(X)), MOVED),
                ],
                invariant={
                    **TOLD_RUN.history(Or(length(X) == 1, And(Not(soon(X)), length(X) == ALPHA))),
                    "the cost is at most twice OPTL": allocated <= 2 * lower,
                    "OnlineU swaps the trailing copies for the reserve": (
                        upper == allocated - tails + 2 * servers
                    ),
                    "each override but one is paid for in OPTL": overrides + promised <= lower + 1,
                    "overrides stop once β·OPTL reaches the reserve": _few,
                },
                conclusion={"there are few overrides": _few},
            ),
            Induction(
                Machine(_COUNTED, PENALTY),
                invariant={
                    "no `within` is overridden": Not(too_short),
                    "each override is in M3": penalty == (2 - ALPHA) * overrides,
                },
                conclusion={"the penalty": penalty == (2 - ALPHA) * overrides},
            ),
        ]
    ),
    conventions=(ONLINE_UPPER,),
)


def _consistency(choice_for_r0: Part) -> Proof:
    start_up = (2 - ALPHA) * (2 * servers / BETA + 1)
    bound = allocated <= (5 + ALPHA) / 3 * schedule_cost + start_up
    machine = Machine(_COUNTED, choice_for_r0, TWO_RUNS, BANKED, ANY_SCHEDULE)
    conclusion = {"the bound by OPT": Implies(BETA > 0, bound)}
    return Proof([Derivation(machine, totals=[_SERVERS], conclusion=conclusion)])


ADAPTIVE_CONSISTENCY = Claim(
    id="adaptive-consistency",
    source="Section 8",
    statement=(
        "With a start-up constant: for β > 0, correct predictions and no warm-up, the adapted "
        "algorithm's allocated cost is at most (5+α)/3·OPT + (2-α)(2n/β + 1)λ."
    ),
    uses=(CONSISTENCY, MISPREDICTION_BOUND, FEW_OVERRIDES),
    evidence=_consistency(WARY_OF_R0),
)
ADAPTIVE_CONSISTENCY_TRUSTING = Claim(
    id="adaptive-consistency-trusting-r0",
    source="Section 8",
    statement=(
        "If r0 follows its prediction instead, the same bound holds: for β > 0 and correct "
        "predictions, the allocated cost is at most (5+α)/3·OPT + (2-α)(2n/β + 1)λ."
    ),
    uses=ADAPTIVE_CONSISTENCY.uses,
    evidence=_consistency(TRUSTING_R0),
)

count = new_real("count")
_ALTERNATING = Part(
    given=[BETA == 0], start={count: 0}, assumes=[gap > 1, pause <= 1], sets={count: count + 1}
)
WITHOUT_MARGIN = Claim(
    id="adaptive-beta-zero",
    source="Section 8",
    statement=(
        "With β = 0 and no warm-up, the adapted algorithm pays 2λ for each request while two "
        "servers alternate with gaps of λ+ε. So its consistency is at least 2 in the long run."
    ),
    uses=(ADAPTIVE_MODEL_IS_THE_CODE,),
    evidence=Proof(
        [
            Induction(
                Machine(ADAPTED, WARY_OF_R0, _ALTERNATING),
                invariant={
                    **TOLD_RUN.history(length(X) == 1),
                    "OnlineU stays above twice OPTL": upper > 2 * lower,
                    "each request costs 2λ": allocated == 2 * count,
                },
                conclusion={"the cost": allocated == 2 * count},
            )
        ],
        Scope(2),
    ),
    on_paper=("Keeping both copies serves those requests for λ+ε each, and one transfer.",),
    conventions=(ONLINE_UPPER,),
)


def _alternating(requests: int) -> Instance:
    """Both servers are requested just after each λ."""
    epsilon = Fraction(1, 1000)
    times = (i // 2 * (1 + epsilon) + i % 2 * epsilon for i in range(requests + 1))
    return Instance.of((time, 1 + index % 2) for index, time in enumerate(times))


def _alternating_after_a_burst(requests: int) -> Instance:
    """A burst of 100 requests at r0's server first uses up the experiments' warm-up."""
    burst = [(Fraction(index, 100_000), 1) for index in range(100)]
    later = _alternating(requests).requests
    return Instance.of([*burst, *((r.time + Fraction(1, 1000), r.server + 1) for r in later)])


def _consistent_under_some_choice(run: Run, best: Fraction) -> bool:
    """Try the horizon cost, which is the smaller of the two, with each way to start.

    Those are both choices for r0, and the warm-up of 100 requests with or without r0 among them.
    """
    policies = (Adaptive(HALF, TENTH, warm_up) for warm_up in (0, 1, 100, 101))
    return any(
        simulate(policy, run.instance).cost <= consistency(HALF) * best for policy in policies
    )


ERRATUM = as_printed(
    "adaptive-consistency",
    Kind.ERRATUM,
    "Section 8",
    "The adapted algorithm retains the consistency (5+α)/3.",
    recorded(
        lambda: Witness(Adaptive(HALF, TENTH), _alternating_after_a_burst(6)),
        _consistent_under_some_choice,
    ),
    Correction(
        "The abstract and contribution 2, about section 8",
        "For β > 0, only a start-up constant c = (2-α)(2n/β + 1)λ is missing. At β = 0 no constant "
        "suffices.",
        by="adaptive-consistency",
    ),
)
SOON_WITHOUT_MARGIN = as_printed(
    "adaptive-beta-zero",
    Kind.READING,
    "Section 8",
    "With β = 0, the adapted algorithm's ratio is at most (5+α)/3 + 1/10 after 999 correctly "
    "predicted requests.",
    recorded(
        lambda: Witness(Adaptive(HALF, Fraction(0)), _alternating(999)),
        lambda run, best: run.cost <= (consistency(HALF) + TENTH) * best,
    ),
    Correction(
        "Section 8, which allows β = 0",
        "The paper prints no such figure. That β = 0 loses the consistency is part of the erratum.",
        by="adaptive-beta-zero",
    ),
)
