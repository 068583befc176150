"""Policies that ignore predictions."""

from dataclasses import dataclass
from fractions import Fraction

from replication.exact import non_negative
from replication.policy import Arrival, Expiring, Policy, System, read_parameters


@dataclass(frozen=True)
class Conventional(Expiring):
    """Keep a copy for λ, whatever is predicted."""

    def duration(self, system: System, request: Arrival) -> Fraction:
        return system.transfer_cost


@dataclass(frozen=True)
class FixedTTL(Expiring):
    """Keep a copy for `ttl` times λ."""

    ttl: Fraction = Fraction(1)

    def __post_init__(self) -> None:
        read_parameters(self, ttl=non_negative)

    def duration(self, system: System, request: Arrival) -> Fraction:
        return self.ttl * system.transfer_cost


@dataclass(frozen=True)
class Wang(Policy):
    """Wang et al. 2021, as section 11 describes it. Its s1 is the first cheapest server."""

    def on_request(self, system: System, request: Arrival) -> None:
        self._keep(system, request.server, renewed=False)

    def on_timer(self, system: System, server: int) -> None:
        cheapest = system.rates.index(min(system.rates))
        if len(system.holders) > 1:
            system.drop(server)
            system.state[server] = None
        elif server == cheapest or not system.state[server]:
            self._keep(system, server, renewed=server != cheapest)
        else:
            system.transfer(cheapest)
            system.drop(server)
            system.state[server] = None
            self._keep(system, cheapest, renewed=False)

    def _keep(self, system: System, server: int, *, renewed: bool) -> None:
        system.state[server] = "renewed" if renewed else None
        system.set_timer(server, system.transfer_cost / system.rates[server])


@dataclass(frozen=True)
class KeepEverywhere(Policy):
    """Never drop a copy."""

    def on_request(self, system: System, request: Arrival) -> None:
        pass


@dataclass(frozen=True)
class KeepOne(Policy):
    """Hold one copy, at the server of the latest request."""

    def on_request(self, system: System, request: Arrival) -> None:
        for holder in system.holders:
            if holder != request.server:
                system.drop(holder)
