"""The one place where bytes become text: decompression, encodings and size limits."""

import codecs
import gzip
import io
import json
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import zstandard

from replication.errors import InputError

BLOCK = 1 << 22
MAX_LINE = 1 << 20
MAX_EXPANSION = 200
MAX_JSON = 1 << 27
MAX_JSON_CONTAINERS = 4_000_000
MAX_NESTING = 50


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    warnings.warn("the file is not UTF-8; read it as Windows-1252 (see --encoding)", stacklevel=1)
    stray = error.object[error.start : error.end]
    return "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in stray), error.end


codecs.register_error("replicheck-legacy", _as_windows_1252)


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in head[:2] and any(head[:2]):
        return "utf-16-le" if head[0] else "utf-16-be"
    return "utf-8-sig"


@contextmanager
def _opened(path: Path, encoding: str | None) -> Iterator[tuple[IO[str], IO[bytes]]]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file")
        with path.open("rb") as raw:
            stream: Any = raw
            if raw.peek(4).startswith(b"\x1f\x8b"):
                stream = gzip.GzipFile(fileobj=raw)
            elif raw.peek(4).startswith(zstandard.FRAME_HEADER):
                stream = io.BufferedReader(_Zstd(raw))
            encoding = encoding or _encoding(stream.peek(4))
            errors = "replicheck-legacy" if encoding == "utf-8-sig" else "strict"
            try:
                text = io.TextIOWrapper(stream, encoding, errors)
            except LookupError:
                raise InputError(f"encoding is {encoding!r}; expected one like cp1251") from None
            yield text, raw
    except (OSError, EOFError, UnicodeError, zlib.error, zstandard.ZstdError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}") from error


class _Zstd(io.RawIOBase):
    """Unlike the library's stream reader, this notices a file that was cut off."""

    _STEP = 1024  # so few bytes cannot expand past 32 MB

    def __init__(self, source: IO[bytes]) -> None:
        self._source, self._ready = source, memoryview(b"")
        self._frame = zstandard.ZstdDecompressor().decompressobj()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._ready:
            data = self._frame.unused_data or self._source.read(self._STEP)
            if not data and self._frame.eof:
                return 0
            if not data:
                raise EOFError("the compressed data is cut off")
            if self._frame.eof:
                self._frame = zstandard.ZstdDecompressor().decompressobj()
            self._ready = memoryview(self._frame.decompress(data))
        size = min(len(buffer), len(self._ready))
        buffer[:size], self._ready = self._ready[:size], self._ready[size:]
        return size


def blocks(path: Path, encoding: str | None = None) -> Iterator[str]:
    """The file's text, in blocks of whole lines."""
    with _opened(path, encoding) as (text, raw):
        size = 0
        while block := text.read(BLOCK):
            rest = "" if block.endswith("\n") else text.readline(MAX_LINE)
            if len(rest) == MAX_LINE:
                raise InputError(f"{path} has a line of over {MAX_LINE:,} characters")
            if (size := size + len(block)) > max(BLOCK, MAX_EXPANSION * raw.tell()):
                raise InputError(
                    f"{path} expands to over {MAX_EXPANSION} times its size; "
                    "if that is intended, unpack it first"
                )
            yield block + rest


def head(path: Path, encoding: str | None = None) -> str:
    with _opened(path, encoding) as (text, _):
        return text.read(1 << 16)


def read_json(path: Path, versions: dict[str, int], encoding: str | None = None) -> dict[str, Any]:
    """Read a document whose `format` is a key of `versions`. Decimals stay text, to stay exact."""
    with _opened(path, encoding) as (stream, _):
        text = stream.read(MAX_JSON + 1)
    if len(text) > MAX_JSON or text.count("[") + text.count("{") > MAX_JSON_CONTAINERS:
        raise InputError(
            f"{path} is too large; the limits are {MAX_JSON:,} characters "
            f"and {MAX_JSON_CONTAINERS:,} lists and objects"
        )
    too_deep = InputError(f"{path} is nested more than {MAX_NESTING} levels deep")
    try:
        document = json.loads(text, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: malformed JSON: {error.msg}") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise InputError(f"{path} holds a number with too many digits") from None
    level = [document]
    for _ in range(MAX_NESTING):
        members = (v.values() if type(v) is dict else v for v in level if type(v) in (dict, list))
        level = [item for items in members for item in items if type(item) in (dict, list)]
    if level:
        raise too_deep
    kind = document.get("format") if isinstance(document, dict) else None
    if not isinstance(kind, str) or kind not in versions:
        raise InputError(f'{path}: "format" is {kind!r}; expected {" or ".join(versions)}')
    version = document.get("version")
    if type(version) is not int or not 1 <= version <= versions[kind]:
        raise InputError(
            f'{path}: "version" is {version!r}; this release reads up to version {versions[kind]}'
        )
    return dict(document)


def member(document: object, key: str, *kinds: type) -> Any:
    """`document[key]`, which must have one of the given types."""
    value = document.get(key) if isinstance(document, dict) else None
    if type(value) not in kinds:
        found = "missing" if value is None else f"of type {type(value).__name__}"
        raise InputError(f'"{key}" is {found}; expected {" or ".join(k.__name__ for k in kinds)}')
    return value
