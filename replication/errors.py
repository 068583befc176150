"""Every error that replicheck raises on purpose, and the line of the user's that is to blame."""

import linecache
import sys
import traceback

PACKAGES = ("replication", "adversary", "proofs")
TRY_SEARCH = "`replicheck search` can follow that"
TIME_LIMIT = "the time limit was reached"


class ReplicheckError(Exception):
    """The root of all errors that replicheck raises on purpose."""


class InputError(ReplicheckError, ValueError):
    """An argument or a file is not what was expected."""


class PolicyError(ReplicheckError):
    """A policy crashed or broke a rule of the model."""


class UnsupportedPolicy(PolicyError):
    """A policy may run, but this analysis could not give a sound verdict on it."""


class Unsealable(UnsupportedPolicy):
    """A policy does something that its sealed program cannot do. It may run as plain Python."""


class InexactNumber(UnsupportedPolicy):
    """A policy gave a float, which no command takes."""


class LimitReached(ReplicheckError):
    """A time or size limit ended the work before it was decided."""


def at_line(filename: str, number: int | None) -> str:
    """A suffix for a message."""
    source = linecache.getline(filename, number or 0).strip()
    place = f"{filename}, line {number}"
    return f" ({place}: {source})" if source else f" ({place})"


def blame(error: BaseException) -> str:
    """Name the user's line that raised it: the innermost in the first package that is not ours."""
    known, blamed, place = {*PACKAGES, *sys.stdlib_module_names, "click"}, None, ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package not in known and blamed in (None, package):
            blamed, place = package, at_line(frame.f_code.co_filename, line)
    return place
