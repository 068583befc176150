"""The live run that an adaptive adversary plays against."""

from collections.abc import Sequence

from replication.errors import UnsupportedPolicy
from replication.exact import Number
from replication.history import Service
from replication.policy import Policy
from replication.sealing.verdicts import seal
from replication.simulation import Simulation


class _Deterministic(Simulation):
    def request(self, time: Number, server: int, *, within: bool) -> Service:
        service = super().request(time, server, within=within)
        if self.draws:
            raise UnsupportedPolicy(
                "the policy draws at random, through `system.choose`, but this adversary reacts to "
                "what it does, and its bound is for deterministic policies; use `replicheck ratio`"
            )
        return service


def opponent(
    policy: Policy, *, transfer_cost: Number = 1, rates: Sequence[Number] = (1, 1)
) -> Simulation:
    """Run the policy's sealed program, and refuse it if it draws."""
    return _Deterministic(seal(policy), transfer_cost=transfer_cost, rates=rates)
