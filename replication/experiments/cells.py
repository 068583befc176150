"""One task of a sweep: some policies on one object, one repeat and one λ."""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from math import floor
from typing import NamedTuple

import numpy as np

from replication.analysis.bounds import applicable_bound, robustness
from replication.chance import MAX_SEED
from replication.errors import LimitReached, PolicyError
from replication.exact import quotient
from replication.experiments.kernels import Array, Kernel, RunCosts, kernel_of, optimum_cost
from replication.policies import (
    Adaptive,
    ByRate,
    Conventional,
    FixedTTL,
    KeepEverywhere,
    KeepOne,
    Predictive,
    Randomized,
    Wang,
)
from replication.policy import Policy
from replication.sealing.running import LeftBehind, Runnable, seeded_globals
from replication.simulation import totals
from replication.traces.reads import Reads

RANDOM, LAST_GAP, GIVEN, NO_PREDICTOR = "random", "last-gap", "given", "none"
_DEAF = (Conventional, FixedTTL, Wang, Randomized, ByRate, KeepEverywhere, KeepOne)
UNREPEATABLE = (
    "gives two results for one seed. Draw with `system.choose`, or from a generator that the "
    "constructor seeds, and keep its memory in `system` and not in globals"
)
Entrant = Policy | Runnable
"""A built-in policy, or a user's."""


class PolicyLabel(NamedTuple):
    """The columns that name a policy and its setting."""

    policy: str
    alpha: Fraction | None = None
    beta: Fraction | None = None
    parameters: str = ""
    """The others that the sweep varies, such as `low=1/4, high=1/2`."""

    @property
    def setting(self) -> str:
        greek = {"α": self.alpha, "β": self.beta}
        parts = [f"{name}={float(value):g}" for name, value in greek.items() if value is not None]
        return " ".join([*parts, self.parameters]).strip()

    @property
    def title(self) -> str:
        return f"{self.policy} {self.setting}".strip()


class SummaryKey(NamedTuple):
    """What the cells of one row of summary.csv share."""

    transfer_cost: Fraction
    policy: str
    alpha: Fraction | None
    beta: Fraction | None
    predictor: str
    accuracy: Fraction | None
    parameters: str


class Cell(NamedTuple):
    """A row of results.csv."""

    object: str
    repeat: int
    transfer_cost: Fraction
    policy: str
    alpha: Fraction | None
    beta: Fraction | None
    predictor: str
    accuracy: Fraction | None
    measured_accuracy: float | None
    requests: int
    cost: Fraction
    allocated_cost: Fraction | None
    optimum: Fraction
    ratio: float
    transfers: int
    bound: Fraction | None
    bounds_hold: bool
    parameters: str = ""

    @property
    def label(self) -> PolicyLabel:
        return PolicyLabel(self.policy, self.alpha, self.beta, self.parameters)

    @property
    def setting(self) -> SummaryKey:
        return SummaryKey._make(getattr(self, name) for name in SummaryKey._fields)


@dataclass(frozen=True)
class SweepTask:
    reads: Reads
    repeat: int
    transfer_cost: Fraction
    policies: tuple[Entrant, ...]
    labels: tuple[PolicyLabel, ...]
    accuracies: tuple[Fraction, ...]
    servers: int | None
    """How many to spread the reads over; None keeps the file's own."""
    seed: int
    kernels: tuple[Kernel | None, ...]
    """For each policy, unless the engine must run it."""
    predicted: Mapping[str, Array] = field(default_factory=dict)
    """What each of the user's predictors said at each read, under its name."""

    def drawn(self) -> tuple[Reads, np.random.Generator]:
        """The reads at their servers, and the source of further draws. Both depend on the seed,
        the object and the repeat, and on nothing else."""
        name = hashlib.sha256(self.reads.name.encode()).digest()
        random = np.random.default_rng([self.seed, self.repeat, *name])
        return self.reads.spread(self.servers, random) if self.servers else self.reads, random


class PolicyFailure(NamedTuple):
    """Stands in for the cells of a task whose policy crashed, broke a rule or hit a limit."""

    error: PolicyError | LimitReached


class Evaluated(NamedTuple):
    """The cells of a task."""

    cells: list[Cell]
    is_closed: bool
    """Whether they depend on the task alone. Plain Python may also read a file, or anything."""


def evaluate(task: SweepTask) -> Evaluated | PolicyFailure | None:
    """Run the task's policies with each source of predictions, and check their bounds.

    None means that the task can run only in the process that made it.
    """
    try:
        cells = _cells(task)
    except LeftBehind:
        return None
    except (PolicyError, LimitReached) as error:
        return PolicyFailure(error)
    return Evaluated(cells, not any(map(_is_plain, task.policies)))


def _is_plain(policy: Entrant) -> bool:
    return isinstance(policy, Runnable) and not policy.digest


def _cells(task: SweepTask) -> list[Cell]:
    reads, random = task.drawn()
    transfer, best = task.transfer_cost, optimum_cost(reads, task.transfer_cost)
    order = np.argsort(reads.servers, kind="stable")
    same_server = reads.servers[order[1:]] == reads.servers[order[:-1]]
    earlier, later = order[:-1][same_server], order[1:][same_server]
    gaps = reads.ticks[later] - reads.ticks[earlier]

    def at_most(length: Fraction) -> Array:
        """For each request: whether the next one at its server comes within `length`."""
        soon = np.zeros(len(reads.ticks), bool)
        soon[earlier] = gaps <= floor(length / reads.tick)
        return soon

    truth, draws = at_most(transfer), random.random(len(reads.ticks))
    seed = int(random.integers(MAX_SEED))  # one for all cells, so that none depends on the grid
    last_gap = np.zeros_like(truth)
    last_gap[later] = truth[earlier]
    predictions: list[tuple[str, Fraction | None, Array]] = [
        *((RANDOM, accuracy, truth ^ (draws >= float(accuracy))) for accuracy in task.accuracies),
        (LAST_GAP, None, last_gap),
        *((name, None, within) for name, within in task.predicted.items()),
    ]
    if reads.within:
        missing = np.array([within is None for within in reads.within])
        predictions.append((GIVEN, None, np.where(missing, truth, np.array(reads.within, bool))))

    def cells(policy: Entrant, label: PolicyLabel, kernel: Kernel | None) -> Iterator[Cell]:
        def costs(within: Array) -> RunCosts:
            if kernel:
                return kernel.costs(reads, within)
            return _costs(policy, reads, within, transfer, seed)

        if type(policy) is Predictive:
            informed = costs(truth).allocated_cost or 0
            costly = truth & ~at_most(policy.alpha * transfer)
        deaf = ignores_predictions(policy)
        for predictor, accuracy, within in [(NO_PREDICTOR, None, truth)] if deaf else predictions:
            cost, allocated, transfers = costs(within)
            right = int(np.count_nonzero(within == truth))
            bound = None if reads.rates else _bound(policy, correct=right == len(truth))
            holds = best <= cost and (bound is None or (allocated or 0) <= bound * best)
            if type(policy) is Predictive and not reads.rates:
                m2, m3 = (int(np.count_nonzero(m)) for m in (costly & ~within, within & ~truth))
                holds &= (allocated or 0) <= informed + transfer * (m2 + (2 - policy.alpha) * m3)
            ratio = quotient(cost, best)
            yield Cell(
                object=reads.name,
                repeat=task.repeat,
                transfer_cost=transfer,
                **label._asdict(),
                predictor=predictor,
                accuracy=accuracy,
                measured_accuracy=None if deaf else round(right / len(truth), 6),
                requests=len(truth) - 1,
                cost=cost,
                allocated_cost=allocated,
                optimum=best,
                ratio=float("inf") if ratio is None else round(float(ratio), 6),
                transfers=transfers,
                bound=bound,
                bounds_hold=holds,
            )
        if isinstance(policy, Runnable) and not policy.digest:  # plain Python may use any chance
            rebuilt = Runnable(policy.sealed, policy.build)
            if _costs(rebuilt, reads, within, transfer, seed) != (cost, allocated, transfers):
                raise PolicyError(f"{label.policy} {UNREPEATABLE}")

    entrants = zip(task.policies, task.labels, task.kernels, strict=True)
    return [cell for entrant in entrants for cell in cells(*entrant)]


def kernel_for(
    policy: Entrant, transfer_cost: Fraction, rates: Collection[Fraction]
) -> Kernel | None:
    return kernel_of(
        policy.sealed if isinstance(policy, Runnable) else policy, transfer_cost, rates
    )


def ignores_predictions(policy: Entrant) -> bool:
    """Whether the policy is a built-in one that is known to do so."""
    return type(policy) in _DEAF


def _bound(policy: Entrant, *, correct: bool) -> Fraction | None:
    """The least that is proved, at rates of 1."""
    if isinstance(policy, Runnable):
        return None
    applicable = applicable_bound(policy, correct=correct)
    bounds = [applicable.ratio] if applicable else []
    if type(policy) is Adaptive and policy.alpha:  # Algorithm 1 on altered predictions
        bounds.append(robustness(policy.alpha))
    return min(bounds, default=None)


def _costs(policy: Entrant, reads: Reads, within: Array, transfer: Fraction, seed: int) -> RunCosts:
    if isinstance(policy, Runnable):
        with seeded_globals(seed):
            return policy.run(lambda each: _costs(each, reads, within, transfer, seed))
    requests = zip(reads.ticks.tolist(), reads.servers.tolist(), within.tolist(), strict=True)
    run = totals(policy, requests, reads.tick, transfer, reads.server_rates, seed)
    return RunCosts(run.cost, run.allocated_cost, run.transfers)
