"""Which policies a sweep runs, and at which settings."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from pathlib import Path
from typing import Any

from replication.errors import InputError, ReplicheckError
from replication.experiments.cells import Entrant, PolicyLabel
from replication.experiments.plan import Plan
from replication.files.provenance import file_digest
from replication.loading.classes import describe_policy
from replication.loading.grid import (
    Axes,
    PolicyFamily,
    Variant,
    policy_families,
    require_takers,
    setting_text,
)
from replication.loading.sources import sources
from replication.policies import BUILT_IN, Adaptive, FixedTTL, Predictive
from replication.policy import Policy, arguments_of
from replication.sealing.running import SeededRecipe
from replication.sealing.set_up import digests_of

COMPARED = (
    "conventional",
    "fixed-ttl",
    "anchored",
    "balanced",
    "wang",
    "randomized",
    "by-rate",
    "keep-everywhere",
    "keep-one",
    "wary",
    "forgiving",
)
"""Of policies that cost the same, the first is called the cheapest."""
_PAPERS = (Predictive, Adaptive)


@dataclass
class Roster:
    """The policies of a sweep, in the order of its tables."""

    policies: dict[PolicyLabel, Entrant] = field(default_factory=dict)
    refused: dict[PolicyLabel, ReplicheckError] = field(default_factory=dict)
    """The settings that a policy rejects, each with the reason."""
    described: list[dict[str, Any]] = field(default_factory=list)
    """What the manifest says of the policies that the user named."""

    def add(self, variants: Sequence[Variant], *, has_namesake: bool = False) -> None:
        """Add one policy's settings. It must accept at least one."""
        if all(variant.policy is None for variant in variants):
            raise InputError(str(variants[0].refusal))
        for variant in variants:
            label = _label(variant, has_namesake=has_namesake)
            if variant.policy is None or variant.runnable is None:
                assert variant.refusal
                self.refused[label] = variant.refusal
            else:
                is_ours = variant.runnable.sealed is variant.policy
                self.policies[label] = variant.policy if is_ours else variant.runnable


def roster_of(
    plan: Plan,
    named: Sequence[PolicyFamily],
    fixed: Mapping[str, Fraction],
    axes: Axes,
    *,
    has_ttl_option: bool,
) -> Roster:
    """List the paper's two policies, the other built-in ones, and those that the user `named`.

    `axes` apply to each policy that has the parameter, and `fixed` to the named ones. Those that
    are not named take α and β from the plan, and the TTL too if `--ttl` was given.
    """
    own = [family for family in named if family.kind not in _PAPERS]
    compared = policy_families(COMPARED if plan.compare else ())
    compared = [each for each in compared if each.name not in {family.name for family in named}]
    planned = ("alpha", "beta", "ttl") if has_ttl_option else ("alpha", "beta")
    shared_axes = {key: values for key, values in axes.items() if key not in planned}
    _check_parameters(plan, named, own, compared, fixed, axes, shared_axes)

    roster = Roster()
    for alpha in plan.alphas:
        roster.policies[PolicyLabel("predictive", alpha)] = Predictive(alpha)
    for beta, alpha in product(plan.betas, plan.alphas):
        roster.policies[PolicyLabel("adaptive", alpha, beta)] = Adaptive(alpha, beta, plan.warm_up)
    for family in compared:
        roster.add(family.variants({"ttl": plan.ttl}, {"alpha": plan.alphas, **shared_axes}))
    count = Counter(family.name for family in own)
    for family in own:
        follows = {"alpha": plan.alphas} if family.names("alpha") and "alpha" not in fixed else {}
        takes_ttl = family.kind is FixedTTL and (plan.compare or has_ttl_option)
        defaults = {"ttl": plan.ttl} if takes_ttl else {}
        variants = family.variants({**defaults, **fixed}, {**follows, **axes}, plan.seed)
        roster.add(variants, has_namesake=count[family.name] > 1)
        accepted = [variant.policy for variant in variants if variant.policy is not None]
        _require_one_set_up(next(each for each in variants if each.policy is not None))
        roster.described.append(_described(variants, accepted[0]))
    return roster


def _require_one_set_up(variant: Variant) -> None:
    """Refuse a set-up that the seed does not decide. An instance has had its only one."""
    family, runnable = variant.family, variant.runnable
    is_built_by_us = family.name not in BUILT_IN and not isinstance(family.source, Policy)
    if is_built_by_us and variant.policy and runnable and runnable.digest:
        digests_of(family.kind, [SeededRecipe(*arguments_of(variant.policy))])


def _check_parameters(
    plan: Plan,
    named: Sequence[PolicyFamily],
    own: Sequence[PolicyFamily],
    compared: Sequence[PolicyFamily],
    fixed: Mapping[str, Fraction],
    axes: Axes,
    shared_axes: Axes,
) -> None:
    """Refuse a parameter that would have no effect."""
    if both := fixed.keys() & axes.keys():
        raise InputError(f"{min(both)} is given twice: by --param, and by --vary")
    for family in (family for family in named if family.kind in _PAPERS):
        advice = (
            f"{family.name} is part of the sweep already; its parameters are set with "
            "--alphas, --betas and --warm-up"
        )
        if isinstance(family.source, Policy) or (fixed and not own):
            raise InputError(advice)
        if any(map(family.names, fixed)):
            warnings.warn(f"{advice}, and not with --param", stacklevel=1)
    if fixed and all(isinstance(family.source, Policy) for family in own):
        raise InputError("--param sets the parameters of a policy that is named with --policy")
    require_takers(own, fixed=fixed)
    papers_axes = {"alpha": plan.alphas, "beta": plan.betas}
    for key, values in axes.items():
        takers = [*own, *compared] if key in shared_axes else own
        is_the_papers = set(values) == set(papers_axes.get(key, ()))
        if not (is_the_papers or any(family.accepts(key) for family in takers)):
            raise InputError(
                f"--vary {key} applies to no policy of this sweep; name one that has it with "
                "--policy. The built-in ones obey --alphas, --betas, --warm-up and --ttl"
            )


def _label(variant: Variant, *, has_namesake: bool) -> PolicyLabel:
    """Show what tells this setting from the policy's others, and a built-in policy's α."""
    name, shown = variant.family.name, dict(variant.varied)
    if name in BUILT_IN and variant.policy is not None:
        for key, value in describe_policy(variant.policy)["parameters"].items():
            if key == "alpha" or has_namesake:
                shown[key] = Fraction(value)
    alpha = shown.pop("alpha", None)
    return PolicyLabel(name, alpha, None, setting_text(shown))


def _described(variants: Sequence[Variant], example: Policy) -> dict[str, Any]:
    family, varied = variants[0].family, variants[0].varied
    code = Path(family.source.rpartition(":")[0] if isinstance(family.source, str) else "")
    facts = describe_policy(example)
    return facts | {
        "name": family.name,
        "parameters": {k: value for k, value in facts["parameters"].items() if k not in varied},
        "arguments": variants[0].fixed,
        "varied": {key: list(dict.fromkeys(v.varied[key] for v in variants)) for key in varied},
        "sha256": file_digest(code) if code.is_file() else None,
        "sources": sources(example),
    }
