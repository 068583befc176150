"""Section 6, step by step."""

from collections.abc import Callable, Iterator
from fractions import Fraction

import z3

from adversary.solver import Term
from proofs.catalogue import structure
from proofs.claim import Claim
from proofs.evidence.derivation import Derived
from proofs.evidence.grid import Tested
from proofs.evidence.replayed import OneShot
from proofs.evidence.smt import Obligation, Proof
from replication.analysis import inequalities
from replication.bounds import robustness

ALPHA, TRANSFER, GAP, STEP, INTENDED, SPECIAL = z3.Reals("alpha transfer gap step intended special")
REGULAR = z3.Bool("is_type_3")
REQUEST = [
    *(ALPHA > 0, ALPHA <= 1, TRANSFER > 0, GAP > 0),
    z3.Or(INTENDED == TRANSFER, INTENDED == ALPHA * TRANSFER),
    (GAP <= INTENDED) == REGULAR,
    *(SPECIAL >= 0, SPECIAL < STEP),
]
"""The claim `types-follow-durations`, for one request."""


def one_request(factor: Term, online: Term, offline: Term, *premises: Term) -> Proof:
    def obligations() -> Iterator[Obligation]:
        yield Obligation(
            "the ratio of one request", [*REQUEST, *premises], online <= factor * offline
        )

    return Proof(obligations)


def _case(name: str, statement: str, evidence: Callable[[Term], Proof], *uses: Claim) -> Claim:
    return Claim(
        id=f"robustness-{name}",
        source="Section 6",
        statement=f"{statement} is at most 1 + 1/α.",
        uses=(structure.TYPES_FOLLOW_DURATIONS, *uses),
        evidence=evidence(1 + 1 / ALPHA),
    )


EQUATION_1 = Claim(
    id="partition-optimum",
    source="Equation 1",
    statement="In Case B, OPT(d,e) is the gaps of R_Q and R_L, and λ for each request in R_T.",
    uses=(structure.COVERS_CHAIN,),
    evidence=Tested.on_partitions(inequalities.EQUATION_1),
)
EQUATION_2 = Claim(
    id="partition-online",
    source="Equation 2",
    statement="Online(d,e) is the transfers, the expired and special copies, and R3's gaps.",
    uses=(structure.ALLOCATION,),
    evidence=Tested.on_partitions(inequalities.EQUATION_2),
)
EQUATION_3 = Claim(
    id="special-copies-lie-in-x",
    source="Equation 3",
    statement="The periods in X hold all special copies, and the regular copy that starts each.",
    uses=(structure.SPECIAL_COPIES_ARE_ALONE, structure.COVERS_CHAIN),
    evidence=Tested.on_partitions(inequalities.EQUATION_3),
)
PROPOSITION_7 = Claim(
    id="x-ends-after-expiry",
    source="Proposition 7",
    statement="No request in R_X is of Type 3.",
    uses=(structure.SPECIAL_COPIES_ARE_ALONE,),
    evidence=Tested.on_partitions(inequalities.PROPOSITION_7),
)
EQUATION_4 = Claim(
    id="online-upper-bound",
    source="Equation 4",
    statement="Online(d,e) is at most the transfers, l_i outside R_X, and the gaps of R3 and R_X.",
    uses=(EQUATION_2, EQUATION_3, PROPOSITION_7),
    evidence=Derived((inequalities.EQUATION_4,)),
)

_UPPER = z3.If(REGULAR, GAP, TRANSFER + INTENDED)
CASE_A_TYPE_1 = _case(
    "case-a-type-1",
    "In Case A with r_e of Type 1, the ratio",
    lambda c: one_request(c, INTENDED + TRANSFER, STEP + TRANSFER),
    structure.CASE_A_OPTIMUM,
)
CASE_A_SPECIAL = _case(
    "case-a-type-2-4",
    "In Case A with r_e of Type 2 or 4, the ratio",
    lambda c: one_request(c, SPECIAL + INTENDED + TRANSFER, STEP + TRANSFER),
    structure.CASE_A_OPTIMUM,
)
CASE_A_TYPE_3 = _case(
    "case-a-type-3",
    "In Case A with r_e of Type 3, the ratio",
    lambda c: one_request(c, GAP, STEP + TRANSFER, REGULAR),
    structure.CASE_A_OPTIMUM,
)
CASE_B_X = _case(
    "case-b-x",
    "In Case B, the ratio of the terms for a request in R_X",
    lambda c: one_request(c, TRANSFER + GAP, GAP, z3.Not(REGULAR)),
    *(EQUATION_1, EQUATION_4, PROPOSITION_7),
)
CASE_B_KEPT = _case(
    "case-b-kept",
    "In Case B, the ratio of the terms for any other request in R_Q or R_L",
    lambda c: one_request(c, _UPPER, GAP),
    *(EQUATION_1, EQUATION_4),
)
CASE_B_TRANSFERRED = _case(
    "case-b-transferred",
    "In Case B, the ratio of the terms for a request in R_T",
    lambda c: one_request(c, _UPPER, TRANSFER),
    *(EQUATION_1, EQUATION_4),
)
BY_PARTITIONS = Claim(
    id="robustness-by-partitions",
    source="Section 6",
    statement="The paper's route: Online(d,e) ≤ (1 + 1/α)·OPT(d,e) in every partition.",
    uses=(
        *(structure.PARTITIONS_TILE, CASE_A_TYPE_1, CASE_A_SPECIAL, CASE_A_TYPE_3),
        *(CASE_B_X, CASE_B_KEPT, CASE_B_TRANSFERRED),
    ),
    evidence=Tested.on_partitions(inequalities.ROBUSTNESS),
)
SMALL_INSTANCES = Claim(
    id="robustness-small",
    source="Section 6",
    statement="No small instance has an allocated cost above (1 + 1/α)·OPT.",
    evidence=OneShot(robustness(Fraction(1, 2)), "any"),
)
