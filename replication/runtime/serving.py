"""The inside of a worker process: it reads orders from its input, and answers on its output."""

import logging
import os
import pickle
import queue
import sys
import threading
import warnings
from collections.abc import Callable
from typing import IO, Any, NamedTuple

from replication.runtime.pickling import PickledWork

IDLE_SECONDS = 30
is_worker = False


class WorkerSetup(NamedTuple):
    """What to do with each task, and in what surroundings."""

    work: PickledWork
    folder: str
    path: list[str]
    environment: dict[str, str]
    log_levels: dict[str, int]
    """A policy may ask for them."""

    @classmethod
    def here(cls, work: PickledWork) -> "WorkerSetup":
        return cls(work, os.getcwd(), list(sys.path), dict(os.environ), _log_levels())


class Order(NamedTuple):
    """A parent sends one of these to a worker for each task."""

    job: WorkerSetup | None
    """None for the same as before."""
    task: PickledWork


class WorkerReply(NamedTuple):
    """A worker sends one of these back for each task."""

    result: Any
    """An exception stands for itself."""
    warnings: list[tuple[str, type[Warning]]]
    is_clean: bool
    """No module of the user's has been imported, so the process can serve other jobs."""


def serve() -> None:
    """Answer orders until the parent ends, or until none has come for a while."""
    global is_worker
    is_worker = True
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a policy prints must not mix with answers, or with a command's JSON
    sys.stdout = sys.stderr
    orders: queue.SimpleQueue[Order | None] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, orders), daemon=True).start()
    work: Callable[[Any], object] = repr
    is_clean, patience = True, None
    while True:
        try:
            order = orders.get(timeout=patience)
        except queue.Empty:
            os._exit(0)
        patience = None if order else IDLE_SECONDS  # None says that the job is over
        if not order:
            continue
        with warnings.catch_warnings(record=True) as caught:
            try:
                work = _set_up(order.job) if order.job else work
                result = work(order.task.open())
            except Exception as error:
                result = error
        is_clean &= not (order.task.files or (order.job and order.job.work.files))
        said = [(str(each.message), each.category) for each in caught]
        _send(WorkerReply(result, said, is_clean), outgoing)


def _set_up(job: WorkerSetup) -> Any:
    os.chdir(job.folder)
    sys.path[:] = job.path
    os.environ.clear()
    os.environ.update(job.environment)
    for name, level in (dict.fromkeys(_log_levels(), logging.NOTSET) | job.log_levels).items():
        logging.getLogger(name).setLevel(level)
    return job.work.open()


def _log_levels() -> dict[str, int]:
    loggers = {"root": logging.root, **logging.root.manager.loggerDict}
    return {name: level for name, each in loggers.items() if (level := getattr(each, "level", 0))}


def _send(answer: WorkerReply, outgoing: IO[bytes]) -> None:
    try:
        data = pickle.dumps(answer)
    except Exception:  # such as an exception of a class that came by value
        data = pickle.dumps(WorkerReply(RuntimeError(repr(answer.result)[:500]), [], False))
    try:
        outgoing.write(data)
        outgoing.flush()
    except OSError:
        os._exit(1)


def _listen(incoming: IO[bytes], orders: queue.SimpleQueue[Order | None]) -> None:
    """The input ends when the parent does, even if that was killed."""
    try:
        while True:
            orders.put(pickle.load(incoming))
    finally:
        os._exit(1)
