"""A policy that learns from its wrong predictions, and later forgives them."""

from dataclasses import dataclass
from fractions import Fraction

from replication.exact import proportion
from replication.policy import Arrival, Expiring, System, read_parameters

SAID_BEYOND, MISLED, ON_PROBATION = "said beyond", "misled", "on probation"


@dataclass(frozen=True)
class Forgiving(Expiring):
    """Run `Wary`, but trust a server again after two gaps there that are longer than λ."""

    alpha: Fraction = Fraction(1, 2)

    def __post_init__(self) -> None:
        read_parameters(self, alpha=proportion)

    def duration(self, system: System, request: Arrival) -> Fraction:
        memory = system.state[request.server]
        if not request.came_within:
            memory = ON_PROBATION if memory == MISLED else None
        elif memory == SAID_BEYOND:
            memory = MISLED
        if memory is None and not request.within:
            memory = SAID_BEYOND
        system.state[request.server] = memory
        return system.transfer_cost * (self.alpha if memory == SAID_BEYOND else 1)
