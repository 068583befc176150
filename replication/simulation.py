"""Run a policy: on a whole instance, or live."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import lcm
from operator import attrgetter
from typing import Any, Literal, NamedTuple

from replication.attributes import OwnAttributes
from replication.chance import Seeded
from replication.engine import FINE, Engine
from replication.errors import InputError
from replication.exact import Number, exact, positive, quotient, simplest
from replication.history import History, Service
from replication.model import Instance
from replication.offline import optimum
from replication.policy import Policy, as_policy, has_allocation
from replication.schedule import Schedule
from replication.system import Ticks


class Simulation:
    """A live run, which leaves `policy` as it was. The first request is r0, at time 0 at server 0.

    `seed` fixes the draws of a randomized policy.
    """

    def __init__(
        self,
        policy: Policy,
        *,
        transfer_cost: Number = 1,
        rates: Sequence[Number] = (1, 1),
        seed: int = 0,
    ) -> None:
        prices, transfer = [positive(r, "rate") for r in rates], positive(transfer_cost, "lambda")
        self._attributes, self._draw = OwnAttributes(as_policy(policy)), Seeded(seed)
        self._unit = min(prices, default=Fraction(1))  # see `Instance.rescaled`
        prices, transfer = [price / self._unit for price in prices], transfer / self._unit
        self._scale = FINE * transfer.denominator
        self._engine = Engine(policy, transfer, prices, scale=self._scale, draw=self._draw)
        self._history = History(self._scale)

    def __repr__(self) -> str:
        return f"<Simulation at time {self._now}: cost {self.cost}, holders {self.holders}>"

    @property
    def holders(self) -> tuple[int, ...]:
        """The servers with a copy."""
        return self._engine.system.holders

    @property
    def cost(self) -> Fraction:
        """The horizon cost so far."""
        return self._engine.cost * self._unit

    @property
    def schedule(self) -> Schedule:
        """The copies and transfers so far."""
        return self._caught_up().schedule(self._now)

    @property
    def draws(self) -> int:
        """How often the policy has drawn at random."""
        return self._draw.draws

    def advance(self, time: Number, *, until_dropped: int | None = None) -> Fraction:
        """Let time pass, and return the time reached.

        With `until_dropped`, stop at the instant when that server loses its copy.
        """
        ticks, holders = self._ticks(time), self._engine.state.holders

        def is_dropped() -> bool:
            return until_dropped is not None and until_dropped not in holders

        if not is_dropped():
            with self._attributes:
                self._engine.advance(ticks, is_dropped)
        return self._now

    def request(self, time: Number, server: int, *, within: bool) -> Service:
        """Serve a request. `within` predicts another one at this server within λ."""
        servers = self._engine.system.servers
        if server not in servers:
            raise InputError(f"server is {server!r}; expected 0 to {servers[-1]}")
        if not self._history.services and (exact(time, "time") or server):
            raise InputError("the first request is r0, at time 0 at server 0")
        with self._attributes:
            self._engine.request(self._ticks(time), int(server), bool(within))
        return self._caught_up().services[-1]

    @property
    def _now(self) -> Fraction:
        return Fraction(self._engine.state.now, self._scale)

    def _ticks(self, time: Number) -> Ticks:
        ticks = simplest(exact(time, "time") * self._scale)
        if ticks < self._engine.state.now:
            raise InputError(f"time is {time}, but the simulation has reached {self._now}")
        return ticks

    def _caught_up(self) -> History:
        state = self._engine.state
        log, state.log = state.log, []
        return self._history.read(log)


class Totals(NamedTuple):
    cost: Fraction
    allocated_cost: Fraction | None
    transfers: int
    draws: int
    scale: int
    log: list[Any]


def totals(
    policy: Policy,
    requests: Iterable[tuple[int, int, bool]],
    tick: Fraction,
    transfer_cost: Fraction,
    rates: Sequence[Fraction],
    seed: int = 0,
) -> Totals:
    """A run on requests `(time, server, within)` whose times are whole numbers of `tick`."""
    scale = lcm(tick.denominator, transfer_cost.denominator) * FINE
    draw = Seeded(seed)
    engine = Engine(as_policy(policy), transfer_cost, rates, scale=scale, draw=draw)
    with OwnAttributes(policy):
        latest = engine.run(requests, int(tick * scale))
        cost, state = engine.cost, engine.state
        allocated = cost + engine.overhang(latest) if has_allocation(policy) else None
    return Totals(cost, allocated, state.transfers, draw.draws, scale, state.log)


@dataclass(frozen=True, repr=False)
class Run:
    """What a policy did on an instance. Jupyter shows it as a diagram."""

    instance: Instance
    policy_name: str = field(compare=False)
    cost: Fraction
    """The horizon cost: all that is paid up to the last request."""
    allocated_cost: Fraction | None
    """Section 4.1's cost, for policies that vary only the intended duration."""
    transfers: int
    draws: int
    """How often the policy drew at random."""
    _scale: int
    _log: list[Any] = field(hash=False)

    @cached_property
    def optimum(self) -> Fraction:
        """The least cost of serving the instance."""
        return optimum(self.instance)

    @property
    def ratio(self) -> Fraction | Literal["unbounded"]:
        """The cost over the optimum."""
        ratio = quotient(self.cost, self.optimum)
        return "unbounded" if ratio is None else ratio

    @cached_property
    def schedule(self) -> Schedule:
        """The copies and the transfers."""
        return self._history.schedule(self.instance.requests[-1].time)

    @cached_property
    def services(self) -> tuple[Service, ...]:
        """How each request was served."""
        return tuple(self._history.services)

    @cached_property
    def _history(self) -> History:
        return History(self._scale).read(self._log)

    def __repr__(self) -> str:
        requests = len(self.instance.requests) - 1
        return f"<Run of {requests:,} requests: cost {self.cost}, ratio {self.ratio}>"

    def _repr_svg_(self) -> str:
        from replication.drawing import draw  # only Jupyter asks, and it loads Matplotlib

        return draw(self).svg()


def simulate(policy: Policy, instance: Instance, *, seed: int = 0) -> Run:
    """Run `policy` on `instance` in exact arithmetic, and leave the policy as it was.

    `seed` fixes the draws of a randomized policy.
    """
    servers, predictions = (map(attrgetter(key), instance.requests) for key in ("server", "within"))
    requests = zip(instance.ticks, servers, map(bool, predictions), strict=True)
    tick = Fraction(1, instance.scale)
    seen, unit = instance.rescaled, min(instance.rates)
    found = totals(policy, requests, tick, seen.transfer_cost, seen.rates, seed)
    allocated = found.allocated_cost and found.allocated_cost * unit
    found = found._replace(cost=found.cost * unit, allocated_cost=allocated)
    return Run(instance, type(policy).__name__, *found)
