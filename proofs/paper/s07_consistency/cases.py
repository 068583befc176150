"""Section 7's cases, with Lemmas 2 and 3. `inequalities` has the formula of each statement."""

from proofs.paper.s04_preliminaries.normal import alone
from proofs.paper.s04_preliminaries.optimal import PROPOSITION_5
from proofs.paper.s05_division.cover import current, cut, earlier, earlier_marked
from proofs.paper.s05_division.partitions import (
    GROUNDS,
    PARTITIONS_TILE,
    QUANTITIES,
    at_each_cut,
    q,
)
from proofs.paper.s06_robustness.steps import OF_CASE_A, PROPOSITION_7
from proofs.paper.s07_consistency.equations import (
    CORRECT_SETTING,
    EQUATION_7,
    EQUATION_8,
    EQUATION_9,
    EQUATION_10,
    EXPIRED_COPIES_ARE_SHORT,
    PROPOSITION_8,
    REGROUPING,
    at_each_correct_cut,
    by_correct_algebra,
)
from proofs.rules.claim import Claim, Correction, Kind, as_printed
from proofs.rules.logic import And, Not, Or, one
from proofs.rules.samples import Tested
from proofs.rules.sorts import Bool, Real
from replication.analysis import inequalities
from replication.analysis.inequalities import Statement

_spare = q.expired - 2 * q.x - one(earlier_marked)
"""The requests of Types 1, 2 and 4, less two for each period of X that has ended. One more is set
aside while the earlier of two open periods is in X."""
_redundant = And(earlier_marked, Not(alone(earlier)))
"""The earlier period is long, and will never be the only copy: no normal schedule keeps it."""

LEMMA_2 = Claim(
    id="long-covers-have-slack",
    source="Lemma 2",
    statement=f"{CORRECT_SETTING}: if |Q| ≥ 2 and |X| ≥ 1, then |R1|+|R2|+|R4| ≥ max(2|X|-1, 2).",
    uses=(*GROUNDS, PROPOSITION_8, PROPOSITION_7),
    evidence=at_each_correct_cut(
        *inequalities.LEMMA_2,
        by={
            "the request after r_d is of Type 1, 2 or 4, and not in R_X": Or(
                cut, q.expired >= q.x + 1
            ),
            "two such requests a period of X, and one more once the current one was alone": Or(
                cut, _redundant, _spare >= one(alone(current))
            ),
        },
    ),
)
LEMMA_3 = Claim(
    id="single-covers-have-slack",
    source="Lemma 3",
    statement=f"{CORRECT_SETTING}: if |Q| = 1 and r_e is of Type 1 or 2, then |R1|+|R2|+|R4| ≥ 2.",
    uses=(*GROUNDS, PROPOSITION_8),
    evidence=at_each_correct_cut(
        inequalities.LEMMA_3,
        by={
            "the request after r_d is of Type 1, 2 or 4, and no end sentinel": Or(
                cut, q.expired >= q.transfer_sentinels + 1
            )
        },
    ),
)
CASE_A_EXPIRED = Claim(
    id="case-a-is-not-type-3",
    source="Section 7",
    statement="In Case A, r_e is of Type 1, 2 or 4, whatever is predicted.",
    uses=(*GROUNDS, PROPOSITION_5),
    evidence=at_each_cut(inequalities.NOT_TYPE_3, by={}),
)


def _case_a(name: str, types: str, count: Real) -> Claim:
    return Claim(
        id=f"consistency-case-a-{name}",
        source="Section 7",
        statement=f"In Case A with r_e of Type {types}, the ratio is at most (5+α)/3.",
        uses=(*OF_CASE_A, EXPIRED_COPIES_ARE_SHORT),
        evidence=by_correct_algebra(inequalities.CONSISTENCY, case=And(q.periods == 0, count == 1)),
    )


def _case_b(name: str, words: str, condition: Bool, *uses: Claim) -> Claim:
    return Claim(
        id=f"consistency-{name}",
        source="Section 7",
        statement=f"In Case B with {words}, the ratio is at most (5+α)/3.",
        uses=(QUANTITIES, EQUATION_8, EQUATION_9, EQUATION_10, *uses),
        evidence=by_correct_algebra(inequalities.CONSISTENCY, case=condition),
    )


CASE_A_TYPE_1 = _case_a("type-1", "1", q.r1)
CASE_A_SPECIAL = _case_a("type-2-4", "2 or 4", q.r2 + q.r4)
MANY_SPECIAL = _case_b("case-1-many", "|Q| ≥ 2 and |X| ≥ 2", And(q.periods >= 2, q.x >= 2), LEMMA_2)
ONE_SPECIAL = _case_b("case-1-one", "|Q| ≥ 2 and |X| = 1", And(q.periods >= 2, q.x == 1), LEMMA_2)
NO_SPECIAL = _case_b("case-1-none", "|Q| ≥ 2 and |X| = 0", And(q.periods >= 2, q.x == 0))
SINGLE_TYPE_3 = _case_b(
    "case-2-type-3",
    "|Q| = 1 and r_e of Type 3",
    And(q.periods == 1, q.regular_sentinels == 1),
    *(EQUATION_7, REGROUPING),
)
SINGLE_TYPE_4 = _case_b(
    "case-2-type-4",
    "|Q| = 1 and r_e of Type 4",
    And(q.periods == 1, q.special_sentinels == 1),
    *(EQUATION_7, REGROUPING),
)
SINGLE_TRANSFER = _case_b(
    "case-2-type-1-2",
    "|Q| = 1 and r_e of Type 1 or 2",
    And(q.periods == 1, q.transfer_sentinels == 1),
    *(EQUATION_7, REGROUPING, LEMMA_3),
)
CASE_B = Claim(
    id="consistency-case-b",
    source="Section 7",
    statement="Those six cases leave no partition of Case B out.",
    uses=(
        *(QUANTITIES, EQUATION_7, MANY_SPECIAL, ONE_SPECIAL, NO_SPECIAL),
        *(SINGLE_TYPE_3, SINGLE_TYPE_4, SINGLE_TRANSFER),
    ),
    evidence=by_correct_algebra(inequalities.CONSISTENCY, case=q.periods >= 1),
)
BY_PARTITIONS = Claim(
    id="consistency-by-partitions",
    source="Section 7",
    statement=(
        "The paper's route: Online(d,e) ≤ (5+α)/3·OPT(d,e) in every partition of a normal optimal "
        "schedule."
    ),
    uses=(
        *(PARTITIONS_TILE, QUANTITIES),
        *(CASE_A_EXPIRED, CASE_A_TYPE_1, CASE_A_SPECIAL, CASE_B),
    ),
    evidence=by_correct_algebra(
        inequalities.CONSISTENCY,
        samples=Tested.on_partitions(inequalities.CONSISTENCY, predictions="correct"),
    ),
)

NO_SPECIAL_AS_PRINTED = as_printed(
    "case-1-none",
    Kind.SLIP,
    "Section 7",
    "If |Q| ≥ 2 and |X| = 0, the ratio equals 1 + α.",
    Tested.on_partitions(
        Statement(
            "equality",
            lambda q: (q.online, "=", (1 + q.alpha) * q.offline),
            lambda q: (q.periods >= 2) & (q.x == 0),
        ),
        predictions="correct",
    ),
    Correction(
        "Section 7, Case 1, the third bullet",
        "A typo: the = should be ≤, which is all that the proof needs.",
        by="consistency-case-1-none",
    ),
)
