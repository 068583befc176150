"""Section 7, up to Equation 10. `inequalities` has the formula of each statement."""

from collections.abc import Iterator
from functools import partial

import sympy

from proofs.paper.s03_algorithm.model import ALPHA, RUN, length, trailing
from proofs.paper.s04_preliminaries.allocation import (
    ANY_RUN,
    TYPES_FOLLOW_DURATIONS,
    inherits,
    share,
)
from proofs.paper.s05_division.cover import COVERS_CHAIN, cut, earlier_marked, marked, overlap
from proofs.paper.s05_division.partitions import (
    GROUNDS,
    PARTITIONED,
    QUANTITIES,
    SETTING,
    at_each_cut,
    by_algebra,
    q,
    sides,
    stretches_of_x,
    with_slack,
)
from proofs.paper.s06_robustness.steps import EQUATION_1, EQUATION_2, PROPOSITION_7
from proofs.rules.algebra import Algebra, Expression
from proofs.rules.claim import Claim, Correction, Kind, as_printed
from proofs.rules.induction import Induction
from proofs.rules.logic import And, Implies, Not, Or, one
from proofs.rules.machine import Machine, Part
from proofs.rules.requests import CORRECT, at, gap
from proofs.rules.samples import Sample, Tested
from proofs.rules.smt import Proof
from proofs.rules.unknowns import X
from replication.analysis import inequalities
from replication.analysis.inequalities import Statement

# No `within` is left at the end, so each trailing copy follows a `beyond`.
CORRECT_RUN = Machine(ANY_RUN, CORRECT, RUN.ties, Part(assumes=[Not(inherits)]))
CORRECT_SETTING = f"{SETTING}, with correct predictions"
_CORRECTLY_PARTITIONED = Machine(PARTITIONED, CORRECT_RUN)
at_each_correct_cut = partial(at_each_cut, machine=_CORRECTLY_PARTITIONED)
by_correct_algebra = partial(by_algebra, machine=_CORRECTLY_PARTITIONED)


def _durations(sample: Sample) -> Iterator[bool]:
    for index, own in sample.shares.items():
        is_long = sample.instance.is_long(index)
        intended = sample.instance.transfer_cost * (sample.alpha if is_long else 1)
        yield (own.type != 3) == is_long and own.intended == intended


PROPOSITION_8 = Claim(
    id="correct-predictions-fix-durations",
    source="Proposition 8",
    statement="A request is of Type 3 with l_i = λ if its gap is at most λ; otherwise l_i = αλ.",
    uses=(TYPES_FOLLOW_DURATIONS,),
    evidence=Proof(
        [
            Induction(
                CORRECT_RUN,
                each_step={
                    "Types 1, 2 and 4": Implies(
                        share.is_type(1, 2, 4), And(gap > 1, share.intended == ALPHA)
                    ),
                    "Type 3": Implies(share.is_type(3), And(gap <= 1, share.intended == 1)),
                },
                conclusion={
                    "each trailing copy is short": Implies(trailing(X), length(X) == ALPHA)
                },
            )
        ],
        samples=Tested(_durations, "correct", 4),
    ),
)
EXPIRED_COPIES_ARE_SHORT = Claim(
    id="expired-copies-are-short",
    source="Section 7",
    statement="The l_i of R1, R2 and R4 add up to αλ for each.",
    uses=(PROPOSITION_8,),
    evidence=at_each_correct_cut(inequalities.in_both_cases(inequalities.SHORT_DURATIONS)),
)
EQUATION_5 = Claim(
    id="online-by-counts",
    source="Equation 5",
    statement="Online(d,e) = (|R1|+|R2|)(1+α)λ + |R4|αλ + the special copies + R3's gaps.",
    uses=(EQUATION_2, EXPIRED_COPIES_ARE_SHORT),
    evidence=by_correct_algebra(inequalities.EQUATION_5),
)
LEMMA_1 = Claim(
    id="special-copies-fit",
    source="Lemma 1",
    statement=f"{CORRECT_SETTING}: special copies fit in X with αλ to spare for each.",
    uses=(*GROUNDS, PROPOSITION_8),
    evidence=at_each_correct_cut(
        inequalities.LEMMA_1,
        by={
            "other special copies lie in the open periods of X, with αλ before each": with_slack(
                inequalities.LEMMA_1, stretches_of_x(at)
            )
        },
    ),
)
EQUATION_6 = Claim(
    id="online-by-counts-upper-bound",
    source="Equation 6",
    statement="Online(d,e) ≤ |R1|(1+α)λ + |R2|λ + the gaps of R3 and R_X.",
    uses=(EQUATION_5, LEMMA_1),
    evidence=by_correct_algebra(inequalities.EQUATION_6),
)
EQUATION_7 = Claim(
    id="sentinels-by-type",
    source="Equation 7",
    statement="|Q| = |R'1| + |R'2| + |R'3| + |R'4|.",
    uses=(COVERS_CHAIN,),
    evidence=at_each_correct_cut(
        inequalities.EQUATION_7,
        by={
            "each period but the open ones has had its end sentinel": Or(
                cut, q.periods == sides(inequalities.EQUATION_7)[1] + 1 + one(overlap)
            )
        },
    ),
)
REGROUPING = Claim(
    id="requests-regroup",
    source="Section 7",
    statement="R_L is R3 without R'3, R_T the other requests outside R_Q, and their gaps are long.",
    uses=(*GROUNDS, PROPOSITION_8, PROPOSITION_7),
    evidence=at_each_correct_cut(*inequalities.REGROUPING),
)
EQUATION_8 = Claim(
    id="optimum-by-counts",
    source="Equation 8",
    statement="OPT(d,e) ≥ (|R1|+|R2|+|R4|-|X|)λ + the gaps of R3 and R_X.",
    uses=(EQUATION_1, REGROUPING),
    evidence=by_correct_algebra(inequalities.EQUATION_8),
)
X_IS_SMALL = Claim(
    id="x-is-small",
    source="Section 7",
    statement="|X| ≤ |R2| + |R4|.",
    uses=(COVERS_CHAIN,),
    evidence=at_each_correct_cut(
        inequalities.X_IS_SMALL,
        by={
            "each open period of X has its special copy too": with_slack(
                inequalities.X_IS_SMALL, -one(marked) - one(earlier_marked)
            )
        },
    ),
)
EQUATION_9 = Claim(
    id="ratio-by-counts",
    source="Equation 9",
    statement=(
        "With correct predictions, in a partition of Case B, the ratio is at most "
        "1+α + (|X|-(|R2|+|R4|)α-|R4|)/(|R1|+|R2|+|R4|), if that "
        "divisor is positive and |R1|α-|R4|+|X| is not negative. Otherwise the ratio is at most 1."
    ),
    uses=(QUANTITIES, EQUATION_6, EQUATION_8, REGROUPING),
    evidence=by_correct_algebra(inequalities.EQUATION_9, inequalities.EQUATION_9_OTHERWISE),
)
EQUATION_10 = Claim(
    id="ratio-by-x",
    source="Equation 10",
    statement="With Equation 9, the ratio is at most 1+α + (|X|(1-α)-|R4|)/(|R1|+|R2|+|R4|).",
    uses=(QUANTITIES, EQUATION_9, X_IS_SMALL),
    evidence=by_correct_algebra(inequalities.EQUATION_10),
)

EQUATION_9_AS_PRINTED = as_printed(
    "equation-9",
    Kind.SLIP,
    "Equation 9",
    "Equation 9 divides by |R1| + |R2| + |R4| in every partition of Case B.",
    Tested.on_partitions(
        Statement("positive", lambda q: (1, "≤", q.expired)), predictions="correct"
    ),
    Correction(
        "Section 7, the second line of Equation 9",
        "If all requests of the partition are of Type 3, it divides by 0. The ratio is then at "
        "most 1, so the conclusion holds.",
        by="ratio-by-counts",
    ),
)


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


IDENTITIES = Claim(
    id="consistency-identities",
    source="Section 7",
    statement=(
        "Equation 9's rearrangement is an identity; |X|/(2|X|-1) falls, and gives (5+α)/3 at 2; "
        "consistency rises and robustness falls with α, and they meet at α = 1."
    ),
    evidence=Algebra(_identities),
)
