"""Text tables: finding the header and the separator, and splitting the rows."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, count

import polars as pl

from replication.errors import InputError
from replication.files.lines import MAX_LINE
from replication.traces import roles
from replication.traces.layout import Layout, words
from replication.traces.rows import (
    EMPTY,
    MALFORMED,
    SAMPLE_ROWS,
    TITLE,
    Fields,
    Frames,
    Tally,
    lines_of,
    squeezed,
)

MAX_TITLE_LINES = 50
MAX_CELL_LINES = 1000
_DELIMITERS = ",;\t| "
_W3C = "#fields:"
_JOINER = "\r"  # decoding has made each one a newline, so no cell holds it
_JSON_MEMBER = r'\s*[{\[]*\s*"[^"]*"\s*:'
_TIME_VALUE = r"\W*(\d|[A-Za-z]{3,9},? \d)"
_DATE_OR_EPOCH = r"\W*(\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|\d{9})"


@dataclass(frozen=True)
class Header:
    """The names of a table's columns, and where they stand in the file."""

    names: Sequence[str]
    delimiter: str
    above: int
    """How many lines come before it."""
    text: str = ""
    """Empty if the names came from `--columns`."""
    fits: bool = True
    """Whether a row below has as many cells."""

    @property
    def is_w3c(self) -> bool:
        return self.text.lower().startswith(_W3C)

    @property
    def body(self) -> int:
        """Count the lines above the first row."""
        return self.above + 1 if self.text else self.above


@contextmanager
def _long_cells() -> Iterator[None]:
    """Let a cell be as long as a line. The limit of `csv` is lower, and the whole process's."""
    before = csv.field_size_limit(MAX_LINE)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _cells(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line
    try:
        with _long_cells():
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return line.split(delimiter)


def _data(lines: Iterable[str]) -> list[str]:
    return [line for line in lines if line.strip(_DELIMITERS) and not line.startswith("#")]


def find_header(lines: Sequence[str], layout: Layout, before: int) -> Header | None:
    """Find the likeliest header above line `before`: the one with the most known names.

    Free text in a row may hold more such names than the header does, so rows are ruled out first.
    """
    candidates: list[tuple[tuple[int, bool, bool, int], Header]] = []
    for above, line in enumerate(lines[: min(before, MAX_TITLE_LINES)]):
        line, rows = line.lstrip("\ufeff"), _data(lines[above + 1 : above + 20]) or [""]
        if line.lower().startswith(_W3C):
            return Header(line[len(_W3C) :].split(), "\t" if "\t" in rows[0] else " ", above, line)
        is_row = any(_is_row_of(header, line, layout) for _, header in candidates)
        if is_row or re.match(_JSON_MEMBER, line):
            continue
        for delimiter in _DELIMITERS:
            names = _cells(line.removeprefix("#"), delimiter)
            if not roles.is_header(names, layout) or _holds_values(names, delimiter):
                continue
            known = roles.known(names, layout)
            fits = any(len(_cells(row, delimiter)) == len(names) for row in rows)
            if delimiter != " " or fits or known > 2:  # else it is rather a sentence
                rank = (known, len(names) > 1, fits, -above)
                candidates.append((rank, Header(names, delimiter, above, line, fits)))
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def _is_row_of(header: Header, line: str, layout: Layout) -> bool:
    """Tell whether the line has the header's width, and a time in its column of times."""
    cells = _cells(line, header.delimiter)
    if len(cells) != len(header.names):
        return False
    return bool(re.match(_TIME_VALUE, cells[roles.time_positions(header.names, layout)[0]]))


def _holds_values(names: Sequence[str], delimiter: str) -> bool:
    """Tell whether a cell is a date or JSON, or the words are those of a sentence."""
    if any(re.match(_DATE_OR_EPOCH, name) or name.startswith('{"') for name in names):
        return True
    return delimiter == " " and any(re.search(r"\d[.,]\d|\w:$", name) for name in names[1:])


def given_header(lines: Sequence[str], columns: str) -> Header:
    """Make the header that `--columns` gives.

    A line without a digit, or of another width, may be a title.
    """
    names, lines = words(columns), lines[:MAX_TITLE_LINES]
    rows = _data(lines) or [""]

    def fits(line: str, delimiter: str) -> bool:
        cells = _cells(line, delimiter)
        return len(cells) >= len(names) and not any(cells[len(names) :])

    delimiter = max(_DELIMITERS, key=lambda delimiter: sum(fits(row, delimiter) for row in rows))
    for above, line in enumerate(lines):
        if line in rows and fits(line, delimiter) and re.search(r"\d", line):
            return Header(names, delimiter, above)
    width = max(len(_cells(rows[0], delimiter)) for delimiter in _DELIMITERS[:-1])
    raise InputError(
        f"--columns names {len(names)} fields, but {rows[0][:80]!r} has "
        f"{width if width > 1 else len(_cells(rows[0], ' '))}; write - for each that is not used"
    )


def split_table(
    header: Header, lines: Sequence[str], blocks: Iterator[str], layout: Layout, tally: Tally
) -> Fields:
    """Split a text table, of which `lines` are the first and `blocks` are all."""
    delimiter, width = header.delimiter, len(header.names)
    rows = [_cells(line, delimiter) for line in _data(lines[header.body :][:SAMPLE_ROWS])]
    rows = [row for row in rows if len(row) >= width and row != header.names]
    sample = [[row[i].strip() for row in rows if row[i].strip()] for i in range(width)]

    def frames(wanted: Mapping[str, int]) -> Frames:
        *above, rest = (next(blocks) + "\n" * header.body).split("\n", header.body)
        rest = rest[: -header.body or None]
        for number, line in enumerate(above[: header.above], 1):
            tally.skip(TITLE if line.strip() else EMPTY, number)
        for frame in _rows(chain([rest] if rest else [], blocks), header, wanted["time"]):
            frame = _data_rows(frame, header, wanted["time"], tally)
            yield _fitting_rows(frame, header, layout, tally).select(
                "line",
                **{r: pl.col("cells").list.get(i, null_on_oob=True) for r, i in wanted.items()},
            )

    kind = "w3c" if header.is_w3c else {"\t": "tsv", " ": "spaces"}.get(delimiter, "csv")
    return Fields(kind, header.names, sample, frames, delimiter=delimiter)


def _rows(blocks: Iterator[str], header: Header, time: int) -> Frames:
    """Columns `line`, `text` and `cells`. Only a block with quotes needs the slower parser."""
    first = header.body + 1
    for block in blocks:
        lines = squeezed(lines_of(block)) if header.delimiter == " " else lines_of(block)
        frame, length = lines.to_frame("text").with_row_index("line", first), len(lines)
        if '"' in block:
            texts = lines.to_list()
            with _long_cells():
                records = list(_records(texts, blocks, header, time, first))
            schema = {"line": pl.UInt32, "text": pl.String}
            frame, length = pl.DataFrame(records, schema, orient="row"), len(texts)
        mark = _JOINER if '"' in block else header.delimiter
        yield frame.with_columns(cells=pl.col("text").str.split(mark))
        first += length


def _records(
    lines: list[str], blocks: Iterator[str], header: Header, time: int, first: int
) -> Iterator[tuple[int, str]]:
    """A quoted cell may span lines, and `lines` then grows by a block. It swallows no row."""
    delimiter, width = header.delimiter, len(header.names)

    def is_row(line: str) -> bool:
        cells = line.split(delimiter)
        return len(cells) >= width and any(map(str.isdigit, cells[time]))

    def continued(start: int) -> Iterator[str]:
        yield lines[start] + "\n"
        for index in count(start + 1):
            if index == len(lines) and (block := next(blocks, "")):
                lines.extend(block.removesuffix("\n").split("\n"))
            if index in (len(lines), start + MAX_CELL_LINES):
                break
            if is_row(lines[index]) and ('"' not in lines[index] or is_row(lines[start])):
                break
            yield lines[index] + "\n"
        raise csv.Error

    index, warned = 0, False
    while index < len(lines):
        reader = csv.reader(continued(index), delimiter=delimiter, skipinitialspace=True)
        try:
            cells, length = next(reader), reader.line_num
        except csv.Error:
            *cells, unclosed = _cells(lines[index], delimiter)
            cells, length = cells + f'"{unclosed}'.split(delimiter), 1
            if not warned and not lines[index].startswith("#"):
                warned = True
                message = f"line {first + index}: a quote is not closed, and was read as text"
                warnings.warn(message, stacklevel=1)
        yield first + index, _JOINER.join(cells)
        index += length


def _repeats(header: Header, row: str, line: int) -> bool:
    if roles.plain(row) == roles.plain(header.text):
        return True
    if row.lower().startswith(_W3C):
        raise InputError(f"line {line}: the fields change; split the file there")
    return False


def _data_rows(frame: pl.DataFrame, header: Header, time: int, tally: Tally) -> pl.DataFrame:
    text, cells = pl.col("text"), pl.col("cells")
    gap = rf"[\s\x1a{_JOINER}\x{ord(header.delimiter):02x}]"
    frame = tally.without(frame, EMPTY, text.str.contains(f"^{gap}*$"))
    if header.text:
        suspect = cells.list.get(time, null_on_oob=True).str.contains(
            header.names[time].strip(), literal=True
        ) | text.str.contains(f"^(?i){_W3C}")
        found = frame.filter(suspect)["line", "text"].rows()
        again = [line for line, row in found if _repeats(header, row, line)]
        frame = tally.without(frame, "repeated header", pl.col("line").is_in(again))
    # A first cell such as #N/A or #general is data.
    alone = text.str.contains(f"^# |^#[^{_JOINER}\\x{ord(header.delimiter):02x}]*{gap}*$")
    comment = text.str.starts_with("#") if re.match(r"# ?\w", header.text) else alone
    return tally.without(frame, "comment", comment)


def _fitting_rows(
    frame: pl.DataFrame, header: Header, layout: Layout, tally: Tally
) -> pl.DataFrame:
    """Refuse or skip the rows that have more cells than there are columns."""
    cells, width = pl.col("cells"), len(header.names)
    long = frame.filter(cells.list.len() > width)
    long = long.filter(cells.list.slice(width).list.join("").str.strip_chars() != "")
    if layout.skip_malformed:
        return tally.without(frame, MALFORMED, pl.col("line").is_in(long["line"].to_list()))
    for line, row in long["line", "cells"].head(1).rows():
        named = "the header has" if header.text else "--columns names"
        raise InputError(f"line {line} has {len(row)} cells; {named} {width}; see --skip-malformed")
    return frame
