"""Section 6, step by step."""

from collections.abc import Callable
from fractions import Fraction

from adversary.solver import Term
from proofs.catalogue import division, structure
from proofs.catalogue.division import GROUNDS, QUANTITIES, SETTING, at_each_cut
from proofs.paper.s05_division import cover, partitions
from proofs.rules.claim import Claim
from proofs.rules.derivation import Derived, case_of
from proofs.rules.induction import State
from proofs.rules.inductive import Inductive
from proofs.rules.samples import Tested
from proofs.rules.search import OneShot
from replication.analysis import inequalities
from replication.analysis.bounds import robustness
from replication.analysis.inequalities import Quantities

EQUATION_1 = Claim(
    id="partition-optimum",
    source="Equation 1",
    statement=(
        f"{SETTING}: in Case B, OPT(d,e) is the gaps of R_Q and R_L, and λ for each request in R_T."
    ),
    uses=(division.COVERS_CHAIN,),
    evidence=at_each_cut(inequalities.EQUATION_1, by=partitions.EQUATION_1),
)
EQUATION_2 = Claim(
    id="partition-online",
    source="Equation 2",
    statement="Online(d,e) is the transfers, the expired and special copies, and R3's gaps.",
    uses=(structure.ALLOCATION, structure.TYPES_FOLLOW_DURATIONS),
    evidence=at_each_cut(inequalities.in_both_cases(inequalities.EQUATION_2)),
)
PROPOSITION_7 = Claim(
    id="x-ends-after-expiry",
    source="Proposition 7",
    statement="No request in R_X is of Type 3.",
    uses=GROUNDS,
    evidence=at_each_cut(inequalities.PROPOSITION_7, by=partitions.PROPOSITION_7),
)
EQUATION_3 = Claim(
    id="special-copies-lie-in-x",
    source="Equation 3",
    statement="The periods in X hold all special copies, and the regular copy that starts each.",
    uses=(*GROUNDS, PROPOSITION_7),
    evidence=at_each_cut(inequalities.EQUATION_3, by=partitions.EQUATION_3),
)
EQUATION_4 = Claim(
    id="online-upper-bound",
    source="Equation 4",
    statement="Online(d,e) is at most the transfers, l_i outside R_X, and the gaps of R3 and R_X.",
    uses=(EQUATION_2, EQUATION_3, PROPOSITION_7),
    evidence=Derived((inequalities.EQUATION_4,)),
)

CASE_A = (QUANTITIES, division.CASE_A_OPTIMUM, division.CASE_A_ONLINE, EQUATION_2)


def _case_a(name: str, types: str, count: Callable[[Quantities], Term]) -> Claim:
    return Claim(
        id=f"robustness-case-a-{name}",
        source="Section 6",
        statement=f"In Case A with r_e of Type {types}, the ratio is at most 1 + 1/α.",
        uses=CASE_A,
        evidence=case_of(inequalities.ROBUSTNESS, lambda q: (q.periods == 0) & (count(q) == 1)),
    )


def _case_b(name: str, request: str, among: Callable[[State, State], Term], *uses: Claim) -> Claim:
    return Claim(
        id=f"robustness-case-b-{name}",
        source="Section 6",
        statement=f"In Case B, the ratio of the terms for {request} is at most 1 + 1/α.",
        uses=(structure.TYPES_FOLLOW_DURATIONS, *uses),
        evidence=Inductive(partitions.one_term(among)),
    )


CASE_A_TYPE_1 = _case_a("type-1", "1", lambda q: q.r1)
CASE_A_SPECIAL = _case_a("type-2-4", "2 or 4", lambda q: q.r2 + q.r4)
CASE_A_TYPE_3 = _case_a("type-3", "3", lambda q: 1 - q.expired)
CASE_B_X = _case_b("x", "a request in R_X", cover.in_x, *GROUNDS[1:], PROPOSITION_7)
CASE_B_KEPT = _case_b(
    "kept", "any other request in R_Q or R_L", partitions.kept_outside_x, *GROUNDS[1:]
)
CASE_B_TRANSFERRED = _case_b("transferred", "a request in R_T", cover.transferred, *GROUNDS[1:])
CASE_B = Claim(
    id="robustness-case-b",
    source="Section 6",
    statement="Term by term, α times Equation 4's bound is at most 1 + α times Equation 1's sum.",
    uses=(CASE_B_X, CASE_B_KEPT, CASE_B_TRANSFERRED),
    evidence=Inductive(partitions.ALL_TERMS, (inequalities.TERM_BY_TERM,)),
)
BY_PARTITIONS = Claim(
    id="robustness-by-partitions",
    source="Section 6",
    statement=(
        "The paper's route: Online(d,e) ≤ (1 + 1/α)·OPT(d,e) in every partition of a normal "
        "optimal schedule."
    ),
    uses=(
        *(division.PARTITIONS_TILE, QUANTITIES, division.CASE_A_ONLINE),
        *(CASE_A_TYPE_1, CASE_A_SPECIAL, CASE_A_TYPE_3, EQUATION_1, EQUATION_4, CASE_B),
    ),
    evidence=Derived(
        (inequalities.ROBUSTNESS,), samples=Tested.on_partitions(inequalities.ROBUSTNESS)
    ),
)
SMALL_INSTANCES = Claim(
    id="robustness-small",
    source="Section 6",
    statement="No small instance has an allocated cost above (1 + 1/α)·OPT.",
    evidence=OneShot(robustness(Fraction(1, 2)), "any"),
)
