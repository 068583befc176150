"""From the engine's log to a schedule. A run writes only the log, which keeps it fast."""

from fractions import Fraction
from typing import Any, NamedTuple

from replication.schedule import Copy, Schedule, Transfer

REQUEST, SERVED, TIMER, TRANSFER, DROP = range(5)
"""The log holds one of these, a server and a time, over and over. After `SERVED` the time is the
end of the server's timer, or None."""


class Service(NamedTuple):
    """How one request was served."""

    hit: bool
    special_for: Fraction
    """t_i - t'_i: how long the serving copy had been special."""
    duration: Fraction | None
    """What the server's timer showed afterwards."""


class _Held(NamedTuple):
    since: Fraction
    special: bool


class History:
    def __init__(self, scale: int) -> None:
        self.services: list[Service] = []
        self._scale = scale
        self._held = {0: _Held(Fraction(0), False)}  # the newest last; it sends the transfers
        self._copies: list[Copy] = []
        self._transfers: list[Transfer] = []

    def read(self, log: list[Any]) -> "History":
        """Take in whole requests and timers."""
        held, entries = self._held, iter(log)
        ticks, now = 0, Fraction(0)
        for kind, server, time in zip(entries, entries, entries, strict=True):
            if kind == SERVED:
                duration = None if time is None else Fraction(time - ticks, self._scale)
                self.services[-1] = self.services[-1]._replace(duration=duration)
                continue
            if time != ticks:
                ticks, now = time, Fraction(time, self._scale)
            if kind == REQUEST:
                since, special = held[server if server in held else next(reversed(held))]
                waited = now - since if special else Fraction(0)
                self.services.append(Service(server in held, waited, None))
            if kind == TRANSFER:
                self._transfers.append(Transfer(now, next(reversed(held)), server))
                held[server] = _Held(now, False)
            elif server in held and not (kind == TIMER and held[server].special):
                since, special = held.pop(server)
                if since < now:
                    self._copies.append(Copy(server, since, now, special))
                if kind != DROP:
                    held[server] = _Held(now, kind == TIMER)
        return self

    def schedule(self, until: Fraction) -> Schedule:
        held = [Copy(s, since, until, special) for s, (since, special) in self._held.items()]
        copies = (*self._copies, *(copy for copy in held if copy.start < until))
        return Schedule(copies, tuple(self._transfers))
