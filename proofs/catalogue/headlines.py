"""The main theorems, by induction: any number of servers and requests, and any α."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

import z3

from proofs.claim import SCALING, Claim, Scope
from proofs.evidence.smt import Chained, Obligation, Proof
from proofs.inductions import adapted, offline, predictive
from proofs.inductions.conformance import steps_agree
from proofs.inductions.online import ALPHA, ANY_ALPHA, BETA
from replication.policies import Adaptive, Predictive

_INDUCTION, _CONFORMANCE = "Z3 induction", "Z3, symbolic run"
_TO_OPT = "The induction ends in OPTL; chained with OPTL ≤ OPT, that gives OPT."
_RESTATED = "The premises given to Z3 restate the claims that it uses."
COST, CORRECT_COST, OPTIMUM, LOWER, PENALTY = z3.Reals("cost correct_cost optimum lower penalty")
OVERRIDES, SERVERS = z3.Reals("overrides servers")


def _equation_11() -> Iterator[Obligation]:
    yield Obligation(
        "divide by the optimum",
        [COST <= CORRECT_COST + PENALTY, PENALTY >= 0, LOWER > 0, LOWER <= OPTIMUM],
        COST / OPTIMUM - CORRECT_COST / OPTIMUM <= PENALTY / LOWER,
    )


def _adaptive_consistency() -> Iterator[Obligation]:
    yield Obligation(
        "each override is a misprediction in M3",
        [
            *(*ANY_ALPHA, BETA > 0, CORRECT_COST <= (5 + ALPHA) / 3 * OPTIMUM),
            COST <= CORRECT_COST + (2 - ALPHA) * OVERRIDES,
            BETA * (OVERRIDES - 1) <= 2 * SERVERS,
        ],
        COST <= (5 + ALPHA) / 3 * OPTIMUM + (2 - ALPHA) * (2 * SERVERS / BETA + 1),
    )


MODEL_IS_THE_CODE = Claim(
    id="model-is-the-code",
    source="Algorithm 1",
    statement="On 2, 3 and 4 servers, a step of `predictive` in the engine is the model's step.",
    evidence=Proof(partial(steps_agree, Predictive, (2, 3, 4)), _CONFORMANCE, Scope(4), slow=True),
    on_paper=(SCALING, "The code treats all servers alike, so 4 of them stand for any number."),
    shows_conformance=True,
)
ADAPTIVE_MODEL_IS_THE_CODE = Claim(
    id="adaptive-model-is-the-code",
    source="Section 8",
    statement=(
        "On 2, 3 and 4 servers, a step of `adaptive` in the engine is the model's step. Without "
        "--deep, 3 and 4 servers are numbered in the order of their timers."
    ),
    uses=(MODEL_IS_THE_CODE,),
    evidence=Proof(
        lambda: chain(
            steps_agree(Adaptive, (2,)), steps_agree(Adaptive, (3, 4), every_order=False)
        ),
        _CONFORMANCE,
        Scope(4),
        deep_obligations=partial(steps_agree, Adaptive, (2, 3, 4)),
        slow=True,
    ),
    on_paper_unless_deep=("On 3 and 4 servers, one numbering of the servers stands for all.",),
    shows_conformance=True,
)
OFFLINE_LEDGER = Claim(
    id="offline-ledger",
    source="Section 8",
    statement="In any feasible schedule, a server pays min(gap, λ) per request, and its waste.",
    evidence=Proof(Chained(offline.LEDGER, offline.waste_adds_up), _INDUCTION),
    on_paper=(SCALING, "The ledgers of the servers add up to the schedule's cost."),
)
OPTL_IS_A_LOWER_BOUND = Claim(
    id="optl-is-a-lower-bound",
    source="Section 8",
    statement="OPTL ≤ OPT, where a server's first request counts as a gap longer than λ.",
    uses=(OFFLINE_LEDGER,),
    evidence=Proof(offline.LOWER_BOUND_ON_OPTIMUM, _INDUCTION),
)
HORIZON_WITHIN_ALLOCATED = Claim(
    id="horizon-within-allocated",
    source="Section 4",
    statement="The horizon cost is at most the allocated cost, for any intended durations.",
    uses=(MODEL_IS_THE_CODE,),
    evidence=Proof(predictive.horizon_within_allocated(), _INDUCTION),
    on_paper=("Each server's storage is within its bill, so the same holds for their sums.",),
)
ROBUSTNESS = Claim(
    id="robustness",
    source="Section 6",
    statement="For α > 0 and any predictions, Algorithm 1's allocated cost is at most (1+1/α)·OPT.",
    uses=(MODEL_IS_THE_CODE, OPTL_IS_A_LOWER_BOUND),
    evidence=Proof(predictive.robustness(), _INDUCTION),
    on_paper=(_TO_OPT,),
)
CONSISTENCY = Claim(
    id="consistency",
    source="Section 7",
    statement=(
        "With correct predictions, `beyond` after each server's last request among them, "
        "Algorithm 1's allocated cost is at most (5+α)/3·OPT."
    ),
    uses=(MODEL_IS_THE_CODE, OFFLINE_LEDGER),
    evidence=Proof(predictive.consistency(), _INDUCTION),
    on_paper=("The induction ends in the offline ledger; chained with its claim, that gives OPT.",),
)
MISPREDICTION_BOUND = Claim(
    id="misprediction-bound",
    source="Section 8",
    statement=(
        "Corrected: mispredictions add at most λ|M2| + (2-α)λ|M3| to the allocated cost, where M3 "
        "includes `within` after a server's last request."
    ),
    uses=(MODEL_IS_THE_CODE,),
    evidence=Proof(predictive.misprediction(), _INDUCTION),
)
EQUATION_11 = Claim(
    id="misprediction-ratio",
    source="Equation 11",
    statement="With that M3, the ratio rises by at most (λ|M2| + (2-α)λ|M3|)/OPTL.",
    uses=(MISPREDICTION_BOUND, OPTL_IS_A_LOWER_BOUND),
    evidence=Proof(_equation_11),
    on_paper=(_RESTATED,),
)
ADAPTIVE_ROBUSTNESS = Claim(
    id="adaptive-robustness",
    source="Section 8",
    statement=(
        "Without warm-up, the adapted algorithm's allocated cost is at most (2+β)·OPT, "
        "and at most OnlineU."
    ),
    uses=(ADAPTIVE_MODEL_IS_THE_CODE, OPTL_IS_A_LOWER_BOUND),
    evidence=Proof(adapted.robustness(), _INDUCTION),
    on_paper=(_TO_OPT,),
)
FEW_OVERRIDES = Claim(
    id="adaptive-overrides",
    source="Section 8",
    statement="With correct predictions, the adapted algorithm overrides at most 2n/β + 1 of them.",
    uses=(ADAPTIVE_MODEL_IS_THE_CODE,),
    evidence=Proof(adapted.overrides(), _INDUCTION),
)
ADAPTIVE_CONSISTENCY = Claim(
    id="adaptive-consistency",
    source="Section 8",
    statement=(
        "Corrected: for β > 0, correct predictions and no warm-up, the adapted algorithm's "
        "allocated cost is at most (5+α)/3·OPT + (2-α)(2n/β + 1)λ."
    ),
    uses=(CONSISTENCY, MISPREDICTION_BOUND, FEW_OVERRIDES),
    evidence=Proof(_adaptive_consistency),
    on_paper=(
        _RESTATED,
        "A run of the adapted algorithm is one of Algorithm 1, with each override a misprediction.",
    ),
)
