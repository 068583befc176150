"""Access logs of any supported format, as the reads of each object in order of time."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from replication.errors import InputError
from replication.exact import Number
from replication.files import text
from replication.model import Instance
from replication.traces import logs, tables
from replication.traces.layout import Layout
from replication.traces.rows import Frames, Tally
from replication.traces.times import Ticks, parse_times

PAPER_SERVERS = 10
MAX_READS = 100_000_000


@dataclass(frozen=True)
class Reads:
    """One object's reads. `ticks` start at 0, and server 0 is that of the first read."""

    name: str
    ticks: Ticks
    tick: Fraction
    servers: NDArray[np.int32]
    labels: Sequence[str]
    """Empty where the file names no servers."""
    within: Sequence[bool | None] | None = None

    def spread(self, count: int, random: np.random.Generator) -> "Reads":
        """The paper's Zipf rule: server i gets a read with a chance proportional to 1/i."""
        weights = np.cumsum(1 / np.arange(1, count + 1))
        drawn = np.searchsorted(weights / weights[-1], random.random(len(self.ticks)))
        order = np.arange(count, dtype=np.int32)
        order[[0, drawn[0]]] = order[[drawn[0], 0]]
        return replace(self, servers=order[drawn], labels=[str(i + 1) for i in order], within=None)

    def instance(self, transfer_cost: Number, within: Sequence[bool] | None = None) -> Instance:
        times = (tick * self.tick for tick in self.ticks.tolist())
        labels = (self.labels[server] for server in self.servers.tolist())
        said = within or self.within or [None] * len(self.ticks)
        rows = zip(times, labels, said, strict=True)
        return Instance.of(rows, transfer_cost=transfer_cost, rates=dict.fromkeys(self.labels, 1))


@dataclass(frozen=True)
class Trace:
    format: str
    frame: pl.DataFrame
    """The reads in file order, with those of `object`, `server` and `prediction` that exist."""
    ticks: Ticks
    tick: Fraction
    tally: Tally

    @property
    def out_of_order(self) -> int:
        return int(np.count_nonzero(self.ticks[1:] < self.ticks[:-1]))

    @cached_property
    def counts(self) -> pl.DataFrame:
        return self.frame.group_by("object").len()

    def hottest(self, count: int | None = None) -> list[tuple[str, int]]:
        ranked = self.counts.lazy().sort("len", "object", descending=[True, False])
        return ranked.head(count or len(self.counts)).collect().rows()

    def reads(self, names: Sequence[str]) -> Iterator[Reads]:
        chosen = self.frame.with_row_index("row").filter(pl.col("object").is_in(names))
        groups = chosen.partition_by("object", as_dict=True)
        for name in names:
            rows = groups[name,]
            rows = rows[np.argsort(self.ticks[rows["row"].to_numpy()], kind="stable")]
            ticks = self.ticks[rows["row"].to_numpy()]
            if int(ticks[-1]) - int(ticks[0]) >= 1 << 63:
                ticks = ticks.astype(object)
            servers, labels = np.zeros(len(rows), np.int32), []
            if "server" in rows.columns:
                labels = rows["server"].unique(maintain_order=True).to_list()
                servers = rows["server"].cast(pl.Enum(labels)).to_physical().to_numpy()
            within = rows["prediction"].to_list() if "prediction" in rows.columns else None
            yield Reads(name, ticks - ticks[0], self.tick, servers.astype(np.int32), labels, within)

    def warn_of_changes(self) -> None:
        if self.tally.skipped:
            warnings.warn(f"rows skipped: {self.tally}", stacklevel=1)
        if self.out_of_order:
            warnings.warn(f"rows sorted by time: {self.out_of_order:,} stepped back", stacklevel=1)


def read_trace(path: Path, layout: Layout, objects: Sequence[str] = ()) -> Trace:
    """Read a log. With `objects`, keep only those, so that memory does not grow with the file."""
    tally = Tally()
    kind, frames, delimiter = _detect(path, layout, tally)
    kept, seen, count = [], set[str](), 0
    try:
        for frame in frames:
            if "object" not in frame.columns:
                frame = frame.with_columns(object=pl.lit(""))
            if objects:
                if len(seen) < 1000:
                    seen.update(frame["object"].head(5000))
                frame = frame.filter(pl.col("object").is_in(objects))
            kept.append(frame)
            if (count := count + len(frame)) > MAX_READS:
                raise InputError(f"there are over {MAX_READS:,} reads; pick some with --object")
        frame = pl.concat(kept)
        for name in objects:
            if seen and name not in frame["object"]:
                raise InputError(_unknown(name, seen))
        if frame.is_empty():
            raise InputError(f"there are no reads{f'; skipped {tally}' if tally.skipped else ''}")
        if kind == "ibm":
            layout = replace(layout, time_unit=layout.time_unit or "ms")
        ticks, tick = parse_times(frame["time"], frame["line"], layout, delimiter)
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    return Trace(kind, frame.drop("time", "line"), ticks, tick, tally)


def _unknown(name: str, seen: set[str]) -> str:
    if seen == {""}:
        return f"there is no object column to find {name!r} in; name it with --object-column"
    near = get_close_matches(name, seen, 3)
    hint = f"did you mean {' or '.join(map(repr, near))}?" if near else "see `replicheck trace`"
    return f"the object {name!r} is never read; {hint}"


def _detect(path: Path, layout: Layout, tally: Tally) -> tuple[str, Frames, str]:
    if text.head(path, "latin-1").startswith("PAR1"):
        return "parquet", tables.read_parquet(path, tally, layout), ","
    head, blocks = text.head(path, layout.encoding), text.blocks(path, layout.encoding)
    if not head.strip():
        raise InputError(f"{path} is empty")
    header = tables.find_header(head, layout)
    if header:
        frames = tables.read_delimited(blocks, tally, layout, *header)
        return "tsv" if header[1] == "\t" else "csv", frames, header[1]
    squeezed = "\n".join(" ".join(line.split()) for line in head.split("\n"))
    if logs.IBM_LINE.search(squeezed):
        return "ibm", logs.read_ibm(blocks, tally), ","
    if logs.WEB_LINE.search(squeezed):
        return "web-log", logs.read_web(blocks, tally), ","
    raise InputError(
        f"{path}, line 1: {head.strip().splitlines()[0][:80]!r} is no IBM trace row, web log row "
        f"or header with a column {layout.time_column or 'time'!r} (see --time-column)"
    )
