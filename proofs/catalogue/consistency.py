"""Section 7, step by step. All predictions are correct."""

from collections.abc import Callable, Iterator
from fractions import Fraction

import sympy

from adversary.solver import Term
from proofs.catalogue import division, optimum, robustness, structure
from proofs.catalogue.division import GROUNDS, QUANTITIES, SETTING, at_each_cut
from proofs.paper.s04_preliminaries import shares
from proofs.paper.s05_division import cover, partitions
from proofs.rules.algebra import Algebra, Expression
from proofs.rules.claim import Claim
from proofs.rules.derivation import Derived, case_of
from proofs.rules.inductive import Inductive
from proofs.rules.samples import Sample, Tested
from proofs.rules.search import OneShot
from replication.analysis import inequalities
from replication.analysis.bounds import consistency
from replication.analysis.inequalities import Quantities, Statement

_CORRECT_SETTING = f"{SETTING}, with correct predictions"


def _at_each_cut(*statements: Statement, by: partitions.Invariant | None = None) -> Inductive:
    return at_each_cut(*statements, by=by, parts=cover.CORRECT_PREDICTIONS)


def _durations(sample: Sample) -> Iterator[bool]:
    for index, share in sample.shares.items():
        is_long = sample.instance.is_long(index)
        intended = sample.instance.transfer_cost * (sample.alpha if is_long else 1)
        yield (share.type != 3) == is_long and share.intended == intended


def _identities() -> Iterator[tuple[Expression, Expression]]:
    alpha, r1, r2, r4, x = sympy.symbols("alpha r1 r2 r4 x", positive=True)
    expired = r1 + r2 + r4
    yield 1 + (r1 * alpha - r4 + x) / expired, 1 + alpha + (x - (r2 + r4) * alpha - r4) / expired
    share = x / (2 * x - 1)
    yield sympy.diff(share, x), -1 / (2 * x - 1) ** 2
    yield 1 + alpha + (1 - alpha) * share.subs(x, 2), (5 + alpha) / 3
    yield (5 + alpha) / 3 - (1 + alpha + (1 - alpha) / 2), (1 - alpha) / 6
    yield sympy.diff((5 + alpha) / 3, alpha), sympy.Rational(1, 3)
    yield sympy.diff(1 + 1 / alpha, alpha), -1 / alpha**2
    yield sympy.limit(1 + 1 / alpha, alpha, 0), sympy.oo
    yield ((5 + alpha) / 3).subs(alpha, 1), (1 + 1 / alpha).subs(alpha, 1)


PROPOSITION_8 = Claim(
    id="correct-predictions-fix-durations",
    source="Proposition 8",
    statement="A request is of Type 3 with l_i = λ if its gap is at most λ; otherwise l_i = αλ.",
    uses=(structure.TYPES_FOLLOW_DURATIONS,),
    evidence=Inductive(shares.PROPOSITION_8, samples=Tested(_durations, "correct", 4)),
)
EXPIRED_COPIES_ARE_SHORT = Claim(
    id="expired-copies-are-short",
    source="Section 7",
    statement="The l_i of R1, R2 and R4 add up to αλ for each.",
    uses=(PROPOSITION_8,),
    evidence=_at_each_cut(inequalities.in_both_cases(inequalities.SHORT_DURATIONS)),
)
EQUATION_5 = Claim(
    id="online-by-counts",
    source="Equation 5",
    statement="Online(d,e) = (|R1|+|R2|)(1+α)λ + |R4|αλ + the special copies + R3's gaps.",
    uses=(robustness.EQUATION_2, EXPIRED_COPIES_ARE_SHORT),
    evidence=Derived((inequalities.EQUATION_5,)),
)
LEMMA_1 = Claim(
    id="special-copies-fit",
    source="Lemma 1",
    statement=f"{_CORRECT_SETTING}: special copies fit in X with αλ to spare for each.",
    uses=(*GROUNDS, PROPOSITION_8),
    evidence=_at_each_cut(inequalities.LEMMA_1, by=partitions.LEMMA_1),
)
EQUATION_6 = Claim(
    id="online-by-counts-upper-bound",
    source="Equation 6",
    statement="Online(d,e) ≤ |R1|(1+α)λ + |R2|λ + the gaps of R3 and R_X.",
    uses=(EQUATION_5, LEMMA_1),
    evidence=Derived((inequalities.EQUATION_6,)),
)
EQUATION_7 = Claim(
    id="sentinels-by-type",
    source="Equation 7",
    statement="|Q| = |R'1| + |R'2| + |R'3| + |R'4|.",
    uses=(division.COVERS_CHAIN,),
    evidence=_at_each_cut(inequalities.EQUATION_7, by=partitions.EQUATION_7),
)
REGROUPING = Claim(
    id="requests-regroup",
    source="Section 7",
    statement="R_L is R3 without R'3, R_T the other requests outside R_Q, and their gaps are long.",
    uses=(*GROUNDS, PROPOSITION_8, robustness.PROPOSITION_7),
    evidence=_at_each_cut(*inequalities.REGROUPING),
)
EQUATION_8 = Claim(
    id="optimum-by-counts",
    source="Equation 8",
    statement="OPT(d,e) ≥ (|R1|+|R2|+|R4|-|X|)λ + the gaps of R3 and R_X.",
    uses=(robustness.EQUATION_1, REGROUPING),
    evidence=Derived((inequalities.EQUATION_8,)),
)
X_IS_SMALL = Claim(
    id="x-is-small",
    source="Section 7",
    statement="|X| ≤ |R2| + |R4|.",
    uses=(division.COVERS_CHAIN,),
    evidence=_at_each_cut(inequalities.X_IS_SMALL, by=partitions.X_IS_SMALL),
)
EQUATION_9 = Claim(
    id="ratio-by-counts",
    source="Equation 9",
    statement=(
        "Equation 9 holds if its denominator is positive and its numerator is not "
        "negative. Otherwise the ratio is at most 1."
    ),
    uses=(QUANTITIES, EQUATION_6, EQUATION_8, REGROUPING),
    evidence=Derived((inequalities.EQUATION_9, inequalities.EQUATION_9_OTHERWISE)),
)
EQUATION_10 = Claim(
    id="ratio-by-x",
    source="Equation 10",
    statement="With Equation 9, the ratio is at most 1+α + (|X|(1-α)-|R4|)/(|R1|+|R2|+|R4|).",
    uses=(QUANTITIES, EQUATION_9, X_IS_SMALL),
    evidence=Derived((inequalities.EQUATION_10,)),
)
LEMMA_2 = Claim(
    id="long-covers-have-slack",
    source="Lemma 2",
    statement=f"{_CORRECT_SETTING}: if |Q| ≥ 2 and |X| ≥ 1, then |R1|+|R2|+|R4| ≥ max(2|X|-1, 2).",
    uses=(*GROUNDS, PROPOSITION_8, robustness.PROPOSITION_7),
    evidence=_at_each_cut(*inequalities.LEMMA_2, by=partitions.LEMMA_2),
)
LEMMA_3 = Claim(
    id="single-covers-have-slack",
    source="Lemma 3",
    statement=f"{_CORRECT_SETTING}: if |Q| = 1 and r_e is of Type 1 or 2, then |R1|+|R2|+|R4| ≥ 2.",
    uses=(*GROUNDS, PROPOSITION_8),
    evidence=_at_each_cut(inequalities.LEMMA_3, by=partitions.LEMMA_3),
)
CASE_A_EXPIRED = Claim(
    id="case-a-is-not-type-3",
    source="Section 7",
    statement="In Case A, r_e is of Type 1, 2 or 4, whatever is predicted.",
    uses=(*GROUNDS, optimum.SHORT_GAPS_ARE_KEPT),
    evidence=at_each_cut(inequalities.NOT_TYPE_3, by={}),
)


def _case_a(name: str, types: str, count: Callable[[Quantities], Term]) -> Claim:
    return Claim(
        id=f"consistency-case-a-{name}",
        source="Section 7",
        statement=f"In Case A with r_e of Type {types}, the ratio is at most (5+α)/3.",
        uses=(*robustness.CASE_A, EXPIRED_COPIES_ARE_SHORT),
        evidence=case_of(inequalities.CONSISTENCY, lambda q: (q.periods == 0) & (count(q) == 1)),
    )


def _case_b(name: str, words: str, condition: Callable[[Quantities], Term], *uses: Claim) -> Claim:
    return Claim(
        id=f"consistency-{name}",
        source="Section 7",
        statement=f"In Case B with {words}, the ratio is at most (5+α)/3.",
        uses=(QUANTITIES, EQUATION_8, EQUATION_9, EQUATION_10, *uses),
        evidence=case_of(inequalities.CONSISTENCY, condition),
    )


CASE_A_TYPE_1 = _case_a("type-1", "1", lambda q: q.r1)
CASE_A_SPECIAL = _case_a("type-2-4", "2 or 4", lambda q: q.r2 + q.r4)
MANY_SPECIAL = _case_b(
    "case-1-many", "|Q| ≥ 2 and |X| ≥ 2", lambda q: (q.periods >= 2) & (q.x >= 2), LEMMA_2
)
ONE_SPECIAL = _case_b(
    "case-1-one", "|Q| ≥ 2 and |X| = 1", lambda q: (q.periods >= 2) & (q.x == 1), LEMMA_2
)
NO_SPECIAL = _case_b("case-1-none", "|Q| ≥ 2 and |X| = 0", lambda q: (q.periods >= 2) & (q.x == 0))
SINGLE_TYPE_3 = _case_b(
    "case-2-type-3",
    "|Q| = 1 and r_e of Type 3",
    lambda q: (q.periods == 1) & (q.regular_sentinels == 1),
    *(EQUATION_7, REGROUPING),
)
SINGLE_TYPE_4 = _case_b(
    "case-2-type-4",
    "|Q| = 1 and r_e of Type 4",
    lambda q: (q.periods == 1) & (q.special_sentinels == 1),
    *(EQUATION_7, REGROUPING),
)
SINGLE_TRANSFER = _case_b(
    "case-2-type-1-2",
    "|Q| = 1 and r_e of Type 1 or 2",
    lambda q: (q.periods == 1) & (q.transfer_sentinels == 1),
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
    evidence=case_of(inequalities.CONSISTENCY, lambda q: q.periods >= 1),
)
BY_PARTITIONS = Claim(
    id="consistency-by-partitions",
    source="Section 7",
    statement=(
        "The paper's route: Online(d,e) ≤ (5+α)/3·OPT(d,e) in every partition of a normal optimal "
        "schedule."
    ),
    uses=(
        *(division.PARTITIONS_TILE, QUANTITIES),
        *(CASE_A_EXPIRED, CASE_A_TYPE_1, CASE_A_SPECIAL, CASE_B),
    ),
    evidence=Derived(
        (inequalities.CONSISTENCY,),
        samples=Tested.on_partitions(inequalities.CONSISTENCY, predictions="correct"),
    ),
)
IDENTITIES = Claim(
    id="consistency-identities",
    source="Section 7",
    statement=(
        "Equation 9's rearrangement is an identity; |X|/(2|X|-1) falls, and gives (5+α)/3 at 2; "
        "consistency rises and robustness falls with α, and they meet at α = 1."
    ),
    evidence=Algebra(_identities),
)
SMALL_INSTANCES = Claim(
    id="consistency-small",
    source="Section 7",
    statement="No small instance with correct predictions has an allocated cost above (5+α)/3·OPT.",
    evidence=OneShot(consistency(Fraction(1, 2)), "correct"),
)
