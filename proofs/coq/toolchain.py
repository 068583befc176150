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
_ROCQ_SUBCOMMANDS = {"coqc": "compile", "coqchk": "check", "coqdep": "dep"}


def program(name: str) -> tuple[str, ...]:
    """Return the command for `coqc`, `coqchk` or `coqdep`.

    Rocq 9 may come without those wrappers, and `coqc` is then `rocq compile`. All three come from
    one of the two, because compiled files do not pass between versions.
    """
    missing = [wrapper for wrapper in _ROCQ_SUBCOMMANDS if not shutil.which(wrapper)]
    if not missing:
        return (name,)
    if shutil.which("rocq"):
        return ("rocq", _ROCQ_SUBCOMMANDS[name])
    raise InputError(
        f"this needs Coq, and neither {missing[0]} nor rocq is on the PATH. On Debian or Ubuntu, "
        "run: sudo apt-get install coq. Elsewhere, with opam, run: opam install coq.8.16.1"
    )


def require_coq() -> None:
    """Raise an error that says how to install Coq, unless Coq or Rocq is on the PATH."""
    program("coqc")


class CoqCommand(NamedTuple):
    """A program to run in a folder, once the commands that `after` names have succeeded."""

    arguments: Sequence[str]
    folder: Path
    after: Sequence[str] = ()


class CoqResult(NamedTuple):
    """What a step printed, why it failed if it did, and whether it ran out of time or memory."""

    output: str = ""
    failure: str | None = None
    ran_out: bool = False


class _Running(NamedTuple):
    process: subprocess.Popen[bytes]
    log: IO[bytes]
    deadline: float


def compiling(file: str, folder: Path, after: Sequence[str] = ()) -> CoqCommand:
    """Return the command that compiles one file of the library."""
    return CoqCommand((*program("coqc"), "-q", "-noglob", *LOAD_PATH, file), folder, after)


def run_jobs(
    jobs: Mapping[str, CoqCommand], *, at_once: int, seconds_each: float
) -> dict[str, CoqResult]:
    """Run the named commands. One that needs a failed one does not run, and has its result."""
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
        job.arguments, cwd=job.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log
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
