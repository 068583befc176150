"""Section 11: the counterexample to the algorithm of Wang et al., for every length and valid ε."""

from fractions import Fraction

from adversary.instances.families import wang_counterexample
from proofs.paper.families import GENERATOR, PlannedRequest, Stretch, TightFamily
from proofs.paper.s04_preliminaries.normal import RECURRENCE_IS_THE_OPTIMUM
from proofs.rules.claim import Claim
from proofs.rules.limits import EPSILON
from proofs.rules.logic import TRUE, real
from replication.policies import Wang

FAMILY = TightFamily(
    policy=lambda _: Wang(),
    parameter=None,
    parameters=TRUE,
    largest_epsilon=real(1),
    opening=[Stretch([PlannedRequest(EPSILON, 1)], online=1 + EPSILON, optimum=1 + EPSILON)],
    cycle=[Stretch([PlannedRequest(2 + EPSILON, 1)], online=real(5), optimum=2 + EPSILON)],
    limit=real(Fraction(5, 2)),
    slope=real(2),
    members=[("1", "1/100"), ("1", "1")],
    generator=lambda requests, _, epsilon, transfer: wang_counterexample(
        requests, epsilon=epsilon, transfer_cost=transfer
    ),
)
WANG_COUNTEREXAMPLE = Claim(
    id="wang-counterexample",
    source="Section 11",
    statement="The algorithm of Wang et al. 2021 is not 2-competitive: a family tends to 5/2.",
    uses=(RECURRENCE_IS_THE_OPTIMUM,),
    evidence=FAMILY.proof,
    on_paper=(GENERATOR,),
)
