"""The same tasks on a Dask cluster. There, too, each runs in a process that can be killed."""

import hashlib
import importlib.util
import logging
import math
import sys
import tempfile
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import cloudpickle

from replication.errors import PACKAGES, TIME_LIMIT, InputError, LimitReached, ReplicheckError
from replication.loading.classes import loaded_sources
from replication.runtime.pickling import PickledWork, pack
from replication.runtime.workers import Done, Stopped, run_here

CONNECT_SECONDS, WORKER_SECONDS, REPLACEMENT_SECONDS = 10, 60, 10


def require_extra(module: str, extra: str) -> None:
    """Refuse, with the command that installs it, if an optional package is missing."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"this needs the {extra} extra; in a checkout of replicheck, "
            f'run: pip install ".[{extra}]"'
        )


@cache
def code_digest() -> str:
    """Hash replicheck's source, and the version of Python, whose bytecode is sent along."""
    root, digest = Path(__file__).parents[2], hashlib.sha256(str(sys.version_info[:2]).encode())
    for file in sorted(file for package in PACKAGES for file in (root / package).rglob("*.py")):
        digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


def run_on_cluster(
    work: Callable[[Any], Any], tasks: Sequence[Any], address: str, seconds: float
) -> Generator[Done | None, None, None]:
    """Yield each task as it ends, and None now and then. Losing the scheduler is a limit."""
    require_extra("distributed", "cluster")
    import distributed

    sources = loaded_sources()
    orders = [cloudpickle.dumps((pack((work, task)), sources, seconds)) for task in tasks]
    with _client_logs_silenced():
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            for ended in _results(client, orders, address):
                yield Done(ended[0], tasks[ended[0]], ended[1]) if ended else None
        except ReplicheckError:
            raise
        except Exception as error:
            # Dask reports the loss in many ways, some of them a bare `Exception`.
            if isinstance(error, ConnectionError) or not _answers(client):
                raise LimitReached(f"lost the Dask scheduler at {address}") from None
            raise
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_SECONDS)


def _results(client: Any, orders: list[bytes], address: str) -> Iterator[tuple[int, object] | None]:
    """Yield the place and the result of each order as it ends, and None now and then."""
    import distributed

    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise LimitReached(f"no worker joined {address} within {WORKER_SECONDS} s") from None
    futures = client.map(_guarded(code_digest()), orders, pure=False)
    waiting = {future: place for place, future in enumerate(futures)}
    last_staffed = time.monotonic()
    while waiting:
        ready = [future for future in waiting if future.done()]
        for future in ready:
            try:
                result = future.result(timeout=WORKER_SECONDS)
            except (distributed.KilledWorker, distributed.CancelledError, TimeoutError):
                if not _answers(client):
                    raise
                result = Stopped("the cluster lost the task")
            if result == _OTHER_CODE:
                raise InputError(
                    f"a worker of {address} has another version of replicheck or of Python, "
                    "or none; install the same on all of them"
                )
            yield waiting.pop(future), result
        if client.status != "running":
            raise ConnectionError
        if ready or client.nthreads():
            last_staffed = time.monotonic()
        elif time.monotonic() > last_staffed + REPLACEMENT_SECONDS:
            lost = Stopped(f"the cluster at {address} has lost its last worker")
            yield from ((place, lost) for place in waiting.values())
            return
        if not ready:
            time.sleep(0.05)
        yield None


def _answers(client: Any) -> bool:
    try:
        return client.status == "running" and client.nthreads() is not None
    except Exception:
        return False


@contextmanager
def _client_logs_silenced() -> Iterator[None]:
    """The client logs a traceback for each of its attempts to reconnect."""
    names = ("distributed", "distributed.client", "tornado.application", "asyncio")
    loggers = [logging.getLogger(name) for name in names]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


_OTHER_CODE = "other code"


def _guarded(digest: str) -> Callable[[bytes], object]:
    """A local function travels by value, so it can run where replicheck is old or missing."""

    def replicheck_task(order: bytes) -> object:
        try:
            from replication.runtime.cluster import code_digest, run_order
        except ImportError:
            return _OTHER_CODE
        return run_order(*cloudpickle.loads(order)) if code_digest() == digest else _OTHER_CODE

    return replicheck_task


def run_order(pickled: PickledWork, sources: dict[str, bytes], seconds: float) -> object:
    """Run one task on a Dask worker, beside copies of the user's source files."""
    with tempfile.TemporaryDirectory() as folder:
        for name, source in sources.items():
            (file := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(source)
        for _ in range(2):  # as Dask would, had its own worker died
            ended = run_here(partial(_open_and_run, folder), [pickled], 1, seconds, math.inf)
            [done] = filter(None, ended)
            if not isinstance(done.result, Stopped) or done.result.reason == TIME_LIMIT:
                break
    return done.result


def _open_and_run(folder: str, pickled: PickledWork) -> object:
    sys.path.insert(0, folder)
    files = {name: str(Path(folder, f"{name}.py")) for name in pickled.files}
    work, task = pickled._replace(files=files).open()
    return work(task)
