"""The paper's three worst-case families."""

import sympy

from adversary.instances.families import tight_consistency, tight_robustness, wang_counterexample
from proofs.claim import Claim, Witness
from proofs.evidence.algebra import ALPHA, EPSILON, TRANSFER
from proofs.evidence.replayed import Family
from replication.policies import Predictive, Wang

ROBUSTNESS_TIGHT = Claim(
    id="robustness-tight",
    source="Section 6",
    statement="Corrected: the tight example costs m(αλ+λ), and its ratio tends to 1 + 1/α.",
    evidence=Family(
        lambda k, alpha, epsilon, transfer: Witness(
            Predictive(alpha),
            tight_robustness(k + 1, alpha=alpha, epsilon=epsilon, transfer_cost=transfer),
        ),
        online=(ALPHA * TRANSFER + TRANSFER, ALPHA * TRANSFER + TRANSFER),
        offline=(TRANSFER, ALPHA * TRANSFER + EPSILON),
        limit=1 + 1 / ALPHA,
    ),
)
CONSISTENCY_TIGHT = Claim(
    id="consistency-tight",
    source="Section 7",
    statement="A cycle of the tight example costs 5λ+αλ against 3λ+2ε, which tends to (5+α)/3.",
    evidence=Family(
        lambda k, alpha, epsilon, transfer: Witness(
            Predictive(alpha),
            tight_consistency(3 * k, alpha=alpha, epsilon=epsilon, transfer_cost=transfer),
        ),
        online=(0, 5 * TRANSFER + ALPHA * TRANSFER),
        offline=(0, 3 * TRANSFER + 2 * EPSILON),
        limit=(5 + ALPHA) / 3,
    ),
)
WANG_COUNTEREXAMPLE = Claim(
    id="wang-counterexample",
    source="Section 11",
    statement="The algorithm of Wang et al. 2021 is not 2-competitive: a family tends to 5/2.",
    evidence=Family(
        lambda k, _, epsilon, transfer: Witness(
            Wang(), wang_counterexample(k + 1, epsilon=epsilon, transfer_cost=transfer)
        ),
        online=(TRANSFER + EPSILON, 5 * TRANSFER),
        offline=(TRANSFER + EPSILON, 2 * TRANSFER + EPSILON),
        limit=sympy.Rational(5, 2),
    ),
)
