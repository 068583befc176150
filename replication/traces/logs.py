"""Logs, split a line at a time: by the pattern of their format, or as JSON."""

import json
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import polars as pl

from replication.traces.formats import OPTIONAL_FIELDS, Format
from replication.traces.rows import (
    EMPTY,
    MALFORMED,
    SAMPLE_ROWS,
    Fields,
    Frames,
    Tally,
    lines_of,
    sample_of,
    squeezed,
)

MAX_KEY_DEPTH = 8
WRAPPING_KEYS = ("log", "message")
_PREFIX = re.compile(r'[^"{}]*(?={)')
_JSON = json.JSONDecoder(parse_float=str, parse_int=str, strict=False)  # numbers stay exact


def log_lines(block: str, key: str | None) -> pl.Series:
    """Split a block into lines. With a `key`, each is unwrapped from a container's JSON."""
    lines = _unquoted(lines_of(block))
    return squeezed(lines.str.json_path_match(f"$.{key}").fill_null(lines) if key else lines)


def _unquoted(lines: pl.Series) -> pl.Series:
    """A spreadsheet or an export saves each line of a log as one quoted cell."""
    if not lines.str.starts_with('"').any():
        return lines
    inner = lines.str.extract(r'^"((?:[^"]|"")*)"\s*$')
    return inner.str.replace_all('""', '"', literal=True).fill_null(lines)


def split_log(
    known: Format, key: str | None, head: str, blocks: Iterable[str], tally: Tally
) -> Fields:
    """Split a log by the pattern of its format."""

    def parse(block: str) -> pl.DataFrame:
        if known.spaced and (tidy := _tidy_fields(block, known.spaced)) is not None:
            return tidy.with_columns(empty=False)
        lines = log_lines(block, key)
        if known.spaced:
            cut = lines.str.split_exact(" ", len(known.spaced) - 1)
            cut = cut.struct.rename_fields(known.spaced)
        else:
            cut = lines.str.extract_groups(known.line)
        return cut.struct.unnest().with_columns(**known.derived, empty=lines == "")

    start = parse(head).drop("empty")
    start = start.drop(c.name for c in start if c.name in OPTIONAL_FIELDS and not c.count())

    def frames(wanted: Mapping[str, int]) -> Frames:
        fields = {role: pl.col(start.columns[index]) for role, index in wanted.items()}
        line = 1
        for frame in _two_at_a_time(lambda block: parse(block).select("empty", **fields), blocks):
            frame, line = frame.with_row_index("line", line), line + len(frame)
            if any(column.has_nulls() for column in frame):
                frame = tally.without(frame, EMPTY, pl.col("empty"))
                frame = tally.without(frame, MALFORMED, pl.any_horizontal(pl.all().is_null()))
            yield frame.drop("empty")

    return Fields(known.name, start.columns, sample_of(start), frames, known, is_log=True)


def _tidy_fields(block: str, names: Sequence[str]) -> pl.DataFrame | None:
    """A faster split, or None unless each line starts with these fields, one space apart."""
    if not (block.isascii() and block[0].isdigit()) or "\t" in block:
        return None
    try:
        frame = pl.read_csv(
            block.encode(),
            separator=" ",
            has_header=False,
            quote_char=None,
            schema={names[0]: pl.Int64, **dict.fromkeys(names[1:], pl.String)},
            truncate_ragged_lines=True,
            extra_columns="ignore",
        )
    except pl.exceptions.PolarsError:
        return None
    lines = block.count("\n", 0, -1) + 1
    return frame if len(frame) == lines and not any(c.has_nulls() for c in frame) else None


def _two_at_a_time(work: Callable[[str], pl.DataFrame], blocks: Iterable[str]) -> Frames:
    """Unlike `Executor.map`, this does not read the whole file ahead."""
    with ThreadPoolExecutor(2) as pool:
        running: deque[Future[pl.DataFrame]] = deque()
        for block in blocks:
            running.append(pool.submit(work, block))
            if len(running) > 2:
                yield running.popleft().result()
        yield from (future.result() for future in running)


def json_object(line: str) -> dict[str, Any] | None:
    """Read the object that ends a line, after any prefix of syslog, a container or `grep`.

    An object that a container has wrapped as text in its own is read too.
    """
    start = 0 if line.startswith("{") else _after_prefix(line)
    try:
        record = _JSON.decode(line[start:].rstrip("\ufeff"))
    except (ValueError, RecursionError):
        return None
    if not isinstance(record, dict):
        return None
    for key in WRAPPING_KEYS:
        if isinstance(inner := record.get(key), str) and inner.startswith('{"'):
            with suppress(ValueError, RecursionError):
                record[key] = _JSON.decode(inner)
    return record


def _after_prefix(line: str) -> int:
    """A prefix has no quote or brace. Otherwise the line is more likely the end of a cut one."""
    return found.end() if (found := _PREFIX.match(line)) else 0


def split_json_lines(first_block: str, blocks: Iterable[str], tally: Tally) -> Fields:
    """Split a log of JSON lines. A nested key is named by its path, such as `request.uri`."""
    found: dict[tuple[str, ...], list[str]] = {}
    for line in first_block.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS]:
        for path, value in _leaves(json_object(line) or {}):
            found.setdefault(path, []).append(value)
    paths = list(found)

    def frames(wanted: Mapping[str, int]) -> Frames:
        schema = {"line": pl.Int64, **dict.fromkeys(wanted, pl.String)}
        number = 0
        for block in blocks:
            rows = []
            for line in block.removesuffix("\n").split("\n"):
                number += 1
                if (record := json_object(line)) is None:
                    tally.skip(MALFORMED if line.strip() else EMPTY, number)
                else:
                    rows.append([number, *(_at(record, paths[i]) for i in wanted.values())])
            yield pl.DataFrame(rows, schema, orient="row")

    names = [_text(".".join(path)) or "" for path in paths]
    return Fields("json-lines", names, list(found.values()), frames, is_log=True)


def _leaves(
    record: dict[str, Any], above: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], str]]:
    for key, value in record.items():
        if isinstance(value, dict) and len(above) < MAX_KEY_DEPTH:
            yield from _leaves(value, (*above, key))
        elif text := _text(value):
            yield (*above, key), text


def _at(value: Any, path: Sequence[str]) -> str | None:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return _text(value)


def _text(value: object) -> str | None:
    if isinstance(value, str):  # JSON can spell half a character, which Polars cannot hold
        return value if value.isascii() else value.encode(errors="backslashreplace").decode()
    return str(value).lower() if isinstance(value, bool) else None
