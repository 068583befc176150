"""Line-based logs: IBM object store traces, and Common and Combined Log Format."""

import re
from collections.abc import Iterable

import polars as pl

from replication.files.rows import NOT_A_READ, Frames, Tally

IBM_LINE = re.compile(r"^\s*\d+\s+REST\.[A-Z]+\.[A-Z]+\s", re.MULTILINE | re.IGNORECASE)
WEB_LINE = re.compile(r'^\s*\S+ \S+ .{1,200} \[\d+/\w{3}/\d{4}:[^\]]{1,30}\] "', re.MULTILINE)
_WEB_FIELDS = (
    r'^(?<server>\S+) \S+ .+? \[(?<time>[^\]]+)\] "(?<method>\S+) (?<object>.+?)'
    r'(?: HTTP/[\d.]+)?" (?:\d{3}|-)(?: |$)'
)


def _lines(blocks: Iterable[str], tally: Tally) -> Frames:
    line = 1
    for block in blocks:
        if "\t" in block or "  " in block:
            block = re.sub("[ \t]+", " ", block)
        frame = pl.read_lines(block.encode(), name="text", row_index_name="line")
        frame = frame.select(pl.col("line").cast(pl.Int64) + line, pl.col("text").str.strip_chars())
        line += len(frame)
        yield tally.without(frame, "empty", pl.col("text") == "")


def read_ibm(blocks: Iterable[str], tally: Tally) -> Frames:
    for frame in _lines(blocks, tally):
        fields = pl.col("text").str.split_exact(" ", 2)
        frame = frame.select("line", fields.struct.rename_fields(["time", "method", "object"]))
        frame = frame.unnest("text").with_columns(pl.col("time").cast(pl.Int64, strict=False))
        frame = tally.without(frame, "malformed", pl.any_horizontal(pl.all().is_null()))
        other = ~pl.col("method").is_in(["REST.GET.OBJECT", "rest.get.object"])
        yield tally.without(frame, NOT_A_READ, other).drop("method")


def read_web(blocks: Iterable[str], tally: Tally) -> Frames:
    for frame in _lines(blocks, tally):
        frame = frame.select("line", pl.col("text").str.extract_groups(_WEB_FIELDS)).unnest("text")
        stamp = pl.col("time").str.to_datetime("%d/%b/%Y:%H:%M:%S %z", time_unit="ms", strict=False)
        frame = tally.without(frame.with_columns(stamp), "malformed", pl.col("time").is_null())
        other = pl.col("method").str.to_uppercase() != "GET"
        yield tally.without(frame, NOT_A_READ, other).drop("method")
