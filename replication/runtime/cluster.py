"""The same tasks on a Dask cluster. There, too, each runs in a process that can be killed."""

import hashlib
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path

from replication.errors import PACKAGES, InputError, LimitReached
from replication.runtime.workers import Submit, local_workers

CONNECT_SECONDS, WORKER_SECONDS = 10, 60


def require_extra(module: str, extra: str) -> None:
    """Refuse, with the command that installs it, if an optional package is missing."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"this needs the {extra} extra; in a checkout of replicheck, "
            f'run: pip install ".[{extra}]"'
        )


@cache
def code_digest() -> str:
    """Hash replicheck's source, and the version of Python, whose syntax trees are sent along."""
    root, digest = Path(__file__).parents[2], hashlib.sha256(str(sys.version_info[:2]).encode())
    for file in sorted(file for package in PACKAGES for file in (root / package).rglob("*.py")):
        digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


@contextmanager
def cluster_workers(address: str) -> Iterator[Submit]:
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
        try:
            yield partial(client.get_executor(pure=False).submit, _run, code_digest())
        except (distributed.KilledWorker, distributed.CancelledError, ConnectionError):
            raise LimitReached(f"lost the Dask scheduler at {address}, or a task there") from None


def _run(digest: str, work: bytes, task: bytes, seconds: float | None) -> object:
    if code_digest() != digest:
        raise InputError(
            "a worker of the cluster has another version of replicheck or of Python; install the "
            "same on all of them"
        )
    from pebble import ProcessExpired

    # Dask repeats the task of a worker that dies, but knows nothing of this process inside it.
    with suppress(ProcessExpired), local_workers(1, fresh=True) as submit:
        return submit(work, task, seconds).result()
    with local_workers(1, fresh=True) as submit:
        return submit(work, task, seconds).result()
