"""Share a list of independent checks between this process and a few more.

The helpers are fresh interpreters that import only this package. So a script needs no main guard,
and a daemonic process may start them. Whatever a helper fails to do is done here instead.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from typing import Any

MAX_HELPERS = 3
"""Each holds a copy of the potential."""
Work = Callable[[list[Any]], list[Any]]
_FAILURES = OSError, ValueError, EOFError, pickle.PickleError


def spare_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min((cores or 1) - 1, MAX_HELPERS)


@contextmanager
def shared_out(work: Work, helpers: int) -> Iterator[Work]:
    """Yield a function that splits its items, has `work` do each part, and joins the results."""
    processes: list[subprocess.Popen[bytes]] = []

    def in_parts(items: list[Any]) -> list[Any]:
        count = len(processes) + 1
        ends = [len(items) * part // count for part in range(count + 1)]
        own, *parts = (items[start:stop] for start, stop in pairwise(ends))
        for process, part in zip(processes, parts, strict=True):
            _send(process, part)
        results = work(own)
        for process, part in zip(list(processes), parts, strict=True):
            assert process.stdout
            try:
                results += pickle.load(process.stdout)
            except _FAILURES:  # a rejection ends a helper too, and is then raised here
                processes.remove(process)
                results += work(part)
        return results

    with ExitStack() as stack:
        with suppress(*_FAILURES):
            processes.extend(stack.enter_context(_helper()) for _ in range(helpers))
        for process in processes:
            _send(process, work)
        yield in_parts


@contextmanager
def _helper() -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable or "", "-P", "-c", f"from {__name__} import serve; serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere, env=environment)
    try:
        yield process
    finally:
        process.kill()
        with suppress(*_FAILURES), process:  # closes the pipes, and waits
            pass


def _send(process: subprocess.Popen[bytes], message: object) -> None:
    assert process.stdin
    try:
        pickle.dump(message, process.stdin)
        process.stdin.flush()
    except _FAILURES:
        process.kill()


def serve() -> None:
    """Be a helper, until the other end of the pipe is closed."""
    gc.disable()
    work = pickle.load(sys.stdin.buffer)
    while True:
        pickle.dump(work(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()
