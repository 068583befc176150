"""From rows of fields to reads. Each row is kept, counted as skipped, or named in an error."""

import warnings
from collections.abc import Sequence

import polars as pl

from replication.errors import InputError
from replication.traces.layout import Layout
from replication.traces.roles import Roles, holds_requests, is_client
from replication.traces.rows import FAILED, NO_METHOD, NOT_A_READ, Fields, Frames, Tally

_MAX_METHODS = 100
_PREDICTIONS = {"within": True, "beyond": False, "true": True, "false": False}
_ERROR = r"^[45]\d\d\b"
_UNANSWERED = r"^(0+|-1)$"  # in other tables, a status of 0 may mean success
_IP = r"\d+\.\d+\.\d+\.\d+"
_FORWARDED = rf"^({_IP}(?::\d+)?|\[?[\da-fA-F]*:[\da-fA-F:.]+(?:\]:\d+)?) ?,.*"
_PORT = r"^(?:([^:]+\.[^:]+|localhost):\d+|\[([\da-fA-F:.]+)\](?::\d+)?)$"


def reads_of(fields: Fields, roles: Roles, layout: Layout, tally: Tally) -> Frames:
    """Yield the reads, with `line`, `time`, `object`, and any `server`, `client`, `prediction`."""
    parts = []
    for role, index in roles.positions.items():
        if role in ("server", "client") and is_client(fields.names[index]):
            parts.append(pl.col(role).str.replace(_FORWARDED, "$1").str.replace(_PORT, "$1$2"))
        elif role in ("method", "object") and holds_requests(fields, index):
            word = r"^(\S+)" if role == "method" else r"^\S+ (.+?)(?: HTTP/[\d.]+)?$"
            parts.append(pl.col(role).str.extract(word))
    # The apostrophe is what `write_csv` puts before text that looks like a formula.
    trimmed = pl.col(pl.String).str.strip_chars().str.replace(r"^'('*[=+\-@])", "$1")
    scopes = _Scopes(fields, roles) if "scope" in roles.positions else None
    is_web = bool(fields.known.line) or fields.kind == "w3c"
    failure = f"{_ERROR}|{_UNANSWERED}" if is_web else _ERROR
    for frame in fields.frames(roles.positions):
        if not fields.known.line:
            frame = frame.with_columns(trimmed.replace("", None))
        frame = frame.with_columns(parts) if parts else frame
        if "clock" in frame.columns:
            clock = _padded(pl.col("clock"), roles.clock_digits)
            frame = frame.with_columns(time=pl.format("{} {}", "time", clock)).drop("clock")
        if "method" in frame.columns:
            frame = _only_reads(frame, roles.reads, tally)
        if "status" in frame.columns:
            failed = pl.col("status").str.contains(failure).fill_null(False)
            tally.failed += frame.select(failed.sum()).item()
            frame = frame if layout.keep_failed else tally.without(frame, FAILED, failed)
            frame = frame.drop("status")
        if fields.is_log and "server" in frame.columns:  # a log writes a dash for what it lacks
            frame = frame.with_columns(pl.col("server").replace("-", None))
        frame = _composed(_complete(frame, fields.is_log or layout.skip_malformed, tally))
        if scopes:
            frame = scopes.qualify(frame)
        if "prediction" in frame.columns:
            frame = _with_predictions(frame)
        if "object" not in frame.columns:
            frame = frame.with_columns(object=pl.lit(""))
        tally.reads += len(frame)
        yield frame


def _composed(frame: pl.DataFrame) -> pl.DataFrame:
    """Unicode has two spellings of é, and macOS uses the other one."""
    for role in ("server", "client", "object", "scope"):
        if role in frame.columns and not _is_ascii(frame[role]):
            frame = frame.with_columns(frame[role].str.normalize("NFC"))
    return frame


def _is_ascii(labels: pl.Series) -> bool:
    return labels.str.len_bytes().sum() == labels.str.len_chars().sum()


def _padded(clock: pl.Expr, digits: int) -> pl.Expr:
    if not digits:
        return clock
    whole, fraction = clock.str.extract(r"^(\d+)(?:[.,]\d+)?$"), clock.str.extract(r"([.,]\d+)$")
    return pl.coalesce(whole.str.zfill(digits) + fraction.fill_null(""), clock)


class _Scopes:
    """Keeps apart the objects of different disks or buckets.

    Those of the first one keep their plain names, as in a file that has no other.
    """

    def __init__(self, fields: Fields, roles: Roles) -> None:
        self._scope = fields.names[roles.positions["scope"]].strip()
        self._object = fields.names[roles.positions["object"]].strip()
        self._is_ignored = roles.ignores_scope
        self._first: str | None = None
        self._has_warned = False

    def qualify(self, frame: pl.DataFrame) -> pl.DataFrame:
        scope = pl.col("scope").fill_null("")
        if self._first is None and len(frame):
            self._first = frame["scope"][0] or ""
        is_other = scope != pl.lit(self._first, pl.String)
        if frame.select(is_other.any()).item():
            self._warn()
            if not self._is_ignored:
                qualified = pl.format("{}:{}", scope, "object")
                frame = frame.with_columns(
                    object=pl.when(is_other).then(qualified).otherwise("object")
                )
        return frame.drop("scope")

    def _warn(self) -> None:
        if self._is_ignored:
            outcome = f"were merged; --object-column {self._scope},{self._object} keeps them apart"
        else:
            outcome = (
                f"were kept apart: outside {self._first!r} they are named "
                f"{self._scope.upper()}:{self._object.upper()}"
            )
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(f"objects that differ in {self._scope!r} {outcome}", stacklevel=1)


def _only_reads(frame: pl.DataFrame, reads: Sequence[str], tally: Tally) -> pl.DataFrame:
    spellings = []
    for method, count in sorted(frame["method"].value_counts().rows(), key=str):
        if method and method.upper() in reads:
            spellings.append(method)
        else:
            name = method or NO_METHOD
            has_room = not method or name in tally.methods or len(tally.methods) < _MAX_METHODS
            tally.methods[name if has_room else "(others)"] += count
    return tally.without(frame, NOT_A_READ, ~pl.col("method").is_in(spellings)).drop("method")


def _complete(frame: pl.DataFrame, may_skip: bool, tally: Tally) -> pl.DataFrame:
    for role in ("time", "server", "object"):
        if role in frame.columns and frame[role].has_nulls():
            if not may_skip:
                line = frame.filter(pl.col(role).is_null())["line"][0]
                raise InputError(f"line {line}: the {role} is missing; see --skip-malformed")
            frame = tally.without(frame, f"without the {role}", pl.col(role).is_null())
    return frame


def _with_predictions(frame: pl.DataFrame) -> pl.DataFrame:
    word = pl.col("prediction").str.to_lowercase()
    unknown = frame.filter(~word.is_in(list(_PREDICTIONS)))
    for line, found in unknown["line", "prediction"].head(1).rows():
        raise InputError(f"line {line}: the prediction is {found!r}; expected within or beyond")
    return frame.with_columns(word.replace_strict(_PREDICTIONS, return_dtype=pl.Boolean))
