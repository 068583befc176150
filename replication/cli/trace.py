"""`replicheck trace`."""

from pathlib import Path

import click

from replication.cli import options
from replication.cli.options import count
from replication.cli.terminal import report, say, table
from replication.traces.layout import Layout


@click.command()
@click.argument("file", type=Path)
@options.layout
@click.option("--top", type=count(1, 10**6), default=10, help="How many objects to list [10].")
@options.as_json
def trace(file: Path, layout: Layout, top: int, as_json: bool) -> None:
    """Summarise a log: format, rows, span and hottest objects.

    \b
    Example:
      replicheck trace access.log.gz
    """
    from replication.traces.reading import read_trace

    log = read_trace(file, layout)
    hottest = log.hottest(top)
    facts = {
        "format": log.format,
        "rows": len(log.frame) + log.tally.rows,
        "reads": len(log.frame),
        "skipped": log.tally.skipped if as_json else str(log.tally) or "none",
        "out_of_order": log.out_of_order,
        "span_seconds": (int(log.ticks.max()) - int(log.ticks.min())) * log.tick,
        "servers": log.frame["server"].n_unique() if "server" in log.frame.columns else 0,
        "objects": len(log.counts),
    }
    report(facts, as_json, hottest=[{"object": name, "reads": reads} for name, reads in hottest])
    if not as_json:
        say()
        table(["object", "reads"], hottest)
