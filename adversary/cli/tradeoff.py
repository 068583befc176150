"""`replicheck tradeoff`."""

from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from adversary.behaviour.automaton import MAX_SERVERS
from replication.cli import options
from replication.cli.options import Exact, count
from replication.cli.terminal import report, table
from replication.exact import exact
from replication.policies.loading import load_policy


@click.command()
@options.policy(required=True)
@click.option("--vary", default="alpha", metavar="NAME", help="The parameter to vary [alpha].")
@click.option("--values", type=Exact(exact, many=True), default="1/4,1/2,3/4,1", show_default=True)
@click.option("--servers", type=count(1, MAX_SERVERS), default=2, show_default=True)
@options.target("-o", "--output", "--plot", endings=options.PICTURES, help="Draw the curve")
@options.as_json
def tradeoff(
    policy_name: str,
    parameters: dict[str, Any],
    vary: str,
    values: tuple[Fraction, ...],
    servers: int,
    output: Path | None,
    as_json: bool,
) -> None:
    """Plot consistency against robustness over a parameter.

    \b
    Example:
      replicheck tradeoff --policy anchored --vary linger --values 1/5,2/5,1/2 -o curve.svg
    """
    from adversary.ratios import competitive
    from replication.drawing.figures import save
    from replication.drawing.tradeoff import Point, tradeoff_figure

    points = []
    for value in values:
        policy = load_policy(policy_name, parameters | {vary: value}, needs=vary)
        both = (
            competitive.ratio(policy, servers=servers, predictions=p) for p in ("correct", "any")
        )
        points.append(Point(f"{vary}={value}", *(result.ratio for result in both)))
    if output:
        title = f"{policy_name.rpartition(':')[2]} on {servers} servers"
        save(tradeoff_figure(title, points, {"the paper's lower bound": Fraction(3, 2)}), output)
    if as_json:
        report({"servers": servers, "points": [point._asdict() for point in points]}, as_json)
    else:
        table(["parameter", "consistency", "robustness"], points)
