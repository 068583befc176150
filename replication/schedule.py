"""Schedules, and a validator that knows nothing of how they were made."""

from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

from replication.errors import InputError
from replication.model import Instance


class Copy(NamedTuple):
    server: int
    start: Fraction
    end: Fraction
    special: bool = False
    """Held past the intended duration."""


class Transfer(NamedTuple):
    time: Fraction
    source: int
    target: int


class Schedule(NamedTuple):
    copies: tuple[Copy, ...]
    transfers: tuple[Transfer, ...]
    """Those of one instant are in the order in which they happen."""


def validate(instance: Instance, schedule: Schedule) -> Fraction:
    """Return the cost of a schedule, or raise InputError if it is not feasible."""
    horizon, servers = instance.requests[-1].time, range(len(instance.rates))
    starting, ending, needed = defaultdict(list), defaultdict(list), defaultdict(list)
    sent = defaultdict(list)
    for copy in schedule.copies:
        if not 0 <= copy.start < copy.end <= horizon or copy.server not in servers:
            raise InputError(f"{copy} is empty or lies outside the instance")
        starting[copy.start].append(copy.server)
        ending[copy.end].append(copy.server)
    for transfer in schedule.transfers:
        if not 0 <= transfer.time <= horizon or transfer.target not in servers:
            raise InputError(f"{transfer} lies outside the instance")
        sent[transfer.time].append(transfer)
    for request in instance.requests:
        needed[request.time].append(request.server)

    # Data that is stored nowhere cannot reach the last request, so that rule needs no check.
    held = Counter([0])
    ending[Fraction(0)].append(0)
    for time in sorted({*starting, *ending, *sent, *needed}):
        received: set[int] = set()
        for _, source, target in sent[time]:
            if not held[source] and source not in received:
                raise InputError(f"at time {time} server {source} sends a copy that it lacks")
            received.add(target)
        for server in needed[time] + starting[time]:
            if not held[server] and server not in received:
                raise InputError(f"at time {time} server {server} needs a copy that it lacks")
        held.update(starting[time])
        held.subtract(ending[time])
    storage = sum(instance.rates[c.server] * (c.end - c.start) for c in schedule.copies)
    return storage + instance.transfer_cost * len(schedule.transfers)
