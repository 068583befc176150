"""`replicheck tradeoff`."""

from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from adversary.cli.shared import servers_or_any
from replication.cli import options
from replication.cli.options import Exact
from replication.cli.terminal import report, say, table
from replication.exact import exact
from replication.policies.loading import load_policy
from replication.policy import Policy


@click.command()
@options.policy(required=True)
@click.option("--vary", default="alpha", metavar="NAME", help="The parameter to vary [alpha].")
@click.option("--values", type=Exact(exact, many=True), default="1/4,1/2,3/4,1", show_default=True)
@click.option("--servers", type=servers_or_any, default=2, help="A number, or any [2].")
@options.target("-o", "--output", "--plot", endings=options.PICTURES, help="Draw the curve")
@options.as_json
def tradeoff(
    policy_name: str,
    parameters: dict[str, Any],
    vary: str,
    values: tuple[Fraction, ...],
    servers: Any,
    output: Path | None,
    as_json: bool,
) -> None:
    """Plot strict consistency against robustness over a parameter.

    \b
    Example:
      replicheck tradeoff --policy anchored --vary linger --values 1/5,2/5,1/2 -o curve.svg
    """
    from adversary.queries import curves
    from replication.drawing.figures import save
    from replication.drawing.tradeoff import Point, tradeoff_figure

    def make(value: Fraction) -> Policy:
        return load_policy(policy_name, parameters | {vary: value}, needs=vary)

    curve = curves.tradeoff(make, values, servers=servers, name=vary)
    points = [Point(f"{vary}={p.parameter}", p.consistency, p.robustness) for p in curve.points]
    if output:
        title = f"{policy_name.rpartition(':')[2]} on {servers} servers"
        save(tradeoff_figure(title, points, {"the paper's lower bound": Fraction(3, 2)}), output)
    if as_json:
        rows = [a._asdict() | b._asdict() for a, b in zip(points, curve.points, strict=True)]
        report({"servers": servers, "points": rows, "conjectures": curve.conjectures}, as_json)
        return
    table(["parameter", "consistency", "robustness"], points)
    for measure, formula in curve.conjectures.items():
        say(f"conjecture, from these points alone: {measure} = {formula}")
