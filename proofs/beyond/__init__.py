"""Our own results, which are not in the paper. Each claim in these modules is in the catalogue."""

from proofs.beyond import exact, game, randomized
from proofs.beyond.anchored import code, cycles, model, potential
from proofs.beyond.balanced import claims
from proofs.beyond.wary import consistency, robustness

MODULES = (
    exact,
    game,
    *(consistency, robustness),
    *(model, code, cycles, potential),
    claims,
    randomized,
)
