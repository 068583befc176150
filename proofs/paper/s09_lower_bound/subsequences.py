"""Appendix I: on each subsequence of one or two requests, the adversary forces nearly 3/2.

Every prefix splits into subsequences, so the induction follows the split at this request and at the
one before. Both offline strategies end with a single copy, at the server of their last request.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import sympy

from proofs.paper.s02_problem import SCALING, Strategy, clock, holds, paid, since
from proofs.paper.s09_lower_bound.adversary import (
    ADVERSARYS_REQUESTS,
    GAME,
    K1_TIMING,
    K2,
    K2_TIMING,
    LEAST_COSTS,
    OBSERVATION_1,
    OBSERVATION_2,
    OBSERVATION_3,
    TWO_SERVERS,
    age,
    cost,
    step,
)
from proofs.rules import algebra
from proofs.rules.algebra import TRANSFER, Algebra, Expression
from proofs.rules.arguments import Derivation
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction
from proofs.rules.limits import EPSILON, beats_any_lower_ratio
from proofs.rules.logic import And, If, Implies, Not, Or, real
from proofs.rules.machine import Machine, Part
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Real
from proofs.rules.unknowns import X, new_bool, new_real, new_server

first_cost = new_real("first_cost")
"""online(r0, r1): a transfer, and some copy for ε."""
last_step, last_cost, after_k2 = new_real("last_step"), new_real("last_cost"), new_bool("after_k2")
_LAST_REQUEST = Part(
    constants=[first_cost],
    given=[first_cost >= 1 + EPSILON],
    start={last_step: EPSILON, last_cost: first_cost, after_k2: False},
    sets={last_step: step, last_cost: cost, after_k2: K2},
)
OBSERVED = Machine(ADVERSARYS_REQUESTS, K1_TIMING, K2_TIMING, LEAST_COSTS, _LAST_REQUEST)
"""All that is used of the game is what the Observations establish."""
_OBSERVATIONS = (OBSERVATION_1, OBSERVATION_2, OBSERVATION_3)

_paired = last_step + step + 1
"""What the offline strategy pays for this request and the last."""


def forces(online: Real, offline: Real) -> Bool:
    """online ≥ (1 + 1/(2 + 2ε))·offline, whose factor tends to 3/2."""
    return (2 + 2 * EPSILON) * online >= (3 + 2 * EPSILON) * offline


def is_feasible(requests: Sequence[tuple[Real, bool]], offline: Real) -> Bool:
    """The paper's strategy serves these requests for `offline`, and then has just the last copy.

    It keeps the copy that it has, `here`. Each request is a pause, and whether it comes here.
    """
    here, there, moment = new_server("here"), new_server("there"), clock
    strategy = Strategy({holds(X): X == here, since(here): clock})
    for number, (pause, comes_here) in enumerate(requests, 1):
        moment, latest = moment + pause, here if comes_here else there
        strategy.serve(moment, latest)
        if not comes_here:
            gone, left = (here, there) if number == len(requests) else (there, here)
            strategy.drop(moment, gone, leaving=left)
    ends = [holds(X) == (X == latest), since(latest) == clock]
    return Or(
        here == there,
        And(
            *strategy.assumed,
            *map(strategy, ends),
            strategy(clock) == moment,
            strategy(paid) == paid + offline,
        ),
    )


def _case(
    number: int,
    words: str,
    condition: Bool,
    online: Real,
    offline: Real,
    requests: Sequence[tuple[Real, bool]],
) -> Claim:
    was_k1 = And(
        last_step >= EPSILON, last_step < 1 + EPSILON, age == last_step, last_cost >= last_step + 1
    )
    was_k2 = And(last_step == 1 + EPSILON, age > last_step, last_cost >= 2 + EPSILON)
    induction = Induction(
        OBSERVED,
        invariant={"the last request was K1 or K2": If(after_k2, was_k2, was_k1)},
        each_step={
            "the offline strategy is feasible": Implies(condition, is_feasible(requests, offline)),
            "the ratio": Implies(condition, forces(online, offline)),
        },
    )
    return Claim(
        id=f"lower-bound-case-{number}",
        source="Section 9",
        statement=f"On {words}, the algorithm pays (3λ+2ε)/(2λ+2ε) times the offline cost or more.",
        uses=(*_OBSERVATIONS, SCALING),
        evidence=Proof([induction], TWO_SERVERS),
    )


CASE_1 = _case(
    1,
    "a K2 request and then a K1",
    And(after_k2, Not(K2)),
    online=last_cost + cost,
    offline=_paired,
    requests=[(last_step, True), (step, False)],
)
CASE_2 = _case(
    2,
    "two K1 requests",
    And(Not(after_k2), Not(K2)),
    online=last_cost + cost,
    offline=_paired,
    requests=[(last_step, False), (step, True)],
)
CASE_3 = _case(3, "one K2 request", K2, online=cost, offline=step, requests=[(step, True)])


def _limits() -> Iterator[tuple[Expression, Expression]]:
    epsilon = algebra.EPSILON
    step, half = sympy.Symbol("step", positive=True), sympy.Rational(3, 2)

    def limit(ratio: Expression) -> Expression:
        return sympy.limit(ratio, epsilon, 0)

    surplus = step / (2 * step + 4 * TRANSFER)
    yield limit((2 * step + 3 * TRANSFER) / (step + 2 * TRANSFER + epsilon)), half + surplus
    yield limit((3 * TRANSFER + epsilon) / (2 * TRANSFER + epsilon)), half
    yield limit(1 + (step + TRANSFER - epsilon) / (step + 2 * TRANSFER + epsilon)), half + surplus
    yield limit((2 * TRANSFER + epsilon) / (TRANSFER + epsilon)), 2
    yield limit((3 * TRANSFER + 2 * epsilon) / (2 * TRANSFER + 2 * epsilon)), half


LIMITS = Claim(
    id="lower-bound-limits",
    source="Section 9",
    statement="As ε → 0, the ratios of Cases 1 and 2 tend to 3/2 or more, and that of Case 3 to 2.",
    evidence=Algebra(_limits),
)

online, count = new_real("online"), new_real("count")
"""The algorithm's cost, and the number of requests."""
offline, earlier_offline = new_real("offline"), new_real("earlier_offline")
_TOTALS = Part(
    start={online: first_cost, count: 1, offline: 1 + EPSILON, earlier_offline: 0},
    sets={
        online: online + cost,
        count: count + 1,
        offline: If(K2, offline + step, earlier_offline + _paired),
        earlier_offline: offline,
    },
)
_HEAD_START = real(Fraction(1, 2))

LOWER_BOUND = Claim(
    id="lower-bound",
    source="Section 9",
    statement=(
        "On 2 servers, no deterministic algorithm has a consistency below 3/2, even with an "
        "additive constant."
    ),
    uses=(*_OBSERVATIONS, CASE_1, CASE_2, CASE_3, LIMITS),
    evidence=Proof(
        [
            Induction(
                Machine(OBSERVED, _TOTALS),
                invariant={
                    "the adversary is ahead now": forces(online + _HEAD_START, offline),
                    "and was one request ago": forces(
                        online - last_cost + _HEAD_START, earlier_offline
                    ),
                    "the offline cost grows": And(
                        2 * offline >= count, 2 * earlier_offline >= count - 1, count >= 1
                    ),
                },
                conclusion={
                    "the strategy for r1 is feasible": is_feasible([(EPSILON, False)], 1 + EPSILON),
                    "the adversary is ahead": forces(online + _HEAD_START, offline),
                    "the offline cost is large": And(2 * offline >= count, count >= 1),
                },
            ),
            Derivation(
                Machine(GAME, _LAST_REQUEST, _TOTALS),
                conclusion={
                    "a small ε and enough requests beat any lower ratio": beats_any_lower_ratio(
                        online, offline, real(Fraction(3, 2)), slope=1, size=count / 2, start_up=1
                    )
                },
            ),
        ],
        TWO_SERVERS,
    ),
)
