"""Exact ratios at fixed parameters, by certificates that share nothing with the inductions."""

from fractions import Fraction

from proofs.rules.certified import ExpectedRatio, exact_ratios
from proofs.rules.claim import OURS, Claim
from replication.analysis.bounds import consistency, robustness
from replication.policies import Anchored, ByRate, Predictive, Wang

CORNERS = ("The graph of corner points has the same worst case as real time.",)
_ALPHAS = (Fraction(1, 4), Fraction(1, 2), Fraction(1))

ROBUSTNESS_EXACT = Claim(
    id="robustness-exact",
    source=OURS,
    statement="For α = 1/4, 1/2 and 1 on 2 and 3 servers, the robustness is exactly 1 + 1/α.",
    evidence=exact_ratios(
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
    source=OURS,
    statement="For α = 1/2, 0 and 1 on 2 and 3 servers, the consistency is exactly (5+α)/3.",
    evidence=exact_ratios(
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
    source=OURS,
    statement="With α = 0, which the experiments use, the robustness is unbounded.",
    evidence=exact_ratios([ExpectedRatio(Predictive(Fraction(0)), 2, "any", "unbounded")]),
    on_paper=CORNERS,
)
WANG_EXACT = Claim(
    id="wang-exact",
    source=OURS,
    statement="With equal rates on 2, 3 and 4 servers, the ratio of Wang et al. is exactly 5/2.",
    evidence=exact_ratios([ExpectedRatio(Wang(), n, "any", Fraction(5, 2)) for n in (2, 3, 4)]),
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
    source=OURS,
    statement="With distinct rates, the ratio of Wang et al. is exactly "
    + ", ".join(f"{c} at {':'.join(map(str, rates))}" for rates, c in _WANG_BY_RATES.items())
    + ".",
    evidence=exact_ratios(
        [
            ExpectedRatio(Wang(), len(rates), "any", Fraction(c), rates)
            for rates, c in _WANG_BY_RATES.items()
        ]
    ),
    on_paper=CORNERS,
)
ANCHORED_SETTINGS = [
    ExpectedRatio(Anchored(), 2, "correct", Fraction(27, 17)),
    ExpectedRatio(Anchored(), 2, "any", Fraction(4), long_run=Fraction(7, 2)),
]
ANCHORED_DEEP_SETTINGS = [
    ExpectedRatio(Anchored(), 3, "correct", Fraction(27, 17)),
    ExpectedRatio(Anchored(), 3, "any", Fraction(4), long_run=Fraction(11, 3)),
]
ANCHORED = Claim(
    id="anchored",
    source=OURS,
    statement=(
        "On 2 servers, `anchored` has consistency exactly 27/17 and robustness exactly 4. "
        "Up to an additive constant, its robustness is 7/2."
    ),
    evidence=exact_ratios(ANCHORED_SETTINGS, ANCHORED_DEEP_SETTINGS),
    on_paper=CORNERS,
)
_RATES = [(1, 1), (2, 3), (1, 2), (2, 5), (1, 3), (1, 4), (1, 10), (1, 2, 4)]
BY_RATE = Claim(
    id="by-rate",
    source=OURS,
    statement=f"At the rates {', '.join(':'.join(map(str, rates)) for rates in _RATES)}, "
    "`by-rate` has the ratio max{2, min{γ, 3}} exactly, γ being the largest rate over the least.",
    evidence=exact_ratios(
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

_ALPHA = Fraction(1, 2)
_ON_PAPER = (
    "Each instance is an average of runs on whole ticks that follow three servers at a time.",
    *CORNERS,
)

ROBUSTNESS_ANY_SERVERS = Claim(
    id="robustness-any-servers",
    source=OURS,
    statement=(
        "For α = 1/2 on any number of servers, the robustness is exactly 3, with no constant."
    ),
    evidence=exact_ratios([ExpectedRatio(Predictive(_ALPHA), "any", "any", robustness(_ALPHA))]),
    on_paper=_ON_PAPER,
)
CONSISTENCY_ANY_SERVERS = Claim(
    id="consistency-any-servers",
    source=OURS,
    statement=(
        "For α = 1/2 on any number of servers, the consistency is exactly 11/6, with no constant."
    ),
    evidence=exact_ratios(
        [ExpectedRatio(Predictive(_ALPHA), "any", "correct", consistency(_ALPHA))]
    ),
    on_paper=_ON_PAPER,
)
