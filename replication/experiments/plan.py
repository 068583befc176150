"""What a sweep runs: its grid, and the tasks that it makes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from replication.errors import InputError
from replication.exact import non_negative, positive, proportion, whole
from replication.experiments.cells import (
    Entrant,
    PolicyLabel,
    SweepTask,
    ignores_predictions,
    kernel_for,
)
from replication.loading.grid import read_numbers
from replication.model import cheapest_rate
from replication.traces.layout import composed
from replication.traces.reads import PAPER_SERVERS, Reads

SYNTHETIC = "synthetic"
PAPER_READS, PAPER_SECONDS = 11_688, 7 * 24 * 3600
MAX_CELLS = 2_000_000
MAX_ZIPF_SERVERS = 100_000
TENTHS = tuple(Fraction(tenth, 10) for tenth in range(11))


def _grid(read: Callable[[object, str], Fraction], values: Any, name: str) -> tuple[Fraction, ...]:
    return tuple(sorted({read(value, name) for value in read_numbers(values, name)}))


def read_rates(given: Any, name: str) -> dict[str, Fraction] | list[Fraction]:
    """Read a number for each server: by label, or in the order of the Zipf rule."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = str(given).split(",")
        if all("=" in part for part in given):
            pairs = [part.rsplit("=", 1) for part in given]
            if len(given := {label.strip(): rate for label, rate in pairs}) < len(pairs):
                raise InputError(f"{name} names a server twice")
    if isinstance(given, Mapping):
        what = name.removesuffix("s")
        return {
            composed(label): positive(r, f"the {what} of {label}") for label, r in given.items()
        }
    return [positive(rate, name) for rate in given]


_READERS: dict[str, Callable[..., Any]] = {
    "alphas": partial(_grid, proportion),
    "lambdas": partial(_grid, positive),
    "accuracies": partial(_grid, proportion),
    "betas": partial(_grid, non_negative),
    "warm_up": partial(whole, low=0, high=10**12),
    "ttl": non_negative,
    "servers": partial(whole, low=1, high=MAX_ZIPF_SERVERS),
    "rates": read_rates,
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

    def tasks(
        self, objects: Sequence[Reads], policies: Mapping[PolicyLabel, Entrant], predictors: int
    ) -> list[SweepTask]:
        """Split the work. The policies that have a kernel share a task; each other gets its own."""
        if self._cell_count(objects, policies, predictors) > MAX_CELLS:
            raise InputError(
                f"this sweep has over {MAX_CELLS:,} cells; try --hottest or a smaller grid"
            )
        objects = [replace(reads, rates=self.rates) for reads in objects]
        kernels = {
            (label, transfer): kernel_for(policy, transfer, self.rates.values())
            for (label, policy), transfer in product(policies.items(), self.lambdas)
        }
        is_compiled = {each: all(kernels[each, at] for at in self.lambdas) for each in policies}
        compiled = tuple(label for label in policies if is_compiled[label])
        groups = [compiled] if compiled else []
        groups += [(label,) for label in policies if not is_compiled[label]]
        return [
            SweepTask(
                reads=reads,
                repeat=repeat,
                transfer_cost=transfer,
                policies=tuple(policies[label] for label in labels),
                labels=labels,
                accuracies=self.accuracies,
                servers=self.spread_over(reads),
                seed=self.seed,
                kernels=tuple(kernels[label, transfer] for label in labels),
            )
            for reads, repeat, transfer, labels in product(
                objects, range(self.repeats), self.lambdas, groups
            )
        ]

    def _cell_count(
        self, objects: Sequence[Reads], policies: Mapping[PolicyLabel, Entrant], predictors: int
    ) -> int:
        deaf = sum(map(ignores_predictions, policies.values()))
        given = sum(bool(reads.within) and not self.spread_over(reads) for reads in objects)
        sources = len(objects) * (len(self.accuracies) + 1 + predictors) + given  # 1 is last-gap
        cells = len(objects) * deaf + sources * (len(policies) - deaf)
        return cells * self.repeats * len(self.lambdas)

    def server_labels(self, objects: Sequence[Reads]) -> list[str]:
        """The servers that read any of the objects, or those over which the reads are spread."""
        if count := self.spread_over(objects[0]):
            return [str(number) for number in range(1, count + 1)]
        return list(dict.fromkeys(label for reads in objects for label in reads.labels))

    def rescaled(self, objects: Sequence[Reads]) -> "Plan":
        """Count costs in the cheapest storage of these objects' servers, and list no rate of 1."""
        labels = self.server_labels(objects)
        if unknown := self.rates.keys() - labels:
            raise InputError(
                f"rates names {min(unknown)!r}, which is not among the servers of this sweep: "
                f"{first_labels(labels)}"
            )
        every = {label: self.rates.get(label, Fraction(1)) for label in labels}
        unit = cheapest_rate(every.values())
        rates = {label: rate / unit for label, rate in every.items() if rate != unit}
        return replace(self, rates=rates, lambdas=tuple(each / unit for each in self.lambdas))

    def spread_over(self, reads: Reads) -> int | None:
        return self.servers or (None if reads.labels else PAPER_SERVERS)


def first_labels(labels: Sequence[str]) -> str:
    """List up to ten servers, for a message."""
    listed = ", ".join(map(repr, labels[:10]))
    return f"{listed}, ..." if len(labels) > 10 else listed


def synthetic_reads(seed: int) -> Reads:
    """As many reads over as long a time as the paper's object, with bursty (log-normal) gaps."""
    gaps = np.random.default_rng(seed).lognormal(sigma=1.5, size=PAPER_READS - 1)
    ticks = np.rint(np.append(0, gaps.cumsum()) / gaps.sum() * PAPER_SECONDS * 1000)
    return Reads(
        SYNTHETIC, ticks.astype(np.int64), Fraction(1, 1000), np.zeros(PAPER_READS, np.int32), []
    )
