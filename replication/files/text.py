"""The one place where bytes become text or JSON: encodings and size limits."""

import codecs
import io
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from replication.errors import InputError

MAX_JSON = 1 << 27
MAX_JSON_CONTAINERS = 4_000_000
MAX_NESTING = 50
_WIDE_START = re.compile(rb"\xff\xfe|\xfe\xff|.?\x00", re.DOTALL)
_WIDE_FORMS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """A detector cannot do this: it sees only the start of a stream, and a few names are too
    little text. `charset_normalizer` takes "São Paulo" for Big5, and some UTF-8 for Cyrillic."""
    assert isinstance(error, UnicodeDecodeError)
    warnings.warn("the file is not UTF-8; read it as Windows-1252 (see --encoding)", stacklevel=1)
    stray = error.object[error.start : error.end]
    return "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in stray), error.end


codecs.register_error("replicheck-legacy", _as_windows_1252)


def encoding_of(head: bytes) -> str:
    """Tell the form of Unicode from a file's first bytes."""
    if not _WIDE_START.match(head):
        return "utf-8-sig"
    from charset_normalizer import from_bytes

    found = from_bytes(head[:512], cp_isolation=_WIDE_FORMS, threshold=10).best()
    return found.encoding if found else "utf-8-sig"


@contextmanager
def decoded(stream: IO[bytes], head: bytes, encoding: str | None) -> Iterator[IO[str]]:
    """Read `stream`, which starts with `head`, as text."""
    encoding = encoding or encoding_of(head)
    errors = "replicheck-legacy" if encoding == "utf-8-sig" else "strict"
    try:
        text = io.TextIOWrapper(stream, encoding, errors)
    except LookupError:
        raise InputError(f"encoding is {encoding!r}; expected one like cp1251") from None
    try:
        yield text
    except UnicodeError as error:
        raise InputError(f"cannot read it as text (see --encoding): {error}") from error


def read_json(path: str | Path, versions: dict[str, int]) -> dict[str, Any]:
    """Read a document whose `format` is a key of `versions`. Decimals stay text, to stay exact."""
    path = Path(path)
    if _starts_as_json(path):  # then the checker need not load, or trust, the code that unpacks
        with path.open("rb") as stream:
            try:
                return json_document(stream, b"{", versions)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
    from replication.files.packing import opened

    with opened(path) as source:
        return json_document(source.stream, source.head, versions)


def _starts_as_json(path: Path) -> bool:
    if str(path) == "-" or not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(2) in (b"{\n", b'{"')
    return False


def json_document(
    raw: IO[bytes], head: bytes, versions: dict[str, int], encoding: str | None = None
) -> dict[str, Any]:
    """Do what `read_json` does, on a source that is already open."""
    with decoded(raw, head, encoding) as stream:
        text = stream.read(MAX_JSON + 1)
    if len(text) > MAX_JSON or text.count("[") + text.count("{") > MAX_JSON_CONTAINERS:
        raise InputError(
            f"it is too large; the limits are {MAX_JSON:,} characters "
            f"and {MAX_JSON_CONTAINERS:,} lists and objects"
        )
    too_deep = InputError(f"it is nested more than {MAX_NESTING} levels deep")
    try:
        document = json.loads(text.lstrip("\ufeff"), parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: malformed JSON: {error.msg}") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise InputError("it holds a number with too many digits") from None
    level = [document]
    for _ in range(MAX_NESTING):
        members = (v.values() if type(v) is dict else v for v in level if type(v) in (dict, list))
        level = [item for items in members for item in items if type(item) in (dict, list)]
    if level:
        raise too_deep
    kind = document.get("format") if isinstance(document, dict) else None
    if not isinstance(kind, str) or kind not in versions:
        raise InputError(f'"format" is {kind!r}; expected {" or ".join(versions)}')
    version = document.get("version")
    if type(version) is not int or version < 1:
        found = "missing" if version is None else repr(version)[:60]
        raise InputError(f'"version" is {found}; it must be a whole number from 1, without quotes')
    if version > versions[kind]:
        raise InputError(
            f'"version" is {version!r}; this release reads up to version {versions[kind]}'
        )
    return dict(document)


def member(document: object, key: str, *kinds: type) -> Any:
    """Return `document[key]`, which must have one of the given types."""
    value = document.get(key) if isinstance(document, dict) else None
    if type(value) not in kinds:
        found = "missing" if value is None else f"of type {type(value).__name__}"
        raise InputError(f'"{key}" is {found}; expected {" or ".join(k.__name__ for k in kinds)}')
    return value
