"""Writing files whole or not at all."""

import csv
import gzip
import html
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from replication.errors import InputError
from replication.files.spelling import printable as printable
from replication.files.spelling import to_json as to_json

CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_FORMULA = re.compile(r"'*[=+\-@]")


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
    """Make a folder and its parents, unless it exists."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a full disk or a forbidden folder into an error that names the file and the cause."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def write_file(path: Path, content: str | bytes) -> None:
    """Write a file whole or not at all. A name that ends in `.gz` is packed."""
    write_files({path: content})


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write several files. None is replaced until all are on the disk."""
    partials = {path: path.with_name(f".{path.name}.{os.getpid()}.partial") for path in contents}
    try:
        for path, text in contents.items():
            data = text.encode(errors="backslashreplace") if isinstance(text, str) else text
            with writing(path):
                if check_target(path).suffix.lower() == ".gz":
                    data = gzip.compress(data, compresslevel=6, mtime=0)
                partials[path].write_bytes(data)
        for path, partial in partials.items():
            with writing(path):
                partial.replace(path)
    finally:
        for partial in partials.values():
            with suppress(OSError):
                partial.unlink()


def write_json(path: Path, document: Mapping[str, Any]) -> None:
    """Write a document in the layout of `json_text`."""
    write_file(path, json_text(document))


def json_text(document: Mapping[str, Any]) -> str:
    """Lay out JSON with a line for each key, and for each member of a long list or table."""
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
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table with the escapes of `csv_text`."""
    write_file(path, csv_text(header, rows))


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Lay out CSV. Control characters become escapes, and a formula gets an apostrophe."""

    def inert(text: str) -> str:
        text = CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)
        return f"'{text}" if _FORMULA.match(text) else text

    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([inert(c) if isinstance(c, str) else c for c in row] for row in rows)
    return buffer.getvalue()


def html_table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Lay out a table for a notebook. Users' text is read neither as HTML nor as TeX."""

    def row(tag: str, cells: Iterable[object]) -> str:
        texts = (html.escape(printable("" if cell is None else cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    body = row("th", header) + "".join(row("td", cells) for cells in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'
