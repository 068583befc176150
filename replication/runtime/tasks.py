"""Run tasks under time limits: in worker processes, or on a Dask cluster."""

import math
import os
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from replication.errors import TIME_LIMIT, UnsupportedPolicy
from replication.runtime import workers
from replication.runtime.cluster import cluster_workers
from replication.runtime.progress import progress

Result = TypeVar("Result")
Task = TypeVar("Task")


@dataclass(frozen=True)
class Stopped:
    """Stands in for the result of a task that did not finish."""

    reason: str


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
    runs_users_code: bool = False,
) -> Generator[tuple[Task, Result | Stopped], None, None]:
    """Yield each task with its result. Closing the generator stops the work.

    Inside a worker, tasks run in place, under the limit of the task that they are part of. Work
    that `runs_users_code` gets new workers, which have imported no earlier version of that code.
    """
    if workers.is_worker or total == 0:
        yield from ((task, work(task)) for task in tasks)
        return
    size = min(jobs or cores(), total or 10**9)
    pool = (
        cluster_workers(scheduler)
        if scheduler
        else workers.local_workers(size, fresh=runs_users_code)
    )
    packed, waiting, end = _pickled(work), enumerate(tasks), time.monotonic() + seconds_in_all
    running: dict[Future[Any], tuple[int, Task]] = {}
    early: dict[int, tuple[Task, Future[Any]]] = {}
    yielded = 0
    with pool as submit, progress(title, total) as show:
        while True:
            for number, task in islice(waiting, None if scheduler else size - len(running)):
                seconds = min(seconds_each, end - time.monotonic())
                limit = None if seconds == math.inf else seconds
                future = submit(packed, _pickled(task), limit) if seconds > 0 else _out_of_time()
                running[future] = number, task
            if not running:
                return
            for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                number, task = running.pop(future)
                early[number] = task, future
            show(yielded + len(early))
            while early and (yielded in early or not in_order):
                task, future = early.pop(min(early))
                yielded += 1
                yield task, _result(future)


def _pickled(value: object) -> bytes:
    """A sealed policy is plain data, but one that runs as plain Python may hold anything."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except TypeError as error:
        raise UnsupportedPolicy(
            f"cannot send the policy to a worker process: {error}; pass its class, and make locks, "
            "files and connections in its constructor"
        ) from None


def _out_of_time() -> Future[Any]:
    future = Future[Any]()
    future.set_result(Stopped(f"{TIME_LIMIT} before its turn came"))
    return future


def _result(future: Future[Result]) -> Result | Stopped:
    from pebble import ProcessExpired

    try:
        return future.result()
    except TimeoutError:
        return Stopped(TIME_LIMIT)
    except ProcessExpired:
        return Stopped("a worker process died")


def run_one(work: Callable[[], Result], title: str, seconds: float) -> Result | Stopped:
    """Run one function in a worker process, for at most `seconds`."""
    [(_, result)] = run_tasks(_call, [work], title=title, jobs=1, seconds_in_all=seconds)
    return result


def _call(work: Callable[[], Result]) -> Result:
    return work()
