"""What a command needs as a process of its own: signals, and output streams that keep apart."""

import errno
import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO

from replication.errors import InputError


class _Output(io.FileIO):
    """A reader that stops early, as `head` does, is no fault. Any other is raised once."""

    def __init__(self, descriptor: int, *, is_result: bool) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._is_result, self._has_failed = is_result, False

    def write(self, data: Any) -> int:
        if not self._has_failed:
            try:
                return super().write(data)
            except OSError as error:
                self._has_failed = True
                if self._is_result and error.errno not in (errno.EPIPE, errno.EINVAL):
                    raise InputError(f"cannot write to standard output: {error.strerror}") from None
        return len(data)


def run_as_process(command: Callable[[], object]) -> None:
    """Run a command that ends by raising `SystemExit`."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    _fill_closed_descriptors()
    is_terminal = os.isatty(1)
    sys.stdout = _reopened(sys.stdout, 1, is_result=True)
    sys.stderr = _reopened(sys.stderr, 2, is_result=False)
    if not is_terminal:
        os.dup2(2, 1)  # for what goes round `sys.stdout`, such as a library in C or a subprocess
    try:
        command()
    finally:
        with suppress(InputError):  # only a user's unfinished line can be left
            sys.stdout.flush()
        sys.stdout = sys.stderr  # for what a user's code prints at exit
        gc.freeze()  # or the exit walks all that Numba has imported, for a third of a second


def _fill_closed_descriptors() -> None:
    """Otherwise the next file to be opened would get what is printed."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def _reopened(stream: TextIO | None, descriptor: int, *, is_result: bool) -> TextIO:
    """Return the same stream on a descriptor of its own, unless it is a terminal."""
    if isinstance(stream, io.TextIOWrapper) and stream.isatty():
        stream.reconfigure(errors="backslashreplace")
        return stream
    buffered = io.BufferedWriter(_Output(os.dup(descriptor), is_result=is_result))
    encoding = stream.encoding if stream else "utf-8"
    return io.TextIOWrapper(buffered, encoding, "backslashreplace", line_buffering=True)
