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
@click.option("--grid", type=count(2, 128), required=True, help="Ticks in one lambda.")
@click.option("--predictions", type=click.Choice(["correct", "beyond", "none"]), required=True)
@certificate_target
@options.as_json
def lower_bound(certificate: Path | None, as_json: bool, **game: Any) -> None:
    """Solve the game of an adversary against any algorithm.

    \b
    Example:
      replicheck lower-bound --servers 2 --grid 16 --predictions correct --certificate game.json
    """
    from adversary.game.solving import lower_bound as solve

    result = solve(**game)
    if certificate:
        result.write_certificate(certificate)
    report({"bound": result.bound, "states": result.states, **game}, as_json)
