"""The space-time diagram, by Matplotlib."""

from typing import Any

from replication.drawing.colours import BLUE, GREY, ORANGE, RED, SKY
from replication.drawing.figures import Axes, Figure, house_style, literal
from replication.drawing.labels import told_apart
from replication.drawing.scene import Mark, Panel, Scene

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_BAR = {"lw": 4, "solid_capstyle": "butt"}
_DOT = {"marker": "o", "ls": "", "color": "black", "zorder": 4}
_STYLES: dict[Mark, dict[str, Any]] = {
    Mark.REGULAR: _BAR | {"color": BLUE},
    Mark.SPECIAL: _BAR | {"color": ORANGE, "ls": (0, (1.5, 0.4))},
    Mark.TRAILING: _BAR | {"color": SKY, "ls": (0, (0.5, 0.4))},
    Mark.TRANSFER: {"color": GREY, "lw": 1, "marker": ">"},
    Mark.WITHIN: _DOT,
    Mark.BEYOND: _DOT | {"mfc": "white"},
    Mark.WRONG: _DOT | {"marker": "s", "ms": 11, "mew": 1.5, "mfc": "none", "color": RED},
}


@house_style()
def diagram(scene: Scene) -> Figure:
    """Online above optimal."""
    rows = len(scene.servers)
    figure = Figure(figsize=(8, 2.3 + 0.9 * min(rows, 4) + 0.4 * min(max(rows - 4, 0), 40)))
    figure.suptitle(literal(scene.heading), size=13)
    panels = scene.online, scene.optimal
    for axes, panel in zip(figure.subplots(2, sharex=True), panels, strict=True):
        _draw(axes, panel, scene)
    axes.set_xticks(list(scene.ticks), list(scene.ticks.values()))
    axes.set(xlim=(-0.04, 1.04), xlabel=scene.axis)
    keys = [axes.plot([], [], label=mark.value, **_STYLES[mark])[0] for mark in scene.legend]
    columns = 3 if len(keys) > 4 else 4
    figure.legend(handles=keys, loc="outside lower center", ncols=columns, fontsize=9)
    return figure


def _draw(axes: Axes, panel: Panel, scene: Scene) -> None:
    rows = len(scene.servers)
    for bar in panel.bars:
        axes.plot([bar.start, bar.end], [bar.row, bar.row], label=bar.mark, **_STYLES[bar.mark])
    for x, source, target in panel.arrows:
        arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 4}
        axes.annotate("", (x, target), (x, source), arrowprops=arrow)
    for dot in panel.dots:
        axes.plot(dot.x, dot.row, label=dot.mark, **_STYLES[dot.mark])
    for x, row, first, last in scene.names:
        name = (f"r{first}" + (f"–r{last}" if last > first else "")).translate(_SUBSCRIPTS)
        if row == 0:
            offset = (0, 9)
        elif row == rows - 1:
            offset = (0, -15)
        else:
            offset = (-10, 8)
        axes.annotate(name, (x, row), offset, textcoords="offset points", ha="center", size=10)
    axes.set_title(panel.heading, loc="left", size=10)
    axes.set_yticks(range(rows), told_apart(map(literal, scene.servers)))
    axes.set(ylim=(rows - 0.4, -0.6), ylabel="server")
    axes.grid(axis="y")
    axes.spines[["top", "right"]].set_visible(False)
