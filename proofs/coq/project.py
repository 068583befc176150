"""A copy of the Coq sources in a working folder, and which of its files need which."""

import re
import shutil
import subprocess
from collections.abc import Callable, Iterable
from pathlib import Path

from proofs.coq.bounds.agreement import agreement
from proofs.coq.bounds.certificate import fine_strategy, stored_strategy
from proofs.coq.toolchain import LIBRARY, LOAD_PATH, program

SOURCES = Path(__file__).parent
GAME_AGREEMENT = "bounds/Agreement.v"
GENERATED: dict[str, Callable[[], str]] = {
    "bounds/Grid8.v": stored_strategy,
    "bounds/Grid64.v": fine_strategy,
    GAME_AGREEMENT: agreement,
}
"""These files hold data, and are written only when they are needed."""


def module(file: str) -> str:
    """Return Coq's name for a file: `bounds/Grid8.v` is `Replicheck.bounds.Grid8`."""
    return ".".join([LIBRARY, *file.removesuffix(".v").split("/")])


class Project:
    """The files that _CoqProject lists, copied into `folder` to be built there."""

    def __init__(self, sources: Path, folder: Path) -> None:
        self.folder = folder
        listed = (sources / "_CoqProject").read_text(encoding="utf-8").split()
        self._files = [name for name in listed if name.endswith(".v") and name not in GENERATED]
        self._unwritten = dict(GENERATED)
        for name in [*self._files, *GENERATED]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if name in GENERATED:
                (folder / name).touch()
            else:
                shutil.copyfile(sources / name, folder / name)

    def write(self, name: str, text: str) -> None:
        """Add a file to the working folder."""
        (self.folder / name).write_text(text, encoding="utf-8")

    def proof_of(self, theorem: str) -> str | None:
        """Return the file that sets out to prove the statement of that name."""
        opening = re.compile(rf"^Theorem {theorem}\b", re.MULTILINE)
        texts = ((name, (self.folder / name).read_text(encoding="utf-8")) for name in self._files)
        return next((name for name, text in texts if opening.search(text)), None)

    def needs(self, files: Iterable[str]) -> dict[str, list[str]]:
        """Return these files and all that they need, each with the files that it imports."""
        imports: dict[str, list[str]] = {}
        unread = list(files)
        while unread:
            for name in unread:
                if generate := self._unwritten.pop(name, None):
                    self.write(name, generate())
            imports |= self._imports(unread)
            unread = sorted({name for names in imports.values() for name in names} - imports.keys())
        return imports

    def _imports(self, files: list[str]) -> dict[str, list[str]]:
        # coqc reports a file that coqdep cannot read, or whose imports are then missing.
        imports: dict[str, list[str]] = {name: [] for name in files}
        rules = subprocess.run(
            [*program("coqdep"), *LOAD_PATH, *files],
            cwd=self.folder,
            capture_output=True,
            text=True,
        )
        for rule in rules.stdout.splitlines():
            targets, _, needed = rule.partition(":")
            for name in _sources_of(targets):
                imports[name] = _sources_of(needed)
        return imports


def _sources_of(words: str) -> list[str]:
    return [word.removeprefix("./")[:-1] for word in words.split() if word.endswith(".vo")]
