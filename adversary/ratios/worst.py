"""The worst cycle or path of a graph, and the instances that follow it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import Any

from adversary.models.corners import TransitionSystem
from adversary.models.realize import TimedRequest, realize, walk
from adversary.question import Question, Replay
from adversary.ratios.graph import JointStep
from replication.errors import LimitReached
from replication.events import WAIT, Event, EventKind


@dataclass(frozen=True)
class WorstCase:
    """`prefix`, then `cycle` over and over. Without a cycle, the prefix is the whole instance."""

    question: Question
    space: TransitionSystem[Any]
    prefix: list[Event]
    cycle: list[JointStep]
    origin: dict[str, str]

    @property
    def in_words(self) -> dict[str, str]:
        """Servers count from 1."""
        moves = list(walk(self.space, [*self.prefix, *self._lap]))
        parts = {"prefix": moves[: len(self.prefix)], "cycle": moves[len(self.prefix) :]}
        return {name: ", ".join(self._words(part)) for name, part in parts.items()}

    def _words(self, moves: list[Any]) -> Iterator[str]:
        for waiting, group in groupby(moves, key=lambda move: move.action == WAIT):
            if waiting:
                yield f"wait {sum(move.ticks for move in group) * self.space.tick or 'ε'}"
            else:
                yield from (f"request at {m.action.server + 1} ({m.action.kind})" for m in group)

    @property
    def _lap(self) -> list[Event]:
        return [step.action for step in self.cycle]

    def replay(self, requests: int, epsilon: Fraction) -> Replay:
        """Replay the prefix, and enough laps of the cycle for so many requests."""
        lap, correct = self._lap, self.question.correct
        if per_lap := len(lap) - lap.count(WAIT):
            actions = self.prefix + lap * (requests // per_lap + 1)
        elif lap:  # the policy loses while nothing happens: `requests` laps, then one more request
            actions = [*self.prefix, *lap * requests, self._closing_request()]
        else:
            actions = self.prefix
        rows = realize(self.space, actions, epsilon, keep_promises=correct)
        if per_lap:
            rows = self._cut_correctly(rows, requests + 1) if correct else rows[: requests + 1]
        return self.question.replay(rows, **self.origin)

    def _cut_correctly(self, rows: list[TimedRequest], size: int) -> list[TimedRequest]:
        """Cut to `size` requests, and keep all predictions correct.

        Each server's last one becomes `beyond`. Changing one of the prefix could lead the policy
        off the cycle, so a `within` that the prefix leaves open gets a request at the end instead.
        Only a cycle that takes no time can leave one open.
        """
        opening = len(self.prefix) - self.prefix.count(WAIT)
        in_cycle = {str(action.server + 1) for action in self._lap if action != WAIT}
        within = {row.server: row.within for row in rows[:opening]}
        owed = [server for server in within if within[server] and server not in in_cycle]
        if size - len(owed) < opening:
            owed = []
        rows = rows[: size - len(owed)]
        rows += [rows[-1]._replace(server=server) for server in owed]
        for index in {row.server: index for index, row in enumerate(rows)}.values():
            rows[index] = rows[index]._replace(within=False)
        return rows

    def first_replay_that(
        self, is_enough: Callable[[Replay], bool], epsilon: Fraction | None
    ) -> Replay:
        """Replay longer instances, by default with a smaller ε too, until one is bad enough."""
        for size in (10 * 2**k for k in range(16)):
            if is_enough(replay := self.replay(size, epsilon or self.space.tick / 10**4 / size)):
                return replay
        raise LimitReached(f"no witness of up to {size:,} requests comes near enough to the limit")

    def _closing_request(self) -> Event:
        *_, last = walk(self.space, self.prefix + self._lap)
        return next(
            m.action
            for m in self.space.moves(last.after.tidy())
            if m.action.kind == EventKind.BEYOND
        )
