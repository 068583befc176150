"""From cells to conclusions: mean ratios, the cheapest policies, and the paper's findings."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from replication.experiments.cells import LAST_GAP, NO_PREDICTOR, RANDOM, Cell, SummaryKey

CLOSE_TO_1 = 1.1
MOST = 0.8
_BOUNDS = "Each cost is within the bounds that apply"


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

    @property
    def title(self) -> str:
        parameters = (
            f" {name}={float(value):g}"
            for name, value in (("α", self.alpha), ("β", self.beta))
            if value is not None
        )
        return self.policy + "".join(parameters)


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

    A tie goes to a policy without predictions, so that they get no credit that they did not earn.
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
                yield {
                    "lambda": transfer,
                    "predictions": information,
                    "cheapest": best.title,
                    "ratio": best.ratio,
                    "accuracy": best.measured_accuracy,
                    "predictor_accuracy": informed[0].measured_accuracy,
                    "ties": sum(mean.ratio == best.ratio for mean in candidates) - 1,
                    "beside": {m.title: m.ratio for m in candidates if m.policy in baselines},
                }


def surfaces(
    means: Iterable[Mean],
) -> dict[tuple[Fraction | None, Fraction], dict[tuple[Fraction, Fraction], float]]:
    """By (β, λ), with β None for Algorithm 1: the ratio at each (α, accuracy)."""
    found: dict[tuple[Fraction | None, Fraction], dict[tuple[Fraction, Fraction], float]] = {}
    for mean in means:
        if mean.alpha is not None and mean.accuracy is not None:
            found.setdefault((mean.beta, mean.transfer_cost), {})[mean.alpha, mean.accuracy] = (
                mean.ratio
            )
    return found


def findings(
    cells: Sequence[Cell], means: Sequence[Mean], *, equal_rates: bool
) -> Iterator[dict[str, object]]:
    """What the paper's appendix observes, for each λ that it observes it of. Its rates are 1."""
    grids = surfaces(means)
    lambdas = sorted({transfer for _, transfer in grids})
    plain = {transfer: grids[None, transfer] for transfer in lambdas}
    alphas, accuracies = (sorted(set(axis)) for axis in zip(*plain[lambdas[0]], strict=True))
    trusting, misled = (alphas[0], accuracies[-1]), (alphas[0], accuracies[0])

    def finding(text: str, where: Sequence[Fraction], holds: Iterable[bool]) -> dict[str, object]:
        exceptions = [transfer for transfer, ok in zip(where, holds, strict=True) if not ok]
        if not equal_rates and text != _BOUNDS:
            where = exceptions = []
        outcome = "not seen" if exceptions else "seen" if where else "not examined"
        return {"finding": text, "outcome": outcome, "fails_at_lambda": exceptions}

    yield finding(
        _BOUNDS,
        lambdas,
        (all(cell.bounds_hold for cell in cells if cell.transfer_cost == t) for t in lambdas),
    )
    varied = lambdas if len(accuracies) > 1 else []
    distrustful = varied if alphas[-1] == 1 else []
    yield finding(
        "At α = 1 the accuracy does not matter",
        distrustful,
        (
            len({plain[t][alphas[-1], accuracy] for accuracy in accuracies}) == 1
            for t in distrustful
        ),
    )
    yield finding(
        "The ratio is least at the lowest α and the highest accuracy",
        varied,
        (plain[t][trusting] == min(plain[t].values()) for t in varied),
    )
    yield finding(
        f"At the lowest λ every ratio is close to 1 (at most {CLOSE_TO_1})",
        lambdas[:1],
        [max(plain[lambdas[0]].values()) <= CLOSE_TO_1],
    )
    yield finding(
        "At higher λ the ratio peaks at the lowest α and accuracy",
        varied[1:],
        (plain[t][misled] == max(plain[t].values()) for t in varied[1:]),
    )
    yield finding(
        f"At the highest λ most ratios ({MOST:.0%}) are close to 1",
        lambdas[-1:],
        [statistics.fmean(r <= CLOSE_TO_1 for r in plain[lambdas[-1]].values()) >= MOST],
    )
    betas = [beta for beta, transfer in grids if beta is not None and transfer == lambdas[0]]
    yield finding(
        "The adapted algorithm stays within 2+β, even with its unguarded warm-up",
        lambdas,
        (all(max(grids[beta, t].values()) <= 2 + beta for beta in betas) for t in lambdas),
    )
    yield finding(
        "At the two lowest λ it gives the same ratios as Algorithm 1",
        lambdas[:2],
        (all(grids[beta, t] == plain[t] for beta in betas) for t in lambdas[:2]),
    )
