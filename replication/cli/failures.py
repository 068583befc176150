"""The exit code and the message of each way in which a command can fail."""

import errno
import re
import traceback
from contextlib import suppress

import click

from replication.cli.terminal import (
    BAD_INPUT,
    INTERNAL_ERROR,
    INTERRUPTED,
    UNDECIDED,
    note,
    report,
    wants_json,
)
from replication.errors import (
    InputError,
    LimitReached,
    ReplicheckError,
    blame,
)
from replication.runtime.limits import memory_limit

OUT_OF_MEMORY = "out of memory"
# How Rust, C++, OpenBLAS, the loader and Python itself say that they got no memory, or no stack
# for a new thread.
NO_MEMORY = re.compile(
    r"out of memory|memory allocation|(cannot|unable to|failed to) allocate|bad_alloc|MemoryError"
    r"|failed to map segment|cannot map zero-fill|can't start new thread|pthread_create"
    r"|thread creation failed"
    r"|(could not|failed to) spawn.* thread|can't spawn.* thread|Resource temporarily unavailable",
    re.IGNORECASE,
)
is_supervised = False
"""Whether a parent process is there to report a lack of memory."""


def report_failure(error: BaseException) -> int:
    """Say what went wrong, and return the exit code. It is 1 only for a command's own verdict."""
    if isinstance(error, SystemExit):
        if isinstance(error.code, int) and not blame(error):
            return error.code
        note(f"error: sys.exit({error.code!r}) was called before the result{blame(error)}")
        return BAD_INPUT
    if isinstance(error, KeyboardInterrupt | click.Abort):
        note("interrupted")
        return INTERRUPTED
    if isinstance(error, LimitReached):
        return report_undecided(str(error), as_json=wants_json())
    if _is_lack_of_memory(error):
        if is_supervised:
            raise MemoryError
        return report_undecided(OUT_OF_MEMORY, as_json=wants_json())
    if isinstance(error, ReplicheckError | click.ClickException):
        note(f"error: {error}")
        return BAD_INPUT
    if isinstance(error, OSError):  # such as a full disk
        place = f" ({error.filename})" if error.filename else ""
        note(f"error: {error.strerror or error}{place}")
        return BAD_INPUT
    note("".join(traceback.format_exception(error)).rstrip())
    return report_internal_error(type(error).__name__)


def report_undecided(reason: str, *, as_json: bool) -> int:
    """Say in one line why there is no verdict."""
    note(f"undecided: {reason}")
    if as_json:
        with suppress(InputError):  # standard output cannot be written either
            report({"verdict": "unknown", "reason": reason}, as_json=True)
    return UNDECIDED


def report_internal_error(cause: str) -> int:
    """Say that the fault is ours, and how to report it."""
    note(
        f"internal error: {cause}. This is a fault in replicheck, and no verdict. Please report it "
        "to the maintainers, with your command, all of this output and `replicheck --version`."
    )
    return INTERNAL_ERROR


def _is_lack_of_memory(error: BaseException | None) -> bool:
    """Look at the error and at its causes. Our own messages may quote a user's text."""
    seen = set()
    while error and id(error) not in seen:
        seen.add(id(error))
        if isinstance(error, MemoryError):
            return True
        if memory_limit() and _hides_a_failed_allocation(error):
            return True
        if isinstance(error, OSError) and error.errno:
            if error.errno == errno.ENOMEM:
                return True
        elif not isinstance(error, ReplicheckError | ValueError | LookupError):
            if NO_MEMORY.search(str(error)):
                return True
        error = error.__cause__ or error.__context__
    return False


def _hides_a_failed_allocation(error: BaseException) -> bool:
    if type(error) is SystemError:  # the interpreter failed, and could not even say why
        return True
    return type(error) in (ImportError, NameError)
