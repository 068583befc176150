"""Our own results, which are not in the paper. Each claim in these modules is in the catalogue."""

from proofs.beyond import exact, forgiving, game, randomized
from proofs.beyond.anchored import code, cycles, model, potential
from proofs.beyond.balanced import claims
from proofs.beyond.balanced import code as balanced_code
from proofs.beyond.balanced import consistency as balanced_consistency
from proofs.beyond.balanced import model as balanced_model
from proofs.beyond.balanced import robustness as balanced_robustness
from proofs.beyond.wary import consistency, robustness

MODULES = (
    exact,
    game,
    *(consistency, robustness),
    forgiving,
    *(model, code, cycles, potential),
    *(balanced_model, balanced_code, balanced_consistency, claims, balanced_robustness),
    randomized,
)
