"""`wary`: Algorithm 1's consistency, with a better robustness.

The idea is the paper's. Its section 8 mentions resetting α to 1 at the first misprediction, and
gives no bound for that. `wary` does so for each server apart, and only after a wrong `beyond`.
"""

from proofs.beyond import wary
from proofs.catalogue import headlines, tightness
from proofs.catalogue.beyond import SOURCE
from proofs.catalogue.optimum import RECURRENCE_IS_THE_OPTIMUM
from proofs.paper.s03_algorithm.refinements import WARY
from proofs.rules.claim import Claim, Scope
from proofs.rules.smt import Proof

_INDUCTION = "Z3 induction"

MODEL_IS_THE_CODE = headlines.conformance_claim("wary-model-is-the-code", SOURCE, "wary", WARY)
CONSISTENCY = Claim(
    id="wary-consistency",
    source=SOURCE,
    statement=(
        "With correct predictions `wary` runs as Algorithm 1 does, so its allocated cost is at "
        "most (5+α)/3·OPT."
    ),
    uses=(MODEL_IS_THE_CODE, headlines.CONSISTENCY),
    evidence=Proof(wary.follows_algorithm_1(), _INDUCTION),
)
CONSISTENCY_TIGHT = Claim(
    id="wary-consistency-tight",
    source=SOURCE,
    statement=(
        "With correct predictions, no ratio below (5+α)/3 bounds the cost of `wary`, even with an "
        "additive constant."
    ),
    uses=(MODEL_IS_THE_CODE, tightness.CONSISTENCY_TIGHT),
    evidence=Proof(wary.follows_algorithm_1(), _INDUCTION, Scope(2)),
    on_paper=("On two servers, the allocated and the horizon cost differ by at most λ.",),
)
ROBUSTNESS = Claim(
    id="wary-robustness",
    source=SOURCE,
    statement=(
        "For any predictions, the horizon cost of `wary` is at most (3+α)/(1+α)·OPT. It applies "
        "section 8's idea, to stop trusting after a misprediction, to each server apart."
    ),
    uses=(MODEL_IS_THE_CODE, headlines.OFFLINE_LEDGER),
    evidence=Proof(wary.robustness(), _INDUCTION),
    on_paper=(
        headlines.LEDGER_TO_OPT,
        "The horizon cost is the allocated cost less the rest of each trailing copy, so taking off "
        "the rest of just one bounds it.",
    ),
)
ALLOCATED = Claim(
    id="wary-allocated",
    source=SOURCE,
    statement=(
        "For any predictions, the allocated cost of `wary` is at most "
        "(3+α)/(1+α)·OPT + (1-α)/(1+α)·λ."
    ),
    uses=(MODEL_IS_THE_CODE, headlines.OPTL_IS_A_LOWER_BOUND),
    evidence=Proof(wary.allocated_robustness(), _INDUCTION),
    on_paper=(headlines.TO_OPT,),
)
ROBUSTNESS_TIGHT = Claim(
    id="wary-robustness-tight",
    source=SOURCE,
    statement=(
        "No ratio below (3+α)/(1+α) bounds the horizon cost of `wary` on every number of servers, "
        "even with an additive constant."
    ),
    uses=(MODEL_IS_THE_CODE, RECURRENCE_IS_THE_OPTIMUM),
    evidence=Proof(wary.two_rounds(), _INDUCTION),
    on_paper=(
        "The induction is about n servers that are each requested twice, αλ+ε apart. Such an "
        "instance exists for every n ≥ 2, and nears the bound for large n and small ε.",
        "One more request at the last server, λ later, lets the trailing copies run out. The "
        "horizon cost then includes them, and the optimum rises by at most λ.",
    ),
)
