"""What a space-time diagram shows, whatever it is drawn with.

Copies run across and transfers up and down. `x` goes from 0 to 1, and row 0 is at the top.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from replication.drawing.axis import Axis
from replication.errors import InputError
from replication.exact import quotient
from replication.files.writing import printable
from replication.offline import optimal_schedule, optimum
from replication.schedule import Copy, Schedule
from replication.simulation import Run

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


def scene_of(run: Run, title: str, *, allocated: bool) -> Scene:
    instance, best = run.instance, optimum(run.instance)
    cost = run.allocated_cost if allocated else run.cost
    if cost is None:
        raise InputError("only a policy that varies nothing but durations has an allocated cost")
    horizon, transfer_cost = instance.requests[-1].time, instance.transfer_cost
    if max(horizon, transfer_cost) > 10**100 or max(cost, best) > 10**200:
        raise InputError("the times or costs are too large to draw")

    count = len(instance.requests) - 1
    opening = instance.requests[: OPENING + 1 if count > MAX_REQUESTS else None]
    end = min(
        [opening[-1].time, *(move.time for move in run.schedule.transfers[MAX_TRANSFERS:][:1])]
    )
    requests = [request for request in opening if request.time <= end]
    whole = len(requests) == len(instance.requests) and len(run.schedule.transfers) <= MAX_TRANSFERS
    best_schedule = optimal_schedule(instance)
    online, optimal = _until(end, run.schedule), _until(end, best_schedule)
    trailing = list(_trailing(run)) if allocated and whole else []

    copies = [*online.copies, *optimal.copies, *trailing]
    moves = online.transfers + optimal.transfers
    servers = {request.server for request in requests} | {copy.server for copy in copies}
    servers.update(server for move in moves for server in (move.source, move.target))
    rows = {server: row for row, server in enumerate(sorted(servers))}
    times = {request.time for request in requests} | {move.time for move in moves}
    axis = Axis(times.union(*((copy.start, copy.end) for copy in copies)), requests)
    place = axis.first

    dots, together = [], defaultdict(list)
    for index, (time, server, within) in enumerate(requests):
        point = axis.requests[index], rows[server]
        dots.append(Dot(Mark.WITHIN if within else Mark.BEYOND, *point))
        dots += [Dot(Mark.WRONG, *point)] * (within != instance.truth[index])
        together[time, rows[server]].append(index)

    def panel(name: str, paid: Fraction, full: Schedule, shown: Schedule) -> Panel:
        hits = [service.hit and shown is online for service in run.services[: len(requests)]]
        arrows, spans = axis.placed(shown, hits)
        sent = len(full.transfers)
        parts = f"{number(paid - sent * transfer_cost)} for storage, {sent:,} transfer"
        return Panel(
            f"{name} {number(paid, both=True)} ({parts}{'s' * (sent != 1)})",
            [
                Bar(Mark.SPECIAL if copy.special else Mark.REGULAR, rows[copy.server], *span)
                for copy, span in spans
            ],
            [Arrow(x, rows[move.source], rows[move.target]) for move, x in arrows],
            [dot for dot in dots if shown is online or dot.mark != Mark.WRONG],
        )

    above = panel("allocated cost" if allocated else "cost", cost, run.schedule, online)
    above.bars.extend(
        Bar(Mark.TRAILING, rows[copy.server], axis.requests[-1], place[copy.end])
        for copy in trailing
    )
    ratio, remarks = quotient(cost, best), [f"λ = {number(transfer_cost)}"]
    if not whole:
        remarks.append("the start of the run, with the costs of all of it")
    if axis.is_stretched:
        remarks.append("close events are drawn apart")
    outcome = "unbounded" if ratio is None else number(ratio, both=True)
    return Scene(
        f"{short(title)}: ratio {outcome}{' in one random run' * bool(run.draws)}",
        above._replace(heading=f"online: {above.heading}"),
        panel("optimum: cost", best, best_schedule, optimal),
        [
            Name((axis.requests[some[0]] + axis.requests[some[-1]]) / 2, row, some[0], some[-1])
            for (_, row), some in together.items()
        ],
        [_server(instance.labels[server], instance.rates[server]) for server in rows],
        _ticks(place, [request.time for request in requests] + [copy.end for copy in trailing]),
        f"time ({'; '.join(remarks)})",
    )


def number(value: Fraction, *, both: bool = False) -> str:
    """Exact where that is short. With `both`, a fraction comes with its decimal."""
    if value.denominator == 1 and value < 10**12:
        return str(value)
    decimal = f"{float(value):.5g}"
    is_exact = Fraction(decimal) == value
    if len(str(value)) > 11:
        return decimal if is_exact else f"≈ {decimal}"
    return f"{value} {'=' if is_exact else '≈'} {decimal}" if both else str(value)


def short(text: object, width: int = 60) -> str:
    """Users' text, on one line."""
    text = printable(text).replace("\n", "\\n")
    return text if len(text) <= width else text[: width - 1] + "…"


def _server(label: str, rate: Fraction) -> str:
    return short(label, 16) + ("" if rate == 1 else f", rate {number(rate)}")


def _until(end: Fraction, schedule: Schedule) -> Schedule:
    return Schedule(
        tuple(
            copy._replace(end=min(copy.end, end)) for copy in schedule.copies if copy.start < end
        ),
        tuple(move for move in schedule.transfers[:MAX_TRANSFERS] if move.time <= end),
    )


def _trailing(run: Run) -> Iterator[Copy]:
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
