"""Users' own predictors, run so that they cannot see the future."""

import heapq
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from fractions import Fraction
from typing import Protocol

import numpy as np

from replication.errors import InputError
from replication.experiments.cells import GIVEN, LAST_GAP, NO_PREDICTOR, RANDOM, SweepTask
from replication.experiments.kernels import Array
from replication.loading.classes import load_class, users_code
from replication.loading.grid import distinct_names
from replication.runtime.progress import progress

PredictorSource = str | type
"""A class, or its name as `file.py:Name`."""


class Predictor(Protocol):
    def predict(self, time: Fraction, server: str, transfer_cost: Fraction) -> bool:
        """A request has come. Will the next one at this server come within `transfer_cost`?"""


def load_predictors(given: PredictorSource | Iterable[PredictorSource]) -> dict[str, type]:
    """Load one predictor or several, each under a name of its own."""
    if isinstance(given, str | type) or not isinstance(given, Iterable):
        given = [given]
    kinds = {_load(source): source for source in given}
    names = distinct_names(list(kinds.values()), list(kinds), built_in={})
    return dict(zip(names, kinds, strict=True))


def _load(predictor: object) -> type:
    kind = load_class(predictor, role="predictor") if isinstance(predictor, str) else predictor
    if not (isinstance(kind, type) and callable(getattr(kind, "predict", None))):
        raise InputError(
            f"predictor is {predictor!r}; expected a class with a method "
            "predict(self, time, server, transfer_cost)"
        )
    if kind.__name__ in (RANDOM, LAST_GAP, GIVEN, NO_PREDICTOR):
        raise InputError(f"the sweep has a predictor named {kind.__name__}; rename the class")
    return kind


def with_predictions(tasks: Sequence[SweepTask], kinds: Mapping[str, type]) -> list[SweepTask]:
    """Give each predictor a model for each object, repeat and λ. All move through time together.

    One after another, a later model could learn its future from a class attribute or a global.
    """

    def run_of(task: SweepTask) -> tuple[str, int, Fraction]:
        return task.reads.name, task.repeat, task.transfer_cost

    runs = {run_of(task): task for task in tasks}
    predicted = {
        run: {name: np.zeros(len(task.reads.ticks), bool) for name in kinds}
        for run, task in runs.items()
    }
    steps = [
        _steps(task, name, kind, predicted[run][name])
        for run, task in runs.items()
        for name, kind in kinds.items()
    ]
    total = len(kinds) * sum(len(task.reads.ticks) for task in runs.values())
    # A predictor's prints must not end up in the JSON.
    with progress("predictions", total) as show, redirect_stdout(sys.stderr):
        for done, _ in enumerate(heapq.merge(*steps)):
            show(done)
    return [replace(task, predicted=predicted[run_of(task)]) for task in tasks]


def _steps(
    task: SweepTask, name: str, make: Callable[[], Predictor], within: Array
) -> Iterator[int]:
    """Yield each request's time in the log, and show the request to the model once resumed."""
    reads = task.drawn()[0]
    requests = zip(map(int, reads.ticks), reads.servers, strict=True)
    with users_code(f"the predictor {name} failed"):
        model = make()
        for index, (tick, server) in enumerate(requests):
            yield reads.start + tick
            time, label = tick * reads.tick, reads.labels[server]
            answer: object = model.predict(time, label, task.transfer_cost)
            if isinstance(answer, str) and answer in ("within", "beyond"):
                answer = answer == "within"
            if not isinstance(answer, bool | np.bool_):
                raise InputError(
                    f"{name}.predict returned {answer!r:.60}; "
                    "expected True for within lambda, or False for beyond"
                )
            within[index] = answer
