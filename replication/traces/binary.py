"""Parquet, and libCacheSim's oracleGeneral."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import polars as pl

from replication.errors import InputError
from replication.files.packing import Source
from replication.traces.formats import ORACLE_GENERAL
from replication.traces.rows import SAMPLE_ROWS, Fields, Frames, sample_of

MAX_PARQUET_ROWS = 100_000_000
MAX_PARQUET_IN_MEMORY = 1 << 30
_RECORD = np.dtype([("time", "<u4"), ("object", "<u8"), ("size", "<u4"), ("next_access", "<i8")])
_RECORDS_AT_ONCE = 1 << 18


@contextmanager
def _parquet_errors() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"malformed Parquet: {str(error).splitlines()[0]}") from None


def split_parquet(source: Source) -> Fields:
    """Split Parquet into its columns. A nested one is named by its path."""
    with _parquet_errors():
        if source.path and not source.packed:
            table = pl.scan_parquet(source.path.resolve(), glob=False)
        elif len(data := source.stream.read(MAX_PARQUET_IN_MEMORY + 1)) <= MAX_PARQUET_IN_MEMORY:
            table = pl.scan_parquet(data)
        else:
            raise InputError(
                f"Parquet of over {MAX_PARQUET_IN_MEMORY:,} bytes must be a plain file"
            )
        if table.select(pl.len()).collect().item() > MAX_PARQUET_ROWS:
            raise InputError(f"there are over {MAX_PARQUET_ROWS:,} rows")
        while nested := [n for n, kind in table.collect_schema().items() if kind == pl.Struct]:
            table = table.unnest(nested, separator=".")
        start = table.head(SAMPLE_ROWS).collect()
        sample = sample_of(start)

    def frames(wanted: Mapping[str, int]) -> Frames:
        fields = {role: pl.nth(index).cast(pl.String) for role, index in wanted.items()}
        kind = start.dtypes[wanted["time"]]
        if kind in (pl.Datetime, pl.Date, pl.Duration, pl.Int64) and "clock" not in wanted:
            fields["time"] = pl.nth(wanted["time"])
        with _parquet_errors():
            frame = table.select(**fields).with_row_index("line", 1).collect()
        yield frame

    return Fields("parquet", start.columns, sample, frames)


def is_oracle_general(source: Source) -> bool:
    """Tell the format, which has no mark, by its last field: a later record's number, or never."""
    if source.path and "oraclegeneral" in source.path.name.lower() and 0 in source.head[:24]:
        return True
    records = np.frombuffer(source.head, _RECORD, len(source.head) // _RECORD.itemsize)
    following = records["next_access"].astype(np.int64)
    never = (following == -1) | (following == np.iinfo(np.int64).max)
    later = (following > np.arange(len(following))) & (following < 1 << 36)
    return bool(len(following) and (never | later).all())


def split_oracle_general(source: Source) -> Fields:
    """Split libCacheSim's binary records into times and objects."""

    def frames(wanted: Mapping[str, int]) -> Frames:
        first = 1
        while data := source.stream.read(_RECORDS_AT_ONCE * _RECORD.itemsize):
            if len(data) % _RECORD.itemsize:
                raise InputError(f"its last record is cut off; each has {_RECORD.itemsize} bytes")
            frame = pl.from_numpy(np.frombuffer(data, _RECORD)).select(
                pl.nth(index).cast(pl.Int64 if role == "time" else pl.String).alias(role)
                for role, index in wanted.items()
            )
            yield frame.with_row_index("line", first)
            first += len(frame)

    return Fields(ORACLE_GENERAL.name, ("time", "object"), ([], []), frames, ORACLE_GENERAL)
