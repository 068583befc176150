"""Build Coq files with `coq_makefile` and `make`, under a time limit."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from replication.errors import InputError
from replication.runtime.progress import progress

LIBRARY = "Replicheck"
LOAD_PATH = ("-R", ".", LIBRARY)
SECONDS = 1200
_LONGEST_COMPLAINT = 400
_ROCQ_SUBCOMMANDS = {"coqc": "compile", "coqchk": "check", "coq_makefile": "makefile"}
_REQUIRE = re.compile(r"^(?:From \w+ )?Require\s(.*?)\.\s", re.MULTILINE | re.DOTALL)
_COQ_ERROR = re.compile(r'^File "\./(\S+\.v)", (line [^\n]*\nError:.*?)^\S*make', re.M | re.DOTALL)


class CoqResult(NamedTuple):
    """What a step printed, why it failed if it did, and whether it ran out of time or memory."""

    output: str = ""
    failure: str | None = None
    ran_out: bool = False


def program(name: str) -> tuple[str, ...]:
    """Return the command for `coqc`, `coqchk` or `coq_makefile`.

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
        "run: sudo apt-get install coq make. Elsewhere, with opam, run: opam install coq.8.16.1"
    )


def require_coq() -> None:
    """Raise an error that says what to install, unless Coq or Rocq and make are on the PATH."""
    program("coqc")
    if not shutil.which("make"):
        raise InputError("Coq's files are built with GNU make, and make is not on the PATH")


def module(file: str) -> str:
    """Return Coq's name for a file: `bounds/Grid8.v` is `Replicheck.bounds.Grid8`."""
    return ".".join([LIBRARY, *file.removesuffix(".v").split("/")])


def needs(files: Iterable[str], among: Sequence[str], read: Callable[[str], str]) -> list[str]:
    """Return these files, and those `among` the others that they require, directly or not.

    coqdep cannot serve here: an export needs no Coq, and some files are written only when needed.
    """
    found = list(files)
    for file in found:
        names = tuple(f".{name}" for name in " ".join(_REQUIRE.findall(read(file))).split())
        found += [
            other for other in among if other not in found and f".{module(other)}".endswith(names)
        ]
    return found


def project_text(files: Iterable[str]) -> str:
    """Return the `_CoqProject` that lists these files."""
    return "".join(f"{line}\n" for line in [" ".join(LOAD_PATH), *sorted(files)])


def compiled(file: Path) -> Path:
    return file.with_suffix(".vo")


def make(folder: Path, *goals: str, jobs: int = 1, seconds: float = SECONDS) -> CoqResult:
    """Compile these files of the folder, and what they need. A failure stops only its users."""
    present = [path.relative_to(folder).as_posix() for path in folder.rglob("*.v")]
    files = needs(goals, present, lambda name: (folder / name).read_text(encoding="utf-8"))
    (folder / "_CoqProject").write_text(project_text(files), encoding="utf-8")
    configure = [*program("coq_makefile"), "-f", "_CoqProject", "-o", "CoqMakefile"]
    if (configured := run("coq_makefile", configure, folder, seconds)).failure:
        return configured
    command = ["make", "--file=CoqMakefile", "--keep-going", f"--jobs={jobs}"]
    command += [compiled(Path(goal)).as_posix() for goal in goals]
    with progress("Coq", len(files)) as show:

        def count() -> None:
            show(sum(compiled(folder / file).exists() for file in files))

        result = run("Coq", command, folder, seconds, while_waiting=count)
    if result.failure and (error := _COQ_ERROR.search(result.output)):
        return CoqResult(result.output, f"{error[1]} failed: {_shortened(error[2])}")
    return result


def run(
    name: str,
    arguments: Sequence[str],
    folder: Path,
    seconds: float,
    while_waiting: Callable[[], None] = lambda: None,
) -> CoqResult:
    """Run a program in a process group of its own, so that all it starts is stopped with it."""
    deadline = time.monotonic() + seconds
    with subprocess.Popen(
        arguments,
        cwd=folder,
        env=os.environ | {"MAKEFLAGS": ""},  # those of a make that started us
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            while time.monotonic() < deadline:
                with suppress(subprocess.TimeoutExpired):
                    output, _ = process.communicate(timeout=0.2)
                    return _result(name, process.returncode, output)
                while_waiting()
        finally:
            if process.returncode is None:
                _stop(process)
    return CoqResult(failure=f"{name} reached the time limit", ran_out=True)


def _stop(process: subprocess.Popen[str]) -> None:
    if sys.platform == "win32":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGKILL)


def _result(name: str, status: int, output: str) -> CoqResult:
    if status < 0:
        return CoqResult(output, f"{name} was stopped by signal {-status}", ran_out=True)
    return CoqResult(output, f"{name} failed: {_shortened(output)}" if status else None)


def _shortened(output: str) -> str:
    words, half = " ".join(output.split()), _LONGEST_COMPLAINT // 2
    return words if len(words) <= _LONGEST_COMPLAINT else f"{words[:half]} … {words[-half:]}"
