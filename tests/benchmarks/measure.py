import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from tests.helpers.support import COMMAND


def best_of(repeats, work):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


class Usage(NamedTuple):
    seconds: float
    gigabytes: float
    output: str
    cpu_seconds: float

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def command(arguments, program=COMMAND, **variables):
    """Wall time and peak memory of a whole command, start-up included."""
    environment = os.environ | variables
    environment["PYTHONDONTWRITEBYTECODE"] = ""  # as in an installed package
    environment["OPENBLAS_NUM_THREADS"] = "1"  # idle threads spin, and would count as CPU time
    if Path(program).parent == Path(os.environ.get("REPLICHECK_RELEASE", "")).parent:
        environment.pop("PYTHONPATH", None)  # or it would import this version
    with TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen([program, *arguments.split()], stdout=output, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        assert status == 0, f"{arguments} failed"
        output.seek(0)
        return Usage(
            seconds, usage.ru_maxrss / 2**20, output.read(), usage.ru_utime + usage.ru_stime
        )
