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
from replication.traces import doubts
from replication.traces.cleaning import reads_of
from replication.traces.detection import split
from replication.traces.formats import ANY_TABLE
from replication.traces.layout import NO_COLUMN, Layout, composed, in_words
from replication.traces.reads import PAPER_SERVERS, Reads, Ticks, warn_of_a_short_log
from replication.traces.roles import Roles, assign, plain
from replication.traces.rows import FAILED, Fields, Tally
from replication.traces.times import parse_times

MAX_READS = 100_000_000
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
    layout: Layout
    is_instance: bool
    """Whether it is the CSV form of an instance: usual names, no objects, and bare numbers."""
    is_as_written: bool
    """Whether it has the very header of `write_instance`. Such a file always opens."""
    may_lack_servers: bool
    """Whether the format or the user says so. Otherwise their column was likely missed."""
    spare_columns: Sequence[str]
    doubts: Sequence[str]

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

    def open_questions(self, objects: Sequence[str] = (), *, spread: bool = False) -> list[str]:
        """List the doubts about these objects, or all. With `spread`, servers do not matter."""
        frame = self.frame.drop("server", strict=False) if spread else self.frame
        found = [*self.doubts, *doubts.about_labels(frame, self.layout, objects)]
        has_no_servers = "server" not in self.frame.columns and not self.may_lack_servers
        if has_no_servers and self.spare_columns and not spread:
            found.insert(0, doubts.unrecognised("server", self.spare_columns))
        return found

    def settled_reads(self, objects: Sequence[str], *, spread: bool = False) -> list[Reads]:
        """Return the reads of these objects, or refuse if it is in doubt how to read them."""
        questions = self.open_questions(objects, spread=spread)
        if questions and not self.is_as_written:
            raise InputError(". Also, ".join(questions[:3]))
        for question in questions:
            _warn(question)
        if self.tally.skipped:
            _warn(f"rows skipped: {self.tally}")
        if self.out_of_order:
            _warn(f"rows sorted by time: {self.out_of_order:,} stepped back")
        return list(self.reads(objects))

    def only_object(self) -> Reads:
        """Return the one object's reads. A trace that is known to lack servers gets the paper's."""
        hottest = self.hottest(3)
        if len(hottest) > 1:
            names = ", ".join(f"{name!r} ({count:,} reads)" for name, count in hottest)
            raise InputError(f"it has several objects; pick one with --object. Hottest: {names}")
        [reads] = self.settled_reads([hottest[0][0]])
        if reads.labels:
            return reads
        if not self.may_lack_servers:
            raise InputError(
                "it has no column 'server'; name it with --server-column, "
                "or give that option - to spread the reads at random"
            )
        _warn(f"the reads were spread at random over {PAPER_SERVERS} servers, by the Zipf rule")
        return reads.spread(PAPER_SERVERS, np.random.default_rng(0))

    def instance(self, transfer_cost: Number | None) -> Instance:
        """Return the one object's instance. Only the CSV form of an instance has a λ of its own."""
        reads = self.only_object()
        if self.is_instance:
            return reads.instance(1 if transfer_cost is None else transfer_cost)
        if transfer_cost is None:
            raise InputError(
                "a log has no λ; give --lambda, the seconds of storage that cost as much as a "
                "transfer (transfer_cost in Python)"
            )
        if reads.within and None in reads.within:
            raise InputError(
                f"{reads.within.count(None):,} of its {len(reads.within):,} predictions are empty; "
                "fill them in, or pass --prediction-column - to run with correct ones"
            )
        _warn(f"read as {self.format}: {in_words(self.read_as)}")
        instance = reads.instance(transfer_cost)
        warn_of_a_short_log(int(reads.ticks[-1]) * reads.tick, [instance.transfer_cost])
        return instance


def read_log(source: Source, layout: Layout, objects: Sequence[str] = ()) -> Trace:
    """Read a log. With `objects`, keep only those, so that memory does not grow with the file."""
    tally, objects = Tally(), list(map(composed, objects))
    fields = split(source, layout, tally)
    roles = assign(fields, layout)
    frame = _collected(reads_of(fields, roles, layout, tally), objects, tally)
    if not layout.skip_malformed:
        tally.require_mostly_readable()
    positions = dict(roles.positions)
    if "client" in positions:
        client = positions.pop("client")
        if frame["server"].n_unique() == 1 and not frame["client"].has_nulls():
            frame, positions["server"] = frame.with_columns(server="client"), client
    known = replace(fields.known, unit=roles.unit) if roles.unit else fields.known
    times = parse_times(
        frame["time"],
        frame["line"],
        layout,
        known,
        fields.delimiter,
        has_clock="clock" in positions,
    )
    ticks = times.ticks
    if objects:
        chosen = frame["object"].is_in(objects)
        frame, ticks = frame.filter(chosen), ticks[chosen.to_numpy()]
    names = {role: fields.names[index].strip() for role, index in positions.items()}
    time = " and ".join(names[role] for role in ("time", "clock") if role in names)
    shown = {role: plain(names[role]) for role in _SHOWN_ROLES if role in names}
    trace = Trace(
        format=fields.kind,
        frame=frame.drop("time", "line", "client", strict=False),
        ticks=ticks,
        tick=times.tick,
        tally=tally,
        read_as={role: names.get(role) for role in _SHOWN_ROLES}
        | {"time": f"{time}, {times.reading}"},
        layout=layout,
        is_instance=times.is_bare and shown == {"time": "time", "server": "server"},
        is_as_written=list(fields.names) == ["time", "server", "prediction"],
        may_lack_servers=fields.known is not ANY_TABLE or layout.server_column == NO_COLUMN,
        spare_columns=list(doubts.spare_columns(fields, roles)),
        doubts=[
            *doubts.about_columns(fields, roles, layout),
            *doubts.about_times(fields, roles, times),
        ],
    )
    _warn_of_choices(fields, roles, positions)
    if trace.span > 50 * _YEAR and not times.is_bare:
        _warn("the times span over 50 years; look for a stray one")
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
        hint = "; to count failed requests, pass --keep-failed" if FAILED in tally.skipped else hint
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


def _warn_of_choices(fields: Fields, roles: Roles, taken: dict[str, int]) -> None:
    for role in _SHOWN_ROLES:
        candidates = [roles.positions[role], *roles.rivals[role]] if roles.rivals.get(role) else []
        if others := [fields.names[i].strip() for i in candidates if i not in taken.values()]:
            _warn(
                f"the {role} was read from {fields.names[taken[role]].strip()!r}, not from "
                f"{' or '.join(map(repr, others[:5]))}; --{role}-column changes that"
            )
    if fields.known.caveat:
        _warn(fields.known.caveat)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)
