"""Section 6's tight example, for every length and every valid α and ε."""

from fractions import Fraction

from adversary.instances.families import tight_robustness
from proofs.paper.families import GENERATOR, PlannedRequest, Stretch, TightFamily
from proofs.paper.s03_algorithm.model import ALPHA
from proofs.paper.s04_preliminaries.normal import RECURRENCE_IS_THE_OPTIMUM
from proofs.rules.claim import Claim, Correction, Kind, Witness, as_printed
from proofs.rules.limits import EPSILON
from proofs.rules.logic import And, If, minimum, when
from proofs.rules.search import recorded
from replication.policies import Predictive

HALF = Fraction(1, 2)
_AT_S2, _AT_S1 = [PlannedRequest(EPSILON, 1)], [PlannedRequest(ALPHA, 0)]

FAMILY = TightFamily(
    policy=Predictive,
    parameter=ALPHA,
    parameters=And(ALPHA > 0, ALPHA <= 1),
    largest_epsilon=If(ALPHA == 1, 1, minimum(ALPHA, 1 - ALPHA)),
    opening=[
        Stretch(_AT_S2, online=1 + ALPHA, optimum=1 + EPSILON),
        Stretch(_AT_S1, online=1 + ALPHA, optimum=ALPHA),
    ],
    # At α = 1 the gaps exceed λ, and the optimum keeps the copy at one server only.
    cycle=[
        Stretch(_AT_S2, online=1 + ALPHA, optimum=ALPHA + EPSILON),
        Stretch(_AT_S1, online=1 + ALPHA, optimum=ALPHA + when(ALPHA < 1, EPSILON)),
    ],
    limit=1 + 1 / ALPHA,
    slope=(1 + 1 / ALPHA) / ALPHA,
    members=[("1/2", "1/100"), ("1/10", "1/10"), ("3/4", "1/4"), ("1", "1/7")],
    generator=lambda requests, alpha, epsilon, transfer: tight_robustness(
        requests, alpha=alpha, epsilon=epsilon, transfer_cost=transfer
    ),
)
ROBUSTNESS_TIGHT = Claim(
    id="robustness-tight",
    source="Section 6",
    statement="The tight example's allocated cost is m(αλ+λ), and its ratio tends to 1 + 1/α.",
    uses=(RECURRENCE_IS_THE_OPTIMUM,),
    evidence=FAMILY.proof,
    on_paper=(GENERATOR,),
)

COST = as_printed(
    "robustness-example-cost",
    Kind.SLIP,
    "Section 6",
    "The tight robustness example has an online cost of (m-1)(αλ+λ) + λ.",
    recorded(
        lambda: Witness(Predictive(HALF), tight_robustness(2, alpha=HALF, epsilon="1/100")),
        lambda run, _: (HALF + 1) + 1 in (run.cost, run.allocated_cost),
    ),
    Correction(
        "Section 6, the tight example",
        "It leaves out the αλ that section 4.1 allocates to r1. The ratio has the same limit.",
        by="robustness-tight",
    ),
)
OPTIMUM = as_printed(
    "robustness-example-optimum",
    Kind.READING,
    "Section 6",
    "At α = 1 too, the tight robustness example has an optimum of (m-1)(αλ+ε) + λ.",
    recorded(
        lambda: Witness(Predictive(Fraction(1)), tight_robustness(4, alpha=1, epsilon="1/100")),
        lambda _, best: best == 3 * (1 + Fraction(1, 100)) + 1,
    ),
    Correction(
        "Section 6, the tight example",
        "The example is one of wrong predictions, so of αλ + ε ≤ λ, where the formula is right. At "
        "α = 1 it is too high by a multiple of ε, and the ratio has the same limit.",
        by="robustness-tight",
    ),
)
