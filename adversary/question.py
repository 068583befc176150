"""The setting that `search` and `ratio` ask about, and the replay that has the last word."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from adversary.behaviour.automaton import MAX_SERVERS
from replication.engine import simulate
from replication.errors import InputError
from replication.exact import Number, one_of, positive, whole
from replication.model import Instance, numbered
from replication.offline import optimum
from replication.policies.loading import describe_policy
from replication.policy import Policy


class Replay(NamedTuple):
    instance: Instance
    cost: Fraction
    optimum: Fraction


@dataclass(frozen=True)
class Question:
    policy: Policy
    transfer_cost: Fraction
    rates: tuple[Fraction, ...]
    correct: bool
    allocated: bool = False

    @classmethod
    def of(
        cls,
        policy: Policy,
        servers: int,
        predictions: str,
        rates: Sequence[Number] | None,
        transfer_cost: Number,
        accounting: str = "horizon",
    ) -> "Question":
        if not isinstance(policy, Policy):
            raise InputError(f"policy is {policy!r}; expected an instance of a Policy subclass")
        servers = whole(servers, "servers", 1, MAX_SERVERS)
        if rates is not None and len(rates) != servers:
            raise InputError(f"there are {len(rates)} rates for {servers} servers")
        return cls(
            policy,
            positive(transfer_cost, "lambda"),
            tuple(positive(rate, "rate") for rate in rates or [1] * servers),
            one_of(predictions, "predictions", "correct", "any") == "correct",
            one_of(accounting, "accounting", "horizon", "allocated") == "allocated",
        )

    def replay(self, rows: Iterable[Sequence[Any]], **origin: str) -> Replay:
        instance = Instance.of(
            rows,
            transfer_cost=self.transfer_cost,
            rates=numbered(self.rates),
            origin={**origin, "policy": describe_policy(self.policy)},
        )
        if self.correct and not instance.predicted_correctly:
            raise AssertionError(f"a witness breaks its predictions: {instance}")
        run = simulate(self.policy, instance)
        cost = run.allocated_cost if self.allocated else run.cost
        assert cost is not None
        return Replay(instance, cost, optimum(instance))
