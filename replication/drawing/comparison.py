"""All the policies of a sweep, side by side."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import cycle
from typing import Any

from replication.drawing.colours import BLUE, GREEN, ORANGE, PURPLE, RED, SKY
from replication.drawing.figures import Figure, house_style, literal, ratio_ticks
from replication.drawing.recorded import MeanRatio
from replication.drawing.scene import short
from replication.policies import BUILT_IN

_RANGE = "range over the accuracies"
_NO_PREDICTIONS = "uses no predictions"


@house_style()
def comparison_figure(means: Sequence[MeanRatio], source: str) -> Figure:
    """A row for each policy and a panel for each λ, on one scale.

    The least and the largest value of its markers stand beside each row.
    Of the sweep's α, the lowest and the one nearest to 1/2 get rows; the heat maps show them all.
    """
    alphas = sorted({mean.alpha for mean in means if mean.alpha is not None})
    chosen = {None, *alphas[:1], min(alphas, key=lambda a: abs(a - Fraction(1, 2)), default=None)}
    shown = [mean for mean in means if mean.alpha in chosen]
    own = {mean.title for mean in shown if mean.policy not in BUILT_IN}
    titles = sorted(dict.fromkeys(mean.title for mean in shown), key=lambda title: title not in own)
    best = max((mean.accuracy for mean in shown if mean.accuracy is not None), default=None)
    styles: dict[str, dict[str, Any]] = {_NO_PREDICTIONS: {"marker": "s", "color": "black"}}
    unused = zip(cycle("oD^vP"), cycle((BLUE, ORANGE, GREEN, PURPLE, SKY)))
    points: dict[tuple[Fraction, str], list[MeanRatio]] = defaultdict(list)
    for mean in shown:
        points[mean.transfer_cost, mean.title].append(mean)

    lambdas = sorted({mean.transfer_cost for mean in shown})
    columns = min(len(lambdas), 2)
    rows = -(-len(lambdas) // columns)
    figure = Figure(figsize=(3.4 + 4.2 * columns, 0.9 + rows * (0.9 + 0.24 * len(titles))))
    figure.suptitle(f"Cost over optimum on {literal(short(source))}")
    top, keys = max(1.1, *(mean.ratio for mean in shown)), {}
    for place, transfer_cost in enumerate(lambdas):
        axes = figure.add_subplot(rows, columns, place + 1, xscale="log")
        for row, title in enumerate(titles):
            here = points[transfer_cost, title]
            if ratios := [mean.ratio for mean in here if mean.accuracy is not None]:
                ends = [min(ratios), max(ratios)]
                [keys[_RANGE]] = axes.plot(ends, [row, row], color="#c8c8c8", lw=5, label=_RANGE)
            for mean in here:
                if mean.accuracy in (None, best):
                    if (key := _predictions(mean)) not in styles:
                        marker, colour = next(unused)
                        styles[key] = {"marker": marker, "color": colour, "mfc": "none", "mew": 1.5}
                    [keys[key]] = axes.plot(mean.ratio, row, ls="", label=key, **styles[key])
            marked = sorted(mean.ratio for mean in here if mean.accuracy in (None, best))
            values = dict.fromkeys(f"{ratio:.3f}" for ratio in marked[:1] + marked[-1:])
            edge = axes.get_yaxis_transform()
            axes.text(1.01, row, "–".join(values), transform=edge, va="center", fontsize=8)
        axes.set_yticks(range(len(titles)), [literal(short(title, 32)) for title in titles])
        for label in axes.get_yticklabels()[: len(own)]:
            label.set(color=RED, weight="bold")
        axes.tick_params(labelleft=place % columns == 0, left=False)
        axes.set(xlim=(top**-0.03, top**1.04), ylim=(len(titles) - 0.4, -0.6))
        axes.set(title=f"λ = {float(transfer_cost):g}", xlabel="cost / optimum")
        ratio_ticks(axes.xaxis, top)
        axes.grid()
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=2 * columns, fontsize=9)
    return figure


def _predictions(mean: MeanRatio) -> str:
    if mean.measured_accuracy is None:
        return _NO_PREDICTIONS
    if mean.accuracy is None:
        return f"predictor: {literal(short(mean.predictor, 24))}"
    return f"{float(100 * mean.accuracy):g}% correct predictions"
