"""A column of numbers or date-times, as whole ticks of an exact length."""

import warnings
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np
import polars as pl

from replication.errors import InputError
from replication.exact import exact
from replication.model import MAX_DENOMINATOR_DIGITS
from replication.traces.formats import Format
from replication.traces.layout import UNITS, Layout
from replication.traces.reads import Ticks

_OUR_ERA = range(631_152_000, 4_102_444_800)  # 1990 to 2099, in seconds since 1970
_EPOCHS = [  # the unit, the seconds from its zero to 1970, and its description
    ("s", 0, "seconds since 1970"),
    ("ms", 0, "milliseconds since 1970"),
    ("us", 0, "microseconds since 1970"),
    ("filetime", 11_644_473_600, "Windows' steps of 100 ns since 1601"),
    ("filetime", 62_135_596_800, ".NET's steps of 100 ns since the year 1"),
    ("ns", 0, "nanoseconds since 1970"),
]
_COMPACT_SPAN = range(1900 * 10**10, 2100 * 10**10)
_SERIAL_DAYS = range(32_874, 54_789)  # 1990 to 2049, as spreadsheets count
_WEEKDAY = "(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun), "
_DATE_LIKE = (
    f"^(?:{_WEEKDAY})?" r"(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}([ T:,]|$)|[A-Za-z]{3,9} \d\d?, )"
)
_COMPACT = (
    r"^((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
    r"(?:[T _-]?([01]\d|2[0-3]):?([0-5]\d)(?::?([0-6]\d)(?:[.,](\d+)|(\d{3}))?)?)?"
    r" ?(Z|[+-]\d\d:?\d\d)?$"
)
_HHMMSS = r"([01]\d|2[0-3])[0-5]\d[0-5]\d([.,]\d+)?$"
_POINT = r"^[+-]?((\d{1,3}(,\d{3})+|\d*)(\.\d*)?([eE][+-]?\d+)?|\d+/\d+)$"
_COMMA = r"^[+-]?((\d{1,3}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d+)?|\d+/\d+)$"
_DATES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%d/%b/%Y", "%d-%b-%Y", "%d %B %Y", "%B %d, %Y"),
)
_CLOCKS = (
    *(" %H:%M:%S%.f", "T%H:%M:%S%.f", " %H:%M", "T%H:%M", " %I:%M:%S%.f %p", " %I:%M %p", ""),
    *("T%H:%M:%S%.f%#z", " %H:%M:%S%.f%#z", " %H:%M:%S%.f %z", ":%H:%M:%S %z"),
)


class Times(NamedTuple):
    """A column of times, each a whole number of ticks."""

    ticks: Ticks
    tick: Fraction
    """In seconds."""
    reading: str


def parse_times(
    cells: pl.Series,
    lines: pl.Series,
    layout: Layout,
    known: Format,
    delimiter: str = ",",
    *,
    has_clock: bool = False,
) -> Times:
    """Read a column of times exactly. `lines` gives each cell's line, for messages.

    With `has_clock`, each cell was joined from a date and a time of day, and so is no number.
    """
    if not cells.dtype.is_temporal() and (
        has_clock or layout.date_format or _are_dates(cells, layout, known)
    ):
        cells = _dates(cells.cast(pl.String), lines, layout.date_format)
    elif cells.dtype != pl.String:
        layout.refuse("times that are not text", "date_format", "decimal")
    if cells.dtype == pl.Date:
        cells = cells.cast(pl.Datetime("ms"))
    if isinstance(cells.dtype, pl.Datetime | pl.Duration):
        layout.refuse("date-times", "time_unit", "decimal")
        ticks = cells.cast(pl.Int64).to_numpy()
        return Times(ticks, UNITS[cells.dtype.time_unit], "as date-times")
    whole = cells.cast(pl.Int64, strict=False)
    ticks, scale = (
        _numbers(_with_point(cells, lines, layout, delimiter), lines)
        if whole.has_nulls()
        else (whole.to_numpy(), 1)
    )
    unit, why = layout.time_unit or known.unit, ""
    if not unit and scale == 1 and all(int(t) in _COMPACT_SPAN for t in (ticks.min(), ticks.max())):
        dates = _dates(pl.Series(ticks.tolist()).cast(pl.String), lines, None)  # as 2.024E+13
        return parse_times(dates, lines, Layout(), known)
    if not unit:
        unit, why = _unit(int(ticks.min()) // scale, int(ticks.max()) // scale, scale, known)
        if why.startswith("assumed"):
            _doubt_digits_of_a_clock(cells, lines)
    return Times(ticks, UNITS[unit] / scale, f"in {unit}" + (f" ({why})" if why else ""))


def _unit(least: int, most: int, scale: int, known: Format) -> tuple[str, str]:
    """The unit in which all times fall into our era, and the reason to give for it."""
    for unit, offset, reason in _EPOCHS:
        if all(int(time * UNITS[unit]) - offset in _OUR_ERA for time in (least, most)):
            return unit, f"{reason}; see --time-unit"
    if scale > 1 and least in _SERIAL_DAYS and most in _SERIAL_DAYS:
        warnings.warn(
            "the times were read as seconds; if they are a spreadsheet's dates, pass --time-unit d",
            stacklevel=1,
        )
    reason = "assumed" if known.usual_unit == "s" else f"as in {known.name}'s traces"
    return known.usual_unit, f"{reason}; see --time-unit"


def _doubt_digits_of_a_clock(cells: pl.Series, lines: pl.Series) -> None:
    """Numbers that all read as `yymmddhhmmss` or `hhmmss` are unlikely to be seconds."""

    def all_are(pattern: str) -> bool:
        parts = (cells.head(100), cells)  # most files fail early
        return all(part.cast(pl.String).str.contains(pattern).all() for part in parts)

    if all_are(rf"^\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01]){_HHMMSS}"):
        raise InputError(
            f"line {lines[0]}: the time '{cells[0]}' may be a date with a short year; "
            "pass --date-format, such as '%y%m%d%H%M%S', or --time-unit if it is a number"
        )
    if all_are(f"^{_HHMMSS}"):
        warnings.warn(
            f"times such as {cells[0]} were read as seconds; if they are times of day, "
            "name their date's column too, as in --time-column DATE,TIME",
            stacklevel=1,
        )


def _are_dates(cells: pl.Series, layout: Layout, known: Format) -> bool:
    first = cells.head(1).cast(pl.String)
    if not first.str.contains(_COMMA)[0] and not first.str.contains(_POINT)[0]:
        return bool(first.str.contains(f"{_DATE_LIKE}|{_COMPACT}")[0])
    if layout.time_unit or known.unit or not first.str.contains(_COMPACT)[0]:
        return False
    if len(first[0]) >= len("YYYYMMDDhhmmss"):
        return True
    if compact := bool(cells.cast(pl.String).str.contains(_COMPACT).all()):
        warnings.warn(
            f"times such as {first[0]} were read as dates; if they are not, pass --time-unit",
            stacklevel=1,
        )
    return compact


def _first(wrong: pl.Series, cells: pl.Series, lines: pl.Series) -> str:
    row = wrong.arg_true()[0]
    return f"line {lines[row]}: the time {cells[row][:60]!r}"


def _with_point(cells: pl.Series, lines: pl.Series, layout: Layout, delimiter: str) -> pl.Series:
    """Rewrite decimal commas and digit groups, unless they could mean two things."""
    for _ in range(2):  # matches cannot overlap, so one pass joins every other group
        cells = cells.str.replace_all(r"(\d)[\s'’](\d{3})\b", "$1$2")
    leading_zero = cells.str.contains(r"^[+-]?0")
    point = cells.str.contains(_POINT) & ~(leading_zero & cells.str.contains(","))
    comma = cells.str.contains(_COMMA) & ~(leading_zero & cells.str.contains(r"\."))
    decimal = layout.decimal or ("comma" if comma.sum() > point.sum() else "point")
    marked = cells.str.contains("[.,]")
    if not layout.decimal and point.all() and comma.all() and marked.any():
        has_comma = cells.str.contains(",").any()
        if has_comma != (delimiter == ";"):
            raise InputError(
                f"{_first(marked, cells, lines)} may hold a decimal mark or a thousands mark; "
                "pass --decimal point or --decimal comma"
            )
        decimal = "comma" if has_comma else "point"
    fits = point if decimal == "point" else comma
    if not fits.all():
        raise InputError(
            f"{_first(~fits, cells, lines)} is not a number such as 1/3, 0.1 or 1e-3; "
            "for dates in an unusual form, see --date-format"
        )
    if decimal == "comma":
        return cells.str.replace_all(r"\.", "").str.replace(",", ".")
    return cells.str.replace_all(",", "")


def _numbers(cells: pl.Series, lines: pl.Series) -> tuple[Ticks, int]:
    if cells.str.contains(r"^-?[0-9]{1,18}(\.[0-9]{1,18})?$").all():
        digits = int(cells.str.extract(r"\.(\d+)").str.len_bytes().fill_null(0).to_numpy().max())
        scaled = cells.cast(pl.Decimal(38, digits)).to_physical().cast(pl.Int64, strict=False)
        if not scaled.has_nulls():
            return scaled.to_numpy(), 10**digits
    times, scale = [], 1
    for cell, line in zip(cells, lines, strict=True):
        times.append(exact(cell, f"line {line}: the time"))
        if (scale := lcm(scale, times[-1].denominator)) > 10**MAX_DENOMINATOR_DIGITS:
            raise InputError(
                f"line {line}: the times need a common denominator "
                f"of over {MAX_DENOMINATOR_DIGITS} digits"
            )
    return np.array([int(time * scale) for time in times], dtype=object), scale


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
        raise InputError(f"{_first(far, cells, lines)} is not between the years 1678 and 2261")
    nanoseconds = digits.str.pad_end(3, "0").cast(pl.Int64, strict=False).fill_null(0)
    return (parsed.cast(pl.Int64) * 1000 + nanoseconds).cast(pl.Datetime("ns"))


def _spelt_out(cells: pl.Series) -> pl.Series:
    """Compact dates in the form of ISO 8601; the parts that they leave out are zero."""
    iso = cells.str.replace(_COMPACT, "${1}-${2}-${3}T${4}:${5}:${6}.${7}${8}${9}")
    iso = iso.str.replace("T::", "T00:00:", literal=True).str.replace(":.", ":00.", literal=True)
    return iso.str.replace(r"\.(\D|$)", "$1")


def _dates(cells: pl.Series, lines: pl.Series, given: str | None) -> pl.Series:
    cells = cells.str.replace(r"(:\d\d),(\d)", "$1.$2").str.replace(" UTC$", "Z")
    if not given:
        cells = cells.str.replace(f"^{_WEEKDAY}", "").str.replace(" GMT$", "Z")
        cells = _spelt_out(cells) if cells.head(1).str.contains(_COMPACT)[0] else cells
    choices = [[given]] if given else [
        [date + clock for clock in _CLOCKS if clock.endswith("z") == zoned]
        for date in _DATES
        for zoned in (False, True)
    ]  # fmt: skip
    try:
        fitting = [forms for forms in choices if not _parse(cells.head(1), forms).has_nulls()]
        attempts = [_parse(cells, forms) for forms in fitting or choices[:1]]
    except pl.exceptions.PolarsError as error:
        raise InputError(f"cannot read dates with the format {given!r}") from error
    best, *others = sorted(attempts, key=pl.Series.null_count)
    if best.has_nulls():
        expected = "in a known form" if best[0] is None and not given else "like the others"
        raise InputError(
            f"{_first(best.is_null(), cells, lines)} is not a date-time {expected}; "
            "name its form with --date-format"
        )
    for other in others:
        if not other.has_nulls() and (other != best).any():
            raise InputError(
                f"{_first(other != best, cells, lines)} is ambiguous: the day or the month may "
                "come first; pass --date-format, such as '%d/%m/%Y %H:%M:%S'"
            )
    return _with_nanoseconds(best, cells, lines)
