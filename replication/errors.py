"""Every error that replicheck raises on purpose."""

import dis
import sysconfig
import traceback
import types
from collections.abc import Iterable
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_NOT_THE_USERS = (
    *(str(_ROOT / package) + "/" for package in ("replication", "adversary", "proofs")),
    sysconfig.get_path("stdlib"),
    sysconfig.get_path("purelib"),
    "<",
)


class ReplicheckError(Exception):
    """The root of all errors below."""


class InputError(ReplicheckError, ValueError):
    """An argument or a file is not what was expected."""


class PolicyError(ReplicheckError):
    """A policy crashed or broke a rule of the model."""


class UnsupportedPolicy(PolicyError):
    """A policy may run, but this analysis could not give a sound verdict on it."""


class LimitReached(ReplicheckError):
    """A time or size limit ended the work before it was decided."""


def is_users_file(filename: str) -> bool:
    return not filename.startswith(_NOT_THE_USERS)


def blame(frames: Iterable[traceback.FrameSummary]) -> str:
    """Name the innermost line of the user's own code, as a suffix for a message."""
    own = [frame for frame in frames if is_users_file(frame.filename)]
    return f" ({own[-1].filename}, line {own[-1].lineno}: {own[-1].line})" if own else ""


def blame_float(code: types.CodeType) -> str:
    """Name the line of a function's first float, or else the one that defines it."""
    floats = (step.positions for step in dis.get_instructions(code) if type(step.argval) is float)
    line = next((place.lineno for place in floats if place), code.co_firstlineno)
    return blame([traceback.FrameSummary(code.co_filename, line, code.co_name)])
