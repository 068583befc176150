"""A file or standard input as bytes: unpacked, within the limit on expansion, and read once."""

import hashlib
import io
import re
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from os import PathLike, fspath
from pathlib import Path, PurePosixPath
from typing import IO, Any

from xopen import xopen

from replication.errors import InputError

CHUNK = 1 << 19
MAX_EXPANSION = 200
_ALWAYS_ALLOWED = 1 << 22
_TAR = re.compile(rb"(?s).{257}ustar(\x0000|  \x00)")
_PZSTD = re.compile(rb"[\x50-\x5f]\x2a\x4d\x18")  # a start of zstd that xopen does not know
Chunks = Iterator[bytes]


class Source:
    """`head` is the start of the content, to look at before `stream` is read."""

    def __init__(self, raw: IO[bytes], path: Path | None) -> None:
        self.path, self._hash, self._packed_size = path, hashlib.sha256(), 0
        self.packed = False
        stream = self._decompressed(_PieceByPiece(_Joined(self._counted(raw))))
        if _TAR.match(stream.peek()):
            stream, self.packed = self._stream(_only_file(stream)), True
        if self.packed:  # a tar or a download may hold a packed file
            stream = self._decompressed(stream)
        self.stream, self.head = stream, stream.peek()
        if self.head.startswith(b"PK\x03\x04"):
            raise InputError("it is a zip archive or a workbook; unpack it, or save it as CSV")

    def sha256(self) -> str:
        """Hash the bytes as they came. Standard input must have been read to its end."""
        from replication.files.provenance import file_digest

        return file_digest(self.path) if self.path else self._hash.hexdigest()

    def _counted(self, raw: IO[bytes]) -> Chunks:
        """In small pieces, so that a bomb earns no room by what has not been unpacked yet."""
        with _read_errors():
            while piece := raw.read(1 << 14):
                self._packed_size += len(piece)
                if not self.path:
                    self._hash.update(piece)
                yield piece

    def _decompressed(self, stream: io.BufferedReader) -> io.BufferedReader:
        packing = "zst" if _PZSTD.match(stream.peek()) else None
        content = xopen(stream, "rb", threads=0, format=packing)
        self.packed |= content is not stream
        return self._stream(_chunks(content))

    def _stream(self, chunks: Chunks) -> io.BufferedReader:
        return io.BufferedReader(_Joined(self._limited(chunks)), CHUNK)

    def _limited(self, chunks: Chunks) -> Chunks:
        """The limit grows with what was read so far, so that a bomb is refused near its start."""
        size = 0
        with _read_errors():
            for chunk in chunks:
                size += len(chunk)
                if size > max(_ALWAYS_ALLOWED, MAX_EXPANSION * self._packed_size):
                    raise InputError(
                        f"it expands to over {MAX_EXPANSION} times its size; "
                        "if that is intended, unpack it first"
                    )
                yield chunk


@contextmanager
def _read_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each codec, and each of its back ends, has its own class
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from error


class _Joined(io.RawIOBase):
    def __init__(self, chunks: Chunks) -> None:
        self._chunks, self._ready = chunks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._ready = self._ready or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._ready))
        buffer[:size], self._ready = self._ready[:size], self._ready[size:]
        return size


class _PieceByPiece(io.BufferedReader):
    """Gives one piece at a time, as xopen's gzip would otherwise read far ahead."""

    readinto = io.BufferedReader.readinto1


def _only_file(stream: IO[bytes]) -> Chunks:
    """Yield the content of a tar's only file, in chunks."""
    found = None
    with tarfile.open(fileobj=stream, mode="r|") as archive:
        for member in archive:
            # macOS adds hidden files of its own.
            if member.isfile() and not PurePosixPath(member.name).name.startswith(("._", ".DS_")):
                if found:
                    raise InputError(
                        f"the archive holds several files, such as {found!r} and {member.name!r}; "
                        "unpack the one to read"
                    )
                found, content = member.name, archive.extractfile(member)
                assert content
                yield from _chunks(content)
    for _ in _chunks(stream):  # the checksum of the packing around it comes last
        pass


def _chunks(stream: IO[bytes]) -> Chunks:
    return iter(partial(stream.read, CHUNK), b"")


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
