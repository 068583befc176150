"""A lower end for a deterministic rule, from many servers that all get the same requests.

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

from adversary.models.realize import TimedRequest
from adversary.models.server_rows import BOTH
from adversary.question import Question, Replay
from adversary.ratios.competitive import UNBOUNDED_WITNESS
from adversary.ratios.cycles import Edges
from adversary.tables.graphs import reachable
from adversary.tables.local_rule import LocalRule
from replication.errors import LimitReached
from replication.exact import Number, common_measure, positive, whole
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

    memory: str
    duration: int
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

    def __init__(self, question: Question, rule: LocalRule[Fraction]) -> None:
        self._question, self._rule = question, rule
        durations = [reaction.duration for reaction in rule.reactions]
        self._tick, self._longest = common_measure([rule.transfer_cost, *durations]), max(durations)
        ways: dict[Served | None, list[Link]] = {None: []}
        links: list[Link] = []

        def successors(node: Served | None) -> Iterator[Served | None]:
            for link in self._links(node):
                links.append(link)
                ways.setdefault(link.after, [*ways[node], link])
                yield link.after

        nodes = list(reachable([None], successors))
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
        correct, transfer = self._question.correct, int(self._rule.transfer_cost / self._tick)
        if node is None:
            for within in BOTH:
                after = self._served(self._rule.start, within, hit=False, came_within=False)
                yield Link(node, Visit(0, False, within), after, transfer, transfer)
            return
        if not (correct and node.within):
            yield Link(node, None, None, node.duration, 0)
        # Both costs are linear between these gaps, so the worst is at one of them or just after.
        for gap, late, within in product(sorted({0, node.duration, transfer}), BOTH, BOTH):
            hit = (gap, late) <= (node.duration, False)
            came_within = (gap, late) <= (transfer, False)
            if came_within == node.within or not correct:
                after = self._served(node.memory, within, hit=hit, came_within=came_within)
                online = gap if hit else node.duration + transfer
                yield Link(node, Visit(gap, late, within), after, online, min(gap, transfer))

    def _served(self, memory: str, within: bool, *, hit: bool, came_within: bool) -> Served:
        [step] = self._rule.step(memory, within=within, hit=hit, came_within=came_within)
        return Served(step.memory, int(step.duration / self._tick), within)

    @property
    def evidence(self) -> dict[str, object]:
        """The family, as a certificate has it."""
        parts = {"prefix": self._prefix, "cycle": self._cycle}
        return {"servers": "crowd"} | {
            name: [[gap * self._tick, late, within] for gap, late, within in visits]
            for name, visits in parts.items()
        }

    @property
    def family(self) -> dict[str, str]:
        parts = {"prefix": self._prefix, "cycle": self._cycle}
        return {name: ", ".join(map(self._in_words, visits)) for name, visits in parts.items()}

    def _in_words(self, visit: Visit) -> str:
        request = f"request at every server ({'within' if visit.within else 'beyond'})"
        wait = [str(visit.gap * self._tick)] if visit.gap else []
        if visit.late:
            wait.append("ε")
        return f"wait {'+'.join(wait)}, {request}" if wait else request

    def witness(self, requests: int | None = None, *, epsilon: Number | None = None) -> Replay:
        tick = self._tick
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

    def strict_witness(self, *, epsilon: Number | None = None) -> Replay:
        return self.witness(epsilon=epsilon)

    def _member(self, requests: int, epsilon: Fraction) -> Replay:
        """With a cycle, about as many laps as servers."""
        laps = isqrt(requests // len(self._cycle)) if self._cycle else 0
        visits = self._prefix + self._cycle * laps
        servers = -(-requests // len(visits))
        time, rows = Fraction(0), []
        for gap, late, within in visits:
            time += gap * self._tick + (epsilon if late else 0)
            rows += [TimedRequest(time, str(server + 1), within) for server in range(servers)]
        del rows[requests:]
        if self._question.correct:  # cut short, each server's last prediction is `beyond`
            rows[-servers:] = [row._replace(within=False) for row in rows[-servers:]]
        # One more request lets the last copies run out.
        longest = 0 if self._cycle else self._longest
        rows.append(TimedRequest(rows[-1].time + longest, str(servers + 1), False))
        question = replace(self._question, rates=(Fraction(1),) * (servers + 1))
        return question.replay(rows, family="crowd", ratio=str(self.ratio))


def _worst_cycle(nodes: list[Served | None], links: list[Link]) -> list[Link]:
    """Of equals, a whole life: it needs no laps, so its witnesses are far smaller."""
    weight = 1 + len(nodes) * max(link.offline for link in links)  # makes 1 a mere tie-break
    table = [
        (
            *(nodes.index(link.before), nodes.index(link.after)),
            *(weight * link.online + (1 if link.before is None else 0), link.offline),
        )
        for link in links
    ]
    if max(row[2] for row in table) >= 2**60:
        raise LimitReached("the durations are too fine for a crowd")
    edges, order = Edges.of(len(nodes), *np.array(table).T)
    return [links[order[edge]] for edge in edges.best_cycle()[1]]
