"""What a user may say about a file, where it cannot be detected."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from fractions import Fraction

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
    reads: str | None = None
    time_unit: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.time_unit:
            one_of(self.time_unit, "time_unit", *UNITS)
        if self.decimal:
            one_of(self.decimal, "decimal", *DECIMAL_MARKS)

    @classmethod
    def of(cls, options: Mapping[str, object]) -> "Layout":
        """Make a layout from keywords, where a list may stand for words with commas."""
        for name in options.keys() - {field.name for field in fields(cls)}:
            raise TypeError(f"unexpected keyword argument {name!r}")
        return cls(
            **{
                name: ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
                for name, value in options.items()
                if value is not None
            }
        )

    def given(self) -> dict[str, str]:
        return {name: value for name, value in asdict(self).items() if value}

    def refuse(self, what: str, *options: str) -> None:
        """Refuse these options, since ignoring one would leave its user believing in it."""
        if flags := [f"--{name.replace('_', '-')}" for name in self.given() if name in options]:
            raise InputError(f"{flags[0]} does not apply to {what}")


def words(text: str) -> list[str]:
    """Split a list that is written with commas."""
    return [word.strip() for word in text.split(",")]


def in_words(read_as: Mapping[str, str | None]) -> str:
    """Say in one line which field gave each role."""
    return "; ".join(f"{role} from {field}" for role, field in read_as.items() if field)
