"""Turn a path of the corner-point graph into requests at real times."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from adversary.models.corners import Move, TransitionSystem
from replication.events import WAIT, Event, EventKind


class TimedRequest(NamedTuple):
    """A row for `Instance.of`."""

    time: Fraction
    server: str
    within: bool


class _Placed(NamedTuple):
    ticks: int
    place: int
    server: int
    within: bool


def walk(space: TransitionSystem[Any], actions: Iterable[Event]) -> Iterator[Move[Any]]:
    """Yield the moves of a path from the start, without renaming any server."""
    state, known = space.start, dict[tuple[Any, Event], tuple[Move[Any], Any]]()
    for action in actions:
        if (state, action) not in known:
            move = next(move for move in space.moves(state) if move.action == action)
            known[state, action] = move, move.after.tidy()
        move, state = known[state, action]
        yield move


def realize(
    space: TransitionSystem[Any],
    actions: Iterable[Event],
    epsilon: Fraction,
    *,
    keep_promises: bool = True,
) -> list[TimedRequest]:
    """No time lies more than `epsilon` from its corner.

    Each infinitesimal gets a place in one linked list, which keeps every comparison as it was.
    With `keep_promises`, requests at the last instant keep those that are still open.
    """
    following: list[int | None] = [1, None]  # place 0 is the list's head
    ticks, here, place_of = 0, 1, {0: 1}
    events = []
    for move in walk(space, actions):
        now = move.after.now_phase or 0
        if now not in place_of:
            before = 0 if move.ticks else here
            following.append(following[before])
            place_of[now] = following[before] = len(following) - 1
        ticks, here = ticks + move.ticks, place_of[now]
        if move.action != WAIT:
            events.append(
                _Placed(ticks, here, move.action.server, move.action.kind == EventKind.WITHIN)
            )
        place_of = {2 * new: place_of[old] for new, old in enumerate(move.after.phases)}
    events += [_Placed(ticks, here, server, False) for server in move.after.owed if keep_promises]

    used, rank, place = {event.place for event in events}, dict[int, int](), following[0]
    while place is not None:
        if place in used:
            rank[place] = len(rank)
        place = following[place]
    step = min(epsilon, space.tick / 2) / 10 ** len(str(len(rank)))
    return [
        TimedRequest(ticks * space.tick + rank[place] * step, str(server + 1), within)
        for ticks, place, server, within in events
    ]
