"""The built-in policies."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from replication.anchored import Anchored
from replication.exact import non_negative, proportion, whole
from replication.policy import Arrival, Expiring, Policy, System, read_parameters


@dataclass(frozen=True)
class Predictive(Expiring):
    """Algorithm 1: keep a copy for λ after `within`, and for αλ after `beyond`."""

    alpha: Fraction = Fraction(1, 2)

    def __post_init__(self) -> None:
        read_parameters(self, alpha=proportion)

    def duration(self, system: System, request: Arrival) -> Fraction:
        return system.transfer_cost if request.within else self.alpha * system.transfer_cost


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


class Monitor(NamedTuple):
    """What the adapted algorithm tracks."""

    online_upper: Fraction  # OnlineU
    optimum_lower: Fraction  # OPTL
    latest_request: Fraction
    warm_up_left: int
    special_since: Fraction | None = None


@dataclass(frozen=True)
class Adaptive(Expiring):
    """Section 8: follow predictions only while OnlineU ≤ (2+β)·OPTL, or during the warm-up."""

    alpha: Fraction = Fraction(1, 2)
    beta: Fraction = Fraction(1, 10)
    warm_up: int = 0

    def __post_init__(self) -> None:
        read_parameters(self, alpha=proportion, beta=non_negative)
        read_parameters(self, warm_up=lambda value, name: whole(value, name, 0, 10**12))

    def duration(self, system: System, request: Arrival) -> Fraction:
        online, optimum = self._totals(system, request)
        warming = system.shared.warm_up_left if system.shared else self.warm_up
        trusted = warming > 0 or online <= (2 + self.beta) * optimum
        length = system.transfer_cost * (self.alpha if not request.within and trusted else 1)
        system.shared = Monitor(online, optimum, system.now, max(warming - 1, 0))
        system.state[request.server] = (system.now, length)
        return length

    def _on_special(self, system: System) -> None:
        system.shared = system.shared._replace(special_since=system.now)

    def _totals(self, system: System, request: Arrival) -> tuple[Fraction, Fraction]:
        """OnlineU and OPTL, with this request counted."""
        now, transfer = system.now, system.transfer_cost
        if system.shared is None:
            return 2 * transfer, Fraction(0)
        online, optimum, latest, _, special_since = system.shared
        optimum += max(now - latest - transfer, 0)
        if special_since is not None:
            online += now - special_since
        if not request.hit:
            online += transfer
        if system.state[request.server] is None:
            return online + 2 * transfer, optimum + transfer
        before, length = system.state[request.server]
        return online + min(now - before, length), optimum + min(now - before, transfer)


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


BUILT_IN: dict[str, type[Policy]] = {
    "predictive": Predictive,
    "adaptive": Adaptive,
    "conventional": Conventional,
    "wang": Wang,
    "fixed-ttl": FixedTTL,
    "anchored": Anchored,
    "keep-everywhere": KeepEverywhere,
    "keep-one": KeepOne,
}
