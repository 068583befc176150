"""The one path of every log: unpack, split into fields, give them roles, read the times."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fractions import Fraction
from functools import cached_property

import numpy as np
import polars as pl

from replication.errors import InputError
from replication.exact import Number
from replication.files.packing import Source
from replication.model import Instance
from replication.traces.cleaning import reads_of
from replication.traces.detection import split
from replication.traces.formats import ANY_TABLE
from replication.traces.layout import NO_COLUMN, Layout, in_words
from replication.traces.reads import PAPER_SERVERS, Reads, Ticks, warn_of_a_short_log
from replication.traces.roles import Roles, assign, plain
from replication.traces.rows import Fields, Tally
from replication.traces.times import parse_times

MAX_READS = 100_000_000
_INVISIBLE = (
    r"\x1b\[[0-9;]*m"  # a colour code
    r"|[\p{Cc}\p{Cf}\p{Default_Ignorable_Code_Point}\p{Noncharacter_Code_Point}]"
)
_SMALL_TABLE = 100  # rows; up to here, a plain table is taken for an instance
_YEAR = 365 * 86400
_SHOWN_ROLES = ("time", "server", "object", "method")


@dataclass(frozen=True)
class Trace:
    """The reads of a whole log, with an account of how they were found."""

    format: str
    frame: pl.DataFrame
    """The reads in file order, with `object` and those of `server` and `prediction` that exist."""
    ticks: Ticks
    tick: Fraction
    tally: Tally
    read_as: dict[str, str | None]
    """The field of each role; for the time, with its unit."""
    is_plain: bool
    """Whether it is the CSV form of an instance, where nothing is left to guess."""
    may_lack_servers: bool
    """Whether the format or the user says so. Otherwise their column was likely missed."""

    @property
    def span(self) -> Fraction:
        return (int(self.ticks.max()) - int(self.ticks.min())) * self.tick

    @property
    def out_of_order(self) -> int:
        return int(np.count_nonzero(self.ticks[1:] < self.ticks[:-1]))

    @cached_property
    def counts(self) -> pl.DataFrame:
        return self.frame.group_by("object").len()

    def hottest(self, count: int | None = None) -> list[tuple[str, int]]:
        ranked = self.counts.lazy().sort("len", "object", descending=[True, False])
        return ranked.head(count or len(self.counts)).collect().rows()

    def servers(self, named: int) -> tuple[int, list[str]]:
        """Return how many servers there are, and the names of the busiest."""
        if "server" not in self.frame.columns:
            return 0, []
        ranked = self.frame.group_by("server").len().sort("len", "server", descending=[True, False])
        return len(ranked), ranked["server"].head(named).to_list()

    def reads(self, names: Sequence[str]) -> Iterator[Reads]:
        chosen = self.frame.with_row_index("row").filter(pl.col("object").is_in(names))
        groups = chosen.partition_by("object", as_dict=True)
        is_predicted = "prediction" in chosen.columns and chosen["prediction"].count() > 0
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
            within = rows["prediction"].to_list() if is_predicted else None
            servers, start = servers.astype(np.int32), int(ticks[0])
            yield Reads(name, ticks - ticks[0], self.tick, servers, labels, within, start)

    def only_object(self) -> Reads:
        """Return the one object's reads. A trace that is known to lack servers gets the paper's."""
        hottest = self.hottest(3)
        if len(hottest) > 1:
            names = ", ".join(f"{name!r} ({count:,} reads)" for name, count in hottest)
            raise InputError(f"it has several objects; pick one with --object. Hottest: {names}")
        reads = next(self.reads([hottest[0][0]]))
        if not reads.labels and not self.may_lack_servers:
            raise InputError(
                "it has no column 'server'; name it with --server-column, "
                "or give that option - to spread the reads at random"
            )
        if not self.is_plain:
            _warn(f"read as {self.format}: {in_words(self.read_as)}")
        self.warn_of_changes()
        if reads.labels:
            return reads
        _warn(f"the reads were spread at random over {PAPER_SERVERS} servers, by the Zipf rule")
        return reads.spread(PAPER_SERVERS, np.random.default_rng(0))

    def instance(self, transfer_cost: Number | None) -> Instance:
        """Return the one object's instance. A log gets a warning if λ is missing or too large."""
        reads = self.only_object()
        instance = reads.instance(1 if transfer_cost is None else transfer_cost)
        is_small = len(reads.ticks) <= _SMALL_TABLE
        if self.is_plain and not reads.name and (is_small or reads.within):
            return instance
        if transfer_cost is None:
            _warn("a log has no λ, so λ = 1 second is assumed; set it with --lambda SECONDS")
        else:
            warn_of_a_short_log(int(reads.ticks[-1]) * reads.tick, [instance.transfer_cost])
        return instance

    def warn_of_changes(self) -> None:
        if self.tally.skipped:
            _warn(f"rows skipped: {self.tally}")
        if self.tally.failed:
            _warn(f"reads that failed, with a status of 400 or more, count: {self.tally.failed:,}")
        if self.out_of_order:
            _warn(f"rows sorted by time: {self.out_of_order:,} stepped back")


def read_log(source: Source, layout: Layout, objects: Sequence[str] = ()) -> Trace:
    """Read a log. With `objects`, keep only those, so that memory does not grow with the file."""
    tally = Tally()
    fields = split(source, layout, tally)
    roles = assign(fields, layout)
    frame = _collected(reads_of(fields, roles, tally), objects, tally)
    positions = dict(roles.positions)
    if "client" in positions:
        client = positions.pop("client")
        if frame["server"].n_unique() == 1 and not frame["client"].has_nulls():
            frame, positions["server"] = frame.with_columns(server="client"), client
    known = replace(fields.known, unit=roles.unit or fields.known.unit)
    ticks, tick, unit = parse_times(
        frame["time"],
        frame["line"],
        layout,
        known,
        fields.delimiter,
        has_clock="clock" in positions,
    )
    if objects:
        chosen = frame["object"].is_in(objects)
        frame, ticks = frame.filter(chosen), ticks[chosen.to_numpy()]
    names = {role: fields.names[index].strip() for role, index in positions.items()}
    is_plain = unit.startswith("in s") and all(plain(name) == r for r, name in names.items())
    time = " and ".join(names[role] for role in ("time", "clock") if role in names)
    read_as = {role: names.get(role) for role in _SHOWN_ROLES} | {"time": f"{time}, {unit}"}
    frame = frame.drop("time", "line", "client", strict=False)
    may_lack_servers = fields.known is not ANY_TABLE or layout.server_column == NO_COLUMN
    trace = Trace(fields.kind, frame, ticks, tick, tally, read_as, is_plain, may_lack_servers)
    _warn_of_doubts(trace, fields, roles, positions)
    return trace


def _collected(
    frames: Iterator[pl.DataFrame], objects: Sequence[str], tally: Tally
) -> pl.DataFrame:
    kept, seen, count = [], set[str](), 0
    for frame in frames:
        if objects:
            if len(seen) < 1000:
                seen.update(frame["object"].head(5000))
            # A few other rows stay, so that the choice of an object changes no guess.
            keep = pl.col("object").is_in(objects) | pl.row_index().is_in([0, len(frame) - 1])
            if "client" in frame.columns:
                keep |= pl.col("server").is_first_distinct()
            frame = frame.filter(keep)
        kept.append(frame)
        if (count := count + len(frame)) > MAX_READS:
            raise InputError(f"there are over {MAX_READS:,} reads; pick some with --object")
    if not count:
        hint = "; name the methods that read with --reads" if tally.methods else ""
        raise InputError(f"there are no reads{f'; skipped {tally}' if tally.skipped else ''}{hint}")
    frame = pl.concat(kept)
    for name in objects:
        if name not in frame["object"]:
            raise InputError(_unknown(name, seen))
    return frame


def _unknown(name: str, seen: set[str]) -> str:
    if seen == {""}:
        return f"there is no object column to find {name!r} in; name it with --object-column"
    near = get_close_matches(name, seen, 3)
    hint = f"did you mean {' or '.join(map(repr, near))}?" if near else "see `replicheck trace`"
    return f"the object {name!r} is never read; {hint}"


def _warn_of_doubts(trace: Trace, fields: Fields, roles: Roles, taken: dict[str, int]) -> None:
    for role in _SHOWN_ROLES:
        candidates = [roles.positions[role], *roles.rivals[role]] if roles.rivals.get(role) else []
        if others := [fields.names[i].strip() for i in candidates if i not in taken.values()]:
            _warn(
                f"the {role} was read from {fields.names[taken[role]].strip()!r}, not from "
                f"{' or '.join(map(repr, others[:5]))}; --{role}-column changes that"
            )
    if fields.known.caveat:
        _warn(fields.known.caveat)
    if trace.span > 50 * _YEAR:
        _warn("the times span over 50 years; look for a stray one, or see --time-unit")
    if "server" in trace.frame.columns:
        servers = trace.frame["server"].unique(maintain_order=True)
        folded = _visible(servers).str.normalize("NFKC").str.to_lowercase()
        _warn_of_lookalikes(servers, folded, "letter case, Unicode form or invisible characters")
        if fields.is_log and "-" in servers:
            _warn("the reads whose server is not logged count as those of one server, '-'")
    objects = trace.counts["object"]
    if objects.str.contains(_INVISIBLE).any():
        objects = objects.sort()
        _warn_of_lookalikes(objects, _visible(objects), "invisible characters")


def _visible(labels: pl.Series) -> pl.Series:
    return labels.str.replace_all(_INVISIBLE, "").str.strip_chars()


def _warn_of_lookalikes(labels: pl.Series, folded: pl.Series, difference: str) -> None:
    frame = pl.DataFrame({"label": labels, "folded": folded})
    alike = (
        frame.filter(folded.is_duplicated()).group_by("folded", maintain_order=True).agg("label")
    )
    for names in alike["label"].head(3):
        _warn(
            f"the {labels.name}s {' and '.join(map(ascii, names[:3]))} differ only in "
            f"{difference}, and were kept apart"
        )


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)
