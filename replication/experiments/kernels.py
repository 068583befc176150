"""Compiled Algorithm 1, adapted algorithm, `wary` and optimum.

The optimum is found by the dynamic programs of `replication.offline`. All count in whole ticks,
so a gap of exactly αλ or λ falls on the same side as in the engine.
Where 64 bits could overflow, the same functions run uncompiled on Python's integers.
"""

from collections.abc import Callable
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replication.policies import Adaptive, ByRate, Conventional, FixedTTL, Predictive, Wary
from replication.policy import Policy, has_allocation
from replication.runtime.compiled import compiled
from replication.traces.reads import Reads

Array = NDArray[Any]
FEW_SERVERS = 24


class RunCosts(NamedTuple):
    cost: Fraction
    allocated_cost: Fraction | None
    transfers: int


def _expiring(
    ticks: Array, servers: Array, within: Array, weights: Array, scale: int,
    transfer: int, short: int, long: int, per_online: int, per_optimum: int, warm_up: int,
) -> tuple[int, int, int]:  # fmt: skip
    """The storage, each server's times its weight: to the horizon, and allocated; the transfers.

    The guard OnlineU·per_online ≤ OPTL·per_optimum is off if `per_online` is 0.
    """
    count = len(weights)
    at, expiry = np.full(count, -1, ticks.dtype), np.full(count, -1, ticks.dtype)
    latest = np.full(count, -1, np.int64)
    long_copies, height = np.empty(len(ticks), np.int32), 0  # stale ones are removed lazily
    now = keeper = keeper_expiry = paid = transfers = lower = 0
    upper = 2 * transfer
    for index in range(len(ticks)):
        time, server = ticks[index] * scale, servers[index]
        if index:
            missed = (time > expiry[server]) & (server != keeper)
            special = max(time - keeper_expiry, 0)
            transfers += int(missed)
            paid += weights[keeper] * special - weights[server] * max(expiry[server] - time, 0)
            if per_online:
                cost = special + transfer if missed else special
                if latest[server] < 0:
                    upper, lower = upper + cost + 2 * transfer, lower + transfer
                else:
                    upper += cost + min(time, expiry[server]) - at[server]
                    lower += min(time - at[server], transfer)
                lower += max(time - now - transfer, 0)
        is_long = within[index] | ((index >= warm_up) & (upper * per_online > lower * per_optimum))
        length = long if is_long else short
        now, keeper, keeper_expiry = time, server, time + length
        at[server], expiry[server], latest[server] = time, keeper_expiry, index
        paid += weights[server] * length
        long_copies[height] = index
        height += int(is_long)
        while height and latest[servers[long_copies[height - 1]]] != long_copies[height - 1]:
            height -= 1
        if height and expiry[servers[long_copies[height - 1]]] > keeper_expiry:
            keeper = servers[long_copies[height - 1]]
            keeper_expiry = expiry[keeper]
    allocated = paid - weights[servers[-1]] * (expiry[servers[-1]] - now)
    for server in range(count):
        paid -= weights[server] * max(expiry[server] - now, 0)
    return paid, allocated, transfers


def _distrusted(
    ticks: Array, servers: Array, within: Array, count: int, scale: int, transfer: int
) -> Array:
    """`wary` is Algorithm 1 on these predictions: all `within` at a server once it is misled."""
    beyond_since = np.full(count, -1, ticks.dtype)  # -1 unless its last prediction is `beyond`
    is_misled, altered = np.zeros(count, np.bool_), within.copy()
    for index in range(len(ticks)):
        time, server = ticks[index] * scale, servers[index]
        if beyond_since[server] >= 0 and time - beyond_since[server] <= transfer:
            is_misled[server] = True
        beyond_since[server] = -1 if within[index] else time
        altered[index] |= is_misled[server]
    return altered


def _optimum(ticks: Array, servers: Array, count: int, scale: int, transfer: int) -> int:
    """As `replication.offline` does for equal rates."""
    cover, link = np.empty(len(ticks), ticks.dtype), np.empty(len(ticks), np.int32)
    roots, height = np.empty(len(ticks), np.int32), 1
    latest = np.full(count, -1, np.int64)
    cover[0] = link[0] = roots[0] = latest[0] = own_costs = best = 0
    for index in range(1, len(ticks)):
        before, latest[servers[index]] = latest[servers[index]], index
        best += (ticks[index] - ticks[index - 1]) * scale
        if before < 0:
            own_costs += transfer
        else:
            gap = (ticks[index] - ticks[before]) * scale
            own_costs += min(gap, transfer)
            while link[before] != before:
                link[before] = link[link[before]]
                before = link[before]
            best = min(best, cover[before] + max(gap - transfer, 0))
        cover[index], link[index] = best, index
        while height and cover[roots[height - 1]] >= best:
            height -= 1
            link[roots[height]] = index
        roots[height], height = index, height + 1
    return own_costs + best


def _optimum_few_servers(
    ticks: Array, servers: Array, count: int, scale: int, transfer: int
) -> int:
    """The least cover since each server's last request, kept up to date without branches."""
    at, least = np.full(count, -1, ticks.dtype), np.zeros(count, ticks.dtype)
    at[0] = own_costs = best = 0
    for index in range(1, len(ticks)):
        server, time = servers[index], ticks[index] * scale
        best += time - ticks[index - 1] * scale
        if at[server] < 0:
            own_costs += transfer
        else:
            own_costs += min(time - at[server], transfer)
            best = min(best, least[server] + max(time - at[server] - transfer, 0))
        for other in range(count):
            least[other] = min(least[other], best)
        at[server], least[server] = time, best
    return own_costs + best


def _optimum_by_rate(
    ticks: Array, servers: Array, weights: Array, scale: int, transfer: int
) -> int:
    """As `replication.offline` does for distinct rates."""
    at, cost = np.full(len(weights), -1, ticks.dtype), np.full(len(weights), transfer, ticks.dtype)
    at[0] = cost[0] = 0
    for index in range(1, len(ticks)):
        server, before, time = servers[index], ticks[index - 1] * scale, ticks[index] * scale
        own = transfer if at[server] < 0 else min(weights[server] * (time - at[server]), transfer)
        cheapest = cost.min()
        for other, weight in enumerate(weights):
            price = transfer if at[other] < 0 else min(weight * (before - at[other]), transfer)
            cost[other] = min(cost[other], cheapest + price) + weight * (time - before) + own
        cost[server] -= own
        at[server] = time
    least: int = cost.min()
    return least


class _Whole(NamedTuple):
    """A problem in whole numbers."""

    ticks: Array
    weights: Array
    """The rates, times `common`."""
    common: int
    scale: int
    lengths: list[int]
    unit: Fraction
    """The cost of one unit of time at a weight of 1."""

    @classmethod
    def of(cls, reads: Reads, lengths: list[Fraction], factor: int = 1) -> "_Whole":
        scale = lcm(*((length / reads.tick).denominator for length in lengths))
        whole = [int(length / reads.tick * scale) for length in lengths]
        common = lcm(*(rate.denominator for rate in reads.rates.values()))
        factor *= int(max([Fraction(1), *reads.rates.values()]) * common)
        largest = (
            int(reads.ticks[-1]) * scale + 4 * len(reads.ticks) * max(scale, *whole)
        ) * factor
        kind = reads.ticks.dtype if largest < 2**62 else np.dtype(object)
        weights = np.ones(len(reads.labels), kind)
        if reads.rates:
            weights[:] = [int(rate * common) for rate in reads.server_rates]
        ticks = reads.ticks.astype(kind, copy=False)
        return cls(ticks, weights, common, scale, whole, reads.tick / scale / common)

    def run(self, kernel: Callable[..., Any], *arguments: object) -> Any:
        is_small = self.ticks.dtype == np.int64
        return (compiled(kernel) if is_small else kernel)(self.ticks, *arguments)


def has_kernel(policy: object, reads: Reads) -> bool:
    """Whether a kernel gives this policy's costs. A subclass or a patched class has none."""
    if type(policy) is ByRate:  # at rates of 1 it is the conventional rule
        return not reads.rates
    is_known = type(policy) in (Predictive, Adaptive, Conventional, FixedTTL, Wary)
    return is_known and isinstance(policy, Policy) and has_allocation(policy)


def policy_costs(policy: Policy, reads: Reads, within: Array, transfer_cost: Fraction) -> RunCosts:
    """For a policy that `has_kernel`."""
    long = getattr(policy, "ttl", 1) * transfer_cost
    short = getattr(policy, "alpha", 1) * long
    guard = (0, 0, 0)
    if isinstance(policy, Adaptive):
        guard = ((2 + policy.beta).denominator, (2 + policy.beta).numerator, policy.warm_up)
    whole = _Whole.of(reads, [transfer_cost, short, long], guard[1] or 1)
    if isinstance(policy, Wary):
        sizes = len(reads.labels), whole.scale, whole.lengths[0]
        within = whole.run(_distrusted, reads.servers, within, *sizes)
    arguments = (reads.servers, within, whole.weights, whole.scale, *whole.lengths, *guard)
    stored, allocated, transfers = map(int, whole.run(_expiring, *arguments))
    moved = transfers * transfer_cost
    allocation = None if type(policy) is ByRate else moved + allocated * whole.unit
    return RunCosts(moved + stored * whole.unit, allocation, transfers)


def optimum_cost(reads: Reads, transfer_cost: Fraction) -> Fraction:
    whole = _Whole.of(reads, [transfer_cost])
    sizes = (whole.scale, whole.lengths[0] * whole.common)
    if reads.rates:
        cost = whole.run(_optimum_by_rate, reads.servers, whole.weights, *sizes)
    else:
        method = _optimum_few_servers if len(reads.labels) <= FEW_SERVERS else _optimum
        cost = whole.run(method, reads.servers, len(reads.labels), *sizes)
    return int(cost) * whole.unit
