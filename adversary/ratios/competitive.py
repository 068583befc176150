"""The exact competitive ratio of a timer policy, over sequences of any length."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, count, groupby, repeat
from pathlib import Path
from typing import Literal

from adversary.behaviour.automaton import Automaton
from adversary.behaviour.corners import WAIT, Action, Corners, tidy
from adversary.behaviour.realize import realize
from adversary.question import Question, Replay
from adversary.ratios.cycles import best_cycle, longest_paths, shortest_alike
from adversary.ratios.graph import MAX_STATES, Graph, Step
from replication.errors import LimitReached
from replication.exact import Number, positive, whole
from replication.files.writing import write_json
from replication.model import MAX_REQUESTS
from replication.policies.loading import describe_policy
from replication.policy import Policy
from replication.runtime.progress import progress

FORMAT, VERSION = "replicheck-ratio-certificate", 1
UNBOUNDED_WITNESS = 100
"""The ratio that the default witness of an unbounded ratio exceeds."""
MANY_TICKS = 100


@dataclass(frozen=True)
class Ratio:
    """On every instance, cost ≤ `ratio`·OPT + `additive`; neither number can be lowered."""

    ratio: Fraction | Literal["unbounded"]
    additive: Fraction | None
    states: int
    _question: Question = field(repr=False)
    _corners: Corners = field(repr=False)
    _prefix: list[Action] = field(repr=False)
    _cycle: list[Step] = field(repr=False)
    _evidence: dict[str, object] = field(repr=False)

    @property
    def family(self) -> dict[str, str]:
        """The worst case in the limit: a prefix, then a cycle for ever. Servers count from 1."""
        cycle = [action for action, _ in self._cycle]
        return {
            "prefix": self._in_words(self._prefix, 0),
            "cycle": self._in_words(cycle, len(self._prefix)),
        }

    def _in_words(self, actions: list[Action], skip: int) -> str:
        moves = list(self._corners.walk([*self._prefix[:skip], *actions]))[skip:]
        words = []
        for waiting, group in groupby(moves, key=lambda move: move.action == WAIT):
            if not waiting:
                words += [f"request at {move.action[1] + 1} ({move.action[0]})" for move in group]
            else:
                words.append(
                    f"wait {sum(move.ticks for move in group) * self._corners.tick or 'ε'}"
                )
        return ", ".join(words)

    def witness(self, requests: int | None = None, *, epsilon: Number | None = None) -> Replay:
        """A replayed member of the worst-case family; by default, one within 1% of the ratio."""
        margin = self._corners.tick / 10**4 if epsilon is None else positive(epsilon, "epsilon")
        if requests is not None:
            return self._member(whole(requests, "requests", 1, MAX_REQUESTS), margin)
        goal = UNBOUNDED_WITNESS if self.ratio == "unbounded" else self.ratio * Fraction(99, 100)
        for size in (10 * 2**k for k in range(16)):
            replay = self._member(size, margin if epsilon else margin / size)
            if replay.cost > goal * replay.optimum:
                return replay
        raise LimitReached(f"no witness of up to {size:,} requests has a ratio above {goal}")

    def _member(self, requests: int, epsilon: Fraction) -> Replay:
        cycle = [action for action, _ in self._cycle]
        if per_lap := len(cycle) - cycle.count(WAIT):
            actions = [*self._prefix, *chain(*repeat(cycle, requests // per_lap + 1))]
        else:  # the policy loses while nothing happens: `requests` laps, then one more request
            actions = [*self._prefix, *chain(*repeat(cycle, requests))]
            actions += self._closing_request(cycle)
        rows = realize(self._corners, actions, epsilon)
        if per_lap:
            rows = rows[: requests + 1]
            if self._question.correct:  # cut short, each server's last prediction is `beyond`
                for index in {row[1]: index for index, row in enumerate(rows)}.values():
                    rows[index] = (*rows[index][:2], False)
        replay = self._question.replay(rows, family="ratio", ratio=str(self.ratio))
        if self.ratio != "unbounded" and replay.cost - self.ratio * replay.optimum > (
            self.additive or 0
        ):
            raise AssertionError(f"the engine contradicts the graph on {replay.instance}")
        return replay

    def _closing_request(self, cycle: list[Action]) -> list[Action]:
        *_, last = self._corners.walk(self._prefix + cycle)
        corner = tidy(last.after)
        return [next(m.action for m in self._corners.moves(corner) if m.action[0] == "beyond")]

    def write_certificate(self, path: str | os.PathLike[str]) -> None:
        write_json(Path(path), self._certificate())

    def _certificate(self) -> dict[str, object]:
        question = self._question
        return {
            "format": FORMAT,
            "version": VERSION,
            "policy": describe_policy(question.policy),
            "lambda": str(question.transfer_cost),
            "rates": [str(rate) for rate in question.rates],
            "predictions": "correct" if question.correct else "any",
            "ratio": str(self.ratio),
            "additive": None if self.additive is None else str(self.additive),
            "prefix": [list(action) for action in self._prefix],
            "cycle": [[*action, holders] for action, holders in self._cycle],
            **self._evidence,
        }


def ratio(
    policy: Policy,
    *,
    servers: int,
    predictions: str,
    rates: Sequence[Number] | None = None,
    transfer_cost: Number = 1,
    symmetry: bool = True,
    max_states: int = MAX_STATES,
) -> Ratio:
    """The worst long-run ratio of horizon cost to optimum, for `correct` or `any` predictions."""
    question = Question.of(policy, servers, predictions, rates, transfer_cost)
    automaton = Automaton(policy, question.transfer_cost, question.rates)
    groups = automaton.interchangeable() if symmetry else []
    corners = Corners(automaton, correct=question.correct, groups=groups)
    if (ticks := max(automaton.durations, default=0) / corners.tick) >= MANY_TICKS:
        warnings.warn(
            f"the durations cut a timer into {ticks} ticks, which is slow; "
            "simple fractions (1/3 for 0.333) make a far smaller graph",
            stacklevel=2,
        )
    graph = Graph(corners, max_states=max_states)
    with progress("better cycles") as show:
        found = count(1)
        best, cycle = best_cycle(graph.edges, lambda: show(next(found)))
    evidence: dict[str, object] = {"fingerprint": automaton.fingerprint, "interchangeable": groups}
    additive = value = None
    if best is not None:
        value = graph.unsolved()
        longest_paths(graph.edges, best, value)
        additive = int(value[0]) * corners.unit / best.denominator
        rows = value[:-1].reshape(-1, graph.sets).tolist()
        evidence["potential"] = dict(zip(map(str, graph.states), rows, strict=True))
    return Ratio(
        "unbounded" if best is None else best,
        additive,
        len(graph.states),
        question,
        corners,
        *graph.lasso(shortest_alike(graph.edges, cycle, best, value)),
        evidence,
    )
