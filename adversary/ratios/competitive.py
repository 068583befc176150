"""The exact competitive ratio of a timer policy, over sequences of any length."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, NamedTuple

from adversary.behaviour.automaton import Automaton
from adversary.behaviour.events import Predictions
from adversary.behaviour.mixtures import space_of
from adversary.question import Question, Replay
from adversary.ratios.cycles import Array, Edges, best_cycle, longest_paths, shortest_alike
from adversary.ratios.graph import Graph
from adversary.ratios.worst import WorstCase
from replication.exact import Number, positive, whole
from replication.files.writing import write_json
from replication.model import MAX_REQUESTS
from replication.policies.loading import describe_policy, policy_title
from replication.policy import Policy
from replication.runtime.progress import progress

FORMAT, VERSION = "replicheck-ratio-certificate", 2
UNBOUNDED: Literal["unbounded"] = "unbounded"
UNBOUNDED_WITNESS = 100
"""What the default witness of an unbounded value exceeds."""
MANY_TICKS = 100

Value = Fraction | Literal["unbounded"]
Evidence = Callable[[], dict[str, object]]
"""Keys of a certificate. They can be large, so they are made only for one that is written."""


class Bound(NamedTuple):
    """A least value, with what shows that it holds and that it is reached."""

    value: Value
    additive: Fraction | None
    worst: WorstCase
    evidence: Evidence


@dataclass(frozen=True, repr=False)
class Ratio:
    """On every instance, cost ≤ `ratio`·OPT + `additive`; neither number can be lowered.

    For a randomized policy the cost is the expected one, against an oblivious adversary.
    """

    ratio: Value
    additive: Fraction | None
    strict_ratio: Value | None
    """The least c with cost ≤ c·OPT, which is the paper's notion. None for `counted`."""
    price: Value | None
    """For `counted`: the least p with cost ≤ `ratio`·OPT + p·λ·(wrong predictions) + `additive`."""
    states: int
    randomized: bool
    _long_run: Bound
    _strict: Bound
    _priced: Bound | None

    def __repr__(self) -> str:
        more = f"strict {self.strict_ratio}" if self.price is None else f"price {self.price}"
        question = self._long_run.worst.question
        about = f"{policy_title(question.policy)} on {len(question.rates)} servers"
        return f"<Ratio of {about}: {self.ratio}, {more}>"

    @property
    def fingerprint(self) -> str:
        """A hash of the policy's behaviour in this setting."""
        return self._long_run.worst.space.automaton.fingerprint

    @property
    def family(self) -> dict[str, str]:
        """The worst case in the limit: a prefix, then a cycle for ever. Servers count from 1."""
        return (self._priced or self._long_run).worst.in_words

    def witness(self, requests: int | None = None, *, epsilon: Number | None = None) -> Replay:
        """A replayed worst case; by default, one within 1% of the ratio, or of the price."""
        if self._priced and self.price and self._priced is not self._long_run:
            return self._replayed(self._priced, self._excess_and_wrong, requests, epsilon)
        return self._replayed(self._long_run, _cost_and_optimum, requests, epsilon)

    def strict_witness(self, *, epsilon: Number | None = None) -> Replay:
        """A replayed instance within 1% of the strict ratio."""
        return self._replayed(self._strict, _cost_and_optimum, None, epsilon)

    def _excess_and_wrong(self, found: Replay) -> tuple[Fraction, Fraction]:
        assert isinstance(self.ratio, Fraction)
        instance = found.instance
        wrong = instance.wrong_predictions
        return found.cost - self.ratio * found.optimum, instance.transfer_cost * wrong

    def _replayed(
        self,
        bound: Bound,
        sides: Callable[[Replay], tuple[Fraction, Fraction]],
        requests: int | None,
        epsilon: Number | None,
    ) -> Replay:
        margin = None if epsilon is None else positive(epsilon, "epsilon")
        goal = UNBOUNDED_WITNESS if bound.value == UNBOUNDED else bound.value * Fraction(99, 100)

        def is_enough(found: Replay) -> bool:
            paid, unit = sides(found)
            if bound.value != UNBOUNDED and paid > bound.value * unit + (bound.additive or 0):
                raise AssertionError(
                    f"the engine contradicts the graph on {found.instance.requests}"
                )
            return paid > goal * unit

        if requests is None:
            return bound.worst.first_that(is_enough, margin)
        margin = margin or bound.worst.space.tick / 10**4
        is_enough(found := bound.worst.member(whole(requests, "requests", 1, MAX_REQUESTS), margin))
        return found

    def write_certificate(self, path: str | os.PathLike[str]) -> None:
        """Write what `check` needs to confirm each of the numbers."""
        worst, priced = self._long_run.worst, self._priced
        document = {
            "format": FORMAT,
            "version": VERSION,
            "policy": describe_policy(worst.question.policy),
            "lambda": worst.question.transfer_cost,
            "rates": worst.question.rates,
            "predictions": Predictions.COUNTED if priced else worst.question.predictions,
            "ratio": self.ratio,
            "additive": self._long_run.additive,
            "strict_ratio": self._strict.value,
            **({"price": priced.value, "price_additive": priced.additive} if priced else {}),
            "fingerprint": self.fingerprint,
            "interchangeable": worst.space.groups,
            **self._long_run.evidence(),
        }
        for prefix, bound in (("strict_", self._strict), ("price_", priced)):
            if bound and bound.worst is not worst:
                document |= {prefix + key: value for key, value in bound.evidence().items()}
        write_json(Path(path), document)


def _cost_and_optimum(found: Replay) -> tuple[Fraction, Fraction]:
    return found.cost, found.optimum


def exact_ratio(
    policy: Policy,
    servers: Number,
    predictions: str,
    rates: Sequence[Number] | None,
    transfer_cost: Number,
    symmetry: bool,
    max_states: int,
) -> Ratio:
    question = Question.of(policy, servers, predictions, rates, transfer_cost)
    max_states = whole(max_states, "max_states", 1, 10**9)
    automaton = Automaton(policy, question.transfer_cost, question.rates)
    groups = automaton.interchangeable() if symmetry else []
    counted = question.predictions == Predictions.COUNTED
    asked = replace(question, predictions=Predictions.CORRECT) if counted else question
    space = space_of(automaton, asked.predictions, groups)
    if (ticks := max(automaton.durations, default=0) / space.tick) >= MANY_TICKS:
        warnings.warn(
            f"the durations cut a timer into {ticks} ticks, which is slow; "
            "simple fractions (1/3 for 0.333) make a far smaller graph",
            stacklevel=2,
        )
    graph = Graph(space, max_states=max_states)
    long_run = _best_cycle(asked, graph, graph.edges, Fraction(1), 1)
    strict, priced = _strict(graph, long_run), None
    if counted and long_run.value == UNBOUNDED:
        priced = long_run
    elif counted and isinstance(best := long_run.value, Fraction):
        graph = Graph(space_of(automaton, question.predictions, groups), max_states=max_states)
        per_wrong = Fraction(best.denominator * graph.scale * graph.space.transfer)
        priced = _best_cycle(
            question, graph, graph.against_wrong(best), per_wrong, best.denominator
        )
    return Ratio(
        long_run.value,
        (priced or long_run).additive,
        None if counted else strict.value,
        priced.value if priced else None,
        len(graph.states),
        automaton.is_random,
        long_run,
        strict,
        priced,
    )


def _best_cycle(
    question: Question, graph: Graph, edges: Edges, per_unit: Fraction, weight: int
) -> Bound:
    """The best cycle's ratio, over `per_unit`. `edges` count each cost `weight` times."""
    with progress("better cycles") as show:
        best, cycle = best_cycle(edges, show)
    value = additive = None
    scale = weight * graph.scale * (best or Fraction(1)).denominator
    if best is not None:
        longest_paths(edges, best, value := graph.unsolved())
        additive = int(value[0]) * graph.space.unit / scale
    if cycle and (best is not None or edges is graph.edges):
        cycle = shortest_alike(edges, cycle, best, value)
    prefix, steps = graph.lasso(cycle) if cycle else ([], [])
    found = UNBOUNDED if best is None else best / per_unit
    origin = {"family": "ratio", "ratio" if edges is graph.edges else "price": str(found)}
    states = graph.states

    def evidence() -> dict[str, object]:
        listed = {"prefix": prefix, "cycle": [[*action, holders] for action, holders in steps]}
        return listed | _potential(states, value, scale)

    return Bound(found, additive, WorstCase(question, graph.space, prefix, steps, origin), evidence)


def _strict(graph: Graph, long_run: Bound) -> Bound:
    """Raise c to the ratio of the worst whole instance, until none beats it."""
    best, edges, path = long_run.value, graph.edges, list[int]()
    if not long_run.additive:
        return long_run
    while isinstance(best, Fraction):
        choice, _ = longest_paths(edges, best, value := graph.unsolved())
        if value[0] <= 0:
            break
        path = [int(choice[0])]
        while (node := edges.target[path[-1]]) != graph.nodes:
            path.append(int(choice[node]))
        online, offline = edges.costs(path)
        best = Fraction(online, offline) if offline else UNBOUNDED
    steps, states = graph.steps(path), graph.states
    origin = {"family": "ratio", "strict_ratio": str(best)}
    worst = replace(long_run.worst, prefix=[s.action for s in steps], cycle=[], origin=origin)
    scale = None if best == UNBOUNDED else graph.scale * best.denominator

    def evidence() -> dict[str, object]:
        listed = {"path": [[*action, holders] for action, holders in steps]}
        return listed | (_potential(states, value, scale) if scale else {})

    return Bound(best, Fraction(0), worst, evidence)


def _potential(states: Sequence[Any], value: Array | None, scale: int) -> dict[str, object]:
    if value is None:
        return {}
    rows = value[:-1].reshape(len(states), -1).tolist()
    return {"scale": scale, "potential": dict(zip(map(str, states), rows, strict=True))}
