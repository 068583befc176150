"""What can happen to a policy."""

from enum import StrEnum
from typing import NamedTuple

MAX_TIMERS_AT_ONCE = 10_000
"""A policy that fires more timers than this at one instant is taken to loop."""


class EventKind(StrEnum):
    WITHIN = "within"
    BEYOND = "beyond"
    """A request, by its prediction."""
    TIMER = "timer"
    WAIT = "wait"
    """Time passes. Only graphs have this."""

    def __repr__(self) -> str:
        return repr(self.value)  # fingerprints hold it


class Event(NamedTuple):
    kind: EventKind
    server: int


class Predictions(StrEnum):
    """What the adversary may say."""

    CORRECT = "correct"
    ANY = "any"
    COUNTED = "counted"
    """Any, but each wrong one is counted."""


WAIT = Event(EventKind.WAIT, 0)
