"""A policy for distinct storage rates.

It is our reconstruction from the abstract of arXiv 2510.24098, whose ratio max{2, min{γ, 3}} it
matches on the rates that were checked. It may not be those authors' algorithm.
"""

from dataclasses import dataclass

from replication.policy import Arrival, Policy, System


@dataclass(frozen=True)
class ByRate(Policy):
    """Keep a copy until it has cost λ. The last one then stays, unless its server is over three
    times as dear as the cheapest, and goes after its next transfer."""

    def on_request(self, system: System, request: Arrival) -> None:
        system.set_timer(request.server, system.transfer_cost / system.rates[request.server])
        for expired in system.untimed:
            system.drop(expired)

    def on_timer(self, system: System, server: int) -> None:
        if len(system.holders) > 1:
            system.drop(server)
        elif system.rates[server] > 3 * (least := min(system.rates)):
            system.transfer(system.rates.index(least))
            system.drop(server)
