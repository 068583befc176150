"""The options that say how to read a log."""

import functools
from dataclasses import fields
from typing import Any

import click

from replication.cli.options import Command, stack
from replication.traces.layout import DECIMAL_MARKS, UNITS, Layout


def layout(command: Command) -> Command:
    """Add the options on a file's layout; the command gets `layout`."""

    @functools.wraps(command)
    def gather(**options: Any) -> Any:
        given = {field.name: options.pop(field.name) for field in fields(Layout)}
        return command(layout=Layout(**given), **options)

    def text(flag: str, metavar: str, help: str) -> Any:
        return click.option(flag, metavar=metavar, help=help)

    return stack(
        gather,
        text("--columns", "NAMES", "The fields of a table without a header: time,server,-,object."),
        text("--time-column", "NAME", "The field with the times; DATE,TIME if there are two."),
        text("--server-column", "NAME", "The field with the servers; - for none."),
        text("--object-column", "NAME", "The field with the objects, or DISK,OFFSET; - for none."),
        text("--method-column", "NAME", "The field that tells reads from writes; - for none."),
        text("--prediction-column", "NAME", "The field with within or beyond; - for none."),
        text("--reads", "WORDS", "The methods that count as reads, in place of GET, READ, ..."),
        click.option(
            "--time-unit",
            type=click.Choice(list(UNITS)),
            help="The unit of numeric times. By default it is told from their size, else seconds.",
        ),
        text("--date-format", "FORMAT", "As for strptime, such as '%d/%m/%Y %H:%M:%S'."),
        click.option(
            "--decimal", type=click.Choice(DECIMAL_MARKS), help="The times' decimal mark."
        ),
        text("--encoding", "NAME", "The file's code page, such as cp1251."),
        click.option("--keep-failed", is_flag=True, help="Count failed requests as reads."),
        click.option("--skip-malformed", is_flag=True, help="Leave out any number of bad lines."),
    )
