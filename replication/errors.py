"""Every error that replicheck raises on purpose, and the line of the user's that is to blame."""

import linecache
import os
import sysconfig
import traceback
from collections.abc import Iterable
from pathlib import Path

PACKAGES = ("replication", "adversary", "proofs")
TIME_LIMIT = "the time limit was reached"
_OURS = tuple(f"{Path(__file__).parent.parent / package}{os.sep}" for package in PACKAGES)
_STANDARD = (sysconfig.get_path("stdlib") + os.sep, "<frozen ")


class ReplicheckError(Exception):
    """The root of all errors that replicheck raises on purpose."""


class InputError(ReplicheckError, ValueError):
    """An argument or a file is not what was expected."""


class PolicyError(ReplicheckError):
    """A policy crashed or broke a rule of the model."""


class UnsupportedPolicy(PolicyError):
    """A policy may run, but this analysis could not give a sound verdict on it."""


class InexactNumber(UnsupportedPolicy):
    """A policy gave a float, which no command takes."""


class LimitReached(ReplicheckError):
    """A time or size limit ended the work before it was decided."""


def is_installed(filename: str) -> bool:
    """Whether the file is a third party's, or a user's that was installed like one."""
    folders = filename.split(os.sep)
    in_packages = "site-packages" in folders or "dist-packages" in folders
    return in_packages and not filename.startswith(_OURS)


def is_standard(filename: str) -> bool:
    return filename.startswith(_STANDARD) and not is_installed(filename)


def is_users_file(filename: str) -> bool:
    return not (filename.startswith(_OURS + _STANDARD) or is_installed(filename))


def at_line(filename: str, number: int | None) -> str:
    """A suffix for a message."""
    source = linecache.getline(filename, number or 0).strip()
    place = f"{filename}, line {number}"
    return f" ({place}: {source})" if source else f" ({place})"


def blame(frames: Iterable[traceback.FrameSummary]) -> str:
    """Name the innermost line of the user's own code, or else of an installed package."""
    frames = [frame for frame in frames if frame.line]
    own = [frame for frame in frames if is_users_file(frame.filename)]
    own = own or [frame for frame in frames if is_installed(frame.filename)]
    return at_line(own[-1].filename, own[-1].lineno) if own else ""
