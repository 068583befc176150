"""What a user may say about a file, where it cannot be detected."""

from dataclasses import dataclass
from fractions import Fraction

UNITS = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
}


@dataclass(frozen=True, kw_only=True)
class Layout:
    time_column: str | None = None
    server_column: str | None = None
    object_column: str | None = None
    time_unit: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None
