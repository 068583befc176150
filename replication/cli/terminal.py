"""What commands print. Users' text is never read as markup or as control codes."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import click

from replication.files.writing import printable, to_json

VIOLATED, BAD_INPUT, UNDECIDED, INTERRUPTED = 1, 2, 3, 130
_COLOURS = {"proved": "green", "witnessed": "green", "refuted": "red", "unknown": "bold red"}


def say(text: object = "") -> None:
    click.echo(printable(text))


def note(text: object) -> None:
    click.echo(printable(text), err=True)


def shown(value: object) -> str:
    """A value for people: a fraction comes with its decimal."""
    if isinstance(value, Fraction) and value.denominator > 1 and abs(value) < 10**100:
        return f"{value} ≈ {float(value):.6g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {shown(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list | tuple):
        return " ".join(map(shown, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def report(facts: Mapping[str, object], as_json: bool, **json_only: object) -> None:
    if as_json:
        click.echo(to_json({**facts, **json_only}))
        return
    width = max(map(len, facts))
    for key, value in facts.items():
        if value is not None:
            text = shown(value).replace("\n", "\\n")
            say(f"{key.replace('_', ' '):{width}}  {text}")


def table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    grid = Table(*(Column(Text(h), overflow="fold") for h in header), box=None, pad_edge=False)
    for row in rows:
        grid.add_row(*(Text(printable(shown(c)), _COLOURS.get(str(c), "")) for c in row))
    console = Console(width=None if sys.stdout.isatty() else 400)
    with console.capture() as captured:
        console.print(grid)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))
