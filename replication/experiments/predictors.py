"""A user's own predictor, run so that it cannot see the future."""

import heapq
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from fractions import Fraction
from typing import Protocol

import numpy as np

from replication.errors import InputError
from replication.experiments.cells import GIVEN, LAST_GAP, NO_PREDICTOR, RANDOM, SweepTask
from replication.experiments.kernels import Array
from replication.policies.loading import load_class, users_code
from replication.runtime.progress import progress


class Predictor(Protocol):
    def predict(self, time: Fraction, server: str, transfer_cost: Fraction) -> bool:
        """A request has come. Will the next one at this server come within `transfer_cost`?"""


def load_predictor(predictor: str | type) -> type:
    kind = load_class(predictor, role="predictor") if isinstance(predictor, str) else predictor
    if not (isinstance(kind, type) and callable(getattr(kind, "predict", None))):
        raise InputError(
            f"predictor is {predictor!r}; expected a class with a method "
            "predict(self, time, server, transfer_cost)"
        )
    if kind.__name__ in (RANDOM, LAST_GAP, GIVEN, NO_PREDICTOR):
        raise InputError(f"the sweep has a predictor named {kind.__name__}; rename the class")
    return kind


def with_predictions(tasks: Sequence[SweepTask], kind: type) -> list[SweepTask]:
    """Each object, repeat and λ gets a model of its own, and all move through time together.

    One after another, a later model could learn its future from a class attribute or a global.
    """
    runs: dict[str, dict[tuple[int, Fraction], SweepTask]] = defaultdict(dict)
    for task in tasks:
        within = np.zeros(len(task.reads.ticks), bool)
        fresh = replace(task, predicted={kind.__name__: within})
        runs[task.reads.name].setdefault((task.repeat, task.transfer_cost), fresh)
    every = [run for group in runs.values() for run in group.values()]
    with (
        progress("predictions", sum(len(run.reads.ticks) for run in every)) as show,
        users_code(f"the predictor {kind.__name__} failed"),
        redirect_stdout(sys.stderr),  # its prints must not end up in the JSON
    ):
        steps = (_steps(run, kind, run.predicted[kind.__name__]) for run in every)
        for done, _ in enumerate(heapq.merge(*steps)):
            show(done)
    return [
        replace(task, predicted=runs[task.reads.name][task.repeat, task.transfer_cost].predicted)
        for task in tasks
    ]


def _steps(task: SweepTask, make: Callable[[], Predictor], within: Array) -> Iterator[int]:
    """Yields each request's time in the log, and shows the request to the model once resumed."""
    reads, model = task.drawn()[0], make()
    for index, (tick, server) in enumerate(zip(map(int, reads.ticks), reads.servers, strict=True)):
        yield reads.start + tick
        answer: object = model.predict(tick * reads.tick, reads.labels[server], task.transfer_cost)
        if isinstance(answer, str) and answer in ("within", "beyond"):
            answer = answer == "within"
        if not isinstance(answer, bool | np.bool_):
            raise InputError(
                f"{type(model).__name__}.predict returned {answer!r:.60}; "
                "expected True for within lambda, or False for beyond"
            )
        within[index] = answer
