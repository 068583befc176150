"""Every claim, by id: the headline claims first, then the rest in the paper's order."""

from proofs.catalogue import (
    beyond,
    consistency,
    errata,
    lower_bound,
    mispredictions,
    robustness,
    structure,
    theorems,
    tightness,
)
from proofs.claim import Claim

HEADLINES = (
    theorems.ROBUSTNESS,
    theorems.CONSISTENCY,
    tightness.ROBUSTNESS_TIGHT,
    tightness.CONSISTENCY_TIGHT,
    theorems.MISPREDICTION_BOUND,
    theorems.ADAPTIVE_ROBUSTNESS,
    theorems.ADAPTIVE_CONSISTENCY,
    lower_bound.LOWER_BOUND,
    tightness.WANG_COUNTEREXAMPLE,
)
_PARTS = (
    structure,
    robustness,
    consistency,
    mispredictions,
    lower_bound,
    tightness,
    theorems,
    errata,
    beyond,
)
_ALL = [value for part in _PARTS for value in vars(part).values() if isinstance(value, Claim)]
CATALOGUE = {claim.id: claim for claim in (*HEADLINES, *_ALL)}
