"""Results that are not in the paper."""

from fractions import Fraction

from proofs.paper.s09_lower_bound.lower_bound import grid_to_real_time
from proofs.rules.certified import ExactRatios, ExpectedRatio, GameStrategy
from proofs.rules.claim import Claim
from proofs.rules.smt import Proof
from replication.analysis.bounds import consistency, robustness
from replication.policies import Anchored, ByRate, Predictive, Wang

SOURCE = "replicheck"
CORNERS = ("The graph of corner points has the same worst case as real time.",)
_ALPHAS = (Fraction(1, 4), Fraction(1, 2), Fraction(1))

ROBUSTNESS_EXACT = Claim(
    id="robustness-exact",
    source=SOURCE,
    statement="For α = 1/4, 1/2 and 1 on 2 and 3 servers, the robustness is exactly 1 + 1/α.",
    evidence=ExactRatios(
        [
            ExpectedRatio(Predictive(alpha), n, "any", robustness(alpha))
            for alpha in _ALPHAS
            for n in (2, 3)
        ]
    ),
    on_paper=CORNERS,
)
CONSISTENCY_EXACT = Claim(
    id="consistency-exact",
    source=SOURCE,
    statement="For α = 1/2, 0 and 1 on 2 and 3 servers, the consistency is exactly (5+α)/3.",
    evidence=ExactRatios(
        [
            ExpectedRatio(Predictive(alpha), n, "correct", consistency(alpha))
            for alpha in (Fraction(1, 2), Fraction(0), Fraction(1))
            for n in (2, 3)
        ]
    ),
    on_paper=CORNERS,
)
FULL_TRUST = Claim(
    id="alpha-zero-is-not-robust",
    source=SOURCE,
    statement="With α = 0, which the experiments use, the robustness is unbounded.",
    evidence=ExactRatios([ExpectedRatio(Predictive(Fraction(0)), 2, "any", "unbounded")]),
    on_paper=CORNERS,
)
WANG_EXACT = Claim(
    id="wang-exact",
    source=SOURCE,
    statement="With equal rates on 2, 3 and 4 servers, the ratio of Wang et al. is exactly 5/2.",
    evidence=ExactRatios([ExpectedRatio(Wang(), n, "any", Fraction(5, 2)) for n in (2, 3, 4)]),
    on_paper=CORNERS,
)
_WANG_BY_RATES = {
    (10, 11): "31/11",
    (4, 5): "13/5",
    (3, 4): "5/2",
    (2, 3): "7/3",
    (4, 7): "12/5",
    (1, 2): "5/2",
    (1, 10): "5/2",
    (1, 1, 3): "3",
}
WANG_RATES = Claim(
    id="wang-rates",
    source=SOURCE,
    statement="With distinct rates, the ratio of Wang et al. is exactly "
    + ", ".join(f"{c} at {':'.join(map(str, rates))}" for rates, c in _WANG_BY_RATES.items())
    + ".",
    evidence=ExactRatios(
        [
            ExpectedRatio(Wang(), len(rates), "any", Fraction(c), rates)
            for rates, c in _WANG_BY_RATES.items()
        ]
    ),
    on_paper=CORNERS,
)
ANCHORED_RATIOS = ExactRatios(
    [
        ExpectedRatio(Anchored(), 2, "correct", Fraction(27, 17)),
        ExpectedRatio(Anchored(), 2, "any", Fraction(4), long_run=Fraction(7, 2)),
    ],
    [
        ExpectedRatio(Anchored(), 3, "correct", Fraction(27, 17)),
        ExpectedRatio(Anchored(), 3, "any", Fraction(4), long_run=Fraction(11, 3)),
    ],
)
ANCHORED = Claim(
    id="anchored",
    source=SOURCE,
    statement=(
        "On 2 servers, `anchored` has consistency exactly 27/17 and robustness exactly 4. "
        "Up to an additive constant, its robustness is 7/2."
    ),
    evidence=ANCHORED_RATIOS,
    on_paper=CORNERS,
)
_RATES = [(1, 1), (2, 3), (1, 2), (2, 5), (1, 3), (1, 4), (1, 10), (1, 2, 4)]
BY_RATE = Claim(
    id="by-rate",
    source=SOURCE,
    statement=f"At the rates {', '.join(':'.join(map(str, rates)) for rates in _RATES)}, "
    "`by-rate` has the ratio max{2, min{γ, 3}} exactly, γ being the largest rate over the least.",
    evidence=ExactRatios(
        [
            ExpectedRatio(
                ByRate(), len(rates), "any", max(Fraction(2), min(spread, Fraction(3))), rates
            )
            for rates in _RATES
            for spread in [Fraction(max(rates), min(rates))]
        ]
    ),
    on_paper=CORNERS,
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
STORED_STRATEGY = GameStrategy("game-grid-8.json", Fraction(32, 21), [(32, Fraction(37, 24))])
GAME_LOWER_BOUND = Claim(
    id="lower-bound-game",
    source=SOURCE,
    statement="On 2 servers, no deterministic algorithm has a consistency below 32/21.",
    uses=(GRID_TO_REAL_TIME,),
    evidence=STORED_STRATEGY,
    on_paper=(
        "The bounds for one server and one round add up over the servers and the rounds.",
        "If the shadow shares no copy, the one real copy that must exist pays for its storage.",
        "The requests that keep the last promises cost a constant, and the stretch tends to 0.",
    ),
)
