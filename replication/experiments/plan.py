"""What a sweep runs: its grid, its policies, and the tasks that they make."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np

from replication.errors import InputError
from replication.exact import non_negative, positive, proportion, whole
from replication.experiments.cells import SweepTask
from replication.experiments.kernels import has_kernel
from replication.policies import (
    Adaptive,
    Anchored,
    ByRate,
    Conventional,
    FixedTTL,
    KeepEverywhere,
    KeepOne,
    Predictive,
    Randomized,
    Wang,
)
from replication.policies.loading import describe_policy
from replication.policy import Policy
from replication.traces.reads import PAPER_SERVERS, Reads

SYNTHETIC = "synthetic"
PAPER_READS, PAPER_SECONDS = 11_688, 7 * 24 * 3600
MAX_CELLS = 2_000_000
MAX_ZIPF_SERVERS = 100_000
TENTHS = tuple(Fraction(tenth, 10) for tenth in range(11))


def _grid(read: Callable[[object, str], Fraction], values: Any, name: str) -> tuple[Fraction, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = str(values).split(",")
    if not (grid := {read(value, name) for value in values}):
        raise InputError(f"{name} is empty; expected at least one number")
    return tuple(sorted(grid))


def _rates(given: Any, name: str) -> dict[str, Fraction] | list[Fraction]:
    """By label, or in the order of the Zipf rule."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = str(given).split(",")
        if all("=" in part for part in given):
            pairs = [part.rsplit("=", 1) for part in given]
            if len(given := {label.strip(): rate for label, rate in pairs}) < len(pairs):
                raise InputError(f"{name} names a server twice")
    if isinstance(given, Mapping):
        return {str(label): positive(r, f"the rate of {label}") for label, r in given.items()}
    return [positive(rate, name) for rate in given]


_READERS: dict[str, Callable[..., Any]] = {
    "alphas": partial(_grid, proportion),
    "lambdas": partial(_grid, positive),
    "accuracies": partial(_grid, proportion),
    "betas": partial(_grid, non_negative),
    "warm_up": partial(whole, low=0, high=10**12),
    "ttl": non_negative,
    "servers": partial(whole, low=1, high=MAX_ZIPF_SERVERS),
    "rates": _rates,
    "repeats": partial(whole, low=1, high=1000),
    "seed": partial(whole, low=0, high=2**63),
}


@dataclass(frozen=True)
class Plan:
    """The defaults are those of the paper's appendix."""

    alphas: tuple[Fraction, ...] = TENTHS
    lambdas: tuple[Fraction, ...] = tuple(Fraction(10**power) for power in (1, 2, 3, 4))
    accuracies: tuple[Fraction, ...] = TENTHS
    betas: tuple[Fraction, ...] = (Fraction(1, 10), Fraction(1))
    warm_up: int = 100
    ttl: Fraction = Fraction(1, 2)
    servers: int | None = None
    rates: Mapping[str, Fraction] = field(default_factory=dict)
    repeats: int = 1
    seed: int = 0
    compare: bool = True

    @classmethod
    def of(cls, given: Mapping[str, object], *, compare: bool) -> "Plan":
        """From numbers as users give them; None stands for the default."""
        read = {k: _READERS[k](value, k) for k, value in given.items() if value is not None}
        if isinstance(rates := read.get("rates"), list):
            servers = read.setdefault("servers", _READERS["servers"](len(rates), "servers"))
            if servers != len(rates):
                raise InputError(f"there are {servers} servers, but {len(rates)} rates")
            read["rates"] = {str(number): rate for number, rate in enumerate(rates, 1)}
        return cls(**read, compare=compare)

    def papers_policies(self) -> list[Policy]:
        return [
            *map(Predictive, self.alphas),
            *(Adaptive(a, beta, self.warm_up) for beta, a in product(self.betas, self.alphas)),
        ]

    def compared_policies(self) -> list[Policy]:
        timers = [Conventional(), FixedTTL(self.ttl), Anchored(), Wang(), Randomized(), ByRate()]
        return [*timers, KeepEverywhere(), KeepOne()]

    def tasks(self, objects: Sequence[Reads], own: Policy | None) -> list[SweepTask]:
        """The policies that have a kernel share a task; each of the others gets its own."""
        policies = self.papers_policies() + (self.compared_policies() if self.compare else [])
        if own and any(type(own) is type(policy) for policy in policies):
            raise InputError(
                f"{describe_policy(own)['name']} is part of the sweep already; the parameters of "
                "the built-in policies are set with --alphas, --betas, --warm-up, --ttl and --rates"
            )
        policies += [own] if own else []
        runs = len(objects) * self.repeats * len(self.lambdas)
        if runs * len(policies) * (len(self.accuracies) + 1) > MAX_CELLS:
            raise InputError(
                f"this sweep has over {MAX_CELLS:,} cells; try --hottest or a smaller grid"
            )
        objects = self._with_rates(objects)
        groups = [tuple(policy for policy in policies if has_kernel(policy, objects[0]))]
        groups += [(policy,) for policy in policies if not has_kernel(policy, objects[0])]
        return [
            SweepTask(
                reads, repeat, transfer, group, self.accuracies, self.spread_over(reads), self.seed
            )
            for reads, repeat, transfer, group in product(
                objects, range(self.repeats), self.lambdas, groups
            )
        ]

    def _with_rates(self, objects: Sequence[Reads]) -> list[Reads]:
        labels = dict.fromkeys(label for reads in objects for label in reads.labels)
        if count := self.spread_over(objects[0]):
            labels = dict.fromkeys(map(str, range(1, count + 1)))
        for label in self.rates:
            if label not in labels:
                raise InputError(
                    f"rates names {label!r}, which is not among the servers of this sweep: "
                    f"{', '.join(map(repr, islice(labels, 10)))}{', ...' * (len(labels) > 10)}"
                )
        rates = {label: rate for label, rate in self.rates.items() if rate != 1}
        return [replace(reads, rates=rates) for reads in objects]

    def spread_over(self, reads: Reads) -> int | None:
        return self.servers or (None if reads.labels else PAPER_SERVERS)


def synthetic_reads(seed: int) -> Reads:
    """As many reads over as long a time as the paper's object, with bursty (log-normal) gaps."""
    gaps = np.random.default_rng(seed).lognormal(sigma=1.5, size=PAPER_READS - 1)
    ticks = np.rint(np.append(0, gaps.cumsum()) / gaps.sum() * PAPER_SECONDS * 1000)
    return Reads(
        SYNTHETIC, ticks.astype(np.int64), Fraction(1, 1000), np.zeros(PAPER_READS, np.int32), []
    )
