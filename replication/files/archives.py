"""The packings that are rarer than gzip. They are loaded only for a file that needs them."""

import bz2
import lzma
import tarfile
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath
from typing import IO

import zstandard

from replication.errors import InputError

_PIECE = 1 << 19
Pieces = Iterator[bytes]


def unpack(packing: str, stream: IO[bytes]) -> Pieces:
    """Yield the content in pieces. Damage of any kind is an `OSError` or an `EOFError`."""
    try:
        yield from _READERS[packing](stream)
    except (lzma.LZMAError, tarfile.TarError, zstandard.ZstdError) as error:
        raise OSError(str(error)) from error


def _pieces(read: Callable[[int], bytes]) -> Pieces:
    return iter(lambda: read(_PIECE), b"")


def _bzip2(stream: IO[bytes]) -> Pieces:
    with bz2.open(stream) as content:
        yield from _pieces(content.read)


def _xz(stream: IO[bytes]) -> Pieces:
    with lzma.open(stream) as content:
        yield from _pieces(content.read)


def _zstd(stream: IO[bytes]) -> Pieces:
    """Unlike the library's stream reader, this notices a file that was cut off."""
    frame = zstandard.ZstdDecompressor().decompressobj()
    while data := frame.unused_data or stream.read(1024):  # so few cannot expand past 32 MB
        if frame.eof:
            frame = zstandard.ZstdDecompressor().decompressobj()
        yield frame.decompress(data)
    if not frame.eof:
        raise EOFError("the compressed data is cut off")


def _only_file(stream: IO[bytes]) -> Pieces:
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
                found = member.name
                content = archive.extractfile(member)
                assert content
                yield from _pieces(content.read)
    for _ in _pieces(stream.read):  # the checksum of the packing around it comes last
        pass


def _zip(stream: IO[bytes]) -> Pieces:
    raise InputError("it is a zip archive or a workbook; unpack it, or save it as CSV")


_READERS: dict[str, Callable[[IO[bytes]], Pieces]] = {
    "bzip2": _bzip2,
    "xz": _xz,
    "zstd": _zstd,
    "tar": _only_file,
    "zip": _zip,
}
