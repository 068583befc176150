"""The folder that a sweep leaves behind."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from pathlib import Path

from replication.experiments.cells import Cell
from replication.experiments.conclusions import Mean
from replication.files.writing import write_csv, write_json

FORMAT, VERSION = "replicheck-sweep", 1


def write_results(
    folder: Path, cells: Sequence[Cell], means: Sequence[Mean], manifest: Mapping[str, object]
) -> None:
    for name, header, rows in (("results", Cell._fields, cells), ("summary", Mean._fields, means)):
        columns = ["lambda" if column == "transfer_cost" else column for column in header]
        write_csv(folder / f"{name}.csv", columns, map(_as_decimals, rows))
    write_json(folder / "manifest.json", {"format": FORMAT, "version": VERSION, **manifest})


def _as_decimals(row: Iterable[object]) -> list[object]:
    """A spreadsheet would take 1/2 for a date. What has no exact decimal gets 20 digits."""
    context = Context(prec=20)
    return [
        format(context.divide(Decimal(value.numerator), Decimal(value.denominator)), "f")
        if isinstance(value, Fraction)
        else value
        for value in row
    ]
