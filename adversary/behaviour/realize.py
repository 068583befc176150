"""Turn a path of the corner-point graph into requests at real times."""

from collections.abc import Iterable
from fractions import Fraction

from adversary.behaviour.corners import WAIT, Action, Corners


def realize(
    corners: Corners, actions: Iterable[Action], epsilon: Fraction
) -> list[tuple[Fraction, str, bool]]:
    """Rows for `Instance.of`. No time lies more than `epsilon` from its corner.

    Each infinitesimal gets a place in one linked list, which keeps every comparison as it was.
    Promises that are still open at the end are kept by requests at the last instant.
    """
    following: list[int | None] = [1, None]  # place 0 is the list's head
    ticks, here, place_of = 0, 1, {0: 1}
    events = []
    for move in corners.walk(actions):
        now = move.after.now or 0
        if now not in place_of:
            before = 0 if move.ticks else here
            following.append(following[before])
            place_of[now] = following[before] = len(following) - 1
        ticks, here = ticks + move.ticks, place_of[now]
        if move.action != WAIT:
            events.append((ticks, here, move.action[1], move.action[0] == "within"))
        place_of = {2 * new: place_of[old] for new, old in enumerate(move.after.phases)}
    events += [(ticks, here, server, False) for server in move.after.owed]

    used, rank, place = {event[1] for event in events}, dict[int, int](), following[0]
    while place is not None:
        if place in used:
            rank[place] = len(rank)
        place = following[place]
    step = min(epsilon, corners.tick / 2) / 10 ** len(str(len(rank)))
    return [
        (ticks * corners.tick + rank[place] * step, str(server + 1), within)
        for ticks, place, server, within in events
    ]
