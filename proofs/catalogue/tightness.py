"""The paper's three worst-case families, for every length and every valid α and ε."""

from fractions import Fraction

import z3

from adversary.instances.families import tight_consistency, tight_robustness, wang_counterexample
from adversary.solver import Term, maximum, minimum, real, when
from proofs.catalogue.optimum import RECURRENCE_IS_THE_OPTIMUM
from proofs.paper.families import Periodic, PlannedRequest, costs
from proofs.paper.s03_algorithm.online import ALPHA
from proofs.paper.s09_lower_bound.lower_bound import EPSILON
from proofs.rules.claim import Claim, Witness
from replication.policies import Predictive, Wang

_ON_PAPER = (
    "The generator repeats the proved cycle; replays of up to 99 requests confirm it.",
    "The opening's share of both costs vanishes as the cycles grow in number.",
)
_ONE, _TWO = real(1), real(2)


def _cost(rows: list[PlannedRequest], online: Term, optimum: Term) -> Term:
    paid, best = costs(rows)
    return z3.And(paid == online, best == optimum)


def _robustness() -> Periodic:
    each, gap = 1 + ALPHA, ALPHA + EPSILON
    opening = [PlannedRequest(EPSILON, 1, each, 1 + EPSILON), PlannedRequest(ALPHA, 0, each, ALPHA)]
    # At α = 1 the gaps exceed λ, and the optimum keeps the copy at one server only.
    cycle = [
        PlannedRequest(EPSILON, 1, each, gap),
        PlannedRequest(ALPHA, 0, each, ALPHA + when(ALPHA < 1, EPSILON)),
    ]
    return Periodic(
        Predictive,
        valid=z3.And(EPSILON > 0, EPSILON <= ALPHA, z3.Or(gap <= 1, ALPHA == 1)),
        opening=opening,
        cycle=cycle,
        limit=1 + 1 / ALPHA,
        shortfall=EPSILON / ALPHA,
        formulas=z3.And(
            _cost(opening, 2 * each, gap + 1),
            *(z3.Implies(gap <= 1, _cost([row], each, gap)) for row in cycle),
        ),
        make=lambda requests, alpha, epsilon, transfer: Witness(
            Predictive(alpha),
            tight_robustness(requests, alpha=alpha, epsilon=epsilon, transfer_cost=transfer),
        ),
        members=[("1/2", "1/100"), ("1/10", "1/10"), ("3/4", "1/4"), ("1", "1/7")],
    )


def _consistency() -> Periodic:
    late = 1 + maximum(ALPHA, EPSILON)  # ε exceeds αλ only at α = 0
    excess = minimum(2 * EPSILON, _ONE)  # past ε = λ/2, every second round is cheaper
    first = [
        PlannedRequest(_ONE, 1, _TWO, _TWO),
        PlannedRequest(EPSILON, 0, late, EPSILON),
        PlannedRequest(_ONE, 1, _TWO, 1 + EPSILON),
    ]
    second = [
        PlannedRequest(_ONE, 0, _TWO, 2 - EPSILON),
        PlannedRequest(EPSILON, 1, late, 2 * EPSILON),
        PlannedRequest(_ONE, 0, _TWO, 1 + excess - EPSILON),
    ]
    third = [
        PlannedRequest(_ONE, 1, _TWO, 2 + EPSILON - excess),
        PlannedRequest(EPSILON, 0, late, excess),
        first[2],
    ]
    rounds = (_cost(rows, 4 + late, 3 + 2 * EPSILON) for rows in (first, second, third))
    return Periodic(
        Predictive,
        valid=z3.And(EPSILON > 0, ALPHA <= 1, z3.If(ALPHA == 0, EPSILON <= 1, EPSILON <= ALPHA)),
        opening=first,
        cycle=second + third,
        limit=(5 + ALPHA) / 3,
        shortfall=EPSILON,
        formulas=z3.Implies(2 * EPSILON <= 1, z3.And(*rounds)),
        make=lambda requests, alpha, epsilon, transfer: Witness(
            Predictive(alpha),
            tight_consistency(requests, alpha=alpha, epsilon=epsilon, transfer_cost=transfer),
        ),
        members=[("1/2", "1/100"), ("0", "1/7"), ("3/4", "3/5"), ("1", "1")],
        correct=True,
    )


def _wang() -> Periodic:
    cycle = [PlannedRequest(2 + EPSILON, 1, real(5), 2 + EPSILON)]
    return Periodic(
        Wang,
        valid=z3.And(EPSILON > 0, EPSILON <= 1),
        opening=[PlannedRequest(EPSILON, 1, 1 + EPSILON, 1 + EPSILON)],
        cycle=cycle,
        limit=real(Fraction(5, 2)),
        shortfall=EPSILON,
        formulas=_cost(cycle, real(5), 2 + EPSILON),
        make=lambda requests, _, epsilon, transfer: Witness(
            Wang(), wang_counterexample(requests, epsilon=epsilon, transfer_cost=transfer)
        ),
        members=[("1", "1/100"), ("1", "1")],
    )


ROBUSTNESS_TIGHT = Claim(
    id="robustness-tight",
    source="Section 6",
    statement="The tight example's allocated cost is m(αλ+λ), and its ratio tends to 1 + 1/α.",
    uses=(RECURRENCE_IS_THE_OPTIMUM,),
    evidence=_robustness(),
    on_paper=_ON_PAPER,
)
CONSISTENCY_TIGHT = Claim(
    id="consistency-tight",
    source="Section 7",
    statement=(
        "For ε ≤ min(α, 1/2)·λ, a cycle of the tight example costs 5λ+αλ against 3λ+2ε. Its ratio "
        "tends to (5+α)/3."
    ),
    uses=(RECURRENCE_IS_THE_OPTIMUM,),
    evidence=_consistency(),
    on_paper=_ON_PAPER,
)
WANG_COUNTEREXAMPLE = Claim(
    id="wang-counterexample",
    source="Section 11",
    statement="The algorithm of Wang et al. 2021 is not 2-competitive: a family tends to 5/2.",
    uses=(RECURRENCE_IS_THE_OPTIMUM,),
    evidence=_wang(),
    on_paper=_ON_PAPER,
)
