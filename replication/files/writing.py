"""Writing files whole or not at all."""

import csv
import gzip
import io
import json
import os
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from replication.errors import InputError

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def check_target(path: Path, *endings: str) -> Path:
    """Refuse a bad output name before any work is done."""
    if endings and not path.name.lower().endswith(endings):
        raise InputError(f"cannot tell the format of {path}; end its name in {', '.join(endings)}")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    return path


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from error


def write_file(path: Path, content: str | bytes) -> None:
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    if check_target(path).suffix.lower() == ".gz":
        data = gzip.compress(data, compresslevel=6, mtime=0)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        try:
            partial.write_bytes(data)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def to_json(value: object) -> str:
    def exact_text(other: object) -> str:
        if isinstance(other, Fraction | Path):
            return str(other)
        raise TypeError(f"{other!r} has no JSON form")

    return json.dumps(value, default=exact_text)


def write_json(path: Path, document: Mapping[str, Any]) -> None:
    """One key to a line, and one line to each member of a long list or table."""
    lines = []
    for key, value in document.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            text = "[\n  " + ",\n  ".join(map(to_json, value)) + "\n ]"
        elif isinstance(value, dict) and len(value) > 20:
            rows = (f"{to_json(name)}: {to_json(row)}" for name, row in value.items())
            text = "{\n  " + ",\n  ".join(rows) + "\n }"
        else:
            text = to_json(value)
        lines.append(f" {to_json(key)}: {text}")
    write_file(path, "{\n" + ",\n".join(lines) + "\n}\n")


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    write_file(path, buffer.getvalue())


def printable(text: object) -> str:
    """Show control characters instead of letting a terminal obey them."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(text))
