"""Run tasks under time limits: in worker processes, or on a Dask cluster."""

import math
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from typing import TypeVar

from replication.runtime import serving
from replication.runtime.cluster import run_on_cluster
from replication.runtime.progress import progress
from replication.runtime.workers import Done, Stopped, cores, run_here

__all__ = ["Stopped", "run_one", "run_tasks"]
Result = TypeVar("Result")
Task = TypeVar("Task")


def run_tasks(
    work: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    title: str,
    total: int | None = None,
    jobs: int | None = None,
    seconds_each: float = math.inf,
    seconds_in_all: float = math.inf,
    scheduler: str | None = None,
    in_order: bool = True,
) -> Generator[tuple[Task, Result | Stopped], None, None]:
    """Yield each task with its result. Closing the generator stops the work.

    Results must be plain data or replicheck's own objects. Inside a worker, tasks run in place,
    under the limit of the task that they are part of.
    """
    if serving.is_worker:
        yield from ((task, work(task)) for task in tasks)
        return
    ended = (
        run_on_cluster(work, list(tasks), scheduler, seconds_each)
        if scheduler
        else run_here(work, tasks, jobs or cores(), seconds_each, time.monotonic() + seconds_in_all)
    )
    early: dict[int, Done] = {}
    yielded = 0
    with closing(ended), progress(title, total) as show:
        for done in ended:
            early |= {done.number: done} if done else {}
            show(yielded + len(early))
            while early and (yielded in early or not in_order):
                _, task, result = early.pop(min(early))
                if isinstance(result, BaseException):
                    raise result
                yielded += 1
                yield task, result


def run_one(work: Callable[[], Result], title: str, seconds: float) -> Result | Stopped:
    """Run one function in a worker process, for at most `seconds`."""
    [(_, result)] = run_tasks(_call, [work], title=title, seconds_in_all=seconds)
    return result


def _call(work: Callable[[], Result]) -> Result:
    return work()
