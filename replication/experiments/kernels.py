"""Compiled Algorithm 1, adapted algorithm and optimum, for rates of 1.

They count in whole ticks, so a gap of exactly αλ or λ falls on the same side as in the engine.
Where 64 bits could overflow, the same functions run uncompiled on Python's integers.
"""

from collections.abc import Callable
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replication.policies import Adaptive, Conventional, FixedTTL, Predictive
from replication.policy import Policy
from replication.runtime.compiled import compiled
from replication.traces.reads import Reads

Array = NDArray[Any]
FEW_SERVERS = 24
COMPILED_POLICIES = (Predictive, Adaptive, Conventional, FixedTTL)


class Costs(NamedTuple):
    cost: Fraction
    allocated_cost: Fraction | None
    transfers: int


def _expiring(
    ticks: Array, servers: Array, within: Array, count: int, scale: int,
    transfer: int, short: int, long: int, per_online: int, per_optimum: int, warm_up: int,
) -> tuple[int, int, int]:  # fmt: skip
    """The guard OnlineU·per_online ≤ OPTL·per_optimum is off if `per_online` is 0."""
    at, expiry = np.full(count, -1, ticks.dtype), np.full(count, -1, ticks.dtype)
    latest = np.full(count, -1, np.int64)
    long_copies, height = np.empty(len(ticks), np.int32), 0  # stale ones are removed lazily
    now = keeper = keeper_expiry = paid = transfers = lower = 0
    upper = 2 * transfer
    for index in range(len(ticks)):
        time, server = ticks[index] * scale, servers[index]
        if index:
            missed = int((time > expiry[server]) & (server != keeper))
            cost = max(time - keeper_expiry, 0) + missed * transfer
            transfers += missed
            paid += cost - max(expiry[server] - time, 0)
            if per_online:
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
        paid += length
        long_copies[height] = index
        height += int(is_long)
        while height and latest[servers[long_copies[height - 1]]] != long_copies[height - 1]:
            height -= 1
        if height and expiry[servers[long_copies[height - 1]]] > keeper_expiry:
            keeper = servers[long_copies[height - 1]]
            keeper_expiry = expiry[keeper]
    allocated = paid - (expiry[servers[-1]] - now)
    for server in range(count):
        paid -= max(expiry[server] - now, 0)
    return paid, allocated, transfers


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


def _prepared(
    kernel: Callable[..., Any], reads: Reads, lengths: list[Fraction], factor: int = 1
) -> tuple[Callable[..., Any], Array, list[int], Fraction]:
    """The function to call, its ticks, `lengths` after the tick in whole units, and that unit."""
    scale = lcm(*((length / reads.tick).denominator for length in lengths))
    whole = [scale, *(int(length / reads.tick * scale) for length in lengths)]
    largest = (int(reads.ticks[-1]) * scale + 4 * len(reads.ticks) * max(whole)) * factor
    if largest < 2**62 and reads.ticks.dtype == np.int64:
        return compiled(kernel), reads.ticks, whole, reads.tick / scale
    return kernel, reads.ticks.astype(object), whole, reads.tick / scale


def policy_costs(policy: Policy, reads: Reads, within: Array, transfer_cost: Fraction) -> Costs:
    """For one of `COMPILED_POLICIES`."""
    long = getattr(policy, "ttl", 1) * transfer_cost
    short = getattr(policy, "alpha", 1) * long
    guard = (0, 0, 0)
    if isinstance(policy, Adaptive):
        guard = ((2 + policy.beta).denominator, (2 + policy.beta).numerator, policy.warm_up)
    kernel, ticks, whole, unit = _prepared(
        _expiring, reads, [transfer_cost, short, long], guard[1] or 1
    )
    cost, allocated, transfers = kernel(
        ticks, reads.servers, within, len(reads.labels), *whole, *guard
    )
    return Costs(int(cost) * unit, int(allocated) * unit, int(transfers))


def optimum_cost(reads: Reads, transfer_cost: Fraction) -> Fraction:
    method = _optimum_few_servers if len(reads.labels) <= FEW_SERVERS else _optimum
    kernel, ticks, whole, unit = _prepared(method, reads, [transfer_cost])
    return int(kernel(ticks, reads.servers, len(reads.labels), *whole)) * unit
