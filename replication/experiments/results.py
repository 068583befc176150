"""The folder that a sweep leaves behind."""

import re
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import closing
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from replication.drawing.summary_table import FIRST_LINE, summary_table
from replication.errors import InputError, LimitReached
from replication.experiments.cells import Cell
from replication.experiments.conclusions import Mean
from replication.experiments.journal import JOURNAL, is_journal
from replication.experiments.plots import PlotContent, PlotOrder, papers_plots, render_plot
from replication.files.text import read_json
from replication.files.writing import (
    claim_folder,
    csv_text,
    json_text,
    write_file,
    write_files,
    write_json,
    writing,
)
from replication.runtime.tasks import Stopped, run_tasks

FORMAT, VERSION = "replicheck-sweep", 3
MANIFEST, LATEX_TABLE = "manifest.json", "summary.tex"
_TABLES = {"results.csv": Cell._fields, "summary.csv": Mean._fields}
_OWN_OPENINGS = (b"object,repeat,lambda,", b"lambda,policy,alpha,", FIRST_LINE.encode())
_PLOT = r"(comparison|curves|(curves|surface|heatmap)-[\w.+-]+)\.(png|pdf|svg)"
_PARTIAL = r"\.(results|summary|manifest|comparison|curves|surface|heatmap).*\.[0-9a-f]+\.partial"


def prepare(folder: Path, plots: Iterable[str], inputs: Collection[Path]) -> list[Path]:
    """Refuse any file in a sweep's way but an earlier sweep's, and list those to be removed."""
    manifest = _earlier_manifest(folder)
    drawn = set(manifest["plots"]) if manifest else set()
    known = {MANIFEST, *drawn} if manifest else set()

    def is_ours(path: Path) -> bool:
        return is_journal(path) if path.name == JOURNAL else path.name in known or _is_table(path)

    names = [*_TABLES, LATEX_TABLE, MANIFEST, JOURNAL, *plots, *drawn]
    claim_folder(folder, names, is_ours, maker="a sweep", keep=inputs)
    with writing(folder):
        return [p for p in folder.iterdir() if p.name in drawn or re.fullmatch(_PARTIAL, p.name)]


def _is_table(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(64).startswith(_OWN_OPENINGS)


def _earlier_manifest(folder: Path) -> dict[str, Any] | None:
    """Read the manifest in a folder. None if there is none, or it is not a sweep's."""
    try:
        manifest = read_json(folder / MANIFEST, {FORMAT: sys.maxsize})
    except InputError:
        return None
    if manifest["version"] > VERSION:
        raise InputError(f"{folder} is from a later release of replicheck; name another folder")
    try:
        plots = [name for name in migrate(manifest)["plots"] if re.fullmatch(_PLOT, name)]
    except (LookupError, TypeError, ValueError, ArithmeticError):
        return None
    return manifest | {"plots": plots}


def migrate(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """Bring the manifest of any version to the present one."""
    present = {**manifest, "version": VERSION}
    if "plots" not in present:  # version 1 may have only the paper's, which follow from its grid
        grid = present["parameters"]
        betas, lambdas = (list(map(Fraction, grid[key])) for key in ("betas", "lambdas"))
        present["plots"] = [f"{stem}.png" for stem in papers_plots(betas, lambdas)]
    for one, many in (("policy", "policies"), ("predictor", "predictors")):  # up to version 2
        only = present.pop(one, None)
        present.setdefault(many, [only] if only else [])
    return present


def write_results(
    folder: Path,
    cells: Sequence[Cell],
    content: PlotContent,
    manifest: Mapping[str, object],
    stale: Iterable[Path],
) -> None:
    """Replace the tables and the manifest, all or none."""
    contents = {}
    for (name, fields), rows in zip(_TABLES.items(), (cells, content.means), strict=True):
        columns = ["lambda" if column == "transfer_cost" else column for column in fields]
        contents[folder / name] = csv_text(columns, map(_as_decimals, rows))
    contents[folder / LATEX_TABLE] = summary_table(*content)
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
    plots: Mapping[str, PlotOrder],
    content: PlotContent,
    manifest: Mapping[str, object],
    jobs: int | None,
) -> None:
    """Draw the plots in workers. The manifest names them first, so that none is left unowned."""
    write_json(folder / MANIFEST, _document(manifest, plots))
    work = partial(render_plot, content)
    drawn = run_tasks(work, plots.values(), title="plots", total=len(plots), jobs=jobs)
    with closing(drawn):
        for name, (_, picture) in zip(plots, drawn, strict=True):
            if isinstance(picture, Stopped):
                raise LimitReached(f"{picture.reason} while drawing {name}; the tables are written")
            write_file(folder / name, picture)
