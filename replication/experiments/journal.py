"""Running a sweep's tasks, with a journal that lets an interrupted sweep resume."""

import hashlib
import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from fractions import Fraction
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from replication.errors import InputError, LimitReached, PolicyError, ReplicheckError
from replication.experiments.cells import Cell, PolicyFailure, PolicyLabel, SweepTask, evaluate
from replication.files.spelling import to_json
from replication.files.writing import writing
from replication.runtime.tasks import Stopped, run_tasks

JOURNAL = "journal.jsonl"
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
                key, number, rows, versions = json.loads(line)
                if key == self._key:
                    found[number] = [_with_fractions(Cell(*row)) for row in rows]
                else:
                    obstacle = self._difference(dict(versions))
        if obstacle and not found:
            message = f"cannot resume: the sweep in {self._path.parent} was begun {obstacle}"
            warnings.warn(f"{message}; starting again", stacklevel=1)
        return found

    def _difference(self, versions: Mapping[str, object]) -> str:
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
def locked(folder: Path) -> Iterator[None]:
    """Keep other sweeps out. The system lifts the lock when the process ends in any way."""
    path = folder / ".sweep.lock"
    lock = FileLock(path, blocking=False)
    with writing(path):
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another sweep is writing to {folder}; wait, or name another folder"
            ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        lock.release()


def is_journal(path: Path) -> bool:
    """Tell a journal by its start, which may be cut off."""
    with path.open("rb") as stream:
        return b'\n["'.startswith(stream.read(3))


@contextmanager
def open_journal(folder: Path, identity: object, versions: Mapping[str, str]) -> Iterator[Journal]:
    """Open the journal of a folder that is `locked`. It is removed once the sweep is done."""
    path, done = folder / JOURNAL, False
    with writing(path):
        file = FileIO(path, "a+")
    try:
        with file:
            yield Journal(path, file, identity, versions)
        done = True
    finally:
        with suppress(OSError):
            if done or not path.stat().st_size:
                path.unlink()


class SweptCells(NamedTuple):
    """What the tasks of a sweep gave."""

    cells: list[Cell]
    resumed: int
    """How many came from the journal."""
    failed: dict[PolicyLabel, ReplicheckError]
    """The settings at which a policy crashed, broke a rule or hit a limit. They have no cells."""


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
        runs_users_code=True,
    )
    labels = {label for task in tasks for label in task.labels}
    failed: dict[PolicyLabel, ReplicheckError] = {}
    with closing(results), _resumable(journal):
        for task, answer in results:
            outcome = answer or evaluate(task)
            assert outcome
            if isinstance(outcome, Stopped):
                raise LimitReached(outcome.reason)
            if isinstance(outcome, PolicyFailure):
                label = task.labels[0]  # a policy that can fail has a task of its own
                failed.setdefault(label, outcome.error)
                settings = (each for each in labels if each.policy == label.policy)
                if all(isinstance(failed.get(each), PolicyError) for each in settings):
                    raise outcome.error
                continue
            finished[number[id(task)]] = outcome.cells
            if journal and outcome.is_closed:
                journal.add(number[id(task)], outcome.cells)
    kept = [index for index, task in enumerate(tasks) if task.labels[0] not in failed]
    return SweptCells([cell for index in kept for cell in finished[index]], resumed, failed)
