"""Which statements of Theorems.v cover each claim, and what their proofs may assume."""

from hashlib import sha256
from pathlib import Path

_SCHEDULE = ("algorithm_1_schedule", "algorithm_1_online")
THEOREMS: dict[str, tuple[str, ...]] = {
    "robustness": ("robustness", "horizon_within_allocated", *_SCHEDULE),
    "consistency": ("consistency", *_SCHEDULE),
    "robustness-tight": ("robustness_family_costs", "robustness_family_limit"),
    "consistency-tight": ("consistency_family_costs", "consistency_family_limit"),
    "wang-counterexample": ("wang_family_costs", "wang_family_limit", "wang_is_not_2_competitive"),
    "lower-bound": ("lower_bound", "lower_bound_applies_to_algorithm_1"),
    "lower-bound-game": ("lower_bound_game",),
    "misprediction-bound": ("misprediction_bound",),
    "misprediction-bound-as-stated": ("misprediction_bound_as_stated",),
    "adaptive-robustness": ("adaptive_robustness",),
    "adaptive-consistency": ("adaptive_consistency",),
    "wary-consistency": ("wary_consistency", "duration_rule_schedule"),
    "wary-robustness": ("wary_robustness", "duration_rule_schedule"),
    "wary-consistency-tight": ("wary_consistency_tight", "wary_consistency_family_limit"),
    "wary-robustness-tight": ("wary_robustness_tight",),
    "wary-allocated": ("wary_robustness", "wary_allocated_constant_tight"),
    "anchored-any-servers": ("anchored_consistency", "anchored_is_tight", "anchored_best_linger"),
    "anchored-tight": ("anchored_is_tight",),
    "anchored-best-linger": ("anchored_best_linger",),
    "balanced-consistency": ("balanced_consistency", "balanced_online"),
    "balanced-robustness": ("balanced_robustness", "balanced_online"),
    "lower-bound-real-time": ("lower_bound_real_time",),
    "best-consistency": ("balanced_consistency", "balanced_online", "lower_bound_real_time"),
}
DEEP_THEOREMS: dict[str, tuple[str, ...]] = {"lower-bound-game": ("lower_bound_fine_game",)}
"""These are the theorems that `--deep` adds."""

EXAMPLES = {
    "robustness": "instance_example",
    "consistency": "instance_example",
    "robustness-tight": "robustness_family_example",
    "consistency-tight": "consistency_family_example",
    "wang-counterexample": "wang_family_example",
    "lower-bound": "online_example",
    "lower-bound-game": "online_example",
    "misprediction-bound": "instance_example",
    "misprediction-bound-as-stated": "instance_example",
    "adaptive-robustness": "instance_example",
    "adaptive-consistency": "instance_example",
    "wary-consistency": "instance_example",
    "wary-robustness": "instance_example",
    "wary-consistency-tight": "instance_example",
    "wary-robustness-tight": "instance_example",
    "wary-allocated": "instance_example",
    "anchored-any-servers": "instance_example",
    "anchored-tight": "instance_example",
    "anchored-best-linger": "instance_example",
    "balanced-consistency": "instance_example",
    "balanced-robustness": "instance_example",
    "lower-bound-real-time": "online_example",
    "best-consistency": "instance_example",
}
"""For each claim, this statement shows that its hypotheses can be met."""

ALLOWED_AXIOMS = frozenset(
    {
        "ClassicalDedekindReals.sig_forall_dec",
        "ClassicalDedekindReals.sig_not_dec",
        "FunctionalExtensionality.functional_extensionality_dep",
    }
)
"""The standard library constructs the reals with these axioms."""

TRUSTED_FILES = (
    "Numbers.v",
    "Spec.v",
    "anchored/AnchoredSpec.v",
    "balanced/BalancedSpec.v",
    "Theorems.v",
)
FINGERPRINT = "4409872ced356f387bdba540512b46a051a3494681807a444c3aea2d719dd7a2"
"""Record a new digest of the trusted files only after holding their change against the claims."""


def fingerprint(sources: Path) -> str:
    """Return the SHA-256 digest of the files that decide what is proved."""
    texts = ((sources / name).read_text(encoding="utf-8") for name in TRUSTED_FILES)
    return sha256("\0".join(texts).encode()).hexdigest()
