"""Which statements of Theorems.v cover each claim, and what their proofs may assume."""

from hashlib import sha256
from pathlib import Path

THEOREMS: dict[str, tuple[str, ...]] = {
    "robustness": ("robustness", "horizon_within_allocated"),
    "consistency": ("consistency",),
    "robustness-tight": ("robustness_family_costs", "robustness_family_limit"),
    "consistency-tight": ("consistency_family_costs", "consistency_family_limit"),
    "wang-counterexample": ("wang_family_costs", "wang_family_limit", "wang_is_not_2_competitive"),
    "lower-bound": ("lower_bound",),
    "lower-bound-game": ("lower_bound_game",),
    "misprediction-bound": ("misprediction_bound",),
    "adaptive-robustness": ("adaptive_robustness",),
    "adaptive-consistency": ("adaptive_consistency",),
}
DEEP_THEOREMS: dict[str, tuple[str, ...]] = {"lower-bound-game": ("lower_bound_fine_game",)}
"""What `--deep` adds."""

EXAMPLES = {
    "robustness": "instance_example",
    "consistency": "instance_example",
    "robustness-tight": "robustness_family_example",
    "consistency-tight": "consistency_family_example",
    "wang-counterexample": "wang_family_example",
    "lower-bound": "online_example",
    "lower-bound-game": "online_example",
    "misprediction-bound": "instance_example",
    "adaptive-robustness": "instance_example",
    "adaptive-consistency": "instance_example",
}
"""The statement that each claim's hypotheses can be met."""

ALLOWED_AXIOMS = frozenset(
    {
        "ClassicalDedekindReals.sig_forall_dec",
        "ClassicalDedekindReals.sig_not_dec",
        "FunctionalExtensionality.functional_extensionality_dep",
    }
)
"""Those with which the standard library constructs the reals."""

TRUSTED_FILES = ("Numbers.v", "Spec.v", "Theorems.v")
FINGERPRINT = "6a0884f58a11ca425fcda7d873a4d7a798ca393ee3374cabc374cdde188e59cc"
"""Of the trusted files. Change it only after holding their change against the claims."""


def fingerprint(sources: Path) -> str:
    texts = ((sources / name).read_text(encoding="utf-8") for name in TRUSTED_FILES)
    return sha256("\0".join(texts).encode()).hexdigest()
