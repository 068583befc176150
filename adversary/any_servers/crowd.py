"""A lower end from many servers that all get the same requests at the same times.

The first request of each instant ends the special copy, so every other server fares as if it were
alone. The first server, the special copy and the offline side's cover cost a bounded amount for
each instant, however many servers there are. So the ratio tends to that of one server alone.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import isqrt
from typing import Literal, NamedTuple

import numpy as np

from adversary.abstraction.parameterised import BOTH, Model, Step
from adversary.abstraction.realize import TimedRequest
from adversary.question import Question, Replay
from adversary.ratios.competitive import UNBOUNDED_WITNESS
from adversary.ratios.cycles import Edges, best_cycle
from replication.errors import LimitReached
from replication.exact import Number, positive, whole
from replication.model import MAX_REQUESTS

MAX_DEFAULT_WITNESS = 300_000  # requests

End = Fraction | Literal["unbounded"]


class Visit(NamedTuple):
    """A request, `gap` ticks after the one before, and ε more if it is `late`."""

    gap: int
    late: bool
    within: bool


class Served(NamedTuple):
    """A server just after a request."""

    step: Step
    within: bool


class Link(NamedTuple):
    """A `before` of None is an unused server. Without a visit, one server yields to the next."""

    before: Served | None
    visit: Visit | None
    after: Served | None
    online: int
    offline: int


class Crowd:
    """Each server gets the requests of a prefix, and then laps of a cycle, which may be empty."""

    def __init__(self, question: Question, model: Model) -> None:
        self._question, self._model = question, model
        ways: dict[Served | None, list[Link]] = {None: []}
        nodes, links = list(ways), []
        for node in nodes:
            for link in self._links(node):
                links.append(link)
                if link.after not in ways:
                    ways[link.after] = [*ways[node], link]
                    nodes.append(link.after)
        cycle = _worst_cycle(nodes, links)
        online, offline = sum(k.online for k in cycle), sum(k.offline for k in cycle)
        self.ratio: End = Fraction(online, offline) if offline else "unbounded"
        prefix = ways[cycle[0].before]
        for place, link in enumerate(cycle):
            if link.before is None:  # the worst is a server's whole life, so once is enough
                prefix, cycle = cycle[place:] + cycle[:place], []
                break
        self._prefix = [link.visit for link in prefix if link.visit]
        self._cycle = [link.visit for link in cycle if link.visit]

    def _links(self, node: Served | None) -> Iterator[Link]:
        steps, correct, transfer = self._model.steps, self._model.correct, self._model.transfer
        if node is None:
            for within in BOTH:
                after = Served(steps[0, within, False], within)
                yield Link(node, Visit(0, False, within), after, transfer, transfer)
            return
        memory, duration = node.step
        if not (correct and node.within):
            yield Link(node, None, None, duration, 0)
        for gap, late, within in product(sorted({0, duration, transfer}), BOTH, BOTH):
            if not correct or node.within == ((gap, late) <= (transfer, False)):
                hit = (gap, late) <= (duration, False)
                after = Served(steps[memory, within, hit], within)
                online = gap if hit else duration + transfer
                yield Link(node, Visit(gap, late, within), after, online, min(gap, transfer))

    @property
    def family(self) -> dict[str, str]:
        def in_words(visits: list[Visit]) -> str:
            words = []
            for gap, late, within in visits:
                wait = [str(gap * self._model.tick)] * bool(gap) + ["ε"] * late
                words += [f"wait {'+'.join(wait)}"] * bool(wait)
                words.append(f"request at every server ({'within' if within else 'beyond'})")
            return ", ".join(words)

        return {"prefix": in_words(self._prefix), "cycle": in_words(self._cycle)}

    def witness(self, requests: int | None = None, *, epsilon: Number | None = None) -> Replay:
        tick = self._model.tick
        margin = tick / 10**4 if epsilon is None else min(positive(epsilon, "epsilon"), tick / 2)
        if requests is not None:
            return self._member(whole(requests, "requests", 1, MAX_REQUESTS), margin)
        goal = UNBOUNDED_WITNESS if self.ratio == "unbounded" else self.ratio * Fraction(99, 100)
        size = 10
        while size <= MAX_DEFAULT_WITNESS:
            replay = self._member(size, margin)
            if replay.cost > goal * replay.optimum:
                return replay
            size *= 3
        raise LimitReached(f"no witness of up to {size // 3:,} requests has a ratio above {goal}")

    def _member(self, requests: int, epsilon: Fraction) -> Replay:
        """With a cycle, about as many laps as servers."""
        model = self._model
        laps = isqrt(requests // len(self._cycle)) if self._cycle else 0
        visits = self._prefix + self._cycle * laps
        servers = -(-requests // len(visits))
        time, rows = Fraction(0), []
        for gap, late, within in visits:
            time += gap * model.tick + late * epsilon
            rows += [TimedRequest(time, str(server + 1), within) for server in range(servers)]
        del rows[requests:]
        if model.correct:  # cut short, each server's last prediction is `beyond`
            rows[-servers:] = [row._replace(within=False) for row in rows[-servers:]]
        # One more request lets the last copies run out.
        longest = 0 if self._cycle else max(step.duration for step in model.steps.values())
        rows.append(TimedRequest(rows[-1].time + longest * model.tick, str(servers + 1), False))
        question = replace(self._question, rates=(Fraction(1),) * (servers + 1))
        return question.replay(rows, family="crowd", ratio=str(self.ratio))


def _worst_cycle(nodes: list[Served | None], links: list[Link]) -> list[Link]:
    """Of equals, a whole life: it needs no laps, so its witnesses are far smaller."""
    weight = 1 + len(nodes) * max(link.offline for link in links)  # makes 1 a mere tie-break
    table = [
        (
            *(nodes.index(link.before), nodes.index(link.after)),
            *(weight * link.online + (link.before is None), link.offline),
        )
        for link in links
    ]
    edges, order = Edges.of(len(nodes), *np.array(table).T)
    return [links[order[edge]] for edge in best_cycle(edges)[1]]
