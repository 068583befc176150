"""The exit code and the message of each way in which a command can fail."""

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
    if isinstance(error, MemoryError):
        return report_undecided("out of memory", as_json=wants_json())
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
