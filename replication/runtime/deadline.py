"""A time limit for work in this process, which every long loop looks at."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from replication.errors import ReplicheckError

_deadline = ContextVar("deadline", default=math.inf)


class OutOfTime(ReplicheckError):
    """Whoever set the deadline catches this."""


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """The deadline is a time of `time.monotonic`. An earlier one stays in force."""
    token = _deadline.set(min(deadline, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    """Raise OutOfTime if there are none."""
    if (seconds := _deadline.get() - time.monotonic()) <= 0:
        raise OutOfTime
    return seconds
