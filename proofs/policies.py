"""Policies that only claims speak of."""

from dataclasses import dataclass
from fractions import Fraction

from replication.policies import Anchored, Predictive
from replication.policy import Arrival, Policy, System
from replication.sealing.verdicts import seal, sealed_as_it_is


def sealed(policy: Policy) -> Policy:
    """Seal a policy. For those in this file, as for built-in ones, the tests check the set-up."""
    if type(policy).__module__ == __name__:
        return sealed_as_it_is(policy).afresh(is_repeatable=True)
    return seal(policy)


@dataclass(frozen=True)
class Refetch(Policy):
    """Drops its older copy after λ/2, and fetches it back ε/2 later.

    It learns ε from the time of r1, so that no ε is small enough for the adversary.
    """

    def on_request(self, system: System, request: Arrival) -> None:
        if not system.shared:
            system.shared = system.now
        system.cancel_timer(request.server)
        system.set_timer(1 - request.server, system.transfer_cost / 2)

    def on_timer(self, system: System, server: int) -> None:
        if server not in system.holders:
            system.transfer(server)
        elif len(system.holders) > 1:
            system.drop(server)
            system.set_timer(server, system.shared / 2)


class TossedOnce(Policy):
    """Follow one of two policies for good, by a fair coin. Their worst cases differ."""

    sides = (Anchored(Fraction(1, 2)), Predictive(Fraction(0)))

    def on_request(self, system: System, request: Arrival) -> None:
        side, system.shared = system.shared or (system.choose({0: 1, 1: 1}), None)
        self.sides[side].on_request(system, request)
        system.shared = side, system.shared

    def on_timer(self, system: System, server: int) -> None:
        side, system.shared = system.shared
        self.sides[side].on_timer(system, server)
        system.shared = side, system.shared
