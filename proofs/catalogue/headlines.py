"""The main theorems, by induction: any number of servers and requests, and any α."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import z3

from proofs.inductions import predictive
from proofs.paper.s03_algorithm.online import ALPHA, ANY_ALPHA, BETA
from proofs.paper.s03_algorithm.refinements import ADAPTIVE, PREDICTIVE, PredictiveRefinement
from proofs.paper.s08_mispredictions import adapted, offline
from proofs.rules.claim import SCALING, TIE_RULE, Claim, Scope
from proofs.rules.conformance import steps_agree
from proofs.rules.smt import Chained, Obligation, Proof

_INDUCTION = "Z3 induction"
TO_OPT = "The induction ends in OPTL; chained with OPTL ≤ OPT, that gives OPT."
LEDGER_TO_OPT = "The induction ends in the offline ledger; chained with its claim, that gives OPT."
_RESTATED = "The premises given to Z3 restate the claims that it uses."
_ONLINE_UPPER = (
    "OnlineU is read as leaving out a first request's l_i, which is not known yet. That is the "
    "length of a trailing copy, and the 2λ for each server covers it."
)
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


def conformance_claim(
    id: str, source: str, policy: str, refinement: PredictiveRefinement, servers: int = 3
) -> Claim:
    """Claim that the engine, with the policy of this name, takes the steps of a model.

    Without `--deep`, the check stops at `servers`.
    """
    return Claim(
        id=id,
        source=source,
        statement=(
            f"A step of `{policy}` in the engine is the model's step: on 2 to {servers} servers, "
            f"of which {servers} are numbered in the order of their timers, and with --deep on "
            "2 to 4 in every order."
        ),
        evidence=Proof(
            partial(steps_agree, refinement, servers, every_order_up_to=servers - 1),
            "Z3, symbolic run",
            Scope(servers),
            deep_obligations=partial(steps_agree, refinement, 4, every_order_up_to=4),
            deep_covers=Scope(4),
            slow=True,
        ),
        on_paper=(SCALING, "The code treats all servers alike, so a few stand for any number."),
        on_paper_unless_deep=("On the most servers, one numbering of them stands for all.",),
        shows_conformance=True,
    )


MODEL_IS_THE_CODE = conformance_claim(
    "model-is-the-code", "Algorithm 1", "predictive", PREDICTIVE, servers=4
)
ADAPTIVE_MODEL_IS_THE_CODE = replace(
    conformance_claim("adaptive-model-is-the-code", "Section 8", "adaptive", ADAPTIVE),
    uses=(MODEL_IS_THE_CODE,),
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
    on_paper=(TO_OPT,),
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
    on_paper=(LEDGER_TO_OPT,),
)
MISPREDICTION_BOUND_AS_STATED = Claim(
    id="misprediction-bound-as-stated",
    source="Section 8",
    statement=(
        "Mispredicted requests add at most λ|M2| + (2-α)λ|M3| to the allocated cost. The baseline "
        "corrects just their predictions, and keeps the one after each server's last request."
    ),
    uses=(MODEL_IS_THE_CODE,),
    evidence=Proof(predictive.misprediction_as_stated(), _INDUCTION),
    on_paper=(TIE_RULE,),
)
MISPREDICTION_BOUND = Claim(
    id="misprediction-bound",
    source="Section 8",
    statement=(
        "Our extension: if the baseline also turns a `within` after a server's last request into "
        "`beyond`, the bound λ|M2| + (2-α)λ|M3| holds with each of those counted in M3."
    ),
    uses=(MODEL_IS_THE_CODE,),
    evidence=Proof(predictive.misprediction(), _INDUCTION),
    on_paper=(TIE_RULE,),
)
EQUATION_11 = Claim(
    id="misprediction-ratio",
    source="Equation 11",
    statement=(
        "The ratio rises by at most (λ|M2| + (2-α)λ|M3|)/OPTL, with the paper's baseline and M3, "
        "and with those of our extension."
    ),
    uses=(MISPREDICTION_BOUND_AS_STATED, MISPREDICTION_BOUND, OPTL_IS_A_LOWER_BOUND),
    evidence=Proof(_equation_11),
    on_paper=(_RESTATED,),
)
ADAPTIVE_ROBUSTNESS = Claim(
    id="adaptive-robustness",
    source="Section 8",
    statement=(
        "Without warm-up, and with r0's copy kept for λ since OPTL is still 0, the adapted "
        "algorithm's allocated cost is at most (2+β)·OPT, and at most OnlineU."
    ),
    uses=(ADAPTIVE_MODEL_IS_THE_CODE, OPTL_IS_A_LOWER_BOUND),
    evidence=Proof(adapted.robustness(), _INDUCTION),
    on_paper=(TO_OPT, _ONLINE_UPPER),
)
ADAPTIVE_ROBUSTNESS_TRUSTING = Claim(
    id="adaptive-robustness-trusting-r0",
    source="Section 8",
    statement=(
        "If r0 follows its prediction instead, the adapted algorithm's allocated cost is at most "
        "(2+β)·OPT + (1-α)λ."
    ),
    uses=(ADAPTIVE_MODEL_IS_THE_CODE, OPTL_IS_A_LOWER_BOUND),
    evidence=Proof(adapted.robustness_trusting_r0(), _INDUCTION),
    on_paper=(TO_OPT, _ONLINE_UPPER),
)
FEW_OVERRIDES = Claim(
    id="adaptive-overrides",
    source="Section 8",
    statement=(
        "With correct predictions, the adapted algorithm overrides at most 2n/β + 1 of them, "
        "whether or not r0 follows its prediction."
    ),
    uses=(ADAPTIVE_MODEL_IS_THE_CODE,),
    evidence=Proof(adapted.overrides(), _INDUCTION),
    on_paper=(_ONLINE_UPPER,),
)
ADAPTIVE_CONSISTENCY = Claim(
    id="adaptive-consistency",
    source="Section 8",
    statement=(
        "With a start-up constant: for β > 0, correct predictions and no warm-up, the adapted "
        "algorithm's allocated cost is at most (5+α)/3·OPT + (2-α)(2n/β + 1)λ."
    ),
    uses=(CONSISTENCY, MISPREDICTION_BOUND, FEW_OVERRIDES),
    evidence=Proof(_adaptive_consistency),
    on_paper=(
        _RESTATED,
        "A run of the adapted algorithm is one of Algorithm 1, with each override a misprediction.",
    ),
)
ADAPTIVE_CONSISTENCY_TRUSTING = replace(
    ADAPTIVE_CONSISTENCY,
    id="adaptive-consistency-trusting-r0",
    statement=(
        "If r0 follows its prediction instead, the same bound holds: for β > 0 and correct "
        "predictions, the allocated cost is at most (5+α)/3·OPT + (2-α)(2n/β + 1)λ."
    ),
    evidence=Proof(_adaptive_consistency),
)
ADAPTIVE_WITHOUT_MARGIN = Claim(
    id="adaptive-beta-zero",
    source="Section 8",
    statement=(
        "With β = 0 and no warm-up, the adapted algorithm pays 2λ for each request while two "
        "servers alternate with gaps of λ+ε. So its consistency is at least 2 in the long run."
    ),
    uses=(ADAPTIVE_MODEL_IS_THE_CODE,),
    evidence=Proof(adapted.stays_in_fallback(), _INDUCTION, Scope(2)),
    on_paper=(
        _ONLINE_UPPER,
        "Keeping both copies serves those requests for λ+ε each, and one transfer.",
    ),
)
