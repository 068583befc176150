"""Running a sweep's tasks, with a journal that lets an interrupted sweep resume."""

import hashlib
import json
import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from fractions import Fraction
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from replication.errors import InputError, LimitReached
from replication.experiments.cells import Cell, PolicyFailure, PolicyLabel, SweepTask, evaluate
from replication.files.writing import check_target, to_json, writing
from replication.runtime.tasks import Stopped, run_tasks

_EXACT = [
    name for name, kind in Cell.__annotations__.items() if kind in (Fraction, Fraction | None)
]


class Journal:
    """A line for each finished task. Lines written under another `identity` are not used."""

    def __init__(
        self, path: Path, file: FileIO, identity: object, versions: Mapping[str, str]
    ) -> None:
        self._path, self._file, self._versions = path, file, versions
        self._key = hashlib.sha256(to_json([identity, versions]).encode()).hexdigest()

    def finished(self) -> dict[int, list[Cell]]:
        """Read the cells of each finished task, and warn if all that is there is of no use."""
        self._file.seek(0)
        found, obstacle = {}, None
        for line in self._file.read().splitlines():
            with suppress(ValueError, TypeError):  # a line that was cut off is simply done again
                key, number, rows, *more = json.loads(line)
                if key == self._key:
                    found[number] = [_with_fractions(Cell(*row)) for row in rows]
                else:
                    obstacle = self._difference(dict(more[0]) if more else None)
        if obstacle and not found:
            message = f"cannot resume: the sweep in {self._path.parent} was begun {obstacle}"
            warnings.warn(f"{message}; starting again", stacklevel=1)
        return found

    def _difference(self, versions: Mapping[str, object] | None) -> str:
        if versions is None:  # the first format recorded none
            return "by an earlier version of replicheck"
        changes = [
            f"{name} {versions.get(name)}, now {version}"
            for name, version in self._versions.items()
            if versions.get(name) != version
        ]
        if changes:
            return f"by another version ({'; '.join(changes)})"
        return "with other input, options or code"

    def add(self, number: int, cells: Sequence[Cell]) -> None:
        data = ("\n" + to_json([self._key, number, cells, self._versions])).encode()
        with writing(self._path):
            while data:  # a disk that is filling up takes a part, and then says why
                data = data[self._file.write(data) :]


def _with_fractions(cell: Cell) -> Cell:
    values = cell._asdict().items()
    return Cell._make(Fraction(v) if v and name in _EXACT else v for name, v in values)


@contextmanager
def open_journal(folder: Path, identity: object, versions: Mapping[str, str]) -> Iterator[Journal]:
    """Holding it keeps other sweeps out of the folder. It is removed once the sweep is done."""
    path, done = check_target(folder / "journal.jsonl"), False
    with writing(path):
        file = FileIO(path, "a+")
    with file:
        if not _lock(file, path):
            raise InputError(f"another sweep is writing to {folder}; wait, or name another folder")
        file.seek(0)
        if not b'\n["'.startswith(file.read(3)):
            raise InputError(f"{path} is not from a sweep; move it, or name another folder")
        try:
            yield Journal(path, file, identity, versions)
            done = True
        finally:
            with suppress(OSError):
                if done or not path.stat().st_size:
                    if sys.platform == "win32":  # there, an open file cannot be removed
                        file.close()
                    path.unlink()


def _lock(file: FileIO, path: Path) -> bool:
    """The system holds the lock, and lifts it when the process ends in any way."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # A sweep that has just ended may have removed the file since it was opened.
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except (BlockingIOError, PermissionError, FileNotFoundError):
        return False
    except OSError as error:
        message = f"cannot lock {path} ({error.strerror}); start no other sweep there meanwhile"
        warnings.warn(message, stacklevel=1)
        return True


class SweptCells(NamedTuple):
    """What the tasks of a sweep gave."""

    cells: list[Cell]
    resumed: int
    """How many came from the journal."""
    failed: dict[PolicyLabel, str]
    """The settings at which a policy crashed or broke a rule. They have no cells."""


@contextmanager
def _resumable(journal: Journal | None) -> Iterator[None]:
    """Say how to go on after a lost worker or cluster."""
    try:
        yield
    except LimitReached as error:
        if journal is None:
            raise
        raise LimitReached(f"{error}; run the same command again to resume") from None


def run_sweep(
    tasks: Sequence[SweepTask], journal: Journal | None, *, jobs: int | None, scheduler: str | None
) -> SweptCells:
    """Return all cells in a fixed order. A policy that fails at every setting is an error."""
    finished = journal.finished() if journal else {}
    resumed = sum(map(len, finished.values()))
    number = {id(task): index for index, task in enumerate(tasks)}
    waiting = [task for index, task in enumerate(tasks) if index not in finished]
    results = run_tasks(
        evaluate,
        waiting,
        title="tasks",
        total=len(waiting),
        jobs=jobs,
        scheduler=scheduler,
        in_order=False,
    )
    labels = {label for task in tasks for label in task.labels}
    failed: dict[PolicyLabel, str] = {}
    with closing(results), _resumable(journal):
        for task, cells in results:
            if isinstance(cells, Stopped):
                raise LimitReached(cells.reason)
            if isinstance(cells, PolicyFailure):
                label = task.labels[0]  # a policy that can fail has a task of its own
                failed.setdefault(label, str(cells.error))
                if all(each in failed for each in labels if each.policy == label.policy):
                    raise cells.error
                continue
            finished[number[id(task)]] = cells
            if journal:
                journal.add(number[id(task)], cells)
    kept = [index for index, task in enumerate(tasks) if task.labels[0] not in failed]
    return SweptCells([cell for index in kept for cell in finished[index]], resumed, failed)
