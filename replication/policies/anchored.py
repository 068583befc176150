"""A policy that is not in the paper: its consistency on two servers is below 5/3."""

from dataclasses import dataclass
from fractions import Fraction

from replication.exact import proportion
from replication.policy import Arrival, Policy, System, read_parameters

EXPECTED, WARY, RECENT = "expected", "wary", "recent"


@dataclass(frozen=True)
class Anchored(Policy):
    """Leave the lasting copy where it is, until a second transfer says that it is misplaced.

    A server keeps a copy for λ if a request is EXPECTED, or if it is WARY: a request came while
    its `beyond` was still RECENT. Any other copy is the anchor. `system.shared` is true while the
    next transfer would move the anchor.
    """

    linger: Fraction = Fraction(2, 5)

    def __post_init__(self) -> None:
        read_parameters(self, linger=proportion)

    def on_request(self, system: System, request: Arrival) -> None:
        server, state = request.server, system.state
        if not request.hit:
            self._on_transfer(system, request)
        if state[server] in (RECENT, WARY) or request.within:
            state[server] = WARY if state[server] in (RECENT, WARY) else EXPECTED
            system.set_timer(server, system.transfer_cost)
            return
        if len(system.holders) > 1:
            system.drop(server)
        state[server] = RECENT
        system.set_timer(server, (1 - self.linger) * system.transfer_cost)

    def _on_transfer(self, system: System, request: Arrival) -> None:
        state, linger = system.state, self.linger * system.transfer_cost
        others = [holder for holder in system.holders if holder != request.server]
        active = any(state[holder] for holder in others)
        for anchor in (holder for holder in others if state[holder] in (None, RECENT)):
            if system.shared:
                system.drop(anchor)
                if state[anchor] == RECENT:
                    system.set_timer(anchor, linger)
            elif request.within:
                state[anchor] = None
                system.set_timer(anchor, linger)
        system.shared = active or not system.shared

    def on_timer(self, system: System, server: int) -> None:
        system.state[server] = None
        if server in system.holders and len(system.holders) > 1:
            system.drop(server)
