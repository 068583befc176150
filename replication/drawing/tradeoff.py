"""Robustness against consistency."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from matplotlib.figure import Figure

from replication.bounds import consistency, robustness
from replication.drawing.figures import BLUE, GREEN, GREY, ORANGE, plain


class Point(NamedTuple):
    label: str
    consistency: Fraction | str
    robustness: Fraction | str


def tradeoff_figure(
    title: str, points: Sequence[Point], lower_bounds: Mapping[str, Fraction]
) -> Figure:
    """An unbounded ratio is drawn as an arrowhead at the edge."""
    finite = [p.robustness for p in points if isinstance(p.robustness, Fraction)]
    top = 1.15 * float(max([Fraction(6), *finite]))
    right = 0.05 + float(max([Fraction(2), *(p[1] for p in points if isinstance(p[1], Fraction))]))
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.add_subplot()
    alphas = [Fraction(step, 400) for step in range(1, 401)]
    curve = [float(consistency(a)) for a in alphas], [float(robustness(a)) for a in alphas]
    axes.plot(*curve, color=BLUE, label="Algorithm 1: (5+α)/3, 1+1/α")
    for (name, bound), (colour, style) in zip(
        lower_bounds.items(), ((GREY, "--"), (GREEN, ":")), strict=False
    ):
        axes.axvline(float(bound), color=colour, ls=style, label=f"{name}: {bound}")
    for index, (label, across, up) in enumerate(points):
        place = tuple(
            edge if isinstance(v, str) else float(v) for v, edge in ((across, right), (up, top))
        )
        marker = "^" if isinstance(up, str) else ">" if isinstance(across, str) else "o"
        axes.plot(
            *place, marker, color=ORANGE, clip_on=False, label=None if index else plain(title)
        )
        axes.annotate(
            plain(label), (place[0], place[1]), (7, 3), textcoords="offset points", size=9
        )
    axes.set(xlim=(1.45, right), ylim=(1.5, top), xlabel="consistency", ylabel="robustness")
    axes.grid(color="#e6e6e6")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
