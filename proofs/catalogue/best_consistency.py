"""The best consistency of a deterministic algorithm on two servers. The paper leaves it open."""

from fractions import Fraction
from functools import partial

from adversary.solver import real
from proofs.catalogue.beyond import GAME_LOWER_BOUND, SOURCE
from proofs.claim import SCALING, Claim, Scope
from proofs.evidence.both_ends import BothEnds
from proofs.evidence.smt import Proof
from proofs.inductions.balanced import amortised
from proofs.inductions.real_time import forced
from replication.policies.balanced import JUST_ABOVE, JUST_BELOW, Balanced

_LOWER, _UPPER = f"{float(JUST_BELOW)}", f"{float(JUST_ABOVE)}"
_WORK_FUNCTION = (
    "The least value of the work function is OPT: some cheapest schedule moves and drops copies "
    "only at requests."
)

BALANCED = Claim(
    id="balanced-consistency",
    source=SOURCE,
    statement=(
        f"On 2 servers with correct predictions, the horizon cost of `Balanced` is at most "
        f"{_UPPER}·OPT, with no additive constant."
    ),
    evidence=Proof(partial(amortised, JUST_ABOVE), "Z3, symbolic run", Scope(2)),
    on_paper=(SCALING, _WORK_FUNCTION, "The bounds for one request add up over the requests."),
)
REAL_TIME_ADVERSARY = Claim(
    id="lower-bound-real-time",
    source=SOURCE,
    statement=(
        f"On 2 servers, no deterministic algorithm has a consistency below {_LOWER}, even with an "
        "additive constant."
    ),
    evidence=Proof(partial(forced, real(JUST_BELOW)), "Z3, symbolic run", Scope(2)),
    on_paper=(
        SCALING,
        _WORK_FUNCTION,
        "In a round, any algorithm pays for both servers until it first lacks the older copy, for "
        "one copy after that, and for a transfer if the older server is then asked.",
        "Each request comes ε later than in the rules, which makes each `beyond` correct and "
        "raises OPT by at most 2ε. The rounds add up, and ε tends to 0.",
    ),
)
BOTH_ENDS = BothEnds(Balanced(), JUST_BELOW, width=Fraction(1, 200), grid=53, deep_grid=64)
BEST_CONSISTENCY = Claim(
    id="best-consistency",
    source=SOURCE,
    statement=(
        f"On 2 servers, the best consistency of a deterministic algorithm lies between {_LOWER} "
        f"and {_UPPER}, with or without an additive constant. So it is below 31/20. A certificate "
        f"of the game on a grid alone comes within {BOTH_ENDS.width} of the upper end."
    ),
    uses=(BALANCED, REAL_TIME_ADVERSARY, GAME_LOWER_BOUND),
    evidence=BOTH_ENDS,
)
