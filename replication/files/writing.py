"""Writing files whole or not at all."""

import csv
import gzip
import html
import io
import os
import re
import stat
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import Any

from replication.errors import InputError
from replication.files.spelling import printable, to_json

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_FORMULA = re.compile(r"'*[=+\-@]")


def check_target(path: Path, *endings: str) -> Path:
    """Refuse a bad output name, or a place that cannot be written, before any work is done."""
    if endings and not path.name.lower().endswith(endings):
        raise InputError(f"cannot tell the format of {path}; end its name in {', '.join(endings)}")
    with writing(path):
        folder = _followed(path).parent if path.is_symlink() else path.parent
        if not folder.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {folder}")
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(path.stat().st_mode):
                raise InputError(f"cannot write {path}: it is not a regular file")
            if not os.access(path, os.W_OK):
                raise InputError(f"cannot write {path}: it is read-only")
        _try_to_write_in(folder)
    return path


def check_folder(path: Path) -> Path:
    """Refuse a folder that could not be made or filled. Nothing is made yet."""
    with writing(path):
        nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
        if not nearest.is_dir():
            raise InputError(f"cannot make the folder {path}: {nearest} is not a folder")
        _try_to_write_in(nearest)
    return path


def _followed(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _try_to_write_in(folder: Path) -> None:
    """Only trying tells: permissions say nothing of a read-only mount or a network's rules."""
    tempfile.TemporaryFile(dir=folder).close()


def require_apart(output: Path, others: Iterable[Path]) -> None:
    """Refuse an output that is, under any name, an input or another output of the same command."""
    for other in others:
        with writing(output):
            is_same = _followed(output) == _followed(other) or (
                output.exists() and other.exists() and output.samefile(other)
            )
        if is_same:
            raise InputError(
                f"writing {output} would replace {other}, which this command also reads or writes; "
                "give the output another name"
            )


def claim_folder(
    folder: Path,
    patterns: Collection[str],
    is_ours: Callable[[Path], bool],
    *,
    maker: str,
    keep: Collection[Path] = (),
) -> None:
    """Make a folder ready to be filled, before any work is done.

    `patterns` are names or globs, such as `smt/*.smt2`, for all that will be written. A file that
    matches one must be the work of `maker`, such as "a sweep", by the test `is_ours`. It must also
    be none of the paths to `keep`, which are the command's inputs and its other outputs.
    """
    make_folder(check_folder(folder))
    with writing(folder):
        for pattern in patterns:
            require_apart(folder / pattern, keep)
            for path in sorted(folder.glob(pattern)):
                require_apart(check_target(path), keep)
                if not is_ours(path):
                    raise InputError(f"{path} is not from {maker}; move it, or name another folder")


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
    """Write several files. None is replaced until all are on the disk.

    A symbolic link is followed, and a file that is replaced keeps its permissions.
    """
    partials = {}
    try:
        for path, text in contents.items():
            data = text.encode(errors="backslashreplace") if isinstance(text, str) else text
            if check_target(path).suffix.lower() == ".gz":
                data = gzip.compress(data, compresslevel=6, mtime=0)
            target = _followed(path)
            partials[path] = target.with_name(f".{target.name[:50]}.{token_hex(4)}.partial")
            with writing(path):
                _create_like(target, partials[path])
                partials[path].write_bytes(data)
        for path, partial in partials.items():
            with writing(path):
                partial.replace(_followed(path))
    finally:
        for partial in partials.values():
            with suppress(OSError):
                partial.unlink()


def _create_like(target: Path, partial: Path) -> None:
    """Create an empty file that is at no time more open to others than `target` is."""
    if not target.exists():
        partial.touch(exist_ok=False)
        return
    partial.touch(0o600, exist_ok=False)
    old = target.stat()
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(partial, -1, old.st_gid)
            os.chown(partial, old.st_uid, -1)
    lost = 0 if partial.stat().st_gid == old.st_gid else stat.S_IRWXG
    with suppress(PermissionError):  # some file systems have no modes
        partial.chmod(stat.S_IMODE(old.st_mode) & ~lost)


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


def without_controls(text: str) -> str:
    """Spell each control character as an escape."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Lay out CSV. Control characters become escapes, and a formula gets an apostrophe."""

    def inert(text: str) -> str:
        text = without_controls(text)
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
