"""The exact event engine. It owns the clock and the costs.

Runs and analyses drive it by the same steps. Analyses also `snapshot` and `restore` it, and may
give it symbolic times.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

from replication.errors import LimitReached, PolicyError, UnsupportedPolicy, blame
from replication.events import MAX_TIMERS_AT_ONCE, Event, EventKind
from replication.history import REQUEST, SERVED, TIMER
from replication.policy import Policy
from replication.system import Arrival, Draw, EngineState, System, Ticks, arrivals

MAX_TIMERS_BETWEEN_REQUESTS = 1_000_000
FINE = 10**6 * 27 * 7 * 11 * 13
"""A factor for `scale` that makes the usual durations whole. Others are slower, but as exact."""


class Timer(NamedTuple):
    server: int
    end: Ticks


class Snapshot(NamedTuple):
    """All that an engine's future depends on, besides the policy's own attributes."""

    now: Ticks
    holders: tuple[int, ...]
    timers: tuple[Timer, ...]
    """In the order of firing."""
    state: list[Any]
    """The policy's memory itself, not a copy. So is `shared`."""
    shared: Any
    cost: Fraction = Fraction(0)
    requested_at: tuple[tuple[int, Ticks], ...] = ()
    """Each server's latest request, which decides `came_within` at its next one."""


def no_draws(weights: Sequence[Fraction | int]) -> int:
    raise UnsupportedPolicy("it draws at random, and only a deterministic policy will do here")


class Engine:
    """Drives `policy` itself, not a copy. Times are multiplied by `scale`; costs are not."""

    def __init__(
        self,
        policy: Policy,
        transfer_cost: Fraction,
        rates: Sequence[Fraction],
        *,
        scale: int = 1,
        draw: Draw = no_draws,
    ) -> None:
        self.policy = policy
        self.state = EngineState(transfer_cost, tuple(rates), scale, draw)
        self.system = System(self.state)
        self.knows_time = True
        """Whether an error may say when it happened."""
        self._paid, self._arrivals = Fraction(0), list(map(arrivals, range(len(rates))))
        common = lcm(*[rate.denominator for rate in rates])  # whole weights keep sums fast
        self._weights, self._unit = [int(r * common) for r in rates], Fraction(1, common * scale)

    @property
    def cost(self) -> Fraction:
        """The horizon cost so far."""
        state = self.state
        spans = list(state.stored.items())
        spans += [(server, state.now - since) for server, since in state.since.items()]
        return self._paid + state.transfers * state.transfer_cost + self._price(spans)

    def overhang(self, latest: int) -> Fraction:
        """What the allocated cost adds: the unexpired regular copies away from `latest`."""
        now, timers = self.state.now, self.state.timers
        return self._price(
            (server, end - now) for server, end in timers.items() if server != latest
        )

    def _price(self, spans: Iterable[tuple[int, Ticks]]) -> Fraction:
        total = sum([self._weights[server] * time for server, time in spans])
        return self._unit * total

    @property
    def timers(self) -> tuple[Timer, ...]:
        """In the order of firing."""
        return tuple([Timer(server, self.state.timers[server]) for server in self.state.queue])

    def snapshot(self) -> Snapshot:
        now, system = self.state.now, self.system
        requested_at = tuple(sorted(self.state.requested_at.items()))
        memory = system.state, system.shared
        return Snapshot(now, system.holders, self.timers, *memory, self.cost, requested_at)

    def restore(self, moment: Snapshot) -> None:
        """Go to any moment. The log and the count of transfers start afresh."""
        state = self.state
        state.now, state.holders = moment.now, sorted(moment.holders)
        state.since = dict.fromkeys(moment.holders, moment.now)
        state.timers, state.queue = dict(moment.timers), [timer.server for timer in moment.timers]
        state.untimed = set(moment.holders).difference(state.queue)
        state.requested_at = dict(moment.requested_at)
        state.stored, state.transfers, state.log = defaultdict(int), 0, []
        self.system.state, self.system.shared, self._paid = moment.state, moment.shared, moment.cost

    def request(self, time: Ticks, server: int, within: bool) -> None:
        self.advance(time)
        self.serve(server, within)

    def run(self, requests: Iterable[tuple[int, int, bool]], stretch: int) -> int:
        """Serve each `(time / stretch, server, within)`, and return the last server."""
        server = 0
        for time, server, within in requests:
            self.advance(time * stretch)
            self.serve(server, within)
        return server

    def handle(self, event: Event, came_within: bool | None = None) -> None:
        """Serve a request or fire a timer, now."""
        if event.kind == EventKind.TIMER:
            self.fire(event.server)
        else:
            self.serve(event.server, event.kind == EventKind.WITHIN, came_within)

    def advance(self, time: Ticks, stop: Callable[[], bool] | None = None) -> None:
        """Fire the timers that end strictly before `time`, or until `stop` says so after one."""
        state, fired = self.state, 0
        while state.queue and (end := state.timers[server := state.queue[0]]) < time:
            state.now = end
            self.fire(server)
            if stop and stop():
                return
            if (fired := fired + 1) >= MAX_TIMERS_AT_ONCE:
                self._guard(fired, time)
        state.now = time

    def _guard(self, fired: int, time: Ticks) -> None:
        state = self.state
        if fired > MAX_TIMERS_BETWEEN_REQUESTS:
            raise LimitReached(
                f"over {MAX_TIMERS_BETWEEN_REQUESTS:,} timers fired before the request at time "
                f"{Fraction(time, state.scale)}"
            )
        laps, into_lap = divmod(fired - MAX_TIMERS_AT_ONCE, MAX_TIMERS_AT_ONCE + len(state.rates))
        if not into_lap:
            if laps and state.now == self._instant and state.queue:
                raise PolicyError(
                    f"{type(self.policy).__name__} loops without time passing: the timer of "
                    f"server {state.queue[0]} keeps firing at time {self.system.now}"
                )
            self._instant: Ticks = state.now

    def serve(self, server: int, within: bool, came_within: bool | None = None) -> None:
        """Serve a request now. An analysis that keeps no times says whether it `came_within`."""
        state = self.state
        now = state.now
        if came_within is None:
            previous = state.requested_at.get(server)
            came_within = previous is not None and now - previous <= state.transfer_ticks
            state.requested_at[server] = now
        state.log += REQUEST, server, now
        if not (hit := server in state.since):
            self.system.transfer(server)
        kind = (4 if within else 0) + (2 if hit else 0) + (1 if came_within else 0)
        try:
            self.policy.on_request(self.system, self._arrivals[server][kind])
        except (Exception, SystemExit) as error:
            raise self._blamed(error, f"a request at server {server}") from error
        state.log += SERVED, server, state.timers.get(server)

    def fire(self, server: int) -> None:
        """The server's timer runs out, now."""
        state = self.state
        state.log += TIMER, server, state.now
        del state.timers[server]
        state.queue.remove(server)
        if server in state.since:
            state.untimed.add(server)
        try:
            self.policy.on_timer(self.system, server)
        except (Exception, SystemExit) as error:
            raise self._blamed(error, f"the timer at server {server}") from error

    def _blamed(self, error: BaseException, event: str) -> Exception:
        if isinstance(error, MemoryError):
            return error
        ours = isinstance(error, PolicyError | LimitReached)
        cause = str(error) if ours else f"{type(error).__name__}: {error}"
        if isinstance(error, AttributeError) and isinstance(error.obj, Arrival | System):
            cause += f"; it has {', '.join(name for name in dir(error.obj) if name[0] != '_')}"
        time = f" at time {Fraction(self.state.now, self.state.scale)}" if self.knows_time else ""
        kind = type(error) if isinstance(error, PolicyError | LimitReached) else PolicyError
        return kind(f"{type(self.policy).__name__}, on {event}{time}: {cause}{blame(error)}")
