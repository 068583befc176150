"""The folder that a sweep leaves behind."""

import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from replication.errors import InputError, LimitReached
from replication.experiments.cells import Cell
from replication.experiments.conclusions import Mean, surfaces
from replication.files.text import read_json
from replication.files.writing import (
    check_target,
    csv_text,
    json_text,
    write_file,
    write_files,
    write_json,
    writing,
)
from replication.runtime.tasks import Stopped, run_tasks

FORMAT, VERSION = "replicheck-sweep", 1
MANIFEST, COMPARISON = "manifest.json", "comparison.png"
_TABLES = {"results.csv": Cell._fields, "summary.csv": Mean._fields}
_PLOT = r"comparison\.png|(surface|heatmap)-[\w.+-]+\.png"
_PARTIAL = rf"\.(results\.csv|summary\.csv|manifest\.json|{_PLOT})\.\d+\.partial"


def earlier_files(folder: Path, *, plots: bool) -> list[Path]:
    """What the next sweep must remove of an earlier one. Any other file in its way is refused."""
    manifest = None
    with suppress(InputError):
        manifest = read_json(folder / MANIFEST, {FORMAT: sys.maxsize})
    if manifest and manifest["version"] > VERSION:
        raise InputError(f"{folder} is from a later release of replicheck; name another folder")
    drawn = _plot_names(manifest) if manifest else set()
    with writing(folder):
        for name in (*_TABLES, MANIFEST, *[COMPARISON] * plots):
            ours = name in drawn if name == COMPARISON else manifest
            if check_target(path := folder / name).exists() and not (ours or _is_table(path)):
                raise InputError(f"{path} is not from a sweep; move it, or name another folder")
        return [p for p in folder.iterdir() if p.name in drawn or re.fullmatch(_PARTIAL, p.name)]


def _is_table(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(64).startswith((b"object,repeat,lambda,", b"lambda,policy,alpha,"))


def _plot_names(manifest: Mapping[str, Any]) -> set[str]:
    """A manifest that lists no plots is older, and they follow from its grid."""
    with suppress(LookupError, TypeError, ValueError, ArithmeticError):
        names = manifest.get("plots")
        if names is None:
            from replication.drawing.surfaces import sweep_figures

            grid = manifest["parameters"]
            keys = product([None, *map(Fraction, grid["betas"])], map(Fraction, grid["lambdas"]))
            names = [name for name, *_ in sweep_figures({key: {} for key in keys})]
        return {name for name in names if re.fullmatch(_PLOT, name)}
    return set()


def write_results(
    folder: Path,
    cells: Sequence[Cell],
    means: Sequence[Mean],
    manifest: Mapping[str, object],
    stale: Iterable[Path],
) -> None:
    contents = {}
    for (name, fields), rows in zip(_TABLES.items(), (cells, means), strict=True):
        columns = ["lambda" if column == "transfer_cost" else column for column in fields]
        contents[folder / name] = csv_text(columns, map(_as_decimals, rows))
    contents[folder / MANIFEST] = json_text(_document(manifest, []))
    for path in stale:  # first, while the old manifest still names them
        with writing(path):
            path.unlink(missing_ok=True)
    write_files(contents)


def _document(manifest: Mapping[str, object], plots: Iterable[str]) -> dict[str, object]:
    return {"format": FORMAT, "version": VERSION, **manifest, "plots": list(plots)}


def _as_decimals(row: Iterable[object]) -> list[object]:
    """A spreadsheet would take 1/2 for a date. What has no exact decimal gets 20 digits."""
    context = Context(prec=20)
    return [
        format(context.divide(Decimal(value.numerator), Decimal(value.denominator)), "f")
        if isinstance(value, Fraction)
        else value
        for value in row
    ]


def write_plots(
    folder: Path,
    means: Sequence[Mean],
    manifest: Mapping[str, object],
    title: str,
    jobs: int | None,
) -> None:
    from replication.drawing.comparison import comparison_figure
    from replication.drawing.surfaces import sweep_figure, sweep_figures

    grids = surfaces(means)
    figures: dict[str, Callable[[], Any]] = {COMPARISON: partial(comparison_figure, means, title)}
    for name, beta, transfer_cost in sweep_figures(grids):
        figures[name] = partial(sweep_figure, grids, title, beta, transfer_cost)
    write_json(folder / MANIFEST, _document(manifest, figures))
    drawn = run_tasks(_png, figures.values(), title="plots", total=len(figures), jobs=jobs)
    with closing(drawn):
        for name, (_, picture) in zip(figures, drawn, strict=True):
            if isinstance(picture, Stopped):
                raise LimitReached(f"{picture.reason} while drawing {name}; the tables are written")
            write_file(folder / name, picture)


def _png(draw: Callable[[], Any]) -> bytes:
    from replication.drawing.figures import render

    return render(draw(), "png")
