"""Values as JSON, and as text that is safe to print."""

import json
from fractions import Fraction
from pathlib import Path


def to_json(value: object) -> str:
    """Write JSON in which a fraction is text, so that it stays exact."""

    def exact_text(other: object) -> str:
        if isinstance(other, Fraction | Path):
            return str(other)
        raise TypeError(f"{other!r} has no JSON form")

    return json.dumps(value, default=exact_text)


def printable(text: object) -> str:
    """Show control characters instead of letting a terminal obey them."""
    if (whole := str(text)).isprintable():
        return whole
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in whole)
