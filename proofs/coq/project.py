"""A copy of the Coq sources in a working folder."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from proofs.coq.bounds.agreement import agreement
from proofs.coq.bounds.certificate import fine_strategy, stored_strategy
from proofs.coq.toolchain import needs

SOURCES = Path(__file__).parent
GAME_AGREEMENT = "bounds/Agreement.v"
GENERATED: dict[str, Callable[[], str]] = {
    "bounds/Grid8.v": stored_strategy,
    "bounds/Grid64.v": fine_strategy,
    GAME_AGREEMENT: agreement,
}
"""These files hold data, and are written only when they are needed."""


class Project:
    """The files that _CoqProject lists, copied into `folder` to be built there."""

    def __init__(self, sources: Path, folder: Path) -> None:
        self.folder = folder
        listed = (sources / "_CoqProject").read_text(encoding="utf-8").split()
        self._files = [name for name in listed if name.endswith(".v") and name not in GENERATED]
        for name in self._files:
            self.write(name, (sources / name).read_text(encoding="utf-8"))

    def write(self, name: str, text: str) -> None:
        """Add a file to the working folder."""
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text, encoding="utf-8")

    def proof_of(self, theorem: str) -> str | None:
        """Return the file that sets out to prove the statement of that name."""
        opening = re.compile(rf"^Theorem {theorem}\b", re.MULTILINE)
        return next((name for name in self._files if opening.search(self._read(name))), None)

    def needs(self, files: Iterable[str]) -> list[str]:
        """Return these files and all that they need, and write those that hold data."""
        return needs(files, [*self._files, *GENERATED], self._read)

    def _read(self, name: str) -> str:
        if name in GENERATED and not (self.folder / name).exists():
            self.write(name, GENERATED[name]())
        return (self.folder / name).read_text(encoding="utf-8")
