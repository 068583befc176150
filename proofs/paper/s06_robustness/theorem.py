"""Algorithm 1's allocated cost is at most (1 + 1/α)·OPTL, request by request.

The invariant charges each trailing copy as if its length were λ: `unused` sums what they lack. A
server's first request adds λ to OPTL, which pays for its transfer and one more trailing copy.
"""

from fractions import Fraction

from proofs.paper.s02_problem import schedule_cost
from proofs.paper.s03_algorithm.code import MODEL_IS_THE_CODE
from proofs.paper.s03_algorithm.model import ALGORITHM_1, ALPHA, RUN, allocated, length, trailing
from proofs.paper.s08_mispredictions.ledger import ANY_SCHEDULE, OPTL, OPTL_IS_A_LOWER_BOUND, lower
from proofs.rules.arguments import Derivation
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import when
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import MOVED
from proofs.rules.search import up_to
from proofs.rules.smt import Proof
from proofs.rules.unknowns import X, new_real
from replication.analysis.bounds import robustness
from replication.policies import Predictive

unused = new_real("unused")
_MACHINE = Machine(ALGORITHM_1, OPTL, Part(given=[ALPHA > 0]))

ROBUSTNESS = Claim(
    id="robustness",
    source="Section 6",
    statement="For α > 0 and any predictions, Algorithm 1's allocated cost is at most (1+1/α)·OPT.",
    uses=(MODEL_IS_THE_CODE, OPTL_IS_A_LOWER_BOUND),
    evidence=Proof(
        [
            Induction(
                _MACHINE,
                totals=[Total(unused, when(trailing(X), 1 - length(X)), MOVED)],
                invariant={
                    **RUN.history(),
                    "the bound holds with every trailing copy at full length": (
                        ALPHA * (allocated + unused) <= (1 + ALPHA) * lower
                    ),
                },
                conclusion={"the bound by OPTL": ALPHA * allocated <= (1 + ALPHA) * lower},
            ),
            Derivation(
                Machine(_MACHINE, ANY_SCHEDULE),
                conclusion={"the bound by OPT": allocated <= (1 + 1 / ALPHA) * schedule_cost},
            ),
        ]
    ),
)

_HALF = Fraction(1, 2)
SMALL_INSTANCES = Claim(
    id="robustness-small",
    source="Section 6",
    statement="No small instance has an allocated cost above (1 + 1/α)·OPT.",
    evidence=up_to((2, 3), Predictive(_HALF), robustness(_HALF), "any", deep_size=(3, 4)),
)
