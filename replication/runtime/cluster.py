"""The same tasks on a Dask cluster. There, too, each runs in a process that can be killed."""

import hashlib
import importlib.util
import math
import sys
import tempfile
import time
from collections.abc import Callable, Generator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import cloudpickle

from replication.errors import PACKAGES, InputError, LimitReached
from replication.policies.loading import loaded_sources
from replication.runtime.pickling import Packer, PickledWork
from replication.runtime.workers import TIME_LIMIT, Done, Stopped, run_here

CONNECT_SECONDS, WORKER_SECONDS, REPLACEMENT_SECONDS = 10, 60, 10


def require_extra(module: str, extra: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"this needs the {extra} extra; in a checkout of replicheck, "
            f'run: pip install ".[{extra}]"'
        )


@cache
def code_digest() -> str:
    """Of replicheck's source and the version of Python, whose bytecode travels in a parcel."""
    root, digest = Path(__file__).parents[2], hashlib.sha256(str(sys.version_info[:2]).encode())
    for file in sorted(file for package in PACKAGES for file in (root / package).rglob("*.py")):
        digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


def run_on_cluster(
    work: Callable[[Any], Any], tasks: Sequence[Any], address: str, seconds: float
) -> Generator[Done | None, None, None]:
    """Yield each task as it ends, and None now and then."""
    require_extra("distributed", "cluster")
    import distributed

    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise LimitReached(f"no worker joined {address} within {WORKER_SECONDS} s") from None
        packer, sources, guarded = Packer(), loaded_sources(), _guarded(code_digest())
        orders = (cloudpickle.dumps((packer.pack((work, t)), sources, seconds)) for t in tasks)
        futures = client.map(guarded, list(orders), pure=False)
        waiting, staffed = {future: place for place, future in enumerate(futures)}, time.monotonic()
        while waiting:
            ready = [future for future in waiting if future.done()]
            for future in ready:
                try:
                    result = future.result(timeout=WORKER_SECONDS)
                except (distributed.KilledWorker, distributed.CancelledError, TimeoutError):
                    result = Stopped("the cluster lost the task")
                if result == _OTHER_CODE:
                    raise InputError(
                        f"a worker of {address} has another version of replicheck or of Python, "
                        "or none; install the same on all of them"
                    )
                place = waiting.pop(future)
                yield Done(place, tasks[place], result)
            if ready or (client.status == "running" and client.nthreads()):
                staffed = time.monotonic()
            elif time.monotonic() > staffed + REPLACEMENT_SECONDS:
                lost = Stopped(f"the cluster at {address} has lost its last worker")
                yield from (Done(place, tasks[place], lost) for place in waiting.values())
                return
            time.sleep(0 if ready else 0.05)
            yield None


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


def run_order(parcel: PickledWork, sources: dict[str, bytes], seconds: float) -> object:
    with tempfile.TemporaryDirectory() as folder:
        for name, source in sources.items():
            (file := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(source)
        for _ in range(2):  # as Dask would, had its own worker died
            ended = run_here(partial(_open_and_run, folder), [parcel], 1, seconds, math.inf)
            [done] = filter(None, ended)
            if not isinstance(done.result, Stopped) or done.result.reason == TIME_LIMIT:
                break
    return done.result


def _open_and_run(folder: str, parcel: PickledWork) -> object:
    sys.path.insert(0, folder)
    files = {name: str(Path(folder, f"{name}.py")) for name in parcel.files}
    work, task = parcel._replace(files=files).open()
    return work(task)
