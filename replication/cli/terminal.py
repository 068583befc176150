"""What commands print. Users' text is never read as markup or as control codes."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TextIO

import click

from replication.files.spelling import printable, to_json

VIOLATED, BAD_INPUT, UNDECIDED, INTERNAL_ERROR, INTERRUPTED = 1, 2, 3, 70, 130
JSON_OUTPUT = "replicheck.json_output"
"""With `--json`, the key in click's `meta` of the real standard output."""


def wants_json() -> bool:
    """Tell whether the running command was given `--json`."""
    return _json_output() is not None


def _json_output() -> TextIO | None:
    context = click.get_current_context(silent=True)
    return context.meta.get(JSON_OUTPUT) if context else None


def say(text: object = "") -> None:
    """Print a line of the result."""
    click.echo(printable(text))


def note(text: object) -> None:
    """Print a line on standard error."""
    click.echo(printable(text), err=True)


def shown(value: object) -> str:
    """Spell a value for people: a fraction comes with its decimal."""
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
    """Print a command's result: one fact to a line, or one JSON object."""
    if as_json:
        click.echo(to_json({**facts, **json_only}), file=_json_output())
        return
    width = max(map(len, facts))
    for key, value in facts.items():
        if value is not None:
            text = shown(value).replace("\n", "\\n")
            say(f"{key.replace('_', ' '):{width}}  {text}")


def table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Print rows in aligned columns."""
    from replication.cli.tables import table_text

    titles = [printable(title) for title in header]
    click.echo(table_text(titles, ([printable(shown(cell)) for cell in row] for row in rows)))
