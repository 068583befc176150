"""Line-based logs: IBM object store traces, and Common and Combined Log Format."""

import re
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

import polars as pl

from replication.traces.rows import EMPTY, NOT_A_READ, Frames, Tally

IBM_LINE = re.compile(r"^\s*\d+\s+REST\.[A-Z]+\.[A-Z]+\s", re.MULTILINE | re.IGNORECASE)
WEB_LINE = re.compile(r'^\s*\S+ \S+ .{1,200} \[\d+/\w{3}/\d{4}:[^\]]{1,30}\] "', re.MULTILINE)
_WEB_FIELDS = (
    r'^(?<server>\S+) \S+ .+? \[(?<time>[^\]]+)\] "(?<read>\S+) (?<object>.+?)'
    r'(?: HTTP/[\d.]+)?" (?:\d{3}|-)(?: |$)'
)


def read_ibm(blocks: Iterable[str], tally: Tally) -> Frames:
    def parse(lines: pl.Series) -> pl.DataFrame:
        fields = lines.str.split_exact(" ", 2).struct.rename_fields(["time", "read", "object"])
        return fields.struct.unnest().with_columns(
            pl.col("time").cast(pl.Int64, strict=False),
            pl.col("read").is_in(["REST.GET.OBJECT", "rest.get.object"]),
        )

    return _reads(blocks, tally, parse)


def read_web(blocks: Iterable[str], tally: Tally) -> Frames:
    def parse(lines: pl.Series) -> pl.DataFrame:
        return (
            lines.str.extract_groups(_WEB_FIELDS)
            .struct.unnest()
            .with_columns(
                pl.col("time").str.to_datetime(
                    "%d/%b/%Y:%H:%M:%S %z", time_unit="ms", strict=False
                ),
                pl.col("read").str.to_uppercase() == "GET",
            )
        )

    return _reads(blocks, tally, parse)


def _reads(
    blocks: Iterable[str], tally: Tally, parse: Callable[[pl.Series], pl.DataFrame]
) -> Frames:
    def fields(block: str) -> pl.DataFrame:
        lines = pl.Series([block.removesuffix("\n")]).str.split("\n")[0].str.strip_chars()
        if "\t" in block or lines.str.contains("  ", literal=True).any():
            lines = lines.str.replace_all("[ \t]+", " ")
        return parse(lines).with_columns(empty=lines == "")

    line = 1
    for frame in _two_at_a_time(fields, blocks):
        frame, line = frame.with_row_index("line", line), line + len(frame)
        frame = tally.without(frame, EMPTY, pl.col("empty"))
        frame = tally.without(frame, "malformed", pl.any_horizontal(pl.all().is_null()))
        yield tally.without(frame, NOT_A_READ, ~pl.col("read")).drop("read", "empty")


def _two_at_a_time(work: Callable[[str], pl.DataFrame], blocks: Iterable[str]) -> Frames:
    """Unlike `Executor.map`, this does not read the whole file ahead."""
    with ThreadPoolExecutor(2) as pool:
        running: deque[Future[pl.DataFrame]] = deque()
        for block in blocks:
            running.append(pool.submit(work, block))
            if len(running) > 2:
                yield running.popleft().result()
        yield from (future.result() for future in running)
