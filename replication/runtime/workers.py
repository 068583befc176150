"""Processes that can be killed, so that time limits and Ctrl-C hold.

Each is a new interpreter, since a fork hangs once Polars has started its threads. Loky's kind does
not run the main script again, so a script needs no main guard.
"""

import atexit
import multiprocessing
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any

Submit = Callable[[bytes, bytes, float | None], Future[Any]]
"""Takes the work and a task, both pickled, and a time limit in seconds."""

is_worker = False
_idle: dict[int, Any] = {}
"""By size. Starting a worker takes a moment, so a pool that has finished its tasks is kept."""


@contextmanager
def local_workers(count: int, *, fresh: bool) -> Iterator[Submit]:
    """Leaving kills any busy worker. `fresh` ones have imported nothing of the user's before."""
    import loky.backend
    import pebble

    pool = None if fresh else _idle.pop(count, None)
    pool = pool or pebble.ProcessPool(count, initializer=_start, context=loky.backend.get_context())
    unfinished: set[Future[Any]] = set()
    run = partial(_run, os.getcwd(), tuple(sys.path))

    def submit(work: bytes, task: bytes, seconds: float | None) -> Future[Any]:
        unfinished.difference_update([each for each in unfinished if _has_result(each)])
        unfinished.add(future := pool.schedule(run, (work, task), timeout=seconds))
        return future

    # Python lets no daemon start a process, and the workers of Dask and of a Pool are daemons.
    multiprocessing.current_process().daemon = False
    try:
        yield submit
    finally:
        # A child of `multiprocessing` would wait for its idle workers for ever when it exits.
        is_kept = not (fresh or multiprocessing.parent_process()) and all(
            map(_has_result, unfinished)
        )
        if not is_kept or _idle.setdefault(count, pool) is not pool:
            _stop(pool)


def _has_result(future: Future[Any]) -> bool:
    return future.done() and not future.exception()


def _stop(pool: Any) -> None:
    pool.stop()
    pool.join()


@atexit.register
def _stop_idle_pools() -> None:
    while _idle:
        _stop(_idle.popitem()[1])


def _start() -> None:
    global is_worker
    is_worker = True
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a handler would wait for Z3 to return
    os.dup2(2, 1)  # what a policy prints must not mix with a command's JSON


def _run(folder: str, path: tuple[str, ...], work: bytes, task: bytes) -> object:
    os.chdir(folder)
    sys.path[:] = path
    return _opened(work)(pickle.loads(task))


@lru_cache(maxsize=1)
def _opened(work: bytes) -> Any:
    """The work may keep what it has computed for the next task."""
    return pickle.loads(work)
