"""The same tasks on a Dask cluster."""

import math
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from replication.errors import InputError, LimitReached
from replication.policies.loading import USER_MODULE
from replication.runtime.progress import progress
from replication.runtime.workers import Stopped, require_extra

CONNECT_SECONDS, WORKER_SECONDS = 10, 60
_ONE_AT_A_TIME = threading.Lock()  # Z3's global context is not safe across a worker's threads


def _alone(parcel: bytes) -> Any:
    with _ONE_AT_A_TIME:
        work, task = pickle.loads(parcel)
        return work(task)


def run_on_cluster(
    work: Callable[[Any], Any], tasks: Sequence[Any], address: str, title: str, seconds: float
) -> Iterator[tuple[Any, Any]]:
    require_extra("distributed", "cluster")
    import cloudpickle
    import distributed

    # Workers cannot import a user's policy file, so its code travels with the task.
    for name in [name for name in sys.modules if name.startswith(USER_MODULE)]:
        cloudpickle.register_pickle_by_value(sys.modules[name])
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client, progress(title, len(tasks)) as show:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise LimitReached(f"no worker joined {address} within {WORKER_SECONDS} s") from None
        parcels = [cloudpickle.dumps((work, task)) for task in tasks]
        futures = client.map(_alone, parcels, pure=False)
        for done, (task, future) in enumerate(zip(tasks, futures, strict=True), 1):
            try:
                result = future.result(timeout=None if math.isinf(seconds) else seconds)
            except TimeoutError:
                result = Stopped("the time limit was reached")
            except (distributed.KilledWorker, distributed.client.FutureCancelledError):
                result = Stopped("the cluster lost the task")
            show(done)
            yield task, result
