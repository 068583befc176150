"""All the policies of a sweep, side by side."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import cycle
from typing import Any

from replication.drawing.colours import BLUE, GREEN, ORANGE, PURPLE, RED, SKY
from replication.drawing.figures import FLAT, Axes, Figure, house_style, literal, ratio_ticks
from replication.drawing.labels import short, shortened
from replication.drawing.recorded import MeanRatio
from replication.drawing.selection import by_policy, featured, lambda_text, omission

MAX_ROWS = 6
"""For one policy."""
_RANGE = "range over the random predictions"
_NO_PREDICTIONS = "uses no predictions"


@house_style()
def comparison_figure(
    means: Sequence[MeanRatio], source: str, named: Collection[str] = ()
) -> Figure:
    """Draw a row for each policy and a panel for each λ, on one scale. The `named` come first.

    Beside each row stand the least and the largest of all the ratios that it shows.
    """
    policies = by_policy(means, named)
    titles = {title: name for name, own in policies.items() for title in featured(own, MAX_ROWS)}
    shown = [mean for mean in means if mean.title in titles]
    rows: dict[tuple[Fraction, str], list[MeanRatio]] = defaultdict(list)
    for mean in shown:
        rows[mean.transfer_cost, mean.title].append(mean)
    best = max((mean.accuracy for mean in shown if mean.accuracy is not None), default=None)
    styles = _styles([mean for mean in shown if mean.accuracy in (None, best)])
    top = max(FLAT, *(mean.ratio for mean in shown))

    lambdas = sorted({mean.transfer_cost for mean in shown})
    across = min(len(lambdas), 2)
    down = math.ceil(len(lambdas) / across)
    figure = Figure(figsize=(3.6 + 4.2 * across, 1.1 + down * (0.9 + 0.24 * len(titles))))
    left_out = omission(len(titles), len({mean.title for mean in means}))
    figure.suptitle(f"Cost over optimum on {literal(short(source))}{left_out}")
    keys: dict[str, Any] = {}
    for place, transfer_cost in enumerate(lambdas):
        axes = figure.add_subplot(down, across, place + 1, xscale="log")
        for row, title in enumerate(titles):
            _draw_row(axes, row, rows[transfer_cost, title], best, styles)
        keys |= {str(line.get_label()): line for line in axes.lines}
        axes.text(1.01, 1.005, "least–most", transform=axes.transAxes, size=8, style="italic")
        axes.set_yticks(range(len(titles)), [literal(title) for title in shortened(titles, 44)])
        for label, policy in zip(axes.get_yticklabels(), titles.values(), strict=True):
            if policy in named:
                label.set(color=RED, weight="bold")
        axes.tick_params(labelleft=place % across == 0, left=False)
        axes.set(xlim=(top**-0.03, top**1.04), ylim=(len(titles) - 0.4, -0.6))
        axes.set(title=lambda_text(transfer_cost), xlabel="cost / optimum")
        ratio_ticks(axes.xaxis, top)
        axes.grid()
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=2 * across, fontsize=9)
    return figure


def _styles(marked: Sequence[MeanRatio]) -> dict[str, dict[str, Any]]:
    """A marker for each source of predictions."""
    styles: dict[str, dict[str, Any]] = {_NO_PREDICTIONS: {"marker": "s", "color": "black"}}
    unused = zip(cycle("oD^vPX<"), cycle((BLUE, ORANGE, GREEN, PURPLE, SKY)))
    for key in map(_predictions, marked):
        if key not in styles:
            marker, colour = next(unused)
            styles[key] = {"marker": marker, "color": colour, "mfc": "none", "mew": 1.5}
    return styles


def _draw_row(
    axes: Axes,
    row: int,
    means: Sequence[MeanRatio],
    best_accuracy: Fraction | None,
    styles: dict[str, dict[str, Any]],
) -> None:
    if drawn := [mean.ratio for mean in means if mean.accuracy is not None]:
        ends = [min(drawn), max(drawn)]
        axes.plot(ends, [row, row], color="#c8c8c8", lw=5, solid_capstyle="butt", label=_RANGE)
    for mean in means:
        if mean.accuracy in (None, best_accuracy):
            key = _predictions(mean)
            axes.plot(mean.ratio, row, ls="", label=key, **styles[key])
    ratios = [mean.ratio for mean in means]
    least, most = f"{min(ratios):.3f}", f"{max(ratios):.3f}"
    text = least if least == most else f"{least}–{most}"
    axes.text(1.01, row, text, transform=axes.get_yaxis_transform(), va="center", fontsize=8)


def _predictions(mean: MeanRatio) -> str:
    if mean.measured_accuracy is None:
        return _NO_PREDICTIONS
    if mean.accuracy is None:
        return f"predictor: {literal(short(mean.predictor, 24))}"
    return f"{float(100 * mean.accuracy):g}% correct predictions"
