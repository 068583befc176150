"""The exact event engine. It owns the clock and the costs."""

from bisect import insort
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from replication.errors import InputError, LimitReached, PolicyError
from replication.exact import Number, exact, positive
from replication.model import Instance
from replication.policy import Policy, System, has_allocation
from replication.schedule import Copy, Schedule, Transfer

MAX_TIMERS_AT_ONCE = 10_000
MAX_TIMERS_BETWEEN_REQUESTS = 1_000_000


class Clocked(System):
    """A system with a clock and a bill, but no history. Times may be symbolic."""

    _timers: dict[int, Fraction]

    def __init__(self, policy: Policy, transfer_cost: Fraction, rates: Sequence[Fraction]) -> None:
        super().__init__(policy, transfer_cost, rates)
        self._now = self._cost = Fraction(0)
        self._storage_rate = rates[0]
        self._timers = {}
        self._queue: list[int] = []

    @property
    def now(self) -> Fraction:
        return self._now

    def drop(self, server: int) -> None:
        super().drop(server)
        self._storage_rate -= self._rates[server]

    def transfer(self, server: int) -> None:
        super().transfer(server)
        self._storage_rate += self._rates[server]
        self._cost += self._transfer_cost

    def _start_timer(self, server: int, duration: Fraction | int) -> None:
        self._timers[server] = self._now + duration
        insort(self._queue, server, key=self._timers.__getitem__)

    def _stop_timer(self, server: int) -> None:
        del self._timers[server]
        self._queue.remove(server)

    def _pass_time(self, time: Fraction) -> None:
        self._cost += self._storage_rate * (time - self._now)
        self._now = time

    def _fire_next_before(self, time: Fraction) -> bool:
        """Fire one timer that ends strictly before `time`, if there is one."""
        if not self._queue or self._timers[self._queue[0]] >= time:
            return False
        self._pass_time(self._timers[self._queue[0]])
        self._fire(self._queue[0])
        return True

    def _overhang(self, latest: int) -> Fraction:
        """What the allocated cost adds: the unexpired regular copies away from `latest`."""
        ends = ((server, end) for server, end in self._timers.items() if server != latest)
        return sum((self._rates[server] * (end - self._now) for server, end in ends), Fraction(0))


class _Recorded(Clocked):
    """Writes the schedule down as it happens."""

    def __init__(self, policy: Policy, transfer_cost: Fraction, rates: Sequence[Fraction]) -> None:
        super().__init__(policy, transfer_cost, rates)
        self._open = {0: (self._now, False)}  # holder: (since, special), the newest last
        self._copies: list[Copy] = []
        self._transfers: list[Transfer] = []

    def drop(self, server: int) -> None:
        super().drop(server)
        self._close(server)

    def transfer(self, server: int) -> None:
        super().transfer(server)
        self._transfers.append(Transfer(self._now, next(reversed(self._open)), server))
        self._open[server] = (self._now, False)

    def _fire(self, server: int) -> None:
        if server in self._open and not self._open[server][1]:
            self._reopen(server, special=True)
        super()._fire(server)

    def _reopen(self, server: int, *, special: bool) -> None:
        self._close(server)
        self._open[server] = (self._now, special)

    def _close(self, server: int) -> None:
        since, special = self._open.pop(server)
        if since < self._now:
            self._copies.append(Copy(server, since, self._now, special))

    def _moment(self) -> str:
        return f" at time {self._now}"


class Service(NamedTuple):
    """How one request was served."""

    hit: bool
    special_for: Fraction
    """t_i - t'_i: how long the serving copy had been special."""
    duration: Fraction | None
    """What the server's timer showed afterwards."""


class Simulation:
    """Drives a copy of `policy` live. The first request is r0, at time 0 at server 0."""

    def __init__(
        self, policy: Policy, *, transfer_cost: Number = 1, rates: Sequence[Number] = (1, 1)
    ) -> None:
        prices = [positive(rate, "rate") for rate in rates]
        self._system = _Recorded(deepcopy(policy), positive(transfer_cost, "lambda"), prices)
        self._started = False

    @property
    def holders(self) -> tuple[int, ...]:
        return self._system.holders

    @property
    def cost(self) -> Fraction:
        """The horizon cost so far."""
        return self._system._cost

    @property
    def schedule(self) -> Schedule:
        system = self._system
        held = [
            Copy(server, since, system.now, special)
            for server, (since, special) in system._open.items()
            if since < system.now
        ]
        return Schedule((*system._copies, *held), tuple(system._transfers))

    def advance(self, time: Number, *, until_dropped: int | None = None) -> Fraction:
        """Let time pass, and return the time reached.

        With `until_dropped`, stop at the instant when that server loses its copy.
        """
        system, time = self._system, exact(time, "time")
        if time < system.now:
            raise InputError(f"time is {time}, but the simulation has reached {system.now}")
        instant, at_once = system.now, 0
        for _ in range(MAX_TIMERS_BETWEEN_REQUESTS):
            if until_dropped is not None and until_dropped not in system._holders:
                return system.now
            if not system._fire_next_before(time):
                system._pass_time(time)
                return time
            instant, at_once = system.now, at_once + 1 if system.now == instant else 0
            if at_once > MAX_TIMERS_AT_ONCE + len(system.rates) and system._queue:
                raise PolicyError(
                    f"{type(system._policy).__name__} loops without time passing: the timer of "
                    f"server {system._queue[0]} keeps firing at time {instant}"
                )
        raise LimitReached(
            f"over {MAX_TIMERS_BETWEEN_REQUESTS:,} timers fired before the request at time {time}"
        )

    def request(self, time: Number, server: int, *, within: bool) -> Service:
        system = self._system
        if server not in system.servers:
            raise InputError(f"server is {server!r}; expected 0 to {len(system.rates) - 1}")
        if not self._started and (exact(time, "time") or server):
            raise InputError("the first request is r0, at time 0 at server 0")
        self._started = True
        now = self.advance(time)
        hit = server in system._holders
        since, special = system._open[server if hit else next(reversed(system._open))]
        if hit:
            system._reopen(server, special=False)
        system._serve(server, within)
        end = system._timers.get(server)
        special_for = now - since if special else Fraction(0)
        return Service(hit, special_for, None if end is None else end - now)


@dataclass(frozen=True)
class Run:
    instance: Instance
    schedule: Schedule
    services: tuple[Service, ...]
    cost: Fraction
    """The horizon cost: all that is paid up to the last request."""
    allocated_cost: Fraction | None
    """Section 4.1's cost, for policies that vary only the intended duration."""


def simulate(policy: Policy, instance: Instance) -> Run:
    live = Simulation(policy, transfer_cost=instance.transfer_cost, rates=instance.rates)
    services = tuple(live.request(r.time, r.server, within=r.within) for r in instance.requests)
    allocated = None
    if has_allocation(policy):
        allocated = live.cost + live._system._overhang(instance.requests[-1].server)
    return Run(instance, live.schedule, services, live.cost, allocated)
