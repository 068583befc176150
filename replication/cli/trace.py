"""`replicheck trace`."""

import click

from replication.cli import file_options, options
from replication.cli.terminal import report, say, table
from replication.traces import summarise
from replication.traces.layout import Layout


@click.command()
@click.argument("file")
@file_options.layout
@click.option("--top", metavar="N", default="10", help="How many objects to list [10].")
@options.as_json
def trace(file: str, layout: Layout, top: str, as_json: bool) -> None:
    """Summarise a log, and show how it is read.

    FILE may be compressed, and - is standard input.

    \b
    Example:
      replicheck trace access.log.gz
    """
    summary = summarise(file, top=top, **layout.given())
    report(summary.as_json() if as_json else summary.facts(), as_json)
    if not as_json:
        say()
        table(["object", "reads"], summary.hottest)
