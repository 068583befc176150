r"""The space-time diagram as a TikZ picture, to `\input` in a paper."""

from collections.abc import Iterator

from replication.drawing.colours import BLUE, GREY, ORANGE, RED, SKY
from replication.drawing.labels import told_apart
from replication.drawing.latex import escaped
from replication.drawing.scene import Mark, Panel, Scene


def tikz_colour(code: str) -> str:
    red, green, blue = bytes.fromhex(code[1:])
    return f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}"


_DOT = "circle, draw, inner sep=0pt, minimum size=4.5pt"
_STYLES = {
    Mark.REGULAR: f"line width=2.5pt, {tikz_colour(BLUE)}",
    Mark.SPECIAL: f"line width=2.5pt, dash pattern=on 4pt off 1pt, {tikz_colour(ORANGE)}",
    Mark.TRAILING: f"line width=2.5pt, dash pattern=on 1.5pt off 1pt, {tikz_colour(SKY)}",
    Mark.TRANSFER: f"-latex, shorten >=2pt, {tikz_colour(GREY)}",
    Mark.WITHIN: f"{_DOT}, fill=black",
    Mark.BEYOND: f"{_DOT}, fill=white",
    Mark.WRONG: f"draw, thick, inner sep=0pt, minimum size=8pt, {tikz_colour(RED)}",
}
_POINTS = (Mark.WITHIN, Mark.BEYOND, Mark.WRONG)


def tikz(scene: Scene) -> str:
    lower = len(scene.servers) + 1
    bottom = 2 * lower - 1.1
    lines = [
        r"% Needs \usepackage{tikz}. Set the width by x, and the height of a row by y.",
        r"\begin{tikzpicture}[x=0.8\linewidth, y=-7mm, font=\footnotesize,",
        *(f"  {mark.name.lower()}/.style={{{_STYLES[mark]}}}," for mark in scene.legend),
        "]",
        rf"\node[font=\small\bfseries] at (0.5,-1.9) {{{escaped(scene.heading)}}};",
        *_panel(scene.online, scene, 0),
        *_panel(scene.optimal, scene, lower),
        rf"\draw (0,{bottom:g}) -- (1,{bottom:g});",
        *(
            rf"\draw ({x:.4f},{bottom:g}) -- ++(0,0.1) node[below] {{{time}}};"
            for x, time in scene.ticks.items()
        ),
        rf"\node[below, text width=0.8\linewidth, align=center] (axis) at (0.5,{bottom + 0.7:g})"
        rf" {{{escaped(scene.axis)}}};",
        *_legend(scene.legend),
        r"\end{tikzpicture}",
    ]
    return "\n".join(lines) + "\n"


def _panel(panel: Panel, scene: Scene, top: int) -> Iterator[str]:
    def at(x: float, row: float) -> str:
        return f"({x:.4f},{top + row:g})"

    yield rf"\node[right, inner xsep=0pt] at {at(0, -1.1)} {{{escaped(panel.heading)}}};"
    for row, server in enumerate(told_apart(map(escaped, scene.servers))):
        label = f"node[left=4pt, black] {{{server}}}"
        yield rf"\draw[black!15] {at(0, row)} {label} -- {at(1, row)};"
    for mark, row, start, end in panel.bars:
        yield rf"\draw[{mark.name.lower()}] {at(start, row)} -- {at(end, row)};"
    for x, source, target in panel.arrows:
        yield rf"\draw[transfer] {at(x, source)} -- {at(x, target)};"
    for mark, x, row in panel.dots:
        yield rf"\node[{mark.name.lower()}] at {at(x, row)} {{}};"
    for x, row, first, last in scene.names:
        side = "above" if row == 0 else "below" if row == len(scene.servers) - 1 else "above left"
        name = f"$r_{{{first}}}$" + (f"--$r_{{{last}}}$" if last > first else "")
        yield rf"\node[{side}=2.5pt, font=\scriptsize] at {at(x, row)} {{{name}}};"


def _legend(marks: list[Mark]) -> Iterator[str]:
    for index, mark in enumerate(marks):
        line, column = divmod(index, 2)
        offset = f"({column / 2 - 0.4:g},{0.3 + 0.55 * line:g})"
        yield rf"\path (axis.south) ++{offset} coordinate (key);"
        if mark in _POINTS:
            yield rf"\node[{mark.name.lower()}] at (key) {{}};"
        else:
            yield rf"\draw[{mark.name.lower()}] (key) ++(-3mm,0mm) -- ++(6mm,0mm);"
        yield rf"\node[right=3mm] at (key) {{{mark}}};"
