"""What a user may say about a file, where it cannot be detected."""

import unicodedata
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from fractions import Fraction
from typing import Any

from replication.errors import InputError
from replication.exact import one_of

UNITS = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
    "filetime": Fraction(1, 10**7),
}
DECIMAL_MARKS = ("point", "comma")
NO_COLUMN = "-"


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Each field is the option of that name. `columns` and `reads` are separated by commas."""

    columns: str | None = None
    time_column: str | None = None
    server_column: str | None = None
    object_column: str | None = None
    method_column: str | None = None
    prediction_column: str | None = None
    reads: str | None = None
    time_unit: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    keep_failed: bool = False
    skip_malformed: bool = False

    def __post_init__(self) -> None:
        if self.time_unit:
            one_of(self.time_unit, "time_unit", *UNITS)
        if self.decimal:
            one_of(self.decimal, "decimal", *DECIMAL_MARKS)

    @classmethod
    def of(cls, options: Mapping[str, object]) -> "Layout":
        """Make a layout from keywords, where a list may stand for words with commas."""
        defaults = {field.name: field.default for field in fields(cls)}
        given: dict[str, Any] = {}
        for name, value in options.items():
            if name not in defaults:
                raise TypeError(f"unexpected keyword argument {name!r}")
            if defaults[name] is False:
                given[name] = bool(value)
            elif isinstance(value, list | tuple):
                given[name] = ",".join(map(str, value))
            elif value is not None:
                given[name] = str(value)
        return cls(**given)

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value}

    def refuse(self, what: str, *options: str) -> None:
        """Refuse these options, since ignoring one would leave its user believing in it."""
        if flags := [f"--{name.replace('_', '-')}" for name in self.given() if name in options]:
            raise InputError(f"{flags[0]} does not apply to {what}")


def words(text: str) -> list[str]:
    """Split a list that is written with commas."""
    return [word.strip() for word in text.split(",")]


def composed(label: object) -> str:
    """Spell a label as a log's are kept: an accent is one character with its letter."""
    return unicodedata.normalize("NFC", str(label))


def in_words(read_as: Mapping[str, str | None]) -> str:
    """Say in one line which field gave each role."""
    return "; ".join(f"{role} from {field}" for role, field in read_as.items() if field)
