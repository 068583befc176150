"""Printing, warning and logging: a hook may do them, as long as nothing flows back to it."""

import io
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any


class _Discarded(io.StringIO):
    def write(self, text: str) -> int:
        return len(text)


_NOWHERE = _Discarded()
_formats_records = False


def discard_record(logger: logging.Logger, record: logging.LogRecord) -> None:
    if _formats_records:
        with suppress(TypeError, ValueError):  # logging itself only reports these
            record.getMessage()


@contextmanager
def quietly(*, format_records: bool = False) -> Iterator[None]:
    """An analysis visits states that no run may reach, so it shows nothing of them.

    With `format_records`, a log message is still made, so that a user's `__str__` runs.
    """
    global _formats_records
    # Not by `logging.disable`, which a policy could notice.
    before = logging.Logger.handle, _formats_records
    logging.Logger.handle, _formats_records = discard_record, format_records  # type: ignore[method-assign,assignment]
    try:
        with redirect_stdout(_NOWHERE), redirect_stderr(_NOWHERE), warnings.catch_warnings():
            warnings.showwarning = lambda *_, **__: None
            yield
    finally:
        logging.Logger.handle, _formats_records = before  # type: ignore[method-assign]


def is_output_stream(value: object) -> bool:
    if value is _NOWHERE:
        return True
    with suppress(OSError, ValueError):
        return type(value) is io.TextIOWrapper and value.fileno() in (1, 2)
    return False


def all_loggers() -> list[logging.Logger]:
    registered = logging.root.manager.loggerDict.values()
    return [logging.root, *[each for each in registered if isinstance(each, logging.Logger)]]


def is_pristine(logger: logging.Logger) -> bool:
    """Whether the logger is as `getLogger` makes it."""
    fresh, actual = vars(logging.Logger(logger.name)), vars(logger)
    set_by_logging = {"parent", "manager", "_cache"}
    return actual.keys() | set_by_logging == fresh.keys() | set_by_logging and all(
        actual[name] == fresh[name] for name in fresh.keys() - set_by_logging
    )


def receivers() -> list[Any]:
    """All that a real run hands its output to, and what these hold."""
    found: list[Any] = [sys.stdout, sys.stderr, warnings.showwarning, logging.getLogRecordFactory()]
    for logger in all_loggers():
        found += logger.filters
        for handler in logger.handlers:
            found += [handler, *vars(handler).values(), *handler.filters]
    return found
