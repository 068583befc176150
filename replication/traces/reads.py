"""The reads of one object, as arrays."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from replication.exact import Number
from replication.model import Instance

PAPER_SERVERS = 10
Ticks = NDArray[Any]  # int64, or Python integers where those overflow


@dataclass(frozen=True)
class Reads:
    """One object's reads. `ticks` start at 0, and server 0 is that of the first read."""

    name: str
    ticks: Ticks
    tick: Fraction
    servers: NDArray[np.int32]
    labels: Sequence[str]
    """Empty where the file names no servers."""
    within: Sequence[bool | None] | None = None
    """The file's predictions."""
    start: int = 0
    """The tick of the first read in the log."""
    rates: Mapping[str, Fraction] = field(default_factory=dict)
    """Of storage, by label, where they are not 1."""

    @property
    def server_rates(self) -> list[Fraction]:
        one = Fraction(1)
        return [self.rates.get(label, one) for label in self.labels]

    def spread(self, count: int, random: np.random.Generator) -> "Reads":
        """Draw servers by the paper's Zipf rule: the chance of server i is proportional to 1/i."""
        weights = np.cumsum(1 / np.arange(1, count + 1))
        drawn = np.searchsorted(weights / weights[-1], random.random(len(self.ticks)))
        order = np.arange(count, dtype=np.int32)
        order[[0, drawn[0]]] = order[[drawn[0], 0]]
        return replace(self, servers=order[drawn], labels=[str(i + 1) for i in order], within=None)

    def instance(self, transfer_cost: Number, within: Sequence[bool] | None = None) -> Instance:
        times = (tick * self.tick for tick in self.ticks.tolist())
        labels = (self.labels[server] for server in self.servers.tolist())
        said = within or self.within or [None] * len(self.ticks)
        rows = zip(times, labels, said, strict=True)
        rates = dict(zip(self.labels, self.server_rates, strict=True))
        return Instance.of(rows, transfer_cost=transfer_cost, rates=rates)


def warn_of_a_short_log(span: Fraction, lambdas: Sequence[Fraction]) -> None:
    """Warn of the least λ that is half of the log's span or more. Few copies can then expire."""
    large = [transfer_cost for transfer_cost in lambdas if 2 * transfer_cost >= span]
    if not large:
        return
    relation, reason = "is close to", "few copies have time to expire"
    if min(large) >= span:
        relation, reason = "covers", "keeping every copy is optimal at equal rates"
    warnings.warn(
        f"λ = {float(min(large)):,.7g} s {relation} the log's span of {float(span):,.7g} s, so "
        f"{reason} and the ratios say little; use a longer log or a smaller λ",
        stacklevel=1,
    )
