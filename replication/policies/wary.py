"""A policy that learns from its wrong predictions.

Section 8 of the paper mentions resetting α to 1 at the first misprediction. This rule does so for
each server apart, and only after a wrong `beyond`.
"""

from dataclasses import dataclass
from fractions import Fraction

from replication.exact import proportion
from replication.policy import Arrival, Expiring, System, read_parameters

SAID_BEYOND, MISLED = "said beyond", "misled"


@dataclass(frozen=True)
class Wary(Expiring):
    """Run Algorithm 1, but keep a server's copies for λ once a `beyond` there has been wrong."""

    alpha: Fraction = Fraction(1, 2)

    def __post_init__(self) -> None:
        read_parameters(self, alpha=proportion)

    def duration(self, system: System, request: Arrival) -> Fraction:
        memory = system.state[request.server]
        if memory == MISLED or (memory == SAID_BEYOND and request.came_within):
            system.state[request.server] = MISLED
            return system.transfer_cost
        system.state[request.server] = None if request.within else SAID_BEYOND
        return system.transfer_cost if request.within else self.alpha * system.transfer_cost
