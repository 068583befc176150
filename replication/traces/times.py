"""A column of numbers or date-times, as whole ticks of an exact length."""

import warnings
from fractions import Fraction
from math import lcm
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from replication.errors import InputError
from replication.exact import exact
from replication.model import MAX_DENOMINATOR_DIGITS
from replication.traces.layout import UNITS, Layout

Ticks = NDArray[Any]  # int64, or Python integers where those overflow

_SERIAL_DAYS = range(32_874, 54_789)  # 1990 to 2049, as spreadsheets count
_DATE_LIKE = r"^(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}([ T:,]|$)|[A-Za-z]{3,9} \d\d?, )"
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


def parse_times(
    cells: pl.Series, lines: pl.Series, layout: Layout, delimiter: str = ","
) -> tuple[Ticks, Fraction]:
    """Return the ticks, and the length of one tick in seconds."""
    if cells.dtype == pl.String and (
        layout.date_format
        or (_is_date(cells.head(1)) and not cells.head(1).str.contains(_COMMA)[0])
    ):
        cells = _dates(cells, lines, layout.date_format)
    if cells.dtype == pl.Date:
        cells = cells.cast(pl.Datetime)
    if isinstance(cells.dtype, pl.Datetime | pl.Duration):
        return cells.cast(pl.Int64).to_numpy(), UNITS[cells.dtype.time_unit]
    unit = UNITS[layout.time_unit or "s"]
    if cells.dtype == pl.Int64:
        return cells.to_numpy(), unit
    ticks, scale = _numbers(_with_point(cells.cast(pl.String), lines, layout, delimiter), lines)
    if (
        not layout.time_unit
        and scale > 1
        and all(int(t) // scale in _SERIAL_DAYS for t in (ticks.min(), ticks.max()))
    ):
        warnings.warn(
            "the times were read as seconds; if they are a spreadsheet's dates, pass --time-unit d",
            stacklevel=1,
        )
    return ticks, unit / scale


def _is_date(cells: pl.Series) -> bool:
    return bool(cells.str.contains(_DATE_LIKE).all())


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
        raise InputError(f"{_first(~fits, cells, lines)} is not a number such as 1/3, 0.1 or 1e-3")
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
    parsed = pl.Series([None] * len(cells), dtype=pl.Datetime("ns"))
    for form in formats:
        if parsed.has_nulls():
            attempt = cells.str.to_datetime(form, time_unit="ns", strict=False)
            parsed = parsed.fill_null(attempt.dt.replace_time_zone(None))
    return parsed


def _dates(cells: pl.Series, lines: pl.Series, given: str | None) -> pl.Series:
    cells = cells.str.replace(r"(:\d\d),(\d)", "$1.$2").str.replace(" UTC$", "Z")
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
        raise InputError(
            f"{_first(best.is_null(), cells, lines)} is not a date-time like the others, "
            "between the years 1678 and 2261; name its form with --date-format"
        )
    for other in others:
        if not other.has_nulls() and (other != best).any():
            raise InputError(
                f"{_first(other != best, cells, lines)} is ambiguous: the day or the month may "
                "come first; pass --date-format, such as '%d/%m/%Y %H:%M:%S'"
            )
    return best
