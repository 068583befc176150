"""A log's text in blocks of whole lines, and the test of whether it is text at all."""

import io
import re
from collections.abc import Iterator

from replication.errors import InputError
from replication.files.packing import Source
from replication.files.text import decoded, encoding_of

BLOCK = 1 << 21
HEAD = 1 << 16
MAX_LINE = 1 << 20
# Text may have blanks, a bell, a backspace, colour codes and the end mark of DOS.
_UNPRINTED = re.compile(r"[\x00-\x06\x0e-\x19\x1c-\x1e]+")
_MAX_STRAY_RUNS = 3


def is_binary(source: Source) -> bool:
    """Tell data from text by its runs of control characters.

    Text may have a few, as where a crash left zeros, or one here and there in lines of words.
    """
    start = source.head[:4096]
    text = start.decode(encoding_of(start), "replace")
    runs = len(_UNPRINTED.findall(text))
    if runs <= _MAX_STRAY_RUNS:
        return runs > 0 and "\n" not in text and "\r" not in text
    return runs > 2 * len(re.findall(r"\r\n?|\n", text))


def read_blocks(source: Source, encoding: str | None = None) -> Iterator[str]:
    """Yield the text in blocks of whole lines."""
    with decoded(source.stream, source.head, encoding) as text:
        while block := text.read(BLOCK):
            if not block.endswith("\n"):
                block += text.readline(MAX_LINE + 1)
            _refuse_long_lines(block)
            yield block


def _refuse_long_lines(block: str) -> None:
    start = 0
    while len(block) - start > MAX_LINE:
        end = block.rfind("\n", start, start + MAX_LINE + 1)
        if end < 0:
            raise InputError(f"it has a line of over {MAX_LINE:,} characters")
        start = end + 1


def head(source: Source, encoding: str | None = None) -> str:
    """Return the start of the text, and leave the stream unread."""
    with decoded(io.BytesIO(source.head), source.head, encoding) as text:
        return text.read(HEAD).lstrip("\ufeff")


def without_comments(text: str) -> str:
    """Return the text from its first character that is neither blank nor in a comment."""
    comments = re.match(r"(?:\s+|(?://|#).*|/\*[\s\S]*?\*/)*+", text)
    return text[comments.end() :] if comments else text
