"""Every claim, by id: the headline claims first, then the rest in the paper's order."""

from proofs.catalogue import (
    anchored,
    any_servers,
    best_consistency,
    beyond,
    consistency,
    division,
    errata,
    headlines,
    lower_bound,
    mispredictions,
    optimum,
    randomized,
    robustness,
    structure,
    tightness,
    wary,
)
from proofs.rules.claim import Claim

HEADLINES = {
    headlines.ROBUSTNESS: "ratio ≤ 1+1/α",
    headlines.CONSISTENCY: "ratio ≤ (5+α)/3",
    tightness.ROBUSTNESS_TIGHT: "1+1/α is tight",
    tightness.CONSISTENCY_TIGHT: "(5+α)/3 is tight",
    headlines.MISPREDICTION_BOUND_AS_STATED: "λ|M2| + (2-α)λ|M3|",
    headlines.ADAPTIVE_ROBUSTNESS: "2+β (our r0 rule)",
    headlines.ADAPTIVE_CONSISTENCY: "(5+α)/3+c if β>0",
    lower_bound.LOWER_BOUND: "consistency ≥ 3/2",
    tightness.WANG_COUNTEREXAMPLE: "ratio ≥ 5/2",
}
"""The paper's main results, each with its gist."""
_PARTS = (
    structure,
    optimum,
    division,
    robustness,
    consistency,
    mispredictions,
    lower_bound,
    tightness,
    headlines,
    errata,
    beyond,
    any_servers,
    wary,
    anchored,
    best_consistency,
    randomized,
)
_ALL = [value for part in _PARTS for value in vars(part).values() if isinstance(value, Claim)]
CATALOGUE = {claim.id: claim for claim in (*HEADLINES, *_ALL)}
