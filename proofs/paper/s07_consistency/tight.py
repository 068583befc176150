"""Section 7's tight example, for every length and every valid α and ε."""

from adversary.instances.families import tight_consistency
from proofs.paper.families import GENERATOR, PlannedRequest, Stretch, TightFamily
from proofs.paper.s03_algorithm.model import ALPHA, ANY_ALPHA
from proofs.paper.s04_preliminaries.normal import RECURRENCE_IS_THE_OPTIMUM
from proofs.rules.claim import Claim
from proofs.rules.limits import EPSILON
from proofs.rules.logic import And, If, maximum, minimum, real
from proofs.rules.sorts import Real
from replication.policies import Predictive


def _round(home: int, optimum: Real) -> Stretch:
    """The paper's r1, r2 and r3, after a request at `home`. ε exceeds αλ only at α = 0."""
    away = PlannedRequest(real(1), 1 - home)
    return Stretch(
        [away, PlannedRequest(EPSILON, home), away], 5 + maximum(ALPHA, EPSILON), optimum
    )


FAMILY = TightFamily(
    policy=Predictive,
    parameter=ALPHA,
    parameters=And(*ANY_ALPHA.given),
    largest_epsilon=If(ALPHA == 0, 1, ALPHA),
    opening=[_round(0, 3 + 2 * EPSILON)],
    # Past ε = λ/2, every second round is cheaper for the optimum.
    cycle=[_round(1, 3 + minimum(2 * EPSILON, 1)), _round(0, 3 + 2 * EPSILON)],
    limit=(5 + ALPHA) / 3,
    slope=real(2),
    correct=True,
    members=[("1/2", "1/100"), ("0", "1/7"), ("3/4", "3/5"), ("1", "1")],
    generator=lambda requests, alpha, epsilon, transfer: tight_consistency(
        requests, alpha=alpha, epsilon=epsilon, transfer_cost=transfer
    ),
)
CONSISTENCY_TIGHT = Claim(
    id="consistency-tight",
    source="Section 7",
    statement=(
        "For α > 0 and ε ≤ min(α, 1/2)·λ, a cycle of the tight example costs 5λ+αλ against 3λ+2ε. "
        "For every α, its ratio tends to (5+α)/3."
    ),
    uses=(RECURRENCE_IS_THE_OPTIMUM,),
    evidence=FAMILY.proof,
    on_paper=(GENERATOR,),
)
