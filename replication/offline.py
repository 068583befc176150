"""The offline optimum, by dynamic programming.

Each request costs at least the cheaper of keeping its copy and a transfer. On top of that, some
copy must cover every step between two requests. Both methods find the cheapest such cover.
"""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from replication.model import Instance
from replication.schedule import Copy, Schedule, Transfer


class Span(NamedTuple):
    """A copy held from one request to a later one, given by their indices."""

    server: int
    first: int
    last: int


def optimum(instance: Instance) -> Fraction:
    """Return the least cost of serving the instance.

    >>> optimum(Instance.of([(0, "a"), (2, "b")]))
    Fraction(3, 1)
    """
    return _cheapest_cover(instance)[0]


def optimal_schedule(instance: Instance) -> Schedule:
    """Return a cheapest schedule. With equal rates it has the form of Propositions 3 to 6."""
    return schedule_of(instance, optimal_spans(instance))


def optimal_spans(instance: Instance) -> list[Span]:
    """Return the copies that a cheapest schedule holds."""
    spans, requests = set(_cheapest_cover(instance)[1]), instance.requests
    for index, before in enumerate(instance.previous):
        if before is not None:
            time, server, _ = requests[index]
            if instance.rates[server] * (time - requests[before].time) <= instance.transfer_cost:
                spans.add(Span(server, before, index))
    return sorted(spans)


def optimum_lower_bound(instance: Instance) -> Fraction:
    """Return OPTL of section 8, for rates of 1."""
    ticks, transfer = instance.ticks, int(instance.transfer_cost * instance.scale)
    total = 0
    for index, before in enumerate(instance.previous[1:], 1):
        total += transfer if before is None else min(ticks[index] - ticks[before], transfer)
        total += max(ticks[index] - ticks[index - 1] - transfer, 0)
    return Fraction(total, instance.scale)


def schedule_of(instance: Instance, spans: Iterable[Span]) -> Schedule:
    """Hold `spans`, and transfer wherever a request or a span finds no copy."""
    starting = defaultdict(list)
    for span in spans:
        starting[span.first].append(span)
    times = [request.time for request in instance.requests]
    held_until, source = {0: 0}, 0
    copies, transfers = [], []
    for index, request in enumerate(instance.requests):
        for server in (request.server, *(span.server for span in starting[index])):
            if held_until.get(server, -1) < index:
                transfers.append(Transfer(request.time, source, server))
                held_until[server] = index
        for server, _, last in starting.pop(index):
            if times[held_until[server]] < times[last]:
                copies.append(Copy(server, times[held_until[server]], times[last]))
            held_until[server] = max(held_until[server], last)
            if last > held_until[source]:
                source = server
    return Schedule(tuple(copies), tuple(transfers))


def _cheapest_cover(instance: Instance) -> tuple[Fraction, Iterable[Span]]:
    return (_equal_rates if len(set(instance.rates)) == 1 else _distinct_rates)(instance)


def _equal_rates(instance: Instance) -> tuple[Fraction, Iterable[Span]]:
    """Solve cover[i] = min(cover[i-1] + step, min(cover[p(i)..i-1]) + max(0, gap - λ)).

    The range minima come from a monotonic stack and union-find with path halving. Each entry links
    to the next one that is no dearer, so the root above p(i) is the minimum.
    """
    rate, previous, ticks = instance.rates[0], instance.previous, instance.ticks
    transfer = int(instance.transfer_cost * instance.scale) * rate.denominator
    if rate.numerator > 1:
        ticks = [tick * rate.numerator for tick in ticks]
    count, own_costs = len(ticks), 0
    cover, link, roots = [0] * count, [0] * count, [0]
    bought_after: list[int | None] = [None] * count
    for index in range(1, count):
        best, before = cover[index - 1] + ticks[index] - ticks[index - 1], previous[index]
        if before is None:
            own_costs += transfer
        else:
            gap = ticks[index] - ticks[before]
            own_costs += min(gap, transfer)
            while link[before] != before:
                link[before] = link[link[before]]
                before = link[before]
            if (bought := cover[before] + max(gap - transfer, 0)) <= best:
                best, bought_after[index] = bought, before
        cover[index], link[index] = best, index
        while roots and cover[roots[-1]] >= best:
            link[roots.pop()] = index
        roots.append(index)

    def spans() -> Iterable[Span]:
        index = count - 1
        while index:
            after, before = bought_after[index], previous[index]
            first = index - 1 if after is None or before is None else before
            yield Span(instance.requests[first].server, first, index)
            index = index - 1 if after is None else after

    return Fraction(own_costs + cover[-1], instance.scale * rate.denominator), spans()


def _distinct_rates(instance: Instance) -> tuple[Fraction, Iterable[Span]]:
    """Follow the covering copy, as in Viterbi's algorithm: cost[x] is the least with it at x.

    It takes O(requests · servers) steps, on whole multiples of 1/`unit`.
    """
    ticks, denominator = instance.ticks, lcm(*(rate.denominator for rate in instance.rates))
    unit = instance.scale * denominator
    rates = [int(rate * denominator) for rate in instance.rates]
    transfer = int(instance.transfer_cost * unit)
    latest: list[int | None] = [None] * len(rates)
    latest[0] = 0

    def reach(server: int, index: int) -> tuple[int, int]:
        """Return the price of a copy at `server` at request `index`, and where it is held from."""
        if (before := latest[server]) is not None:
            kept = rates[server] * (ticks[index] - ticks[before])
            if kept <= transfer:
                return kept, before
        return transfer, index

    # A request costs the same wherever else the covering copy is. So that is paid once, in
    # `own_costs`, and refunded to its own server.
    cost, own_costs = [0] + [transfer] * (len(rates) - 1), 0
    handovers: list[tuple[int, dict[int, int]]] = []
    for index, request in enumerate(instance.requests[1:]):
        cheapest, step = min(cost), ticks[index + 1] - ticks[index]
        source, taken_from = cost.index(cheapest), {}
        for server, paid in enumerate(cost):
            price, first = reach(server, index)
            if cheapest + price < paid:
                paid, taken_from[server] = cheapest + price, first
            cost[server] = paid + rates[server] * step
        own_cost = reach(request.server, index + 1)[0]
        own_costs += own_cost
        cost[request.server] -= own_cost
        handovers.append((source, taken_from))
        latest[request.server] = index + 1

    def spans() -> Iterable[Span]:
        server = cost.index(min(cost))
        for index, (source, taken_from) in reversed(list(enumerate(handovers))):
            yield Span(server, taken_from.get(server, index), index + 1)
            server = source if server in taken_from else server

    return Fraction(own_costs + min(cost), unit), spans()
