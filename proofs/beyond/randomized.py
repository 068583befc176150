"""What drawing at random gains, against an adversary that does not see the draws."""

from fractions import Fraction

from proofs.beyond.exact import CORNERS
from proofs.policies import TossedOnce
from proofs.rules.certified import ExpectedRatio, exact_ratios
from proofs.rules.claim import OURS, Claim
from replication.policies import Randomized

RANDOMIZED = Claim(
    id="randomized",
    source=OURS,
    statement=(
        "On 2 servers, against an oblivious adversary, `randomized` has the expected ratio "
        "20969/12096 < 1.75 exactly, whatever is predicted."
    ),
    evidence=exact_ratios([ExpectedRatio(Randomized(), 2, "any", Fraction(20969, 12096))]),
    on_paper=CORNERS,
)
RANDOMIZED_CONSISTENCY = Claim(
    id="randomized-consistency",
    source=OURS,
    statement=(
        "On 2 servers, against an oblivious adversary, one fair toss between `anchored` with "
        "linger 1/2 and Algorithm 1 with α = 0 has the expected consistency 3/2 exactly."
    ),
    evidence=exact_ratios(
        [ExpectedRatio(TossedOnce(), 2, "correct", Fraction(3, 2))],
        [ExpectedRatio(TossedOnce(), 3, "correct", Fraction(3, 2))],
    ),
    on_paper=CORNERS,
)
