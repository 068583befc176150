"""Run tasks in processes that can be killed, so that time limits and Ctrl-C hold."""

import importlib.util
import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from replication.errors import InputError
from replication.runtime.progress import progress

T = TypeVar("T")
Task = TypeVar("Task")


@dataclass(frozen=True)
class Stopped:
    """Stands in for the result of a task that did not finish."""

    reason: str


def require_extra(module: str, extra: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"this needs the {extra} extra; in a checkout of replicheck, "
            f'run: pip install ".[{extra}]"'
        )


def run_tasks(
    work: Callable[[Task], T],
    tasks: Iterable[Task],
    *,
    title: str,
    total: int | None = None,
    jobs: int | None = None,
    seconds_each: float = math.inf,
    seconds_in_all: float = math.inf,
    scheduler: str | None = None,
    in_order: bool = True,
) -> Generator[tuple[Task, T | Stopped], None, None]:
    """Yield each task with its result. Closing the generator kills the workers.

    Workers are forked, so `work` need not pickle. Inside a worker, tasks run in place, under the
    limit of the task that they are part of.
    """
    if scheduler:
        from replication.runtime.cluster import run_on_cluster

        yield from run_on_cluster(work, list(tasks), scheduler, title, seconds_each)
        return
    if multiprocessing.current_process().daemon:
        yield from ((task, work(task)) for task in tasks)
        return
    jobs = jobs or _cores()
    waiting, end = enumerate(tasks), time.monotonic() + seconds_in_all
    workers: list[_Worker] = []
    results: dict[int, tuple[Task, Any]] = {}
    done = 0
    try:
        with progress(title, total) as show:
            while True:
                while sum(w.job is not None for w in workers) < jobs and (
                    job := next(waiting, None)
                ):
                    if all(worker.job for worker in workers):
                        workers.append(_Worker(work))
                        workers[-1].fork()  # only once listed, so that Ctrl-C cannot lose it
                    idle = next(worker for worker in workers if not worker.job)
                    idle.start(job, min(end, time.monotonic() + seconds_each))
                busy = [worker for worker in workers if worker.job]
                if not busy:
                    return
                ready = wait([worker.pipe for worker in busy], timeout=0.1)
                for worker in busy:
                    if worker.pipe in ready or time.monotonic() > worker.deadline:
                        index, task, result = worker.finish(ready=worker.pipe in ready)
                        results[index] = task, result
                        if isinstance(result, Stopped):
                            workers.remove(worker)
                show(done + len(results))
                while results and (done in results or not in_order):
                    task, result = results.pop(min(results))
                    if isinstance(result, BaseException):
                        raise result
                    done += 1
                    yield task, result
    finally:
        for worker in workers:
            worker.kill()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self, work: Callable[[Any], object]) -> None:
        self.pipe, self._theirs = multiprocessing.Pipe()
        self.job: tuple[int, Any] | None = None
        self.deadline = math.inf
        self._process = multiprocessing.get_context("fork").Process(
            target=_serve, args=(work, self._theirs, os.getpid()), daemon=True
        )

    def fork(self) -> None:
        # The child inherits the mask: Ctrl-C is for the parent, which then kills it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self._process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self._theirs.close()

    def start(self, job: tuple[int, Any], deadline: float) -> None:
        self.job, self.deadline = job, deadline
        self.pipe.send(job[1])

    def finish(self, *, ready: bool) -> tuple[int, Any, object]:
        assert self.job
        (index, task), self.job = self.job, None
        try:
            result = self.pipe.recv() if ready else Stopped("the time limit was reached")
        except (EOFError, OSError):
            result = Stopped("a worker process died")
        if isinstance(result, Stopped):
            self.kill()
        return index, task, result

    def kill(self) -> None:
        if self._process.pid:
            self._process.kill()
            self._process.join()
        self.pipe.close()


def _serve(work: Callable[[Any], object], pipe: Connection, parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=leave_with_parent, daemon=True).start()
    while True:
        task = pipe.recv()
        try:
            result = work(task)
        except Exception as error:
            result = error
        pipe.send(result)
