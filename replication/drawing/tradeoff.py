"""Robustness against consistency, by Matplotlib."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import cycle
from typing import Any

import numpy as np

from replication.drawing import front
from replication.drawing.colours import BLUE, GREEN, GREY, PURPLE, policy_colours
from replication.drawing.figures import Axes, Figure, house_style, lay_out, literal
from replication.drawing.front import Place, Point, TradeoffChart
from replication.drawing.labels import short

__all__ = ["Point", "chart_figure", "tradeoff_figure"]

_RING: dict[str, Any] = {"marker": "o", "ms": 14, "mfc": "none", "color": "black", "ls": ""}


def tradeoff_figure(
    title: str, points: Sequence[Point], lower_bounds: Mapping[str, Fraction]
) -> Figure:
    """Draw points beside Algorithm 1's curve. `title` is their entry in the legend."""
    named = [point._replace(policy=point.policy or title) for point in points]
    return chart_figure(TradeoffChart(named, lower_bounds))


@house_style()
def chart_figure(chart: TradeoffChart) -> Figure:
    """Give each policy a colour and a shape. An unbounded ratio is an arrowhead at the edge."""
    figure = Figure(figsize=(7, 4.6 + 0.1 * len(chart.policies)))
    axes = figure.add_subplot()
    keys = _draw_lines(axes, chart) | _draw_points(axes, chart)
    axes.set(xlim=chart.across, ylim=chart.up, xlabel=front.ACROSS, ylabel=front.UP)
    if chart.heading:
        axes.set_title(literal(short(chart.heading, 90)), size=10, pad=10)
    axes.grid()
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=2, fontsize=9)
    lay_out(figure)
    _draw_labels(axes, chart)
    return figure


def _draw_lines(axes: Axes, chart: TradeoffChart) -> dict[str, Any]:
    lines = []
    if chart.with_algorithm_1:
        lines += axes.plot(*zip(*chart.algorithm_1(), strict=True), color=BLUE)
        lines[-1].set_label(front.ALGORITHM_1)
    styles = cycle(((GREY, "--"), (GREEN, ":"), (PURPLE, "-.")))
    for (name, bound), (colour, style) in zip(chart.lower_bounds.items(), styles, strict=False):
        lines.append(axes.axvline(float(bound), color=colour, ls=style, label=f"{name}: {bound}"))
    if limit := chart.visible_limit:
        label = f"robustness {chart.robustness_limit}"
        lines.append(axes.axhline(limit, color="black", ls=":", lw=1, label=label))
    return {str(line.get_label()): line for line in lines}


def _draw_points(axes: Axes, chart: TradeoffChart) -> dict[str, Any]:
    def key(**style: Any) -> Any:
        return axes.plot([], [], **{"ls": "", **style})[0]

    keys = {}
    for (policy, colour), shape in zip(policy_colours(chart.policies).items(), cycle("osDPX")):
        keys[literal(short(policy))] = key(marker=shape, color=colour)
        for point in (point for point in chart.points if point.policy == policy):
            marker = shape
            if point.is_unbounded:
                marker = "^" if isinstance(point.robustness, str) else ">"
            fill = colour if point.pareto else "none"
            place = chart.place(point)
            axes.plot(*place, marker, color=colour, mfc=fill, clip_on=False, zorder=4)
            if point.is_best:
                axes.plot(*place, **_RING, zorder=4)
    if not all(point.pareto for point in chart.points):
        keys[front.DOMINATED] = key(marker="o", color=GREY, mfc="none")
    if any(point.is_unbounded for point in chart.points):
        keys[front.UNBOUNDED] = key(marker="^", color=GREY)
    if any(point.is_best for point in chart.points):
        keys[f"{front.BEST} within robustness {chart.robustness_limit}"] = key(**_RING | {"ms": 10})
    return keys


def _draw_labels(axes: Axes, chart: TradeoffChart) -> None:
    pixels_a_point = axes.figure.dpi / 72

    def measure(text: str) -> Place:
        probe = axes.text(0, 0, literal(text), size=9)
        box = probe.get_window_extent()
        probe.remove()
        return box.width / pixels_a_point, box.height / pixels_a_point

    size = axes.bbox.width / pixels_a_point, axes.bbox.height / pixels_a_point
    line = {"arrowstyle": "-", "color": GREY, "lw": 0.5, "shrinkA": 0, "shrinkB": 3}
    for label in chart.labels(size, measure):
        corner = tuple((1 - np.sign(label.leader)) / 2)
        axes.annotate(
            literal(label.text),
            label.place,
            label.offset,
            textcoords="offset points",
            ha="center",
            va="center",
            size=9,
            bbox={"color": "white", "alpha": 0.8, "pad": 0},
            arrowprops=line | {"relpos": corner, "patchA": None},
            annotation_clip=False,
        )
