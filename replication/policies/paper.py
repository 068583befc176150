"""The paper's algorithms: Algorithm 1, and its adaptation to wrong predictions."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from replication.exact import non_negative, proportion, whole
from replication.policy import Arrival, Expiring, System, read_parameters


@dataclass(frozen=True)
class Predictive(Expiring):
    """Algorithm 1: keep a copy for λ after `within`, and for αλ after `beyond`."""

    alpha: Fraction = Fraction(1, 2)

    def __post_init__(self) -> None:
        read_parameters(self, alpha=proportion)

    def duration(self, system: System, request: Arrival) -> Fraction:
        return system.transfer_cost if request.within else self.alpha * system.transfer_cost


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
