"""Curves of the ratio against the accuracy of random predictions."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from replication.drawing.colours import GREY, policy_colours
from replication.drawing.figures import (
    FLAT,
    Axes,
    Figure,
    colormaps,
    house_style,
    literal,
    ratio_ticks,
)
from replication.drawing.labels import short, shortened
from replication.drawing.recorded import MeanRatio
from replication.drawing.selection import (
    by_policy,
    cheapest_on_average,
    featured,
    lambda_text,
    omission,
)

MAX_CURVES = 24
"""In one policy's own figure."""
NESTED = "Curves that coincide are drawn one inside another"
_INDISTINCT = 0.004  # of a panel's height
_DASHES = ("-", "--", "-.", ":")
_BASELINE = "conventional"
_BASELINE_STYLE = {"color": GREY, "ls": (0, (1, 1)), "lw": 1.2}

Styles = Mapping[str, Mapping[str, Any]]
"""For each setting that is drawn, by its title."""


@house_style()
def all_curves_figure(
    means: Sequence[MeanRatio], source: str, named: Collection[str] = ()
) -> Figure:
    """Draw the policies together: a colour for each, and a kind of dash for each setting.

    Unless they are `named`, the adapted algorithm and those without predictions are left out.
    """
    drawn = {}
    for policy, own in by_policy(means, named).items():
        is_minor = policy == "adaptive" or own[0].measured_accuracy is None
        if policy != _BASELINE and (policy in named or not is_minor):
            drawn[policy] = featured(own, len(_DASHES))
    styles = {}
    for (policy, colour), shape in zip(policy_colours(drawn).items(), cycle("osD^vPX")):
        for title, dash in zip(drawn[policy], _DASHES, strict=False):
            styles[title] = {"color": colour, "ls": dash, "marker": shape, "mfc": "none"}
    left_out = omission(len(styles), len({mean.title for mean in means} - {_BASELINE}))
    return _figure(means, styles, f"Cost over optimum on {literal(short(source))}{left_out}")


@house_style()
def policy_curves_figure(means: Sequence[MeanRatio], source: str, policy: str) -> Figure:
    """Draw one policy at each of its settings."""
    own = [mean for mean in means if mean.policy == policy]
    titles = cheapest_on_average(own, MAX_CURVES)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(titles)))
    styles = {
        title: {"color": colour, "marker": shape, "mfc": "none"}
        for title, colour, shape in zip(titles, colours, cycle("osD^v"))
    }
    left_out = omission(len(titles), len({mean.title for mean in own}))
    heading = f"{literal(short(policy, 30))} on {literal(short(source))}{left_out}"
    return _figure(means, styles, heading)


def _figure(means: Sequence[MeanRatio], styles: Styles, heading: str) -> Figure:
    """A panel for each λ. Each has a scale of its own, which starts at 1."""
    if any(mean.policy == _BASELINE for mean in means):
        styles = {**styles, _BASELINE: _BASELINE_STYLE}
    shown = [mean for mean in means if mean.title in styles]
    lambdas = sorted({mean.transfer_cost for mean in shown})
    across = min(len(lambdas), 2)
    down = math.ceil(len(lambdas) / across)
    legend_height = 0.22 * math.ceil(len(styles) / (across + 1))
    figure = Figure(figsize=(3.4 + 3.6 * across, 0.8 + 3.3 * down + legend_height))
    has_nested = False
    for place, transfer_cost in enumerate(lambdas, 1):
        axes = figure.add_subplot(down, across, place, yscale="log")
        here = [mean for mean in shown if mean.transfer_cost == transfer_cost]
        ratios = [
            ratio
            for title, style in styles.items()
            for ratio in _draw_curve(axes, [mean for mean in here if mean.title == title], style)
        ]
        top = max(FLAT, *ratios)
        axes.set(xlim=(-3, 103), ylim=(top**-0.03, top**1.04), title=lambda_text(transfer_cost))
        axes.set(xlabel="prediction accuracy (%)", ylabel="cost / optimum")
        has_nested |= _nest_coinciding(axes, top)
        ratio_ticks(axes.yaxis, top)
        axes.grid()
    figure.suptitle(f"{heading}\n{NESTED}" if has_nested else heading, size=11)
    names = [literal(title) for title in shortened(styles, 44)]
    has_intervals = any(mean.ratio_low is not None for mean in shown)
    figure.legend(
        list(axes.lines),
        names,
        title="Upright lines: the 95% interval of the mean" if has_intervals else None,
        loc="outside lower center",
        ncols=across + 1,
        fontsize=9,
        title_fontsize=9,
        handlelength=3.5,
    )
    return figure


def _nest_coinciding(axes: Axes, top: float) -> bool:
    """Widen each curve that later ones would hide, and tell whether there was one."""
    groups: list[tuple[Any, list[Any]]] = []
    for line in axes.lines:
        percents, ratios = np.asarray(line.get_xydata()).T
        heights = np.interp(range(101), percents, np.log(ratios) / math.log(top))
        for others, lines in groups:
            if np.abs(heights - others).max() < _INDISTINCT:
                lines.append(line)
                break
        else:
            groups.append((heights, [line]))
    for _, lines in groups:
        step = min(3, 9 / len(lines))
        for depth, line in enumerate(reversed(lines[:-1]), 1):
            line.set(lw=1.5 + step * depth, ms=4 + 1.5 * step * depth, alpha=0.45)
    return len(groups) < len(axes.lines)


def _draw_curve(axes: Axes, means: Sequence[MeanRatio], style: Mapping[str, Any]) -> list[float]:
    """Draw one line, and return its ratios. A policy without predictions gets a level one."""
    points = [(float(100 * mean.accuracy), mean) for mean in means if mean.accuracy is not None]
    points = points or [(0, means[0]), (100, means[0])]
    percents, ratios = [x for x, _ in points], [mean.ratio for _, mean in points]
    axes.plot(percents, ratios, ms=4, **style)
    lows = [max(mean.ratio_low, 1) for _, mean in points if mean.ratio_low is not None]
    highs = [mean.ratio_high for _, mean in points if mean.ratio_high is not None]
    if lows:
        axes.vlines(percents, lows, highs, color=style["color"], alpha=0.5, lw=0.8)
    return ratios
