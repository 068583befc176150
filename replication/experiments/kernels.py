"""Compiled code for any deterministic local rule, the adapted algorithm and the optimum.

The optimum is found by the dynamic programs of `replication.offline`. All count in whole ticks,
so a gap of exactly αλ or λ falls on the same side as in the engine.
Where 64 bits could overflow, the same functions run uncompiled on Python's integers.
"""

from collections.abc import Callable, Collection
from fractions import Fraction
from functools import partial
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replication.experiments.rules import RuleArrays, rule_arrays
from replication.policies import Adaptive, ByRate, Conventional, Predictive
from replication.policy import Expiring, has_allocation
from replication.runtime.compiled import compiled
from replication.sealing.sealed import SealedPolicy
from replication.sealing.verdicts import sealed_as_it_is
from replication.traces.reads import Reads

Array = NDArray[Any]
FEW_SERVERS = 24


class RunCosts(NamedTuple):
    cost: Fraction
    allocated_cost: Fraction | None
    transfers: int


def _expiring(
    ticks: Array, servers: Array, within: Array, weights: Array, scale: int, transfer: int,
    memory: Array, next_memory: Array, choice: Array, lengths: Array,
    per_online: int, per_optimum: int, warm_up: int,
) -> tuple[int, int, int]:  # fmt: skip
    """The storage, each server's times its weight: to the horizon, and allocated; the transfers.

    The rule is a `RuleArrays`, and `memory` starts as each server's first row. The *keeper* has the
    copy that expires last. While the adapted algorithm's guard, OnlineU·per_online ≤
    OPTL·per_optimum, fails, each prediction counts as `within`. It is off if `per_online` is 0.
    """
    count = len(weights)
    at, expiry = np.full(count, -1, ticks.dtype), np.full(count, -1, ticks.dtype)
    latest = np.full(count, -1, np.int64)
    # For each length, a stack of the requests that chose it. Stale ones are removed lazily.
    top, below = np.full(len(lengths), -1, np.int64), np.empty(len(ticks), np.int32)
    now = keeper = keeper_expiry = paid = transfers = lower = 0
    upper = 2 * transfer
    for index in range(len(ticks)):
        time, server = ticks[index] * scale, servers[index]
        is_first, special = latest[server] < 0, max(time - keeper_expiry, 0)
        missed = (time > expiry[server]) & (server != keeper)
        transfers += int(missed)
        paid += weights[keeper] * special - weights[server] * max(expiry[server] - time, 0)
        is_within = within[index]
        if per_online:
            cost = special + transfer if missed else special
            if index and is_first:
                upper, lower = upper + cost + 2 * transfer, lower + transfer
            elif index:
                upper += cost + min(time, expiry[server]) - at[server]
                lower += min(time - at[server], transfer)
            lower += max(time - now - transfer, 0)
            is_within |= (index >= warm_up) & (upper * per_online > lower * per_optimum)
        came_within = (time - at[server] <= transfer) & (not is_first)
        row = memory[server] + 4 * int(is_within) + 2 * int(not missed) + int(came_within)
        memory[server], chosen = next_memory[row], choice[row]
        now, end = time, time + lengths[chosen]
        at[server], expiry[server], latest[server] = time, end, index
        paid += weights[server] * lengths[chosen]
        below[index], top[chosen] = top[chosen], index
        is_cut_short = (server == keeper) & (end < keeper_expiry)
        keeper, keeper_expiry = server if end >= keeper_expiry else keeper, max(end, keeper_expiry)
        if not is_cut_short:
            continue
        keeper_expiry = end
        # Of copies that expire together, the one that was set last stays: the one of less length.
        for longer in range(chosen + 1, len(lengths)):
            while top[longer] >= 0 and latest[servers[top[longer]]] != top[longer]:
                top[longer] = below[top[longer]]
            if top[longer] >= 0 and expiry[servers[top[longer]]] > keeper_expiry:
                keeper = servers[top[longer]]
                keeper_expiry = expiry[keeper]
    allocated = paid - weights[servers[-1]] * (expiry[servers[-1]] - now)
    for server in range(count):
        paid -= weights[server] * max(expiry[server] - now, 0)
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


class Kernel(NamedTuple):
    """A policy in a form that the compiled code runs, for one λ and one set of rates."""

    rule: RuleArrays
    transfer_cost: Fraction
    guard: tuple[int, int, int] = (0, 0, 0)
    has_allocation: bool = True

    def costs(self, reads: Reads, within: Array) -> RunCosts:
        starts, next_memory, choice, durations = self.rule
        whole = _Whole.of(reads, [self.transfer_cost, *durations], self.guard[1] or 1)
        transfer, *lengths = whole.lengths
        memory = np.full(len(reads.labels), starts.get(Fraction(1), 0))
        if reads.rates:
            memory[:] = [starts[rate] for rate in reads.server_rates]
        rule = memory, next_memory, choice, np.array(lengths, whole.ticks.dtype)
        setting = reads.servers, within, whole.weights, whole.scale, transfer
        stored, allocated, transfers = map(int, whole.run(_expiring, *setting, *rule, *self.guard))
        moved = transfers * self.transfer_cost
        allocation = moved + allocated * whole.unit if self.has_allocation else None
        return RunCosts(moved + stored * whole.unit, allocation, transfers)


def kernel_of(
    policy: object, transfer_cost: Fraction, rates: Collection[Fraction]
) -> Kernel | None:
    """Return None if only the engine can run the policy. Without `rates`, all are 1."""
    kernel = partial(Kernel)
    if type(policy) is ByRate and not rates:  # at rates of 1 it is the conventional rule
        policy, kernel = Conventional(), partial(Kernel, has_allocation=False)
    elif type(policy) is Adaptive and has_allocation(policy):
        most = 2 + policy.beta
        guard = most.denominator, most.numerator, policy.warm_up
        policy, kernel = Predictive(policy.alpha), partial(Kernel, guard=guard)
    if not isinstance(policy, Expiring):
        return None
    sealed = policy if isinstance(policy, SealedPolicy) else sealed_as_it_is(policy)
    rule = rule_arrays(sealed, transfer_cost, sorted({Fraction(1), *rates}))
    return kernel(rule, transfer_cost) if rule else None


def optimum_cost(reads: Reads, transfer_cost: Fraction) -> Fraction:
    whole = _Whole.of(reads, [transfer_cost])
    sizes = (whole.scale, whole.lengths[0] * whole.common)
    if reads.rates:
        cost = whole.run(_optimum_by_rate, reads.servers, whole.weights, *sizes)
    else:
        method = _optimum_few_servers if len(reads.labels) <= FEW_SERVERS else _optimum
        cost = whole.run(method, reads.servers, len(reads.labels), *sizes)
    return int(cost) * whole.unit
