"""Robustness against consistency."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import cycle
from typing import NamedTuple

from replication.bounds import consistency, robustness
from replication.drawing.colours import BLUE, GREEN, GREY, PURPLE, RED
from replication.drawing.figures import Axes, Bbox, Figure, house_style, lay_out, literal
from replication.drawing.scene import short

_NEAR = 7  # points from a marker; a label that is further away gets a line to it
_DIRECTIONS = ((1, 0), (1, 1), (1, -1), (-1, 0), (-1, 1), (-1, -1), (0, 1), (0, -1))


class Point(NamedTuple):
    label: str
    consistency: Fraction | str
    robustness: Fraction | str


@house_style()
def tradeoff_figure(
    title: str, points: Sequence[Point], lower_bounds: Mapping[str, Fraction]
) -> Figure:
    """An unbounded ratio is drawn as an arrowhead at the edge."""
    across = [float(p.consistency) for p in points if not isinstance(p.consistency, str)]
    up = [float(p.robustness) for p in points if not isinstance(p.robustness, str)]
    left, right = min([1.5, *across]) - 0.05, 1.045 * max([2, *across])
    bottom, top = min([2, *up]) - 0.5, 1.15 * max([6, *up])
    figure = Figure(figsize=(7, 4.6))
    axes = figure.add_subplot()
    alphas = [Fraction(step, 400) for step in range(1, 401)]
    curve = [float(consistency(a)) for a in alphas], [float(robustness(a)) for a in alphas]
    axes.plot(*curve, color=BLUE, label="Algorithm 1: (5+α)/3, 1+1/α")
    styles = cycle(((GREY, "--"), (GREEN, ":"), (PURPLE, "-.")))
    for (name, bound), (colour, style) in zip(lower_bounds.items(), styles, strict=False):
        axes.axvline(float(bound), color=colour, ls=style, label=f"{name}: {bound}")
    labels: dict[tuple[float, float], list[str]] = {}
    keys: dict[str, str] = {}
    for label, x, y in points:
        place = right if isinstance(x, str) else float(x), top if isinstance(y, str) else float(y)
        marker = "^" if isinstance(y, str) else ">" if isinstance(x, str) else "o"
        axes.plot(*place, marker, color=RED, clip_on=False, zorder=4)
        labels.setdefault(place, []).append(label)
        keys[marker] = literal(short(title)) + ("" if marker == "o" else ", unbounded")
    handles, names = axes.get_legend_handles_labels()
    handles += [axes.plot([], [], marker, color=RED)[0] for marker in keys]
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set(xlabel="consistency (correct predictions)", ylabel="robustness (any predictions)")
    axes.grid()
    figure.legend(
        handles, [*names, *keys.values()], loc="outside lower center", ncols=2, fontsize=9
    )
    lay_out(figure)
    _label(axes, {place: ", ".join(together) for place, together in labels.items()})
    return figure


def _label(axes: Axes, labels: Mapping[tuple[float, float], str]) -> None:
    """Each label takes the nearest free spot. In a plot too full for one, it is left out."""
    pixels = axes.figure.dpi / 72
    spots = {place: axes.transData.transform(place) for place in labels}
    taken = [Bbox([spot, spot]).padded(4 * pixels) for spot in spots.values()]
    for place, text in labels.items():
        probe = axes.text(0, 0, literal(short(text, 40)), size=9)
        width, height = probe.get_window_extent().size
        probe.remove()
        for distance, (dx, dy) in ((d, way) for d in range(_NEAR, 200, 6) for way in _DIRECTIONS):
            x = spots[place][0] + dx * distance * pixels + (dx - 1) * width / 2
            y = spots[place][1] + dy * distance * pixels + (dy - 1) * height / 2
            box = Bbox.from_bounds(x, y, width, height).padded(pixels)
            inside = axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max)
            if inside and not box.count_overlaps(taken):
                taken.append(box)
                line = {"arrowstyle": "-", "color": GREY, "lw": 0.5, "shrinkA": 0, "shrinkB": 3}
                axes.annotate(
                    probe.get_text(),
                    place,
                    tuple(((x + width / 2, y + height / 2) - spots[place]) / pixels),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size=9,
                    bbox={"color": "white", "alpha": 0.8, "pad": 0},
                    arrowprops=line if distance > _NEAR else None,
                    annotation_clip=False,
                )
                break
