"""Which of a sweep's many settings fit in a figure or a table. One rule serves every policy."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from fractions import Fraction
from statistics import fmean

from replication.drawing.recorded import MeanRatio

FEW_ALPHAS = 3


def by_policy(means: Sequence[MeanRatio], first: Collection[str]) -> dict[str, list[MeanRatio]]:
    """Group the means by policy, with the policies in `first` before the others."""
    groups = defaultdict(list)
    for mean in sorted(means, key=lambda mean: mean.policy not in first):
        groups[mean.policy].append(mean)
    return dict(groups)


def featured(means: Sequence[MeanRatio], most: int) -> list[str]:
    """Choose at most `most` of one policy's settings, and return their titles.

    Of more than three α, the lowest and the one nearest to 1/2 are kept.
    """
    alphas = sorted({mean.alpha for mean in means if mean.alpha is not None})
    if len(alphas) > FEW_ALPHAS:
        kept = {alphas[0], min(alphas, key=lambda alpha: abs(alpha - Fraction(1, 2)))}
        means = [mean for mean in means if mean.alpha in kept]
    return cheapest_on_average(means, most)


def cheapest_on_average(means: Sequence[MeanRatio], most: int) -> list[str]:
    """The titles of the `most` settings with the least mean ratio, in their own order."""
    ratios = defaultdict(list)
    for mean in means:
        ratios[mean.title].append(mean.ratio)
    kept = set(sorted(ratios, key=lambda title: fmean(ratios[title]))[:most])
    return [title for title in ratios if title in kept]


def omission(shown: int, total: int) -> str:
    """A line for a heading, if some settings are left out."""
    return f"\n{shown} of {total} settings; summary.csv has all" if shown < total else ""


def lambda_text(transfer_cost: Fraction) -> str:
    """Write λ for a heading. Cloud prices give millions of seconds."""
    seconds = float(transfer_cost)
    if 10**5 <= seconds < 10**12:
        return f"λ = {seconds:,.0f} s ({seconds / 86400:.3g} days)"
    return f"λ = {seconds:g}"
