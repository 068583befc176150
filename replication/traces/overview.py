"""What a log holds, and how it was read."""

import warnings
from dataclasses import dataclass, fields
from fractions import Fraction
from os import PathLike
from typing import Any, NamedTuple

from replication.exact import Number, whole
from replication.traces.layout import Layout

MAX_LISTED = 10**6
_NAMED_SERVERS = 5


class Hot(NamedTuple):
    """An object of a log, with the number of its reads."""

    object: str
    reads: int


@dataclass(frozen=True, repr=False)
class LogSummary:
    """The attributes are the keys of `replicheck trace --json`."""

    format: str
    read_as: dict[str, str | None]
    """The field that gave the `time` (with its unit), `server`, `object` and `method`."""
    rows: int
    reads: int
    skipped: dict[str, int]
    dropped_methods: dict[str, int]
    failed: int
    """The requests to read that failed. They are among the `reads` only with `keep_failed`."""
    out_of_order: int
    span_seconds: Fraction
    servers: int
    busiest_servers: list[str]
    objects: int
    hottest: list[Hot]
    skipped_text: str

    def as_json(self) -> dict[str, Any]:
        facts = {field.name: getattr(self, field.name) for field in fields(self)}
        del facts["skipped_text"]
        return facts | {"hottest": [hot._asdict() for hot in self.hottest]}

    def facts(self) -> dict[str, Any]:
        """Return what is shown to people, apart from the hottest objects."""
        more = ", ..." if self.servers > len(self.busiest_servers) else ""
        names = f" ({', '.join(self.busiest_servers)}{more})" if self.servers else ""
        return {
            "format": self.format,
            **{f"{role} from": field or "no field" for role, field in self.read_as.items()},
            "rows": self.rows,
            "reads": self.reads,
            "skipped": self.skipped_text or "none",
            "failed": f"{self.failed} (see --keep-failed)" if self.failed else None,
            "out of order": self.out_of_order,
            "span seconds": self.span_seconds,
            "servers": f"{self.servers}{names}",
            "objects": self.objects,
        }

    def __repr__(self) -> str:
        return (
            f"<LogSummary {self.format}: {self.reads:,} reads of {self.objects:,} objects "
            f"at {self.servers:,} servers, over {self.span_seconds} s>"
        )

    def _repr_html_(self) -> str:
        from replication.files.writing import html_table  # `files` imports this package

        facts = [fact for fact in self.facts().items() if fact[1] is not None]
        return html_table([], facts) + html_table(Hot._fields, self.hottest)


def summarise(path: str | PathLike[str], *, top: Number = 10, **layout: object) -> LogSummary:
    """Summarise a log, as `replicheck trace` does; `-` is standard input.

    `top` is how many objects to list. `layout` takes the command's options on a file, such as
    `time_unit="ms"` or `columns=["time", "server", "object"]`. It warns of
    each doubt for which `run` and `sweep` would refuse the log.
    """
    from replication.files.packing import opened
    from replication.traces.reading import read_log

    listed = whole(top, "top", 1, MAX_LISTED)
    with opened(path) as source:
        log = read_log(source, Layout.of(layout))
    for question in log.open_questions():
        warnings.warn(question, stacklevel=2)
    count, busiest = log.servers(_NAMED_SERVERS)
    return LogSummary(
        format=log.format,
        read_as=log.read_as,
        rows=log.tally.rows,
        reads=log.tally.reads,
        skipped=log.tally.skipped,
        dropped_methods=dict(log.tally.methods.most_common()),
        failed=log.tally.failed,
        out_of_order=log.out_of_order,
        span_seconds=log.span,
        servers=count,
        busiest_servers=busiest,
        objects=len(log.counts),
        hottest=[Hot(*row) for row in log.hottest(listed)],
        skipped_text=str(log.tally),
    )
