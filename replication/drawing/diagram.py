"""The space-time diagram: copies run across, transfers up and down."""

from fractions import Fraction

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from replication.drawing.figures import BLUE, GREY, ORANGE, plain
from replication.engine import Run
from replication.errors import InputError
from replication.model import Request
from replication.offline import optimal_schedule, optimum
from replication.schedule import Schedule

MAX_REQUESTS = 30
MAX_TRANSFERS = 200
_MIN_SEPARATION = 0.014  # of the width, so that events ε apart can be told apart


def diagram(run: Run, title: str) -> Figure:
    """Online above optimal. A long instance shows its beginning."""
    instance = run.instance
    requests = instance.requests[: MAX_REQUESTS + 1]
    if requests[-1].time > 10**100 or max(run.cost, optimum(instance)) > 10**200:
        raise InputError("the times or costs are too large to draw")
    panels = [
        (f"{plain(title)}: cost {float(run.cost):.7g}", run.schedule),
        (f"optimum: cost {float(optimum(instance)):.7g}", optimal_schedule(instance)),
    ]
    end = requests[-1].time
    moves = [t for _, schedule in panels for t in schedule.transfers if t.time <= end]
    servers = sorted({r.server for r in requests} | {t.target for t in moves[:MAX_TRANSFERS]})
    rows = {server: row for row, server in enumerate(servers)}
    times = {r.time for r in requests} | {t.time for t in moves}
    times |= {t for _, s in panels for c in s.copies for t in (c.start, c.end) if t <= end}
    place = _spread(sorted(times))

    figure = Figure(figsize=(10, 2.6 + 1.1 * min(len(rows), 12)), layout="constrained")
    for axes, (heading, schedule) in zip(figure.subplots(2, sharex=True), panels, strict=True):
        _draw(axes, schedule, requests, rows, place)
        axes.set_title(heading, loc="left", fontsize=11)
        axes.set_yticks(range(len(rows)), [plain(instance.labels[s], 16) for s in servers])
    marked = [Fraction(0)]
    for request in requests:
        if place[request.time] - place[marked[-1]] > place[end] / 14:
            marked.append(request.time)
    axes.set_xticks([place[time] for time in marked], [f"{float(t):.5g}" for t in marked])
    part = f"first {MAX_REQUESTS} of {len(instance.requests) - 1:,} requests; "
    axes.set_xlabel(
        f"time, λ = {plain(instance.transfer_cost)} "
        f"({part if len(requests) < len(instance.requests) else ''}close events are drawn apart)"
    )
    figure.legend(
        handles=[
            Line2D([], [], color=BLUE, lw=4, label="regular copy"),
            Line2D([], [], color=ORANGE, lw=4, ls=(0, (1, 0.4)), label="special copy"),
            Line2D([], [], color=GREY, marker=">", label="transfer"),
            Line2D([], [], color="black", marker="o", ls="", label="request, predicts within"),
            Line2D([], [], color="black", marker="o", ls="", mfc="white", label="predicts beyond"),
        ],
        loc="outside lower center",
        ncols=5,
        frameon=False,
    )
    return figure


def _spread(times: list[Fraction]) -> dict[Fraction, float]:
    place, position, previous = {}, 0.0, times[0]
    for time in times:
        if time > previous:
            position += max(float((time - previous) / times[-1]), _MIN_SEPARATION)
        place[time], previous = position, time
    return place


def _draw(
    axes: Axes,
    schedule: Schedule,
    requests: tuple[Request, ...],
    rows: dict[int, int],
    place: dict[Fraction, float],
) -> None:
    end = requests[-1].time
    for special, colour, style in ((False, BLUE, "-"), (True, ORANGE, (0, (1, 0.4)))):
        copies = [
            c
            for c in schedule.copies
            if c.special == special and c.start < end and c.server in rows
        ]
        spans = [place[c.start] for c in copies], [place[min(c.end, end)] for c in copies]
        axes.hlines([rows[c.server] for c in copies], *spans, colour, lw=4, ls=style)
    for time, source, target in schedule.transfers[:MAX_TRANSFERS]:
        if time <= end and source in rows and target in rows:
            arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 4}
            tip, tail = (place[time], rows[target]), (place[time], rows[source])
            axes.annotate("", tip, tail, arrowprops=arrow)
    together: dict[tuple[float, int], list[int]] = {}
    for index, (time, server, within) in enumerate(requests):
        point = place[time], rows[server]
        axes.plot(*point, "o", color="black", mfc="black" if within else "white", zorder=4)
        together.setdefault(point, []).append(index)
    for point, indices in together.items():
        name = f"r{indices[0]}" + (f"–{indices[-1]}" if len(indices) > 1 else "")
        offset = (0, 7) if point[1] == 0 else (0, -14) if point[1] == len(rows) - 1 else (-9, 6)
        axes.annotate(name, point, offset, textcoords="offset points", ha="center", fontsize=8)
    axes.set_ylim(len(rows) - 0.6, -0.4)
    axes.set_ylabel("server")
    axes.grid(axis="y", color="#dddddd")
    axes.spines[["top", "right"]].set_visible(False)
