r"""Robustness against consistency as a TikZ picture, to `\input` in a paper.

Coordinates are shares of the axes, from 0 to 1, so that no ratio is too large for TeX.
"""

import math
from collections.abc import Iterator
from itertools import count, cycle

from replication.drawing import front
from replication.drawing.colours import BLUE, GREY, policy_colours
from replication.drawing.front import Place, TradeoffChart
from replication.drawing.labels import short
from replication.drawing.latex import escaped
from replication.drawing.tikz import tikz_colour

WIDTH, HEIGHT = 290, 190
"""Of the axes, in printer's points. With its labels, the picture fits an `article`."""
_LETTER_WIDTH, _LINE_HEIGHT = 4.1, 8  # of \scriptsize, roughly
_MARKER = "draw, inner sep=0pt, minimum size=4.5pt"
_SHAPES = ("circle", "rectangle", "rectangle, rotate=45")
_RING = "draw, circle, inner sep=0pt, minimum size=10pt"
_ARROWHEAD = "+(90:3.5pt) -- +(210:3.5pt) -- +(330:3.5pt) -- cycle"

Key = tuple[str, str]
"""An entry of the legend: what to draw at the coordinate `key`, and its text."""


def tradeoff_tikz(chart: TradeoffChart) -> str:
    """Write the chart for LaTeX. It needs no package but `tikz`."""
    keys: list[Key] = []
    lines = [
        r"% Needs \usepackage{tikz}. Set the width by x, and the height by y.",
        rf"\begin{{tikzpicture}}[x={WIDTH}pt, y={HEIGHT}pt, font=\footnotesize]",
        *_axes(chart),
        *_lines(chart, keys),
        *_labels(chart),
        *_points(chart, keys),
        *_legend(keys),
        r"\end{tikzpicture}",
    ]
    return "\n".join(lines) + "\n"


def _at(chart: TradeoffChart, place: Place) -> str:
    x, y = chart.share(place)
    return f"({x:.4f},{y:.4f})"


def _ticks(low: float, high: float) -> Iterator[tuple[float, str]]:
    """At most eight round numbers, each with its share of the axis."""
    power = 10 ** math.floor(math.log10((high - low) / 8))
    step = next(power * size for size in (1, 2, 5, 10) if (high - low) / (power * size) <= 8)
    for index in count(math.ceil(low / step)):
        if index * step > high:
            return
        yield (index * step - low) / (high - low), f"{index * step:g}"


def _axes(chart: TradeoffChart) -> Iterator[str]:
    for x, text in _ticks(*chart.across):
        yield rf"\draw[black!12] ({x:.4f},0) node[below, black] {{{text}}} -- ({x:.4f},1);"
    for y, text in _ticks(*chart.up):
        yield rf"\draw[black!12] (0,{y:.4f}) node[left, black] {{{text}}} -- (1,{y:.4f});"
    yield r"\draw (0,0) rectangle (1,1);"
    yield rf"\node[below=12pt] (axis) at (0.5,0) {{{front.ACROSS}}};"
    yield rf"\node[rotate=90, above=20pt] at (0,0.5) {{{front.UP}}};"
    heading = escaped(short(chart.heading, 120))
    yield rf"\node[above=4pt, text width={WIDTH}pt, align=center] at (0.5,1) {{{heading}}};"


def _lines(chart: TradeoffChart, keys: list[Key]) -> Iterator[str]:
    (left, right), (bottom, top) = chart.across, chart.up
    lines = []
    if chart.with_algorithm_1:
        lines.append((f"thick, {tikz_colour(BLUE)}", chart.algorithm_1(), front.ALGORITHM_1))
    for name, bound in chart.lower_bounds.items():
        ends = [(float(bound), bottom), (float(bound), top)]
        lines.append((f"thick, dashed, {tikz_colour(GREY)}", ends, f"{name}: {bound}"))
    if limit := chart.visible_limit:
        ends = [(left, limit), (right, limit)]
        lines.append(("thick, dotted", ends, f"robustness {chart.robustness_limit}"))
    for style, places, text in lines:
        yield rf"\draw[{style}] {' -- '.join(_at(chart, place) for place in places)};"
        keys.append((rf"\draw[{style}] (key) ++(-6pt,0pt) -- ++(12pt,0pt);", text))


def _labels(chart: TradeoffChart) -> Iterator[str]:
    def measure(text: str) -> Place:
        return _LETTER_WIDTH * len(text), _LINE_HEIGHT

    for text, place, (right, up), (x, y) in chart.labels((WIDTH, HEIGHT), measure):
        at = _at(chart, place)
        node = rf"node[font=\scriptsize, fill=white, inner sep=0.5pt] {{{escaped(text)}}}"
        yield rf"\path {at} ++({right:.1f}pt,{up:.1f}pt) {node};"
        yield rf"\draw[black!70, shorten <=2.5pt] {at} -- ++({x:.1f}pt,{y:.1f}pt);"


def _points(chart: TradeoffChart, keys: list[Key]) -> Iterator[str]:
    for (policy, code), shape in zip(policy_colours(chart.policies).items(), cycle(_SHAPES)):
        colour = tikz_colour(code)
        keys.append((rf"\node[{_MARKER}, {shape}, {colour}, fill] at (key) {{}};", short(policy)))
        for point in (point for point in chart.points if point.policy == policy):
            at = _at(chart, chart.place(point))
            paint = f"{colour}, fill" if point.pareto else colour
            if point.is_unbounded:
                turn = 0 if isinstance(point.robustness, str) else -90
                yield rf"\draw[{paint}, shift={{{at}}}, rotate={turn}] (0,0) {_ARROWHEAD};"
            else:
                yield rf"\node[{_MARKER}, {shape}, {paint}] at {at} {{}};"
            if point.is_best:
                yield rf"\node[{_RING}] at {at} {{}};"
    if not all(point.pareto for point in chart.points):
        keys.append((rf"\node[{_MARKER}, circle] at (key) {{}};", front.DOMINATED))
    if any(point.is_unbounded for point in chart.points):
        keys.append((rf"\draw[fill] (key) {_ARROWHEAD};", front.UNBOUNDED))
    if any(point.is_best for point in chart.points):
        text = f"{front.BEST} within robustness {chart.robustness_limit}"
        keys.append((rf"\node[{_RING}] at (key) {{}};", text))


def _legend(keys: list[Key]) -> Iterator[str]:
    rows = math.ceil(len(keys) / 2)
    for index, (symbol, text) in enumerate(keys):
        column, row = divmod(index, rows)
        offset = f"({185 * column - 160}pt,{-8 - 12 * row}pt)"
        yield rf"\path (axis.south) ++{offset} coordinate (key);"
        yield symbol
        yield rf"\node[right=6pt, font=\scriptsize] at (key) {{{escaped(text)}}};"
