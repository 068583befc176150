"""The best consistency of a deterministic algorithm. The paper leaves it open."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial

import z3

from adversary.solver import real
from proofs.beyond.balanced.both_ends import BothEnds
from proofs.beyond.balanced.code import BALANCED_MODEL_IS_THE_CODE, own_limit
from proofs.beyond.balanced.consistency import GIVEN_THE_MOVES, MOVES, SURPLUSES
from proofs.beyond.balanced.model import HOLDERS
from proofs.beyond.balanced.moves import C
from proofs.beyond.balanced.real_time import forced
from proofs.beyond.game import GAME_LOWER_BOUND
from proofs.paper.s02_problem import SCALING
from proofs.rules.arguments import Direct, Obligation
from proofs.rules.certified import Certified
from proofs.rules.claim import OURS, Claim, Scope
from proofs.rules.farkas import for_every
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Real
from replication.policies.balanced import JUST_ABOVE, JUST_BELOW, Balanced

_LOWER, _UPPER = f"{float(JUST_BELOW)}", f"{float(JUST_ABOVE)}"
_WORK_FUNCTION = (
    "Each value of the work function is the cost of a schedule, so the least is at least OPT."
)
_ROOT = "the root c* ≈ 1.5499762 of 2c³ + c² - 7c + 1"
_DEEP = "With --deep, which Coq does not cover"
_METHOD = "Z3, symbolic run"

CUBIC = 2 * C * C * C + C * C - 7 * C + 1
BETWEEN_THE_ENDS = (real(JUST_BELOW) <= C, real(JUST_ABOVE) >= C)


def _one_root() -> Iterator[Obligation]:
    other = z3.Real("other")
    yield Obligation(
        "the cubic rises between the ends",
        [*BETWEEN_THE_ENDS, other > C, other <= real(JUST_ABOVE)],
        z3.substitute(CUBIC, (C, other)) > CUBIC,
    )
    yield Obligation(
        "it has a root strictly between them",
        [*BETWEEN_THE_ENDS, CUBIC == 0],
        z3.And(real(JUST_BELOW) != C, real(JUST_ABOVE) != C),
    )


def moves_of_the_code(c: Fraction | Real, hints: Sequence[Bool] = ()) -> Iterator[Obligation]:
    yield from own_limit(c, hints)
    for move in MOVES:
        yield from move.obligations(c)


def _above_the_root() -> Iterator[Obligation]:
    yield from moves_of_the_code(JUST_ABOVE)
    yield from _one_root()
    obligations = moves_of_the_code(C, hints=[real(JUST_ABOVE) == C])
    yield from for_every(C, [*BETWEEN_THE_ENDS, CUBIC > 0], JUST_ABOVE, obligations)


def _up_to_the_root() -> Iterator[Obligation]:
    yield from forced(real(JUST_BELOW))
    obligations = forced(C, hints=[real(JUST_BELOW) == C])
    yield from for_every(C, [*BETWEEN_THE_ENDS, CUBIC <= 0], JUST_BELOW, obligations)


BALANCED = Claim(
    id="balanced-consistency",
    source=OURS,
    statement=(
        "With correct predictions and on any number of servers, the horizon cost of `balanced` is "
        f"at most {_UPPER}·OPT, with no additive constant. "
        f"{_DEEP}: it is at most c·OPT for each lower parameter c above {_ROOT}."
    ),
    uses=(BALANCED_MODEL_IS_THE_CODE, HOLDERS, SURPLUSES, SCALING),
    says_more_if_deep=True,
    evidence=Proof(
        [Direct(partial(moves_of_the_code, JUST_ABOVE), _METHOD), *GIVEN_THE_MOVES],
        deep_arguments=[Direct(_above_the_root, _METHOD), *GIVEN_THE_MOVES],
    ),
)
REAL_TIME_ADVERSARY = Claim(
    id="lower-bound-real-time",
    source=OURS,
    statement=(
        f"No deterministic algorithm has a consistency below {_LOWER}, even with an additive "
        "constant. The adversary asks only 2 servers, and the algorithm may use any number. "
        f"{_DEEP}: nor has any a consistency below {_ROOT}."
    ),
    uses=(SCALING,),
    says_more_if_deep=True,
    evidence=Proof(
        [Direct(partial(forced, real(JUST_BELOW)), _METHOD)],
        Scope(2),
        deep_arguments=[Direct(_up_to_the_root, _METHOD)],
    ),
    on_paper=(
        _WORK_FUNCTION,
        "Each request and prediction depends only on what the algorithm has done by then.",
        "In a round, any algorithm pays for two servers until it first lacks the older copy, for "
        "one copy after that, and for a transfer if the older server is then asked.",
        "Each request comes ε later than in the rules, which makes each `beyond` correct and "
        "raises OPT by at most 2ε. The rounds add up, and ε tends to 0.",
    ),
)
BOTH_ENDS = BothEnds(Balanced(), JUST_BELOW, width=Fraction(1, 200), grid=53, deep_grid=64)
BEST_CONSISTENCY = Claim(
    id="best-consistency",
    source=OURS,
    statement=(
        "On any number of servers from 2, the best consistency of a deterministic algorithm lies "
        f"between {_LOWER} and {_UPPER}, with or without an additive constant. "
        f"{_DEEP}: as an infimum, it is exactly {_ROOT}."
    ),
    uses=(BALANCED, REAL_TIME_ADVERSARY, GAME_LOWER_BOUND),
    says_more_if_deep=True,
    evidence=Certified([BOTH_ENDS], Scope(), slow=True),
)
