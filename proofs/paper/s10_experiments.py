"""Section 10 and Appendix J. `replicheck sweep` repeats the experiments themselves."""

from fractions import Fraction

from proofs.rules.claim import Correction, Kind, Witness, as_printed
from proofs.rules.search import recorded
from replication.model import Instance
from replication.policies import Adaptive

HALF, TENTH = Fraction(1, 2), Fraction(1, 10)

WARM_UP = as_printed(
    "adaptive-warm-up",
    Kind.READING,
    "Section 10",
    "With the experiments' warm-up of 100 requests, the adapted algorithm is (2+β)-robust.",
    recorded(
        lambda: Witness(
            Adaptive(HALF, TENTH, warm_up=100),
            Instance.of([(0, 1, "beyond"), ("2/5", 2, "within"), ("3/5", 1, "beyond")]),
        ),
        lambda run, best: (run.allocated_cost or 0) <= (2 + TENTH) * best,
    ),
    Correction(
        "Appendix J.2, the experiments",
        "The paper observes the bound on one trace, and does not claim it for all. It holds "
        "without the warm-up.",
        by="adaptive-robustness",
    ),
)
