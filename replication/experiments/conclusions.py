"""From cells to conclusions: mean ratios, and the cheapest policies."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from replication.experiments.cells import (
    LAST_GAP,
    NO_PREDICTOR,
    RANDOM,
    Cell,
    PolicyLabel,
    SummaryKey,
)


class Mean(NamedTuple):
    """A row of summary.csv. Objects are pooled: their total cost over their total optimum."""

    transfer_cost: Fraction
    policy: str
    alpha: Fraction | None
    beta: Fraction | None
    predictor: str
    accuracy: Fraction | None
    measured_accuracy: float | None
    repeats: int
    ratio: float
    ratio_low: float | None
    ratio_high: float | None
    """The 95% confidence interval of the mean, by Student's t."""
    parameters: str = ""

    @property
    def label(self) -> PolicyLabel:
        return PolicyLabel(self.policy, self.alpha, self.beta, self.parameters)

    @property
    def title(self) -> str:
        return self.label.title


@cache
def _t_quantile(freedom: int) -> float:
    import mpmath

    def excess(t: float) -> float:
        tails = mpmath.betainc(freedom / 2, 0.5, 0, freedom / (freedom + t * t), regularized=True)
        return float(tails) - 0.05

    return float(mpmath.findroot(excess, (1.9, 13), solver="bisect", tol=1e-12, verify=False))


def summarise(cells: Iterable[Cell]) -> list[Mean]:
    groups: dict[SummaryKey, dict[int, list[Cell]]] = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        groups[cell.setting][cell.repeat].append(cell)
    means = []
    for setting, repeats in groups.items():
        pooled = [cell for run in repeats.values() for cell in run]
        totals = [
            (sum(c.cost for c in run), sum(c.optimum for c in run)) for run in repeats.values()
        ]
        ratios = [float(cost / best) if best else 1.0 for cost, best in totals]
        mean, count, measured = statistics.fmean(ratios), len(ratios), None
        if pooled[0].measured_accuracy is not None:
            accuracies = [cell.measured_accuracy or 0 for cell in pooled]
            measured = round(statistics.fmean(accuracies, [c.requests + 1 for c in pooled]), 6)
        low = high = None
        if count > 1:
            half = _t_quantile(count - 1) * statistics.stdev(ratios) / count**0.5
            low, high = round(mean - half, 6), round(mean + half, 6)
        means.append(
            Mean(
                **setting._asdict(),
                measured_accuracy=measured,
                repeats=count,
                ratio=round(mean, 6),
                ratio_low=low,
                ratio_high=high,
            )
        )
    return means


def cheapest(means: Sequence[Mean], baselines: Sequence[str]) -> Iterator[dict[str, object]]:
    """For each λ: the best with past gaps, with a perfect predictor, and with each of the user's.

    At equal cost a policy without predictions wins, so that they get no unearned credit.
    The best comes with its worst ratio among the accuracies, as a few mistakes can make it
    the dearest. Each of the `baselines` is shown beside the best, at its own cheapest setting.
    """
    for transfer in dict.fromkeys(mean.transfer_cost for mean in means):
        here = [mean for mean in means if mean.transfer_cost == transfer]
        deaf = [mean for mean in here if mean.predictor == NO_PREDICTOR]
        users = {mean.predictor for mean in here} - {RANDOM, LAST_GAP, NO_PREDICTOR}
        for information, informed in (
            ("past gaps only", [mean for mean in here if mean.predictor == LAST_GAP]),
            ("perfect", [mean for mean in here if mean.accuracy == 1]),
            *((name, [mean for mean in here if mean.predictor == name]) for name in sorted(users)),
        ):
            if informed:
                candidates = deaf + informed
                best = min(candidates, key=lambda mean: mean.ratio)
                tried = [m for m in here if m.label == best.label and m.predictor == RANDOM]
                worst = max([best, *tried], key=lambda mean: mean.ratio)
                rivals: dict[str, Mean] = {}
                for mean in candidates:
                    if mean.policy in baselines:
                        if mean.policy not in rivals or mean.ratio < rivals[mean.policy].ratio:
                            rivals[mean.policy] = mean
                yield {
                    "lambda": transfer,
                    "predictions": information,
                    "cheapest": best.title,
                    "ratio": best.ratio,
                    "worst_ratio": worst.ratio,
                    "worst_accuracy": worst.accuracy,
                    "accuracy": best.measured_accuracy,
                    "predictor_accuracy": informed[0].measured_accuracy,
                    "ties": sum(mean.ratio == best.ratio for mean in candidates) - 1,
                    "beside": {name: mean.ratio for name, mean in rivals.items()},
                    "beside_settings": {name: m.label.setting for name, m in rivals.items()},
                }


def surfaces(
    means: Iterable[Mean],
) -> dict[tuple[Fraction | None, Fraction], dict[tuple[Fraction, Fraction], float]]:
    """By (β, λ), with β None for Algorithm 1: the ratio at each (α, accuracy)."""
    found: dict[tuple[Fraction | None, Fraction], dict[tuple[Fraction, Fraction], float]] = {}
    for mean in means:
        is_the_papers = mean.policy in ("predictive", "adaptive")
        if is_the_papers and mean.alpha is not None and mean.accuracy is not None:
            found.setdefault((mean.beta, mean.transfer_cost), {})[mean.alpha, mean.accuracy] = (
                mean.ratio
            )
    return found
