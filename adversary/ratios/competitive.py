"""The exact competitive ratio of a timer policy, over sequences of any length."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, NamedTuple

from adversary.models.distributions import transition_system
from adversary.question import Question, Replay
from adversary.ratios.bellman_ford import Paths, chosen_path, longest_paths
from adversary.ratios.cycles import maximum_cycle_ratio, shortest_alike
from adversary.ratios.graph import ExploredGraph, JointStep
from adversary.ratios.limits import MAX_CERTIFIED_STATES
from adversary.ratios.product import START_NODE
from adversary.ratios.weighted import Array, EdgeCosts
from adversary.ratios.worst import WorstCase
from adversary.tables.fingerprint import fingerprint_of
from adversary.tables.table_format import table_rows
from adversary.tables.tabulating import extract_table
from replication.errors import LimitReached
from replication.events import Predictions
from replication.exact import Number, positive, whole
from replication.files.text import MAX_JSON, MAX_JSON_CONTAINERS
from replication.files.writing import json_text, write_file
from replication.loading.classes import policy_title
from replication.model import MAX_REQUESTS
from replication.runtime.progress import progress

FORMAT, VERSION = "replicheck-ratio-certificate", 3
UNBOUNDED: Literal["unbounded"] = "unbounded"
UNBOUNDED_WITNESS = 100
"""What the default witness of an unbounded value exceeds."""
MANY_TICKS = 100

Value = Fraction | Literal["unbounded"]


class _Potential(NamedTuple):
    states: Sequence[Any]
    value: Array
    scale: int


class TightBound(NamedTuple):
    """A least value, with what shows that it holds and that it is reached."""

    value: Value
    additive: Fraction | None
    worst: WorstCase
    walks: Mapping[str, object]
    potential: _Potential | None

    def certificate_keys(self) -> dict[str, object]:
        """Keys of a certificate. They can be large, so they are made only when one is written."""
        if self.potential is None:
            return dict(self.walks)
        states, value, scale = self.potential
        rows = zip(map(str, states), value.reshape(len(states), -1).tolist(), strict=True)
        return {**self.walks, "scale": scale, "potential": dict(rows)}


@dataclass(frozen=True, repr=False)
class Ratio:
    """On every instance, cost ≤ `ratio`·OPT + `additive`; neither number can be lowered.

    For a randomized policy the cost is the expected one, against an oblivious adversary.
    """

    ratio: Value
    additive: Fraction | None
    """For `counted`: that of the bound with `price`, which is a certificate's `price_additive`."""
    strict_ratio: Value | None
    """The least c with cost ≤ c·OPT, which is the paper's notion. None for `counted`."""
    price: Value | None
    """For `counted`: the least p with cost ≤ `ratio`·OPT + p·λ·(wrong predictions) + `additive`."""
    states: int
    randomized: bool
    _long_run: TightBound
    _strict: TightBound
    _priced: TightBound | None

    def __repr__(self) -> str:
        more = f"strict {self.strict_ratio}" if self.price is None else f"price {self.price}"
        question = self._long_run.worst.question
        about = f"{policy_title(question.policy)} on {len(question.rates)} servers"
        return f"<Ratio of {about}: {self.ratio}, {more}>"

    @property
    def fingerprint(self) -> str:
        """A hash of the policy's behaviour in this setting."""
        return fingerprint_of(self._long_run.worst.space.table)

    @property
    def family(self) -> dict[str, str]:
        """The worst case in the limit: a prefix, then a cycle for ever. Servers count from 1."""
        return (self._priced if self._priced and self.price else self._long_run).worst.in_words

    @property
    def evidence(self) -> dict[str, object]:
        """The worst cycle, as a certificate for any number of servers has it."""
        return {"servers": len(self._long_run.worst.question.rates), **self._long_run.walks}

    @property
    def strict_evidence(self) -> dict[str, object]:
        """The worst whole instance, likewise."""
        return {"servers": len(self._strict.worst.question.rates), **self._strict.walks}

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
        bound: TightBound,
        sides: Callable[[Replay], tuple[Fraction, Fraction]],
        requests: int | None,
        epsilon: Number | None,
    ) -> Replay:
        margin = None if epsilon is None else positive(epsilon, "epsilon")
        goal = UNBOUNDED_WITNESS if bound.value == UNBOUNDED else bound.value * Fraction(99, 100)

        def is_enough(found: Replay) -> bool:
            numerator, denominator = sides(found)
            if bound.value != UNBOUNDED and numerator > bound.value * denominator + (
                bound.additive or 0
            ):
                raise AssertionError(
                    f"the engine contradicts the graph on {found.instance.requests}"
                )
            return numerator > goal * denominator

        if requests is None:
            return bound.worst.first_replay_that(is_enough, margin)
        margin = margin or bound.worst.space.tick / 10**4
        is_enough(found := bound.worst.replay(whole(requests, "requests", 1, MAX_REQUESTS), margin))
        return found

    def write_certificate(self, path: str | os.PathLike[str]) -> None:
        """Write what `check` needs to confirm each of the numbers."""
        worst, priced = self._long_run.worst, self._priced
        too_large = LimitReached(
            f"{repr(self).strip('<>')}, but its certificate would be too large for `check`: the "
            f"limits are {MAX_CERTIFIED_STATES:,} states and {MAX_JSON:,} characters"
        )
        for states, value, _ in filter(
            None, (self._long_run.potential, priced and priced.potential)
        ):
            if len(states) > MAX_CERTIFIED_STATES or len(value) * len("0, ") > MAX_JSON:
                raise too_large
        document = {
            "format": FORMAT,
            "version": VERSION,
            "policy": worst.question.policy.in_a_certificate,
            "lambda": worst.question.transfer_cost,
            "rates": worst.question.rates,
            "predictions": Predictions.COUNTED if priced else worst.question.predictions,
            "ratio": self.ratio,
            "additive": self._long_run.additive,
            "strict_ratio": self._strict.value,
            **({"price": priced.value, "price_additive": priced.additive} if priced else {}),
            "fingerprint": self.fingerprint,
            "interchangeable": worst.space.groups,
            "table": table_rows(worst.space.table),
            **self._long_run.certificate_keys(),
        }
        for prefix, bound in (("strict_", self._strict), ("price_", priced)):
            if bound and bound.worst is not worst:
                document |= {prefix + key: value for key, value in bound.certificate_keys().items()}
        text = json_text(document)
        if len(text) > MAX_JSON or text.count("[") + text.count("{") > MAX_JSON_CONTAINERS:
            raise too_large
        write_file(Path(path), text)


def _cost_and_optimum(found: Replay) -> tuple[Fraction, Fraction]:
    return found.cost, found.optimum


def exact_ratio(question: Question, *, symmetry: bool, max_states: int) -> Ratio:
    """Find the long-run ratio of the policy's table, its strict ratio and any price."""
    max_states = whole(max_states, "max_states", 1, 10**9)
    table = extract_table(
        question.policy, question.transfer_cost, question.rates, symmetry=symmetry
    )
    counted = question.predictions == Predictions.COUNTED
    asked = replace(question, predictions=Predictions.CORRECT) if counted else question
    space = transition_system(table, asked.predictions, deferred=True)
    if (ticks := max(table.durations, default=0) / space.tick) >= MANY_TICKS:
        warnings.warn(
            f"the durations cut a timer into {ticks} ticks, which is slow; "
            "simple fractions (1/3 for 0.333) make a far smaller graph",
            stacklevel=2,
        )
    graph = ExploredGraph(space, max_states=max_states)
    long_run, paths = _best_cycle(asked, graph)
    strict, priced = _strict(graph, long_run, paths), None
    if counted and isinstance(best := long_run.value, Fraction):
        graph = ExploredGraph(
            transition_system(table, question.predictions, deferred=True), max_states=max_states
        )
        priced, _ = _best_cycle(question, graph, consistency=best)
    elif counted:
        priced = long_run
    return Ratio(
        long_run.value,
        (priced or long_run).additive,
        None if counted else strict.value,
        priced.value if priced else None,
        len(graph.states),
        table.is_random,
        long_run,
        strict,
        priced,
    )


def _best_cycle(
    question: Question, graph: ExploredGraph, consistency: Fraction | None = None
) -> tuple[TightBound, Paths | None]:
    """Find the cycle with the largest cost/OPT.

    Given `consistency`, find the price: the largest (cost - consistency·OPT)/(λ·wrong predictions).
    """
    product, space = graph.product, graph.space
    name, costs = "ratio", product.costs
    scale = graph.scale
    price_divisor = 1
    if consistency is not None:
        name, costs = "price", EdgeCosts(costs.excess(consistency), product.wrong)
        scale *= consistency.denominator
        price_divisor = scale * space.transfer
    with progress("better cycles") as show:
        best = maximum_cycle_ratio(product, costs, show)
    cycle = shortest_alike(product, costs, best)
    prefix, steps = graph.lasso(cycle) if cycle else ([], [])
    found: Value = UNBOUNDED
    additive = potential = None
    if best.ratio is not None and best.paths:
        found = best.ratio / price_divisor
        potential = _Potential(graph.states, best.paths.value, scale * best.ratio.denominator)
        additive = int(potential.value[START_NODE]) * space.unit / potential.scale
    worst = WorstCase(question, space, prefix, steps, {"family": "ratio", name: str(found)})
    walks = {"prefix": prefix, "cycle": _rows(steps)}
    return TightBound(found, additive, worst, walks, potential), best.paths


def _strict(graph: ExploredGraph, long_run: TightBound, paths: Paths | None) -> TightBound:
    """Raise c to the ratio of the worst whole instance, until none beats it."""
    if not (paths and long_run.additive):  # unbounded already, or no constant is needed
        return long_run
    product, potential = graph.product, None
    while paths.value[START_NODE] > 0:
        path = chosen_path(product, paths.choice)
        online, offline = product.costs.along(path)
        if not offline:
            break  # a path that costs the optimum nothing: unbounded
        best = Fraction(online, offline)
        del paths  # before the next takes as much memory
        paths = longest_paths(product, product.costs, best)
    else:
        potential = _Potential(graph.states, paths.value, graph.scale * best.denominator)
    found: Value = best if potential else UNBOUNDED
    steps = graph.along(path)
    origin = {"family": "ratio", "strict_ratio": str(found)}
    worst = replace(long_run.worst, prefix=[s.action for s in steps], cycle=[], origin=origin)
    return TightBound(found, Fraction(0), worst, {"path": _rows(steps)}, potential)


def _rows(steps: list[JointStep]) -> list[list[object]]:
    return [[*action, holders] for action, holders in steps]
