"""A sweep's ratios over α and accuracy: the paper's surfaces, and heat maps."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from replication.drawing.figures import FLAT, Figure, house_style, literal, ratio_ticks
from replication.drawing.labels import short
from replication.drawing.selection import lambda_text

Grid = Mapping[tuple[Fraction, Fraction], float]
Grids = Mapping[tuple[Fraction | None, Fraction], Grid]


@house_style()
def sweep_figure(
    grids: Grids, source: str, beta: Fraction | None, transfer: Fraction | None
) -> Figure:
    """Draw the surface at one λ, or without one the heat maps of all. No β means Algorithm 1."""
    policy = "Algorithm 1" if beta is None else f"Adapted algorithm, β = {float(beta):g}"
    source = literal(short(source))
    if transfer is not None:
        return _surface(grids[beta, transfer], f"{policy}, {lambda_text(transfer)}\n{source}")
    panels = {t: grid for (b, t), grid in grids.items() if b == beta}
    top = max(FLAT, *(ratio for grid in grids.values() for ratio in grid.values()))
    return _heat_maps(panels, f"{policy}\n{source}", top)


def _axes(grid: Grid) -> tuple[list[float], list[float], NDArray[Any]]:
    alphas, accuracies = (sorted(set(axis)) for axis in zip(*grid, strict=True))
    ratios = np.array([[grid[alpha, accuracy] for alpha in alphas] for accuracy in accuracies])
    return [float(a) for a in alphas], [float(100 * a) for a in accuracies], ratios


def _surface(grid: Grid, title: str) -> Figure:
    alphas, accuracies, ratios = _axes(grid)
    figure = Figure(figsize=(6.4, 5.2))
    figure.set_layout_engine("none")
    axes: Any = figure.add_subplot(projection="3d")
    points = np.meshgrid(alphas, accuracies)
    axes.plot_surface(
        *points,
        ratios,
        cmap="viridis",
        vmin=1,
        vmax=max(FLAT, ratios.max()),
        edgecolor="#333333",
        lw=0.3,
    )
    if 1 in ratios.shape:  # a line has no surface
        axes.scatter(*points, ratios)
    axes.set_zlim(1, max(FLAT, ratios.max()))
    axes.view_init(elev=24, azim=48)
    axes.set(xlabel="α", ylabel="prediction accuracy (%)", title=title)
    axes.set_zlabel("cost / optimum", labelpad=8)
    axes.ticklabel_format(useOffset=False)
    return figure


def _heat_maps(panels: Mapping[Fraction, Grid], title: str, top: float) -> Figure:
    """The colours run from 1 to `top`, so that a ratio has one colour in all of a sweep's maps."""
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(6.2 * columns, 4.6 * rows))
    figure.suptitle(title)
    for place, (transfer, grid) in enumerate(sorted(panels.items()), 1):
        alphas, accuracies, ratios = _axes(grid)
        axes = figure.add_subplot(rows, columns, place)
        image = axes.imshow(
            ratios, "YlOrRd", "log", vmin=1, vmax=top, origin="lower", aspect="auto"
        )
        axes.set_xticks(range(len(alphas)), [f"{alpha:.3g}" for alpha in alphas])
        axes.set_yticks(range(len(accuracies)), [f"{accuracy:.3g}" for accuracy in accuracies])
        axes.set(xlabel="α", ylabel="prediction accuracy (%)", title=lambda_text(transfer))
        if max(ratios.shape) <= 12:
            for (row, column), ratio in np.ndenumerate(ratios):
                colour = "white" if ratio > top**0.65 else "black"
                label = f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}"
                axes.text(column, row, label, ha="center", va="center", size=8, color=colour)
    bar = figure.colorbar(image, ax=figure.axes, label="cost / optimum", aspect=20 * rows)
    ratio_ticks(bar.ax.yaxis, top)
    return figure
