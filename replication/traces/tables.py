"""Tables with named columns: CSV, TSV and Parquet."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

from replication.errors import InputError
from replication.traces.layout import Layout
from replication.traces.rows import EMPTY, NOT_A_READ, TITLE, Frames, Tally

MAX_TITLE_LINES = 50
MAX_PARQUET_ROWS = 100_000_000
_BATCH = 100_000
_NAMES = {
    "time": ("time", "timestamp", "datetime", "date time", "ts", "date"),
    "server": ("server", "host", "site", "node", "client"),
    "object": ("object", "object id", "key", "uri", "url", "path", "http request uri"),
    "prediction": ("prediction",),
    "method": ("method", "operation", "op", "http request method"),
}
_READS = ["GET", "READ", "R", "REST.GET.OBJECT"]


def _plain(name: str) -> str:
    return re.sub(r"[\s_.\-\ufeff]+", " ", name).strip().casefold()


def _time_names(layout: Layout) -> Sequence[str]:
    return [_plain(layout.time_column)] if layout.time_column else _NAMES["time"]


def _columns(header: Sequence[str], layout: Layout) -> dict[str, int]:
    plain = [_plain(name) for name in header]
    found = {}
    for role, usual in _NAMES.items():
        given = getattr(layout, f"{role}_column", None)
        name = next((n for n in ([_plain(given)] if given else usual) if n in plain), None)
        if name is None and (given or role == "time"):
            raise InputError(
                f"there is no column {given or role!r} among {', '.join(header)[:300]}; "
                f"name it with --{role}-column"
            )
        if name is not None:
            if plain.count(name) > 1:
                raise InputError(f"{plain.count(name)} columns are named {name!r}")
            found[role] = plain.index(name)
    unused = ", ".join(
        name for i, name in enumerate(header) if plain[i] and i not in found.values()
    )
    for role in ("server", "object"):
        if unused and role not in found:
            warnings.warn(
                f"no {role} column was recognised; if it is among {unused[:300]}, "
                f"name it with --{role}-column",
                stacklevel=1,
            )
    return found


def find_header(head: str, layout: Layout) -> tuple[int, str] | None:
    """The line and the delimiter of the likeliest header: the one with the most known names."""
    known = {name for names in _NAMES.values() for name in names} | {*_time_names(layout)}
    candidates = []
    for number, line in enumerate(head.split("\n")[:MAX_TITLE_LINES], 1):
        for delimiter in ",;\t|":
            names = [_plain(cell.strip().strip('"')) for cell in line.split(delimiter)]
            if any(name in names for name in _time_names(layout)):
                score = (len(known.intersection(names)), len(names) > 1, -number)
                candidates.append((score, number, delimiter))
    return max(candidates, key=lambda candidate: candidate[0])[1:] if candidates else None


def read_delimited(
    blocks: Iterable[str], tally: Tally, layout: Layout, header_line: int, delimiter: str
) -> Frames:
    lines = (line for block in blocks for line in io.StringIO(block))
    for number in range(1, header_line):
        tally.skip(TITLE if next(lines).strip() else EMPTY, number)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        header = next(reader)
        columns = _columns(header, layout)
        schema = {"line": pl.Int64, **dict.fromkeys(columns, pl.String)}
        batch: list[list[object]] = []
        for row in reader:
            line = reader.line_num + header_line - 1
            if not "".join(row).strip():
                tally.skip(EMPTY, line)
            elif row == header:
                tally.skip("repeated header", line)
            elif row[0].startswith("#") and not any(row[1:]):
                tally.skip("comment", line)
            elif any(cell.strip() for cell in row[len(header) :]):
                raise InputError(f"line {line} has {len(row)} cells; the header has {len(header)}")
            else:
                batch.append([line, *(row[i] if i < len(row) else "" for i in columns.values())])
            if len(batch) == _BATCH:
                yield _cleaned(pl.DataFrame(batch, schema, orient="row"), tally)
                batch = []
    except csv.Error as error:
        raise InputError(f"line {reader.line_num + header_line - 1}: {error}") from None
    yield _cleaned(pl.DataFrame(batch, schema, orient="row"), tally)


def read_parquet(path: Path, tally: Tally, layout: Layout) -> Frames:
    try:
        table = pl.scan_parquet(path.resolve(), glob=False)
        if table.select(pl.len()).collect().item() > MAX_PARQUET_ROWS:
            raise InputError(f"there are over {MAX_PARQUET_ROWS:,} rows")
        columns = _columns(table.collect_schema().names(), layout)
        table = table.select(pl.nth(index).alias(role) for role, index in columns.items())
        kind = table.collect_schema()["time"]
        typed = ["time"] if kind in (pl.Datetime, pl.Date, pl.Duration, pl.Int64) else []
        table = table.with_columns(pl.col(set(columns) - set(typed)).cast(pl.String))
        frame = table.with_row_index("line", 1).collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"malformed Parquet: {str(error).splitlines()[0]}") from None
    yield _cleaned(frame, tally)


def _cleaned(frame: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    # The apostrophe is what `write_csv` puts before text that looks like a formula.
    text = pl.col(pl.String).str.strip_chars().str.replace(r"^'('*[=+\-@])", "$1")
    frame = frame.with_columns(text.replace("", None))
    if "method" in frame.columns:
        other = ~pl.col("method").str.to_uppercase().is_in(_READS)
        frame = tally.without(frame, NOT_A_READ, other).drop("method")
    for role in ("time", "server", "object"):
        if role in frame.columns and frame[role].has_nulls():
            line = frame.filter(pl.col(role).is_null())["line"][0]
            raise InputError(f"line {line}: the {role} is missing")
    if "prediction" in frame.columns:
        word = pl.col("prediction").str.to_lowercase()
        for line, found in (
            frame.filter(~word.is_in(["within", "beyond"]))["line", "prediction"].head(1).rows()
        ):
            raise InputError(f"line {line}: the prediction is {found!r}; expected within or beyond")
        frame = frame.with_columns(word == "within")
    return frame
