"""Running a sweep's tasks, with a journal that lets an interrupted sweep resume."""

import hashlib
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from fractions import Fraction
from io import FileIO
from pathlib import Path

from replication.errors import InputError, LimitReached
from replication.experiments.cells import Cell, SweepTask, evaluate
from replication.files.writing import check_target, to_json, writing
from replication.runtime.tasks import Stopped, run_tasks

_EXACT = [
    name for name, kind in Cell.__annotations__.items() if kind in (Fraction, Fraction | None)
]


class Journal:
    """A line for each finished task. Lines written under another `identity` are not used."""

    def __init__(self, path: Path, file: FileIO, identity: object) -> None:
        self._path, self._file = path, file
        self._key = hashlib.sha256(to_json(identity).encode()).hexdigest()

    def finished(self) -> dict[int, list[Cell]]:
        self._file.seek(0)
        found = {}
        for line in self._file.read().splitlines():
            with suppress(ValueError, TypeError):  # a line that was cut off is simply done again
                key, number, rows = json.loads(line)
                if key == self._key:
                    found[number] = [_with_fractions(Cell(*row)) for row in rows]
        return found

    def add(self, number: int, cells: Sequence[Cell]) -> None:
        data = ("\n" + to_json([self._key, number, cells])).encode()
        with writing(self._path):
            while data:  # a disk that is filling up takes a part, and then says why
                data = data[self._file.write(data) :]


def _with_fractions(cell: Cell) -> Cell:
    values = cell._asdict().items()
    return Cell._make(Fraction(v) if v and name in _EXACT else v for name, v in values)


@contextmanager
def open_journal(folder: Path, identity: object) -> Iterator[Journal]:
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
            yield Journal(path, file, identity)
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


def run_sweep(
    tasks: Sequence[SweepTask], journal: Journal | None, *, jobs: int | None, scheduler: str | None
) -> tuple[list[Cell], int]:
    """Return all cells in a fixed order, and how many came from the journal."""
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
    with closing(results):
        for task, cells in results:
            if isinstance(cells, Stopped):
                hint = "; run the same command again to resume" if journal else ""
                raise LimitReached(cells.reason + hint)
            finished[number[id(task)]] = cells
            if journal:
                journal.add(number[id(task)], cells)
    return [cell for index in range(len(tasks)) for cell in finished[index]], resumed
