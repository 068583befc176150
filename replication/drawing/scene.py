"""What a space-time diagram shows, whatever it is drawn with.

Copies run across and transfers up and down. `x` goes from 0 to 1, and row 0 is at the top.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from replication.drawing.axis import Axis
from replication.drawing.labels import short, shortened
from replication.drawing.recorded import RecordedRun
from replication.errors import InputError
from replication.exact import quotient
from replication.model import Instance, Request
from replication.offline import optimal_schedule, optimum
from replication.schedule import Copy, Schedule, Transfer

MAX_REQUESTS, OPENING = 30, 16
"""Of an instance with more requests, the opening is drawn."""
MAX_TRANSFERS = 200
_TICK_SEPARATION = 0.08


class Mark(StrEnum):
    """Each kind of thing that is drawn, by its words in the legend."""

    REGULAR = "copy"
    SPECIAL = "special: the only copy, past its time"
    TRAILING = "copy after the last request"
    TRANSFER = "transfer"
    WITHIN = "request, predicts within"
    BEYOND = "request, predicts beyond"
    WRONG = "wrong prediction"


class Bar(NamedTuple):
    mark: Mark
    row: int
    start: float
    end: float


class Arrow(NamedTuple):
    x: float
    source: int
    target: int


class Dot(NamedTuple):
    mark: Mark
    x: float
    row: int


class Name(NamedTuple):
    """Of the requests `first` to `last`, which share a time and a server."""

    x: float
    row: int
    first: int
    last: int


class Panel(NamedTuple):
    heading: str
    bars: list[Bar]
    arrows: list[Arrow]
    dots: list[Dot]


class Scene(NamedTuple):
    heading: str
    online: Panel
    optimal: Panel
    names: list[Name]
    servers: list[str]
    ticks: dict[float, str]
    axis: str

    @property
    def legend(self) -> list[Mark]:
        drawn = {Mark.TRANSFER} if self.online.arrows or self.optimal.arrows else set()
        drawn.update(bar.mark for bar in self.online.bars + self.optimal.bars)
        drawn.update(dot.mark for dot in self.online.dots)
        return [mark for mark in Mark if mark in drawn]


def scene_of(run: RecordedRun, title: str, *, allocated: bool) -> Scene:
    """Lay out a run above an optimal schedule. Of a long run, only the opening is shown."""
    instance, best = run.instance, optimum(run.instance)
    cost = run.allocated_cost if allocated else run.cost
    if cost is None:
        raise InputError("only a policy that varies nothing but durations has an allocated cost")
    horizon, transfer_cost = instance.requests[-1].time, instance.transfer_cost
    if max(horizon, transfer_cost) > 10**100 or max(cost, best) > 10**200:
        raise InputError("the times or costs are too large to draw")

    requests, end = _opening(run)
    is_whole = (
        len(requests) == len(instance.requests) and len(run.schedule.transfers) <= MAX_TRANSFERS
    )
    best_schedule = optimal_schedule(instance)
    online, optimal = _until(end, run.schedule), _until(end, best_schedule)
    trailing = list(_trailing(run)) if allocated and is_whole else []
    rows, axis = _frame(
        requests, [*online.copies, *optimal.copies, *trailing], online.transfers + optimal.transfers
    )

    def panel(heading: str, schedule: Schedule, hits: Sequence[bool], dots: list[Dot]) -> Panel:
        transfers, copies = axis.placed(schedule, hits)
        bars = [
            Bar(Mark.SPECIAL if copy.special else Mark.REGULAR, rows[copy.server], *span)
            for copy, span in copies
        ]
        arrows = [Arrow(x, rows[move.source], rows[move.target]) for move, x in transfers]
        return Panel(heading, bars, arrows, dots)

    dots = list(_dots(requests, instance.truth, axis, rows))
    accounting = "allocated cost" if allocated else "cost"
    above = panel(
        f"online: {accounting} {_bill(cost, run.schedule, transfer_cost)}",
        online,
        [service.hit for service in run.services[: len(requests)]],
        dots,
    )
    for copy in trailing:
        span = axis.requests[-1], axis.first[copy.end]
        above.bars.append(Bar(Mark.TRAILING, rows[copy.server], *span))
    below = panel(
        f"optimum: cost {_bill(best, best_schedule, transfer_cost)}",
        optimal,
        [],
        [dot for dot in dots if dot.mark != Mark.WRONG],
    )

    ratio = quotient(cost, best)
    heading = f"{short(title)}: ratio {'unbounded' if ratio is None else number(ratio, both=True)}"
    if run.draws:
        heading += " in one random run"
    remarks = [f"λ = {number(transfer_cost)}"]
    if not is_whole:
        remarks.append("the start of the run, with the costs of all of it")
    if axis.is_stretched:
        remarks.append("close events are drawn apart")
    marked_times = [request.time for request in requests] + [copy.end for copy in trailing]
    return Scene(
        heading=heading,
        online=above,
        optimal=below,
        names=list(_names(requests, axis, rows)),
        servers=_servers(instance, rows),
        ticks=_ticks(axis.first, marked_times),
        axis=f"time ({'; '.join(remarks)})",
    )


def _opening(run: RecordedRun) -> tuple[list[Request], Fraction]:
    """The requests that are drawn, and the time at which the diagram ends."""
    requests, transfers = run.instance.requests, run.schedule.transfers
    if len(requests) - 1 > MAX_REQUESTS:
        requests = requests[: OPENING + 1]
    end = requests[-1].time
    if len(transfers) > MAX_TRANSFERS:
        end = min(end, transfers[MAX_TRANSFERS].time)
    return [request for request in requests if request.time <= end], end


def _frame(
    requests: Sequence[Request], copies: Sequence[Copy], transfers: Sequence[Transfer]
) -> tuple[dict[int, int], Axis]:
    """A row for each server that takes part, and a place for each time."""
    servers = {request.server for request in requests}
    times = {request.time for request in requests}
    for copy in copies:
        servers.add(copy.server)
        times.update((copy.start, copy.end))
    for transfer in transfers:
        servers.update((transfer.source, transfer.target))
        times.add(transfer.time)
    return {server: row for row, server in enumerate(sorted(servers))}, Axis(times, requests)


def _dots(
    requests: Sequence[Request], truth: Sequence[bool], axis: Axis, rows: Mapping[int, int]
) -> Iterator[Dot]:
    for index, request in enumerate(requests):
        place = axis.requests[index], rows[request.server]
        yield Dot(Mark.WITHIN if request.within else Mark.BEYOND, *place)
        if request.within != truth[index]:
            yield Dot(Mark.WRONG, *place)


def _names(requests: Sequence[Request], axis: Axis, rows: Mapping[int, int]) -> Iterator[Name]:
    together = defaultdict(list)
    for index, request in enumerate(requests):
        together[request.time, request.server].append(index)
    for (_, server), indices in together.items():
        first, last = indices[0], indices[-1]
        yield Name((axis.requests[first] + axis.requests[last]) / 2, rows[server], first, last)


def _bill(cost: Fraction, schedule: Schedule, transfer_cost: Fraction) -> str:
    count = len(schedule.transfers)
    storage = number(cost - count * transfer_cost)
    transfers = "1 transfer" if count == 1 else f"{count:,} transfers"
    return f"{number(cost, both=True)} ({storage} for storage, {transfers})"


def number(value: Fraction, *, both: bool = False) -> str:
    """Exact where that is short. With `both`, a fraction comes with its decimal."""
    if value.denominator == 1 and value < 10**12:
        return str(value)
    decimal = f"{float(value):.5g}"
    is_exact = Fraction(decimal) == value
    if len(str(value)) > 11:
        return decimal if is_exact else f"≈ {decimal}"
    return f"{value} {'=' if is_exact else '≈'} {decimal}" if both else str(value)


def _servers(instance: Instance, servers: Collection[int]) -> list[str]:
    labels = shortened([instance.labels[server] for server in servers], 16)
    rates = (instance.rates[server] for server in servers)
    return [
        label if rate == 1 else f"{label}, rate {number(rate)}"
        for label, rate in zip(labels, rates, strict=True)
    ]


def _until(end: Fraction, schedule: Schedule) -> Schedule:
    return Schedule(
        tuple(
            copy._replace(end=min(copy.end, end)) for copy in schedule.copies if copy.start < end
        ),
        tuple(move for move in schedule.transfers[:MAX_TRANSFERS] if move.time <= end),
    )


def _trailing(run: RecordedRun) -> Iterator[Copy]:
    """What the allocated cost adds: regular copies past the last request, but for its own."""
    requests = run.instance.requests
    for server, index in {request.server: i for i, request in enumerate(requests)}.items():
        expiry = requests[index].time + (run.services[index].duration or 0)
        if server != requests[-1].server and expiry > requests[-1].time:
            yield Copy(server, requests[-1].time, expiry)


def _ticks(place: Mapping[Fraction, float], times: list[Fraction]) -> dict[float, str]:
    marked = [Fraction(0)]
    for time in sorted(times):
        if place[time] - place[marked[-1]] > _TICK_SEPARATION:
            marked.append(time)
    return {place[time]: f"{float(time):.5g}" for time in marked}
