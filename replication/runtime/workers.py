"""Run tasks in processes that can be killed, so that time limits and Ctrl-C hold.

Each is a new interpreter, not a fork, so it works on any system, after threads have started, and
inside a `multiprocessing.Pool`. Starting one takes a moment, so idle ones are kept for a while.
"""

import atexit
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from replication.errors import TIME_LIMIT
from replication.runtime.pickling import PickledWork, pack
from replication.runtime.serving import IDLE_SECONDS, Order, WorkerReply, WorkerSetup

_START = (
    "import pickle, sys; sys.path[:] = pickle.loads(bytes.fromhex(sys.argv[1])); "
    "from replication.runtime.serving import serve; serve()"
)
_idle: list["_Worker"] = []


@dataclass(frozen=True)
class Stopped:
    """Stands in for the result of a task that did not finish."""

    reason: str


class Done(NamedTuple):
    number: int
    task: Any
    result: Any


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_here(
    work: Callable[[Any], object], tasks: Iterable[Any], jobs: int, seconds_each: float, end: float
) -> Generator[Done | None, None, None]:
    """Yield each task as it ends, and None now and then. Closing the generator stops the rest."""
    job = WorkerSetup.here(pack(work))
    waiting, answers = enumerate(tasks), queue.SimpleQueue[tuple[_Worker, WorkerReply | None]]()
    workers: list[_Worker] = []
    try:
        while True:
            while sum(w.task is not None for w in workers) < jobs and (task := next(waiting, None)):
                if all(worker.task for worker in workers):
                    with _uninterrupted():  # so that Ctrl-C cannot lose a process
                        workers.append(_hire(job, answers))
                idle = next(worker for worker in workers if not worker.task)
                idle.start(task, pack(task[1]), min(end, time.monotonic() + seconds_each))
            if not (busy := [worker for worker in workers if worker.task]):
                return
            try:
                worker, answer = answers.get(timeout=0.1)
            except queue.Empty:
                yield None
            else:
                if worker in busy:
                    yield worker.finish(answer or Stopped("a worker process died"))
                if not answer:
                    worker.kill()
            for worker in busy:
                if worker.task and time.monotonic() > worker.deadline:
                    yield worker.finish(Stopped(TIME_LIMIT))
            workers = [worker for worker in workers if worker.is_alive]
    except KeyboardInterrupt:
        for worker in workers:
            worker.kill()
        raise
    finally:
        for worker in workers:
            worker.release()


class _Worker:
    def __init__(self) -> None:
        # Strings hash alike in all workers, so that a result does not depend on which one ran it.
        environment = {"PYTHONHASHSEED": "0", **os.environ}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, pickle.dumps(sys.path).hex()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.task: tuple[int, Any] | None = None
        self.job: WorkerSetup | None = None
        self.answers = queue.SimpleQueue[tuple[_Worker, WorkerReply | None]]()
        self.deadline, self.is_alive, self._is_clean = math.inf, True, True
        self._orders = queue.SimpleQueue[bytes]()
        self._threads = [threading.Thread(target=f, daemon=True) for f in (self._read, self._write)]

    def start(self, task: tuple[int, Any], parcel: PickledWork, deadline: float) -> None:
        self.task, self.deadline = task, deadline
        self._orders.put(pickle.dumps(Order(self.job, parcel)))
        self.job = None
        while self._threads:
            self._threads.pop().start()

    def finish(self, answer: WorkerReply | Stopped) -> Done:
        assert self.task
        task, self.task = self.task, None
        if isinstance(answer, Stopped):
            self.kill()
            return Done(*task, answer)
        self._is_clean = answer.is_clean
        for message, category in answer.warnings:
            warnings.warn(message, category, stacklevel=1)
        return Done(*task, answer.result)

    def release(self) -> None:
        if self.task or not (self.is_alive and self._is_clean) or len(_idle) >= cores():
            self.kill()
        else:
            self._orders.put(pickle.dumps(None))
            self.deadline = time.monotonic() + IDLE_SECONDS / 2
            _idle.append(self)

    def kill(self) -> None:
        self.is_alive = False
        self._process.kill()
        self._process.wait()
        self._orders.put(b"")

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream, suppress(Exception):
            while True:
                answer = pickle.load(stream)
                self.answers.put((self, answer))
        self.is_alive = self.is_alive and self.task is not None
        self.answers.put((self, None))

    def _write(self) -> None:
        """In a thread, since a full pipe must not hold up the time limits."""
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as stream:
            while order := self._orders.get():
                stream.write(order)
                stream.flush()


def _hire(
    job: WorkerSetup, answers: queue.SimpleQueue[tuple[_Worker, WorkerReply | None]]
) -> _Worker:
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            worker = _Worker()
        if worker.is_alive and time.monotonic() < worker.deadline:
            worker.job, worker.answers = job, answers
            return worker
        worker.kill()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put Ctrl-C off. It is for the parent, which then kills the child, so the child blocks it."""
    arrived: list[int] = []
    with ExitStack() as stack:
        # Another thread may take the signal, whatever this one blocks.
        if threading.current_thread() is threading.main_thread():
            if callable(handler := signal.getsignal(signal.SIGINT)):
                signal.signal(signal.SIGINT, lambda number, _: arrived.append(number))
                stack.callback(signal.signal, signal.SIGINT, handler)
        if hasattr(signal, "pthread_sigmask"):  # the child inherits the mask
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield
    if arrived:
        signal.raise_signal(signal.SIGINT)


@atexit.register
def _dismiss_idle() -> None:
    while _idle:
        _idle.pop().kill()


if hasattr(os, "register_at_fork"):  # the workers stay with the parent
    os.register_at_fork(after_in_child=_idle.clear)
