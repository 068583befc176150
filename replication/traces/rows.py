"""What every way of splitting a file hands over, and the count of what it left out."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from replication.errors import InputError
from replication.traces.formats import ANY_TABLE, Format

Frames = Iterator[pl.DataFrame]
SAMPLE_ROWS = 2000
NOT_A_READ, EMPTY, TITLE, MALFORMED = "not a read", "empty", "above the header", "malformed"
FAILED, NO_METHOD = "failed", "(none)"
FEW_LINES, FEW_PERCENT = 3, 1
"""A log may have this many unreadable lines, or this share of them, as after a crash."""
_NAMED_METHODS = 8


@dataclass(frozen=True)
class Fields:
    """A file that is split into fields, which have no roles yet."""

    kind: str
    names: Sequence[str]
    sample: Sequence[Sequence[str]]
    """For each field, its values near the start."""
    frames: Callable[[Mapping[str, int]], Frames]
    """Given the position of each role's field: rows with those roles as columns, and `line`."""
    known: Format = ANY_TABLE
    is_log: bool = False
    """A log is expected to hold lines that are no requests. In a table they are errors."""
    delimiter: str = ","


@dataclass
class Tally:
    """The count of the rows that were kept, and of those skipped for each reason."""

    skipped: dict[str, int] = field(default_factory=dict)
    first_line: dict[str, int] = field(default_factory=dict)
    methods: Counter[str] = field(default_factory=Counter)
    """Those of the rows that are not reads."""
    reads: int = 0
    failed: int = 0
    """The requests to read that failed, whether they were kept or not."""

    @property
    def rows(self) -> int:
        """Count the rows of data. Empty lines and a title are reported, but are none."""
        return self.reads + sum(n for why, n in self.skipped.items() if why not in (EMPTY, TITLE))

    def require_mostly_readable(self) -> None:
        """Refuse a log of which so much was skipped that the rest may not be like it."""
        lost = sum(n for why, n in self.skipped.items() if why.startswith((MALFORMED, "without")))
        lost += self.methods[NO_METHOD]
        if lost > FEW_LINES and 100 * lost > FEW_PERCENT * self.rows:
            raise InputError(
                f"{lost:,} of its {self.rows:,} lines cannot be read; skipped {self}. "
                "Pass --skip-malformed to use the others"
            )

    def skip(self, reason: str, line: int, count: int = 1) -> None:
        self.skipped[reason] = self.skipped.get(reason, 0) + count
        self.first_line.setdefault(reason, line)

    def without(self, frame: pl.DataFrame, reason: str, unwanted: pl.Expr) -> pl.DataFrame:
        mask = frame.select(unwanted.fill_null(True)).to_series()
        if not mask.any():
            return frame
        self.skip(reason, frame["line"].filter(mask)[0], int(mask.sum()))
        return frame.filter(~mask)

    def __str__(self) -> str:
        methods = [f"{name[:30]} {n:,}" for name, n in self.methods.most_common(_NAMED_METHODS)]
        if len(self.methods) > _NAMED_METHODS:
            methods.append("...")
        named = ", ".join(methods)
        return "; ".join(
            f"{count:,} {reason} (first at line {self.first_line[reason]})"
            + (f": {named}" if reason == NOT_A_READ else "")
            for reason, count in self.skipped.items()
        )


def lines_of(block: str) -> pl.Series:
    """Split a block of text into its lines."""
    return pl.Series("text", [block.removesuffix("\n")]).str.split("\n").explode()


def squeezed(lines: pl.Series) -> pl.Series:
    """Strip the blanks at the ends of each line, and make each run of them one space."""
    lines = lines.str.strip_chars().str.strip_chars_start("\ufeff")
    return lines.str.replace_all("[ \t]+", " ") if lines.str.contains("\t|  ").any() else lines


def sample_of(frame: pl.DataFrame) -> list[list[str]]:
    """Return each column's first values, as text."""
    return [
        column.cast(pl.String, strict=False).drop_nulls().to_list()
        if not column.dtype.is_nested() and column.dtype not in (pl.Binary, pl.Duration)
        else []
        for column in frame.head(SAMPLE_ROWS)
    ]
