"""Which plots a sweep draws, and the names of their files."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from replication.experiments.conclusions import Mean, surfaces

FIGURE_FORMATS = ("png", "pdf", "svg")


class PlotContent(NamedTuple):
    """What all the plots are drawn from."""

    means: Sequence[Mean]
    source: str
    """The trace, in words."""
    named: Sequence[str]
    """The policies that the user named."""


class PlotOrder(NamedTuple):
    """One plot. `kind` is `comparison`, `curves`, or `grid` for the paper's surfaces and maps."""

    kind: str
    policy: str | None = None
    beta: Fraction | None = None
    transfer_cost: Fraction | None = None
    file_format: str = "png"


def papers_plots(betas: Iterable[Fraction], lambdas: Sequence[Fraction]) -> dict[str, PlotOrder]:
    """List them by file stem. As in the paper, `adaptive` gets surfaces for the two highest λ."""
    plots = {}
    for beta in (None, *betas):
        policy = "predictive" if beta is None else f"adaptive-beta-{float(beta):.12g}"
        plots[f"heatmap-{policy}"] = PlotOrder("grid", beta=beta)
        for transfer in lambdas if beta is None else lambdas[-2:]:
            stem = f"surface-{policy}-lambda-{float(transfer):.12g}"
            plots[stem] = PlotOrder("grid", beta=beta, transfer_cost=transfer)
    return plots


def planned_plots(
    policies: Iterable[str], betas: Iterable[Fraction], lambdas: Sequence[Fraction], ending: str
) -> dict[str, PlotOrder]:
    """List all plots by file name. Each of the `policies` gets a file of curves."""
    plots = {"comparison": PlotOrder("comparison"), "curves": PlotOrder("curves")}
    for policy in policies:
        stem = "curves-" + re.sub(r"[^\w-]+", "-", policy)[-50:].strip("-")
        while stem.lower() in map(str.lower, plots):  # some file systems ignore case
            stem += "+"
        plots[stem] = PlotOrder("curves", policy)
    plots |= papers_plots(betas, lambdas)
    return {f"{stem}.{ending}": plot._replace(file_format=ending) for stem, plot in plots.items()}


def render_plot(content: PlotContent, plot: PlotOrder) -> bytes:
    """Draw one plot, and return its file's content. Matplotlib loads only here."""
    from replication.drawing.accuracy import all_curves_figure, policy_curves_figure
    from replication.drawing.comparison import comparison_figure
    from replication.drawing.figures import render
    from replication.drawing.surfaces import sweep_figure

    means, source, named = content
    if plot.kind == "comparison":
        figure = comparison_figure(means, source, named)
    elif plot.kind == "grid":
        figure = sweep_figure(surfaces(means), source, plot.beta, plot.transfer_cost)
    elif plot.policy is None:
        figure = all_curves_figure(means, source, named)
    else:
        figure = policy_curves_figure(means, source, plot.policy)
    return render(figure, plot.file_format)
