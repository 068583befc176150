"""What drawing at random gains, against an adversary that does not see the draws."""

from fractions import Fraction

from proofs.beyond.exact import CORNERS
from proofs.rules.certified import ExpectedRatio, exact_ratios
from proofs.rules.claim import OURS, Claim
from replication.policies import Anchored, Predictive, Randomized
from replication.policy import Arrival, Policy, System


class TossedOnce(Policy):
    """Follow one of two policies for good, by a fair coin. Their worst cases differ."""

    sides = (Anchored(Fraction(1, 2)), Predictive(Fraction(0)))

    def on_request(self, system: System, request: Arrival) -> None:
        side, system.shared = system.shared or (system.choose({0: 1, 1: 1}), None)
        self.sides[side].on_request(system, request)
        system.shared = side, system.shared

    def on_timer(self, system: System, server: int) -> None:
        side, system.shared = system.shared
        self.sides[side].on_timer(system, server)
        system.shared = side, system.shared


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
