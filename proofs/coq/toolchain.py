"""Run Coq's programs side by side, each after those that it needs and under a time limit."""

import shutil
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from replication.errors import InputError
from replication.runtime.progress import progress

LIBRARY = "Replicheck"
LOAD_PATH = ("-R", ".", LIBRARY)
_LONGEST_COMPLAINT = 400


def require_coq() -> None:
    if missing := [name for name in ("coqc", "coqchk", "coqdep") if not shutil.which(name)]:
        raise InputError(
            f"this needs Coq, and {missing[0]} is not on the PATH. On Debian or Ubuntu, run: "
            "sudo apt-get install coq. Elsewhere, with opam, run: opam install coq.8.16.1"
        )


class CoqCommand(NamedTuple):
    command: Sequence[str]
    folder: Path
    after: Sequence[str] = ()
    """The names of the jobs that must succeed first."""


class CoqResult(NamedTuple):
    output: str = ""
    failure: str | None = None
    ran_out: bool = False


class _Running(NamedTuple):
    process: subprocess.Popen[bytes]
    log: IO[bytes]
    deadline: float


def compiling(file: str, folder: Path, after: Sequence[str] = ()) -> CoqCommand:
    return CoqCommand(("coqc", "-q", "-noglob", *LOAD_PATH, file), folder, after)


def run_jobs(
    jobs: Mapping[str, CoqCommand], *, at_once: int, seconds_each: float
) -> dict[str, CoqResult]:
    """A job that needs a failed one does not run, and has that one's outcome."""
    waiting = dict(jobs)
    running: dict[str, _Running] = {}
    done: dict[str, CoqResult] = {}
    with ExitStack() as cleanup, progress("Coq", len(jobs)) as show:
        while waiting or running:
            ready = [name for name, job in waiting.items() if done.keys() >= set(job.after)]
            if not ready and not running:
                stuck = CoqResult(failure=f"{', '.join(waiting)} wait for one another")
                return done | dict.fromkeys(waiting, stuck)
            for name in ready:
                if failed := [done[other] for other in jobs[name].after if done[other].failure]:
                    done[name] = failed[0]
                    del waiting[name]
                elif len(running) < at_once:
                    running[name] = _start(waiting.pop(name), seconds_each, cleanup)
            time.sleep(0.02)
            for name, started in list(running.items()):
                if outcome := _outcome(name, started):
                    done[name] = outcome
                    del running[name]
            show(len(done))
    return done


def _start(job: CoqCommand, seconds: float, cleanup: ExitStack) -> _Running:
    log = cleanup.enter_context(TemporaryFile())  # noqa: SIM115
    process = subprocess.Popen(
        job.command, cwd=job.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log
    )
    cleanup.callback(_stop, process)
    return _Running(process, log, time.monotonic() + seconds)


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()


def _outcome(name: str, started: _Running) -> CoqResult | None:
    status = started.process.poll()
    if status is None:
        if time.monotonic() < started.deadline:
            return None
        _stop(started.process)
        return CoqResult(failure=f"{name} reached the time limit", ran_out=True)
    started.log.seek(0)
    output = started.log.read().decode(errors="replace")
    if status == 0:
        return CoqResult(output)
    if status < 0:
        return CoqResult(output, f"{name} was stopped by signal {-status}", ran_out=True)
    words = " ".join(output.split())
    half = _LONGEST_COMPLAINT // 2
    complaint = words if len(words) <= _LONGEST_COMPLAINT else f"{words[:half]} … {words[-half:]}"
    return CoqResult(output, f"{name} failed: {complaint}")
