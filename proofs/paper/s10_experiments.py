"""Section 10 and Appendix J. `replicheck sweep` repeats the experiments themselves."""

from fractions import Fraction

from proofs.rules.claim import Correction, Kind, as_printed
from proofs.rules.search import up_to
from replication.policies import Adaptive

HALF, TENTH = Fraction(1, 2), Fraction(1, 10)

WARM_UP = as_printed(
    "adaptive-warm-up",
    Kind.READING,
    "Section 10",
    "With the experiments' warm-up of 100 requests, the adapted algorithm is (2+β)-robust.",
    up_to((2, 3), Adaptive(HALF, TENTH, 100), 2 + TENTH, "any"),
    Correction(
        "Appendix J.2, the experiments",
        "The paper observes the bound on one trace, and does not claim it for all. It holds "
        "without the warm-up.",
        by="adaptive-robustness",
    ),
)
