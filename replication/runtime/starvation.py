"""Kill the processes that are stuck at their limit on memory.

Python may need an allocation to unwind an exception, and it retries that allocation forever.
Polars waits forever for a thread that it could not start. No handler runs in either case, so only
another process can end it. This reads Linux's `/proc`, and does nothing elsewhere.
"""

import os
import re
import resource
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PATIENCE_SECONDS = 5
_NO_ROOM = 3 * 10**6  # bytes; a thread of Polars needs a little over 2 MB for its stack
_MEASURES = {resource.RLIMIT_AS: "VmSize", resource.RLIMIT_DATA: "VmData"}


@contextmanager
def killing_the_starved(root: int) -> Iterator[None]:
    """Look each second at a process and at its descendants, which have this one's limits."""
    seconds_starved: dict[int, int] = {}

    def look(*_: object) -> None:
        nonlocal seconds_starved
        starved = filter(_has_no_room, _family(root))
        seconds_starved = {process: seconds_starved.get(process, 0) + 1 for process in starved}
        for process, seconds in seconds_starved.items():
            if seconds > PATIENCE_SECONDS:
                with suppress(ProcessLookupError):
                    os.kill(process, signal.SIGKILL)

    signal.signal(signal.SIGALRM, look)
    signal.setitimer(signal.ITIMER_REAL, 1, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def _family(process: int) -> list[int]:
    family = [process]
    with suppress(OSError):  # it has just ended
        for listing in Path(f"/proc/{process}/task").glob("*/children"):
            for child in listing.read_text().split():
                family += _family(int(child))
    return family


def _has_no_room(process: int) -> bool:
    try:
        status = Path(f"/proc/{process}/status").read_text(errors="replace")
    except OSError:
        return False
    for kind, measure in _MEASURES.items():
        limit = resource.getrlimit(kind)[0]
        kilobytes = re.search(rf"^{measure}:\s*(\d+)", status, re.MULTILINE)
        if kilobytes and 0 <= limit - 1024 * int(kilobytes[1]) < _NO_ROOM:
            return True
    return False
