"""What every trace reader hands over, and the count of what it left out."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

Frames = Iterator[pl.DataFrame]
"""Columns `line` and `time`; and, where the file has them, `server`, `object`, `prediction`."""

NOT_A_READ, EMPTY, TITLE = "not a read", "empty", "above the header"


@dataclass
class Tally:
    skipped: dict[str, int] = field(default_factory=dict)
    first_line: dict[str, int] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        """Empty lines and a title are reported, but are not rows of data."""
        return sum(count for reason, count in self.skipped.items() if reason not in (EMPTY, TITLE))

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
        return "; ".join(
            f"{count:,} {reason} (first at line {self.first_line[reason]})"
            for reason, count in self.skipped.items()
        )
