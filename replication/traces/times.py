"""A column of numbers or date-times, as whole ticks of an exact length."""

from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np
import polars as pl

from replication.errors import InputError
from replication.exact import exact
from replication.model import MAX_DENOMINATOR_DIGITS
from replication.traces.dates import COMPACT, DATE_LIKE, first_wrong, parse_dates
from replication.traces.formats import ANY_TABLE, Format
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
_HHMMSS = r"([01]\d|2[0-3])[0-5]\d[0-5]\d([.,]\d+)?$"
_POINT = r"^[+-]?((\d{1,3}(,\d{3})+|\d*)(\.\d*)?([eE][+-]?\d+)?|\d+/\d+)$"
_COMMA = r"^[+-]?((\d{1,3}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d+)?|\d+/\d+)$"


class Times(NamedTuple):
    """A column of times, each a whole number of ticks."""

    ticks: Ticks
    tick: Fraction
    """In seconds."""
    reading: str
    is_bare: bool = False
    """Whether they are numbers whose unit nothing tells."""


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
        cells = parse_dates(cells.cast(pl.String), lines, layout.date_format)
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
        dates = parse_dates(pl.Series(ticks.tolist()).cast(pl.String), lines, None)  # as 2.024E+13
        return parse_times(dates, lines, Layout(), known)
    if not unit:
        unit, why = _unit(int(ticks.min()) // scale, int(ticks.max()) // scale, known)
    if is_bare := why.startswith("assumed"):
        _refuse_digits_of_a_clock(cells, lines)
        if known is ANY_TABLE:
            _refuse_serial_days(ticks, scale, cells, lines)
    return Times(ticks, UNITS[unit] / scale, f"in {unit}" + (f" ({why})" if why else ""), is_bare)


def _unit(least: int, most: int, known: Format) -> tuple[str, str]:
    """The unit in which all times fall into our era, and the reason to give for it."""
    for unit, offset, reason in _EPOCHS:
        if all(int(time * UNITS[unit]) - offset in _OUR_ERA for time in (least, most)):
            return unit, f"{reason}; see --time-unit"
    reason = "assumed" if known.usual_unit == "s" else f"as in {known.name}'s traces"
    return known.usual_unit, f"{reason}; see --time-unit"


def _refuse_serial_days(ticks: Ticks, scale: int, cells: pl.Series, lines: pl.Series) -> None:
    if all(int(tick) // scale in _SERIAL_DAYS for tick in (ticks.min(), ticks.max())):
        raise InputError(
            f"line {lines[0]}: the time '{cells[0]}' may be a spreadsheet's date; "
            "pass --time-unit d if it counts days, or --time-unit s"
        )


def _refuse_digits_of_a_clock(cells: pl.Series, lines: pl.Series) -> None:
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
        raise InputError(
            f"line {lines[0]}: the time '{cells[0]}' may be a time of day; name its date's column "
            "too, as in --time-column DATE,TIME, or pass --time-unit if it is a number"
        )


def _are_dates(cells: pl.Series, layout: Layout, known: Format) -> bool:
    first = cells.head(1).cast(pl.String)
    if not first.str.contains(_COMMA)[0] and not first.str.contains(_POINT)[0]:
        return bool(first.str.contains(f"{DATE_LIKE}|{COMPACT}")[0])
    if layout.time_unit or known.unit or not first.str.contains(COMPACT)[0]:
        return False
    if len(first[0]) >= len("YYYYMMDDhhmmss"):
        return True
    return bool(cells.cast(pl.String).str.contains(COMPACT).all())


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
                f"{first_wrong(marked, cells, lines)} may hold a decimal mark or a thousands mark; "
                "pass --decimal point or --decimal comma"
            )
        decimal = "comma" if has_comma else "point"
    fits = point if decimal == "point" else comma
    if not fits.all():
        raise InputError(
            f"{first_wrong(~fits, cells, lines)} is not a number such as 1/3, 0.1 or 1e-3; "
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
