"""Results that are not in the paper."""

from fractions import Fraction

from proofs.claim import Claim
from proofs.evidence.certified import ExactRatios, GameStrategy, Setting
from proofs.evidence.smt import Proof
from proofs.theorems.lower_bound import grid_to_real_time
from replication.bounds import consistency, robustness
from replication.policies import Predictive, Wang

SOURCE = "replicheck"
_ALPHAS = (Fraction(1, 4), Fraction(1, 2), Fraction(1))

ROBUSTNESS_EXACT = Claim(
    id="robustness-exact",
    source=SOURCE,
    statement="On 2 and 3 servers, Algorithm 1's ratio under any predictions is exactly 1 + 1/α.",
    evidence=ExactRatios(
        [Setting(Predictive(alpha), n, "any", robustness(alpha)) for alpha in _ALPHAS for n in (2, 3)]
    ),
)
CONSISTENCY_EXACT = Claim(
    id="consistency-exact",
    source=SOURCE,
    statement="On 2 and 3 servers, its ratio under correct predictions is exactly (5+α)/3.",
    evidence=ExactRatios(
        [
            Setting(Predictive(alpha), n, "correct", consistency(alpha))
            for alpha in (Fraction(1, 2), Fraction(0), Fraction(1))
            for n in (2, 3)
        ]
    ),
)
FULL_TRUST = Claim(
    id="alpha-zero-is-not-robust",
    source=SOURCE,
    statement="With α = 0, which the experiments use, the robustness is unbounded.",
    evidence=ExactRatios([Setting(Predictive(Fraction(0)), 2, "any", "unbounded")]),
)
WANG_EXACT = Claim(
    id="wang-exact",
    source=SOURCE,
    statement="With equal rates on 2, 3 and 4 servers, the ratio of Wang et al. is exactly 5/2.",
    evidence=ExactRatios([Setting(Wang(), n, "any", Fraction(5, 2)) for n in (2, 3, 4)]),
)
WANG_RATES = Claim(
    id="wang-rates",
    source=SOURCE,
    statement="It stays exactly 5/2 with the rates 2:3, 1:2, 1:4, 1:10, 2:1 and 1:2:4.",
    evidence=ExactRatios(
        [
            Setting(Wang(), len(rates), "any", Fraction(5, 2), rates)
            for rates in ((2, 3), (1, 2), (1, 4), (1, 10), (2, 1), (1, 2, 4))
        ]
    ),
)
GRID_TO_REAL_TIME = Claim(
    id="grid-to-real-time",
    source=SOURCE,
    statement=(
        "In each round of the stretched game, any algorithm pays at least what its lazy shadow "
        "pays on the grid, each prediction is correct, and the offline cost barely grows."
    ),
    evidence=Proof(grid_to_real_time),
)
GAME_LOWER_BOUND = Claim(
    id="lower-bound-game",
    source=SOURCE,
    statement="No deterministic algorithm has a consistency below 32/21; with --deep, below 37/24.",
    uses=(GRID_TO_REAL_TIME,),
    evidence=GameStrategy("game-grid-8.json", Fraction(32, 21), [(32, Fraction(37, 24))]),
)
