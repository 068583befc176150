"""The paper's equations and lemmas about one partition.

Each is written once. It is evaluated on the numbers of a real partition, and on Z3's unknowns.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

from replication.analysis.partitions import Partition


class Arithmetic(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...


Amount = TypeVar("Amount", bound=Arithmetic)
"""An exact number, or a term of Z3."""


class Quantities(NamedTuple, Generic[Amount]):
    alpha: Amount
    transfer: Amount  # λ
    online: Amount  # Online(d,e)
    offline: Amount  # OPT(d,e)
    span: Amount  # t_e - t_d
    r1: Amount  # |R1|
    r2: Amount
    r4: Amount
    periods: Amount  # |Q|; 0 in Case A
    x: Amount  # |X|
    special_time: Amount  # Σ t_i - t'_i
    intended_expired: Amount  # Σ l_i over R1, R2 and R4
    intended_x: Amount  # Σ l_i over R_X
    regular_gaps: Amount  # Σ t_i - t_p(i) over R3
    x_gaps: Amount  # over R_X
    kept_gaps: Amount  # over R_Q and R_L
    other_gaps: Amount  # over R'1, R'2 and R'4, without R_X
    others: Amount  # how many those are
    transferred: Amount  # |R_T|
    regular_sentinels: Amount  # |R'3|
    regular_in_x: Amount  # |R_X ∩ R3|
    transfer_sentinels: Amount  # |R'1| + |R'2|
    special_sentinels: Amount  # |R'4|

    @staticmethod
    def of(part: Partition, alpha: Fraction) -> "Quantities[Any]":
        r1, r2, r3, r4 = (part.of_type(kind) for kind in (1, 2, 3, 4))
        sentinels, x, requests = part.sentinels, part.special_sentinels, part.instance.requests
        return Quantities(
            alpha=alpha,
            transfer=part.instance.transfer_cost,
            online=part.online,
            offline=part.offline,
            span=requests[part.end].time - requests[part.start].time,
            r1=len(r1),
            r2=len(r2),
            r4=len(r4),
            periods=len(part.cover),
            x=len(x),
            special_time=part.special_time,
            intended_expired=part.intended(r1 | r2 | r4),
            intended_x=part.intended(x),
            regular_gaps=part.gaps(r3),
            x_gaps=part.gaps(x),
            kept_gaps=part.gaps(sentinels | part.local),
            other_gaps=part.gaps(sentinels - r3 - x),
            others=len(sentinels - r3 - x),
            transferred=len(part.transferred),
            regular_sentinels=len(sentinels & r3),
            regular_in_x=len(x & r3),
            transfer_sentinels=len(sentinels & (r1 | r2)),
            special_sentinels=len(sentinels & r4),
        )

    @property
    def expired(self) -> Amount:
        """|R1| + |R2| + |R4|."""
        return self.r1 + self.r2 + self.r4

    @property
    def numerator(self) -> Amount:
        """Of the fraction in Equation 9's first two lines, over λ."""
        return self.r1 * self.alpha - self.r4 + self.x


class Statement(NamedTuple):
    name: str
    sides: Callable[[Quantities[Any]], tuple[Any, str, Any]]
    applies: Callable[[Quantities[Any]], Any] = lambda q: q.periods >= 1

    def holds(self, quantities: Quantities[Any]) -> Any:
        left, relation, right = self.sides(quantities)
        return left == right if relation == "=" else left <= right


def _in_case_a(q: Quantities[Any]) -> Any:
    return q.periods == 0


def in_both_cases(statement: Statement) -> Statement:
    return statement._replace(applies=lambda q: q.periods >= 0)


CASE_A = Statement("Case A", lambda q: (q.offline, "=", q.span + q.transfer), _in_case_a)
ONE_REQUEST = (
    Statement("One request", lambda q: (q.expired, "≤", 1), _in_case_a),
    Statement("Its special copy", lambda q: (q.special_time, "≤", q.span), _in_case_a),
    Statement("Its l_e", lambda q: (q.intended_expired, "≤", q.expired * q.transfer), _in_case_a),
    Statement("Its gap", lambda q: (q.regular_gaps, "≤", (1 - q.expired) * q.transfer), _in_case_a),
)
NOT_TYPE_3 = Statement("Not of Type 3", lambda q: (q.expired, "=", 1), _in_case_a)
EQUATION_1 = Statement(
    "Equation 1", lambda q: (q.offline, "=", q.kept_gaps + q.transferred * q.transfer)
)
EQUATION_2 = Statement(
    "Equation 2",
    lambda q: (
        q.online,
        "=",
        (q.r1 + q.r2) * q.transfer + q.intended_expired + q.special_time + q.regular_gaps,
    ),
)
EQUATION_3 = Statement("Equation 3", lambda q: (q.special_time + q.intended_x, "≤", q.x_gaps))
PROPOSITION_7 = Statement("Proposition 7", lambda q: (q.regular_in_x, "=", 0))
EQUATION_4 = Statement(
    "Equation 4",
    lambda q: (
        q.online,
        "≤",
        (q.r1 + q.r2) * q.transfer + q.intended_expired - q.intended_x + q.regular_gaps + q.x_gaps,
    ),
)
TERM_BY_TERM = Statement(
    "Equation 4 against Equation 1",
    lambda q: (q.alpha * EQUATION_4.sides(q)[2], "≤", (1 + q.alpha) * EQUATION_1.sides(q)[2]),
)
ROBUSTNESS = Statement(
    "Robustness", lambda q: (q.online, "≤", (1 + 1 / q.alpha) * q.offline), lambda q: q.alpha > 0
)

SHORT_DURATIONS = Statement(
    "Proposition 8", lambda q: (q.intended_expired, "=", q.expired * q.alpha * q.transfer)
)
EQUATION_5 = Statement(
    "Equation 5",
    lambda q: (
        q.online,
        "=",
        ((q.r1 + q.r2) * (1 + q.alpha) + q.r4 * q.alpha) * q.transfer
        + q.special_time
        + q.regular_gaps,
    ),
)
LEMMA_1 = Statement(
    "Lemma 1", lambda q: (q.special_time, "≤", q.x_gaps - (q.r2 + q.r4) * q.alpha * q.transfer)
)
EQUATION_6 = Statement(
    "Equation 6",
    lambda q: (
        q.online,
        "≤",
        (q.r1 * (1 + q.alpha) + q.r2) * q.transfer + q.regular_gaps + q.x_gaps,
    ),
)
EQUATION_7 = Statement(
    "Equation 7",
    lambda q: (q.periods, "=", q.transfer_sentinels + q.regular_sentinels + q.special_sentinels),
)
REGROUPING = (
    Statement(
        "R3 is R_L and R'3", lambda q: (q.kept_gaps, "=", q.regular_gaps + q.x_gaps + q.other_gaps)
    ),
    Statement("R_T is the rest", lambda q: (q.transferred, "=", q.expired - q.x - q.others)),
    Statement("Gaps in X are long", lambda q: (q.x * q.transfer, "≤", q.x_gaps)),
    Statement("So are the others", lambda q: (q.others * q.transfer, "≤", q.other_gaps)),
    Statement("R_X lies in R_Q", lambda q: (q.x, "≤", q.transfer_sentinels + q.special_sentinels)),
    Statement("R'4 lies in R4", lambda q: (q.special_sentinels, "≤", q.r4)),
)
EQUATION_8 = Statement(
    "Equation 8",
    lambda q: ((q.expired - q.x) * q.transfer + q.regular_gaps + q.x_gaps, "≤", q.offline),
)
X_IS_SMALL = Statement("|X| ≤ |R2|+|R4|", lambda q: (q.x, "≤", q.r2 + q.r4))
EQUATION_9 = Statement(
    "Equation 9",
    lambda q: (
        q.online / q.offline,
        "≤",
        1 + q.alpha + (q.x - (q.r2 + q.r4) * q.alpha - q.r4) / q.expired,
    ),
    lambda q: (q.periods >= 1) & (q.expired > 0) & (q.numerator >= 0),
)
EQUATION_9_OTHERWISE = Statement(
    "Equation 9, other cases",
    lambda q: (q.online, "≤", q.offline),
    lambda q: (q.periods >= 1) & ((q.expired == 0) | (q.numerator < 0)),
)
EQUATION_10 = Statement(
    "Equation 10",
    lambda q: (q.online / q.offline, "≤", 1 + q.alpha + (q.x * (1 - q.alpha) - q.r4) / q.expired),
    EQUATION_9.applies,
)
LEMMA_2 = (
    Statement(
        "Lemma 2", lambda q: (2 * q.x - 1, "≤", q.expired), lambda q: (q.periods >= 2) & (q.x >= 2)
    ),
    Statement(
        "Lemma 2, |X| = 1", lambda q: (2, "≤", q.expired), lambda q: (q.periods >= 2) & (q.x == 1)
    ),
)
LEMMA_3 = Statement(
    "Lemma 3",
    lambda q: (2, "≤", q.expired),
    lambda q: (q.periods == 1) & (q.transfer_sentinels == 1),
)
CONSISTENCY = Statement(
    "Consistency",
    lambda q: (q.online, "≤", (5 + q.alpha) / 3 * q.offline),
    lambda q: q.periods >= 0,
)

FOR_ANY_PREDICTIONS = (
    CASE_A,
    EQUATION_1,
    EQUATION_2,
    EQUATION_3,
    PROPOSITION_7,
    EQUATION_4,
    ROBUSTNESS,
)
FOR_CORRECT_PREDICTIONS = (
    *(SHORT_DURATIONS, EQUATION_5, LEMMA_1, EQUATION_6, EQUATION_7, EQUATION_8, X_IS_SMALL),
    *(EQUATION_9, EQUATION_9_OTHERWISE, EQUATION_10, *LEMMA_2, LEMMA_3, CONSISTENCY),
)


def slacks(part: Partition, alpha: Fraction, *, correct: bool) -> Iterator[dict[str, object]]:
    """Each statement that applies to this partition of a run of Algorithm 1, with its numbers."""
    quantities = Quantities.of(part, alpha)
    statements = list(FOR_ANY_PREDICTIONS)
    if correct:
        statements += FOR_CORRECT_PREDICTIONS
    for statement in statements:
        if statement.applies(quantities):
            left, relation, right = statement.sides(quantities)
            yield {
                "name": statement.name,
                "left": Fraction(left),
                "relation": relation,
                "right": Fraction(right),
                "slack": Fraction(right - left),
            }
