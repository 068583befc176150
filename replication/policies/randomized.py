"""A policy that draws each duration, and so beats every deterministic one without predictions."""

from dataclasses import dataclass
from fractions import Fraction

from replication.policy import Arrival, Expiring, System

WEIGHTS = {Fraction(k, 8): weight for k, weight in enumerate((2, 2, 3, 3, 3, 3, 3, 5), 1)}
"""Of the durations, in λ."""


@dataclass(frozen=True)
class Randomized(Expiring):
    """Keep a copy for a random part of λ, more often a long one, whatever is predicted."""

    def duration(self, system: System, request: Arrival) -> Fraction:
        return system.transfer_cost * system.choose(WEIGHTS)
