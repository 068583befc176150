"""An instance of the problem: servers, prices and a sequence of requests."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import lcm
from typing import Any, NamedTuple

from replication.errors import InputError
from replication.exact import Number, exact, positive

MAX_REQUESTS = 1_000_000  # for generated instances
MAX_DENOMINATOR_DIGITS = 300


class Request(NamedTuple):
    time: Fraction
    server: int
    within: bool
    """The prediction: will the next request at this server come within λ?"""


@dataclass(frozen=True, repr=False)
class Instance:
    """`requests[0]` is r0: it comes at time 0 at server 0, which holds the initial copy.

    `transfer_cost` is the paper's λ and `rates` its μ. Build one with `Instance.of`.
    """

    requests: tuple[Request, ...]
    transfer_cost: Fraction
    rates: tuple[Fraction, ...]
    labels: tuple[str, ...]
    origin: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        if not self.requests or any(self.requests[0][:2]):
            raise InputError("an instance starts with r0, at time 0 at server 0")
        self._make_numbers_native()
        if any(later < earlier for earlier, later in pairwise(self.ticks)):
            raise InputError("the requests are not in order of time")

    def _make_numbers_native(self) -> None:
        """An instance that was not built by `of` may hold floats or NumPy's numbers."""
        object.__setattr__(self, "transfer_cost", exact(self.transfer_cost, "lambda"))
        object.__setattr__(self, "rates", tuple(exact(rate, "rate") for rate in self.rates))
        if any(exact(time, "time") is not time for time, _, _ in self.requests):
            requests = (each._replace(time=exact(each.time, "time")) for each in self.requests)
            object.__setattr__(self, "requests", tuple(requests))

    @classmethod
    def of(
        cls,
        requests: Iterable[Sequence[Any]],
        *,
        transfer_cost: Number = 1,
        rates: Mapping[Any, Number] | None = None,
        origin: Mapping[str, Any] | None = None,
    ) -> "Instance":
        """Build an instance from rows `(time, server)` or `(time, server, within)`.

        Rows are sorted stably and the earliest becomes r0. A missing prediction is a correct
        one. Servers are numbered r0's first, then as in `rates`, then as they appear.
        """
        rows = sorted(((exact(row[0], "time"), *row[1:]) for row in requests), key=lambda r: r[0])
        if not rows:
            raise InputError("there are no requests; an instance needs at least r0")
        rates = rates or {}
        labels: dict[Hashable, None] = dict.fromkeys([rows[0][1], *rates, *(r[1] for r in rows)])
        index = {label: server for server, label in enumerate(labels)}
        start = rows[0][0]
        given = [_prediction(row[2]) if len(row) > 2 else None for row in rows]
        instance = cls(
            tuple(
                Request(row[0] - start if start else row[0], index[row[1]], bool(within))
                for row, within in zip(rows, given, strict=True)
            ),
            positive(transfer_cost, "lambda"),
            tuple(positive(rates.get(label, 1), f"the rate of {label}") for label in labels),
            tuple(map(str, labels)),
            origin or {},
        )
        if None not in given:
            return instance
        return instance.with_predictions(
            truth if within is None else within
            for within, truth in zip(given, instance.truth, strict=True)
        )

    def with_predictions(self, within: Iterable[bool]) -> "Instance":
        pairs = zip(self.requests, within, strict=True)
        return replace(self, requests=tuple(Request(r.time, r.server, w) for r, w in pairs))

    @property
    def rescaled(self) -> "Instance":
        """The same with λ and the rates divided by the cheapest rate, as policies see it.

        Only then is λ also a time: that for which the cheapest storage costs as much as a transfer.
        """
        return self._rescaled or self

    @cached_property
    def _rescaled(self) -> "Instance | None":
        if (unit := min(self.rates)) == 1:
            return None
        rates = tuple(rate / unit for rate in self.rates)
        return replace(self, transfer_cost=self.transfer_cost / unit, rates=rates)

    @cached_property
    def scale(self) -> int:
        """The least factor that makes λ and every time whole."""
        scale, limit = self.transfer_cost.denominator, 10**MAX_DENOMINATOR_DIGITS
        for denominator in {request.time.denominator for request in self.requests}:
            if (scale := lcm(scale, denominator)) > limit:
                raise InputError(
                    f"the times need a common denominator of over {MAX_DENOMINATOR_DIGITS} digits"
                )
        return scale

    @cached_property
    def ticks(self) -> list[int]:
        """The times, multiplied by `scale`."""
        scale = self.scale
        return [time.numerator * (scale // time.denominator) for time, _, _ in self.requests]

    @cached_property
    def previous(self) -> list[int | None]:
        """p(i): the index of the preceding request at the same server."""
        latest: list[int | None] = [None] * len(self.rates)
        previous = []
        for index, request in enumerate(self.requests):
            previous.append(latest[request.server])
            latest[request.server] = index
        return previous

    def gap(self, index: int) -> Fraction | None:
        """t_i - t_p(i), or None for a server's first request."""
        before = self.previous[index]
        return None if before is None else self.requests[index].time - self.requests[before].time

    def is_long(self, index: int) -> bool:
        """Whether the gap exceeds λ. A first request counts as long."""
        gap = self.gap(index)
        return gap is None or gap > self.rescaled.transfer_cost

    @cached_property
    def truth(self) -> list[bool]:
        """The correct predictions. After a server's last request that is `beyond`."""
        within = [False] * len(self.requests)
        ticks, limit = self.ticks, int(self.rescaled.transfer_cost * self.scale)
        for index, before in enumerate(self.previous):
            if before is not None:
                within[before] = ticks[index] - ticks[before] <= limit
        return within

    @property
    def wrong_predictions(self) -> int:
        """How many predictions are not the correct ones."""
        return sum(r.within != truth for r, truth in zip(self.requests, self.truth, strict=True))

    @property
    def predicted_correctly(self) -> bool:
        """Whether all predictions are correct."""
        return not self.wrong_predictions

    def __repr__(self) -> str:
        size = f"{len(self.requests) - 1:,} requests on {len(self.rates)} servers"
        return f"<Instance of {size}, λ = {self.transfer_cost}>"

    @property
    def has_unit_rates(self) -> bool:
        return all(rate == 1 for rate in self.rates)


def numbered(rates: Iterable[Fraction]) -> dict[str, Fraction]:
    """Rates under the labels "1", "2", ... that generated instances use."""
    return {str(server + 1): rate for server, rate in enumerate(rates)}


def cheapest_rate(rates: Iterable[Fraction]) -> Fraction:
    """Return the number by which the caller divides λ and the rates, and say so unless it is 1.

    The paper uses λ both as a price and as a time, which is right only at a cheapest rate of 1.
    """
    if (cheapest := min(rates)) != 1:
        warnings.warn(
            f"the cheapest storage rate is {cheapest}, so λ, the rates and all costs are divided "
            "by that; the ratios hold in either unit",
            stacklevel=2,
        )
    return cheapest


def _prediction(value: object) -> bool | None:
    if value is None:
        return None
    if value in (True, False, "within", "beyond"):
        return value in (True, "within")
    raise InputError(f"prediction is {value!r}; expected within or beyond")
