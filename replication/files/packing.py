"""A file or standard input as bytes: unpacked, within the limit on expansion, and read once."""

import gzip
import hashlib
import io
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from itertools import chain
from os import PathLike, fspath
from pathlib import Path
from typing import IO, Any

from replication.errors import InputError

CHUNK = 1 << 19
MAX_EXPANSION = 200
MAX_LAYERS = 4
_ALWAYS_ALLOWED = 1 << 22
_MARKS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "tar": rb"(?s).{257}ustar(\x0000|  \x00)",
    "zip": rb"PK\x03\x04",
}
Chunks = Iterator[bytes]


class Source:
    """`head` is the start of the content, to look at before `stream` is read."""

    def __init__(self, raw: IO[bytes], path: Path | None) -> None:
        self.path, self._hash, self._packed_size = path, hashlib.sha256(), 0
        chunks = self._checked(self._hashed(raw), limited=False)
        for layers in range(MAX_LAYERS + 1):
            self.head = next(chunks, b"")
            self.stream, self.packed = _joined(chain([self.head], chunks)), layers > 0
            packing = next((name for name, mark in _MARKS.items() if re.match(mark, self.head)), "")
            if not packing:
                return
            packed = self.stream if layers else _joined(self._counted(self.stream))
            chunks = self._checked(_unpacked(packing, packed), limited=True)
        raise InputError(f"it is packed over {MAX_LAYERS} times")

    def sha256(self) -> str:
        """Hash the bytes as they came. Standard input must have been read to its end."""
        from replication.files.provenance import file_digest

        return file_digest(self.path) if self.path else self._hash.hexdigest()

    def _counted(self, packed: IO[bytes]) -> Chunks:
        """In small pieces, so that a bomb earns no room by what has not been unpacked yet."""
        while piece := packed.read(1 << 14):
            self._packed_size += len(piece)
            yield piece

    def _hashed(self, raw: IO[bytes]) -> Chunks:
        for chunk in _chunks(raw):
            if not self.path:
                self._hash.update(chunk)
            yield chunk

    def _checked(self, chunks: Chunks, *, limited: bool) -> Chunks:
        size = 0
        try:
            for chunk in chunks:
                size += len(chunk)
                if limited and size > max(_ALWAYS_ALLOWED, MAX_EXPANSION * self._packed_size):
                    raise InputError(
                        f"it expands to over {MAX_EXPANSION} times its size; "
                        "if that is intended, unpack it first"
                    )
                yield chunk
        except (OSError, EOFError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"cannot read it: {cause}") from error


def source_name(path: str | PathLike[str]) -> str:
    """Name a file for a message."""
    return "standard input" if fspath(path) == "-" else fspath(path)


@contextmanager
def opened(path: str | PathLike[str]) -> Iterator[Source]:
    """Open a file, or standard input for `-`. An `InputError` inside gets the file's name."""
    file = None if fspath(path) == "-" else Path(path)
    try:
        if file and file.exists() and not file.is_file():
            raise InputError(f"{file} is not a regular file; to read a pipe, give - as the file")
        if not file and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("- reads standard input, but nothing is piped into it")
        raw = file.open("rb") if file else nullcontext(sys.stdin.buffer)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from error
    with raw as stream:
        try:
            yield Source(stream, file)
        except InputError as error:
            raise InputError(f"{source_name(path)}: {error}") from None


def _chunks(stream: Any) -> Chunks:
    return iter(partial(stream.read, CHUNK), b"")


class _Joined(io.RawIOBase):
    def __init__(self, chunks: Chunks) -> None:
        self._chunks, self._ready = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._ready = self._ready or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._ready))
        buffer[:size], self._ready = self._ready[:size], self._ready[size:]
        return size


def _joined(chunks: Chunks) -> IO[bytes]:
    return io.BufferedReader(_Joined(chunks))


def _unpacked(packing: str, stream: IO[bytes]) -> Chunks:
    if packing == "gzip":
        return _chunks(gzip.GzipFile(fileobj=stream))
    from replication.files.archives import unpack

    return _chunks(_joined(unpack(packing, stream)))
