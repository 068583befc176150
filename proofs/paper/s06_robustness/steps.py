"""Section 6, step by step. `inequalities` has the formula of each statement."""

from proofs.paper.s03_algorithm.model import expiry
from proofs.paper.s04_preliminaries.allocation import PROPOSITION_2, TYPES_FOLLOW_DURATIONS
from proofs.paper.s04_preliminaries.normal import alone
from proofs.paper.s05_division.cover import (
    COVERS_CHAIN,
    current,
    earlier,
    earlier_marked,
    in_x,
    is_transferred,
    marked,
    overlap,
)
from proofs.paper.s05_division.partitions import (
    CASE_A_ONLINE,
    CASE_A_OPTIMUM,
    GROUNDS,
    PARTITIONED,
    PARTITIONS_TILE,
    QUANTITIES,
    SETTING,
    added,
    at_each_cut,
    by_algebra,
    q,
    so_far,
    stated,
    stretches_of_x,
    with_slack,
)
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import And, Implies, Not, Or
from proofs.rules.requests import at, now
from proofs.rules.samples import Tested
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Real
from proofs.rules.unknowns import X
from replication.analysis import inequalities

EQUATION_1 = Claim(
    id="partition-optimum",
    source="Equation 1",
    statement=(
        f"{SETTING}: in Case B, OPT(d,e) is the gaps of R_Q and R_L, and λ for each request in R_T."
    ),
    uses=(COVERS_CHAIN,),
    evidence=at_each_cut(
        inequalities.EQUATION_1,
        by={
            **so_far(inequalities.EQUATION_1),
            "a gap that has been the only copy is a period of Q": Implies(
                alone(X), Or(X == current, And(overlap, X == earlier))
            ),
        },
    ),
)
EQUATION_2 = Claim(
    id="partition-online",
    source="Equation 2",
    statement="Online(d,e) is the transfers, the expired and special copies, and R3's gaps.",
    uses=(PROPOSITION_2, TYPES_FOLLOW_DURATIONS),
    evidence=at_each_cut(inequalities.in_both_cases(inequalities.EQUATION_2)),
)
PROPOSITION_7 = Claim(
    id="x-ends-after-expiry",
    source="Proposition 7",
    statement="No request in R_X is of Type 3.",
    uses=GROUNDS,
    evidence=at_each_cut(
        inequalities.PROPOSITION_7,
        by={
            **so_far(inequalities.PROPOSITION_7),
            "the regular copy at the start of a period of X has expired": And(
                Implies(marked, expiry(current) < now),
                Implies(earlier_marked, expiry(earlier) < at(current)),
            ),
        },
    ),
)
EQUATION_3 = Claim(
    id="special-copies-lie-in-x",
    source="Equation 3",
    statement="The periods in X hold all special copies, and the regular copy that starts each.",
    uses=(*GROUNDS, PROPOSITION_7),
    evidence=at_each_cut(
        inequalities.EQUATION_3,
        by={
            "other special copies lie in the open periods of X, after their regular copies": (
                with_slack(inequalities.EQUATION_3, stretches_of_x(expiry))
            )
        },
    ),
)
EQUATION_4 = Claim(
    id="online-upper-bound",
    source="Equation 4",
    statement="Online(d,e) is at most the transfers, l_i outside R_X, and the gaps of R3 and R_X.",
    uses=(EQUATION_2, EQUATION_3, PROPOSITION_7),
    evidence=by_algebra(inequalities.EQUATION_4),
)

OF_CASE_A = (QUANTITIES, CASE_A_OPTIMUM, CASE_A_ONLINE, EQUATION_2)


def _case_a(name: str, types: str, count: Real) -> Claim:
    return Claim(
        id=f"robustness-case-a-{name}",
        source="Section 6",
        statement=f"In Case A with r_e of Type {types}, the ratio is at most 1 + 1/α.",
        uses=OF_CASE_A,
        evidence=by_algebra(inequalities.ROBUSTNESS, case=And(q.periods == 0, count == 1)),
    )


def _case_b(name: str, request: str, among: Bool, *uses: Claim) -> Claim:
    """A request's term in Equation 4 is at most 1 + 1/α times its term in Equation 1."""
    bounded = Implies(among, inequalities.TERM_BY_TERM.holds(added))
    return Claim(
        id=f"robustness-case-b-{name}",
        source="Section 6",
        statement=f"In Case B, the ratio of the terms for {request} is at most 1 + 1/α.",
        uses=(*GROUNDS, *uses),
        evidence=Proof([Induction(PARTITIONED, each_step={"the ratio of one request": bounded})]),
    )


CASE_A_TYPE_1 = _case_a("type-1", "1", q.r1)
CASE_A_SPECIAL = _case_a("type-2-4", "2 or 4", q.r2 + q.r4)
CASE_A_TYPE_3 = _case_a("type-3", "3", 1 - q.expired)
CASE_B_X = _case_b("x", "a request in R_X", in_x, PROPOSITION_7)
CASE_B_KEPT = _case_b("kept", "any other request in R_Q or R_L", Not(Or(is_transferred, in_x)))
CASE_B_TRANSFERRED = _case_b("transferred", "a request in R_T", is_transferred)
CASE_B = Claim(
    id="robustness-case-b",
    source="Section 6",
    statement="Term by term, α times Equation 4's bound is at most 1 + α times Equation 1's sum.",
    uses=(CASE_B_X, CASE_B_KEPT, CASE_B_TRANSFERRED),
    evidence=Proof(
        [
            Induction(
                PARTITIONED,
                invariant=so_far(inequalities.TERM_BY_TERM),
                always=stated([inequalities.TERM_BY_TERM]),
                opaque=added[2:],
            )
        ]
    ),
)
BY_PARTITIONS = Claim(
    id="robustness-by-partitions",
    source="Section 6",
    statement=(
        "The paper's route: Online(d,e) ≤ (1 + 1/α)·OPT(d,e) in every partition of a normal "
        "optimal schedule."
    ),
    uses=(
        *(PARTITIONS_TILE, QUANTITIES, CASE_A_ONLINE),
        *(CASE_A_TYPE_1, CASE_A_SPECIAL, CASE_A_TYPE_3, EQUATION_1, EQUATION_4, CASE_B),
    ),
    evidence=by_algebra(
        inequalities.ROBUSTNESS, samples=Tested.on_partitions(inequalities.ROBUSTNESS)
    ),
)
