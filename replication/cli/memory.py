"""Ending clearly under a limit on memory.

When an allocation fails, Polars aborts the process and OpenBLAS exits with 1, and Python can catch
neither. So under a limit the command runs in a child process, and the parent judges how it ended.
The parent also reports any lack of memory, since the child may have none left for the report.
"""

import fcntl
import mmap
import os
import signal
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress

from replication.cli import failures
from replication.cli.failures import (
    NO_MEMORY,
    OUT_OF_MEMORY,
    report_internal_error,
    report_undecided,
)
from replication.cli.terminal import UNDECIDED
from replication.runtime.starvation import killing_the_starved

_NO_CODE, _RAN_OUT = 255, 254
_CRASHES = (signal.SIGABRT, signal.SIGSEGV, signal.SIGBUS, signal.SIGKILL)
"""A stack that cannot grow, or the kernel's killer, leaves no message."""


def supervised(command: Callable[[], object], limit: int) -> Callable[[], object]:
    """Fork. The child gets back the command to run, and the parent exits once the child has."""
    try:
        native_output = tempfile.TemporaryFile()  # noqa: SIM115
    except OSError:
        return command
    code = mmap.mmap(-1, 1)  # shared: the exit code that the command chose, if it got so far
    code[0] = _NO_CODE
    lifeline, parents_end = os.pipe()
    if child := os.fork():  # no thread has started yet
        status = _wait_for(child)
        native_output.seek(0)
        sys.exit(_judge(code[0], status, native_output.read().decode(errors="replace"), limit))
    os.close(parents_end)
    _end_with_parent(lifeline)
    _divert_native_output(native_output.fileno())
    failures.is_supervised = True

    def run_and_record() -> None:
        try:
            command()
        except SystemExit as ending:
            code[0] = ending.code if isinstance(ending.code, int) else _NO_CODE
            raise
        except (MemoryError, SystemError):
            code[0] = _RAN_OUT
            os._exit(UNDECIDED)  # an orderly exit would need memory too

    return run_and_record


def _wait_for(child: int) -> int:
    """Pass Ctrl-C and a request to stop on to the child. A signal's status is negative."""

    def interrupt(*_: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGTERM)

    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)
    with killing_the_starved(child):
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def _end_with_parent(lifeline: int) -> None:
    """The pipe closes if the parent is killed, and the signal for that ends this process."""
    signal.signal(signal.SIGINT, lambda *_: None)  # or a terminal's Ctrl-C would come twice
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def _divert_native_output(descriptor: int) -> None:
    """Hold back what libraries and workers print. The command's own messages pass at once."""
    encoding = sys.stderr.encoding
    if sys.stderr.fileno() == 2:
        sys.stderr = os.fdopen(os.dup(2), "w", 1, encoding, "backslashreplace")
    os.dup2(descriptor, 2)
    if sys.stdout.fileno() != 1:
        os.dup2(descriptor, 1)


def _judge(code: int, status: int, native_output: str, limit: int) -> int:
    lacked_memory = bool(NO_MEMORY.search(native_output))
    if code == UNDECIDED and lacked_memory:
        return code  # the command has said so
    died_for_lack_of_it = code == _NO_CODE and (lacked_memory or -status in _CRASHES)
    if code == _RAN_OUT or died_for_lack_of_it:
        reason = f"{OUT_OF_MEMORY}; the limit is {limit // 10**6:,} MB"
        return report_undecided(reason, as_json="--json" in sys.argv)
    sys.stderr.write(native_output)
    if code != _NO_CODE:
        return code
    if status < 0:
        return 128 - status  # as a shell reports a signal
    return report_internal_error(f"the process ended early, with the status {status}")
