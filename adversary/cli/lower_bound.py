"""`replicheck lower-bound`."""

from pathlib import Path
from typing import Any

import click

from adversary.cli.shared import certificate_target
from replication.cli import options
from replication.cli.options import count
from replication.cli.terminal import report


@click.command()
@click.option("--servers", type=count(2, 4), required=True)
@click.option("--grid", type=count(2, 512), required=True, help="Ticks in one lambda.")
@click.option("--predictions", type=click.Choice(["correct", "beyond", "none"]), required=True)
@certificate_target
@options.as_json
def lower_bound(certificate: Path | None, as_json: bool, **game: Any) -> None:
    """Solve the game of an adversary against any algorithm.

    With correct predictions, `upper` is a consistency that a policy reaches.

    \b
    Example:
      replicheck lower-bound --servers 2 --grid 16 --predictions correct --certificate game.json
    """
    from adversary.game import solving

    if certificate:
        solving.require_certifiable(game["grid"])
    result = solving.lower_bound(**game)
    if certificate:
        result.write_certificate(certificate)
    upper = {} if result.upper is None else {"upper": result.upper}
    report({"bound": result.bound, **upper, "states": result.states, **game}, as_json)
