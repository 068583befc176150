"""Turn a path of the corner-point graph into requests at real times."""

from collections.abc import Iterable
from fractions import Fraction

from replication.timed.corners import WAIT, Action, Corner, Corners, Move, tidy


def realize(
    corners: Corners, actions: Iterable[Action], epsilon: Fraction
) -> list[tuple[Fraction, str, bool]]:
    """Rows for `Instance.of`. No time lies more than `epsilon` from its corner.

    Each infinitesimal gets a place in one linked list, which keeps every comparison as it was.
    Promises that are still open at the end are kept by requests at the last instant.
    """
    following: list[int | None] = [1, None]  # place 0 is the list's head
    corner, ticks, place_of = corners.start, 0, {0: 1}
    events = []
    known: dict[tuple[Corner, Action], tuple[Move, Corner]] = {}
    for action in actions:
        if (corner, action) not in known:
            move = next(move for move in corners.moves(corner) if move.action == action)
            known[corner, action] = move, tidy(move.after)
        move, after = known[corner, action]
        now = move.after.now or 0
        if now not in place_of:
            before = 0 if move.ticks else place_of[corner.now or 0]
            following.append(following[before])
            place_of[now] = following[before] = len(following) - 1
        ticks += move.ticks
        if action != WAIT:
            events.append((ticks, place_of[now], action[1], action[0] == "within"))
        last = place_of[now]
        place_of = {2 * new: place_of[old] for new, old in enumerate(move.after.phases)}
        corner = after
    events += [(ticks, last, server, False) for server in corner.owed]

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
