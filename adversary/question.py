"""The setting that `search` and `ratio` ask about, and the replay that has the last word."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from adversary.tables.table import MAX_SERVERS
from replication.analysis.expectation import exact_expectation
from replication.errors import InputError
from replication.events import Predictions
from replication.exact import Number, one_of, positive, whole
from replication.loading.classes import describe_policy
from replication.model import Instance, cheapest_rate, numbered
from replication.offline import optimum
from replication.policy import Policy
from replication.sealing.sealed import SealedPolicy
from replication.sealing.verdicts import seal
from replication.simulation import simulate

MAX_REPLAY_STEPS = 5_000_000


class Replay(NamedTuple):
    """An instance, with what the policy pays on it (on average, if it draws) and the optimum."""

    instance: Instance
    cost: Fraction
    optimum: Fraction

    def __repr__(self) -> str:
        requests = len(self.instance.requests) - 1
        return f"<Replay of {requests:,} requests: cost {self.cost}, optimum {self.optimum}>"


@dataclass(frozen=True)
class Question:
    policy: SealedPolicy
    transfer_cost: Fraction
    rates: tuple[Fraction, ...]
    predictions: Predictions
    allocated: bool = False

    @classmethod
    def of(
        cls,
        policy: Policy,
        servers: Number,
        predictions: str,
        rates: Sequence[Number] | None,
        transfer_cost: Number,
        accounting: str = "horizon",
    ) -> "Question":
        servers = whole(servers, "servers", 1, MAX_SERVERS)
        if rates is not None and len(rates) != servers:
            raise InputError(f"there are {len(rates)} rates for {servers} servers")
        prices = [positive(rate, "rate") for rate in rates or [1] * servers]
        unit = cheapest_rate(prices)
        return cls(
            seal(policy),
            positive(transfer_cost, "lambda") / unit,
            tuple(price / unit for price in prices),
            Predictions(one_of(predictions, "predictions", *Predictions)),
            one_of(accounting, "accounting", "horizon", "allocated") == "allocated",
        )

    @property
    def correct(self) -> bool:
        return self.predictions == Predictions.CORRECT

    def replay(self, rows: Iterable[Sequence[Any]], **origin: str) -> Replay:
        instance = Instance.of(
            rows,
            transfer_cost=self.transfer_cost,
            rates=numbered(self.rates),
            origin={**origin, "policy": describe_policy(self.policy)},
        )
        if self.correct and not instance.predicted_correctly:
            raise AssertionError(f"a witness breaks its predictions: {instance.requests}")
        run = simulate(self.policy, instance)
        costs = exact_expectation(self.policy, instance, MAX_REPLAY_STEPS) if run.draws else run
        cost = costs.allocated_cost if self.allocated else costs.cost
        assert cost is not None
        return Replay(instance, cost, optimum(instance))
