"""Every claim, by id: the headline claims first, then the rest in the paper's order."""

from proofs.catalogue import (
    beyond,
    consistency,
    errata,
    headlines,
    lower_bound,
    mispredictions,
    robustness,
    structure,
    tightness,
)
from proofs.claim import Claim

HEADLINES = (
    headlines.ROBUSTNESS,
    headlines.CONSISTENCY,
    tightness.ROBUSTNESS_TIGHT,
    tightness.CONSISTENCY_TIGHT,
    headlines.MISPREDICTION_BOUND,
    headlines.ADAPTIVE_ROBUSTNESS,
    headlines.ADAPTIVE_CONSISTENCY,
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
    headlines,
    errata,
    beyond,
)
_ALL = [value for part in _PARTS for value in vars(part).values() if isinstance(value, Claim)]
CATALOGUE = {claim.id: claim for claim in (*HEADLINES, *_ALL)}
