"""Where a diagram puts each event, from 0 to 1. Close events are drawn apart."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

from replication.model import Request
from replication.schedule import Copy, Schedule, Transfer

_MIN_SEPARATION = 0.022  # of the width


class Axis:
    """Requests with one time stand side by side, in their order."""

    def __init__(self, times: Iterable[Fraction], requests: Sequence[Request]) -> None:
        self._at = defaultdict[Fraction, list[int]](list)
        for index, request in enumerate(requests):
            self._at[request.time].append(index)
        self._servers = [request.server for request in requests]
        ordered = sorted(times)
        first, last = {}, {}  # where the events of each time begin and end
        x, previous = 0.0, Fraction(0)
        for time in ordered:
            if time > previous:
                x += max(float((time - previous) / ordered[-1]), _MIN_SEPARATION)
            first[time], previous = x, time
            x += _MIN_SEPARATION * len(self._at[time][1:])
            last[time] = x
        width = x or 1
        self.first = {time: x / width for time, x in first.items()}
        self._last = {time: x / width for time, x in last.items()}
        self.requests = [
            (first[request.time] + _MIN_SEPARATION * self._at[request.time].index(index)) / width
            for index, request in enumerate(requests)
        ]
        self.is_stretched = any(
            abs(x - time / (ordered[-1] or 1)) > 1e-9
            for time, x in [*self.first.items(), *self._last.items()]
        )

    def placed(
        self, schedule: Schedule, hits: Sequence[bool]
    ) -> tuple[list[tuple[Transfer, float]], list[tuple[Copy, tuple[float, float]]]]:
        """Each transfer stands at the request that it serves, and each copy between its own."""
        arrows, served = [], {index for index, hit in enumerate(hits) if hit}
        for move in schedule.transfers:
            waiting = [i for i in self._asked(move.time, move.target) if i not in served]
            served.update(waiting[:1])
            arrows.append((move, self.requests[waiting[0]] if waiting else self._last[move.time]))

        def arrivals(time: Fraction, server: int) -> list[float]:
            return [x for move, x in arrows if (move.time, move.target) == (time, server)]

        def start(time: Fraction, server: int) -> float:
            if fetched := arrivals(time, server):
                return fetched[-1]
            if asked := self._asked(time, server):
                return self.requests[asked[0]]
            return self._last[time]

        def end(time: Fraction, server: int) -> float:
            fetched = arrivals(time, server)
            if not fetched and any((c.start, c.server) == (time, server) for c in schedule.copies):
                return start(time, server)
            uses = [self.requests[index] for index in self._asked(time, server)]
            uses += [x for move, x in arrows if (move.time, move.source) == (time, server)]
            return max((x for x in uses if x < min(fetched, default=2)), default=self.first[time])

        return arrows, [
            (copy, (start(copy.start, copy.server), end(copy.end, copy.server)))
            for copy in schedule.copies
        ]

    def _asked(self, time: Fraction, server: int) -> list[int]:
        return [index for index in self._at[time] if self._servers[index] == server]
