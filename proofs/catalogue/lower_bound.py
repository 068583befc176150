"""Section 9, against any deterministic algorithm."""

from collections.abc import Iterator
from functools import partial

import sympy

from proofs.paper.s09_lower_bound import lower_bound as model
from proofs.rules.algebra import EPSILON, TRANSFER, Algebra, Expression
from proofs.rules.claim import SCALING, Claim, Scope
from proofs.rules.smt import Proof

_TWO_SERVERS = Scope(servers=2)


def _limits() -> Iterator[tuple[Expression, Expression]]:
    step, half = sympy.Symbol("step", positive=True), sympy.Rational(3, 2)

    def limit(ratio: Expression) -> Expression:
        return sympy.limit(ratio, EPSILON, 0)

    surplus = step / (2 * step + 4 * TRANSFER)
    yield limit((2 * step + 3 * TRANSFER) / (step + 2 * TRANSFER + EPSILON)), half + surplus
    yield limit((3 * TRANSFER + EPSILON) / (2 * TRANSFER + EPSILON)), half
    yield limit(1 + (step + TRANSFER - EPSILON) / (step + 2 * TRANSFER + EPSILON)), half + surplus
    yield limit((2 * TRANSFER + EPSILON) / (TRANSFER + EPSILON)), 2
    yield limit((3 * TRANSFER + 2 * EPSILON) / (2 * TRANSFER + 2 * EPSILON)), half


OBSERVATION_1 = Claim(
    id="k1-timing",
    source="Observation 1",
    statement="A K1 request follows within λ+ε. Its gap is λ+ε for K1a, and more for K1b and K1c.",
    evidence=Proof(partial(model.timing, model.observation_1(model.AGE)), covers=_TWO_SERVERS),
    on_paper=(SCALING,),
)
OBSERVATION_2 = Claim(
    id="k2-timing",
    source="Observation 2",
    statement="A K2 request follows after λ+ε.",
    evidence=Proof(partial(model.timing, model.OBSERVATION_2), covers=_TWO_SERVERS),
    on_paper=(SCALING,),
)
OBSERVATION_3 = Claim(
    id="online-cost-per-request",
    source="Observation 3",
    statement=(
        "Whatever an algorithm does in the time Δ between two requests, it pays at least Δ+λ for "
        "K1a, 2Δ+λ-ε for K1b and K1c, and 2λ+ε for K2."
    ),
    evidence=Proof(model.any_behaviour, covers=_TWO_SERVERS),
    on_paper=(SCALING,),
)


def _case(number: int, words: str) -> Claim:
    return Claim(
        id=f"lower-bound-case-{number}",
        source="Section 9",
        statement=f"On {words}, the algorithm pays (3λ+2ε)/(2λ+2ε) times the offline cost or more.",
        uses=(OBSERVATION_1, OBSERVATION_2, OBSERVATION_3),
        evidence=Proof(partial(model.subsequence, number), covers=_TWO_SERVERS),
    )


CASE_1 = _case(1, "a K2 request and then a K1")
CASE_2 = _case(2, "two K1 requests")
CASE_3 = _case(3, "one K2 request")
LIMITS = Claim(
    id="lower-bound-limits",
    source="Section 9",
    statement="As ε → 0, the ratios of Cases 1 and 2 tend to 3/2 or more, and that of Case 3 to 2.",
    evidence=Algebra(_limits),
)
LOWER_BOUND = Claim(
    id="lower-bound",
    source="Section 9",
    statement="On 2 servers, no deterministic algorithm has a consistency below 3/2.",
    uses=(CASE_1, CASE_2, CASE_3, LIMITS),
    evidence=Proof(model.concatenation(), "Z3 induction", _TWO_SERVERS),
    on_paper=(
        "The paper's offline strategy is feasible; the tests validate it on real attacks.",
        "The additive constant vanishes as the requests grow in number, and ε tends to 0.",
    ),
)
