"""A column of text as date-times: in one of the usual forms, or in the form that the user names."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import polars as pl

from replication.errors import InputError

_WEEKDAY = "(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun), "
DATE_LIKE = (
    f"^(?:{_WEEKDAY})?" r"(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}([ T:,]|$)|[A-Za-z]{3,9} \d\d?, )"
)
COMPACT = (
    r"^((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
    r"(?:[T _-]?([01]\d|2[0-3]):?([0-5]\d)(?::?([0-6]\d)(?:[.,](\d+)|(\d{3}))?)?)?"
    r" ?(Z|[+-]\d\d:?\d\d)?$"
)
_DATES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%d/%b/%Y", "%d-%b-%Y", "%d %B %Y", "%B %d, %Y"),
)
_CLOCKS = (
    *(" %H:%M:%S%.f", "T%H:%M:%S%.f", " %H:%M", "T%H:%M", " %I:%M:%S%.f %p", " %I:%M %p", ""),
    *("T%H:%M:%S%.f%#z", " %H:%M:%S%.f%#z", " %H:%M:%S%.f %z", ":%H:%M:%S %z"),
)


def parse_dates(cells: pl.Series, lines: pl.Series, form: str | None) -> pl.Series:
    """Read date-times. `lines` gives each cell's line, for messages."""
    return _in_given_form(cells, lines, form) if form else _in_usual_form(cells, lines)


def first_wrong(wrong: pl.Series, cells: pl.Series, lines: pl.Series) -> str:
    """Start a message about the first cell that is `wrong`."""
    row = wrong.arg_true()[0]
    return f"line {lines[row]}: the time {cells[row][:60]!r}"


def _in_given_form(cells: pl.Series, lines: pl.Series, form: str) -> pl.Series:
    """Python's `strptime` reads them, since the same letters mean other things to Polars."""
    directives = set(re.findall("%(.)", form))
    if "p" in directives and "I" not in directives:
        raise InputError(f"the date format {form!r} would ignore AM and PM; write %I for the hour")
    # `strptime` takes the names of this machine's zone too, and then ignores their offsets.
    forms = dict.fromkeys(form.replace("%Z", zone) for zone in ("UTC", "GMT"))
    found = {}
    for cell in cells.unique(maintain_order=True):
        for each in forms:
            with suppress(ValueError, OverflowError, re.error):
                found[cell] = _in_utc(datetime.strptime(cell, form if "z" in directives else each))
                break
        else:
            zones = "; %Z takes only UTC and GMT, since other names are ambiguous"
            raise InputError(
                f"{first_wrong(cells == cell, cells, lines)} does not fit --date-format {form!r}, "
                f"as Python's strptime reads it{zones if 'Z' in directives else ''}"
            )
    parsed = cells.replace_strict(found, return_dtype=pl.Datetime("us"))
    steps_back = (parsed.diff() < -timedelta(hours=12)).fill_null(False)
    if directives.isdisjoint("YyGcx") and steps_back.any():
        raise InputError(
            f"{first_wrong(steps_back, cells, lines)} may belong to the next day or year; "
            "the times need their whole date"
        )
    return parsed


def _in_utc(time: datetime) -> datetime:
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


def _in_usual_form(cells: pl.Series, lines: pl.Series) -> pl.Series:
    cells = cells.str.replace(r"(:\d\d),(\d)", "$1.$2").str.replace(" (UTC|GMT)$", "Z")
    cells = cells.str.replace(f"^{_WEEKDAY}", "")
    cells = _spelt_out(cells) if cells.head(1).str.contains(COMPACT)[0] else cells
    choices = [
        [date + clock for clock in _CLOCKS if clock.endswith("z") == zoned]
        for date in _DATES
        for zoned in (False, True)
    ]
    fitting = [forms for forms in choices if not _parse(cells.head(1), forms).has_nulls()]
    attempts = [_parse(cells, forms) for forms in fitting or choices[:1]]
    best, *others = sorted(attempts, key=pl.Series.null_count)
    if best.has_nulls():
        expected = "in a known form" if best[0] is None else "like the others"
        raise InputError(
            f"{first_wrong(best.is_null(), cells, lines)} is not a date-time {expected}; "
            "name its form with --date-format"
        )
    for other in others:
        if not other.has_nulls() and (other != best).any():
            raise InputError(
                f"{first_wrong(other != best, cells, lines)} is ambiguous: the day or the month "
                "may come first; pass --date-format, such as '%d/%m/%Y %H:%M:%S'"
            )
    return _with_nanoseconds(best, cells, lines)


def _parse(cells: pl.Series, formats: list[str]) -> pl.Series:
    """Each cell by the first format that fits. Cells with and without a zone do not mix."""
    parsed = pl.Series([None] * len(cells), dtype=pl.Datetime("us"))
    for form in formats:
        if parsed.has_nulls():
            attempt = cells.str.to_datetime(form, time_unit="us", strict=False)
            parsed = parsed.fill_null(attempt.dt.replace_time_zone(None))
    return parsed


def _with_nanoseconds(parsed: pl.Series, cells: pl.Series, lines: pl.Series) -> pl.Series:
    """Add nanoseconds only if a time needs them: Polars wraps around after a few centuries."""
    digits = cells.str.extract(r"\d\.\d{6}(\d{1,3})")
    if digits.is_null().all():
        return parsed
    if (far := ~parsed.dt.year().is_between(1678, 2261)).any():
        raise InputError(f"{first_wrong(far, cells, lines)} is not between the years 1678 and 2261")
    nanoseconds = digits.str.pad_end(3, "0").cast(pl.Int64, strict=False).fill_null(0)
    return (parsed.cast(pl.Int64) * 1000 + nanoseconds).cast(pl.Datetime("ns"))


def _spelt_out(cells: pl.Series) -> pl.Series:
    """Compact dates in the form of ISO 8601; the parts that they leave out are zero."""
    iso = cells.str.replace(COMPACT, "${1}-${2}-${3}T${4}:${5}:${6}.${7}${8}${9}")
    iso = iso.str.replace("T::", "T00:00:", literal=True).str.replace(":.", ":00.", literal=True)
    return iso.str.replace(r"\.(\D|$)", "$1")
