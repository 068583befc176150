"""The Coq files on which every user's theorem rests. They are built once, and kept in a cache."""

import os
import shutil
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path

from filelock import FileLock

from proofs.coq import statements
from proofs.coq.acceptance import rechecked
from proofs.coq.toolchain import SECONDS, CoqResult, make, needs, program, run

SOURCES = Path(__file__).parents[1]
SPECIFICATION = "rules/RuleSpec.v"
FINGERPRINT = "f922971bc15247886cc277a8f39989752d1a8d8368d19d046f5f6d305b8a73a6"
"""Record a new digest of RuleSpec.v only after holding its change against the paper's model."""
_GOALS = ("rules/Certificates.v", "rules/RuleExamples.v")
NOT_AS_INTENDED = "the files that state the theorem do not have their recorded fingerprints"


def source(name: str) -> str:
    return (SOURCES / name).read_text(encoding="utf-8")


def library_files() -> dict[str, str]:
    """Return the text of each, by its name."""
    listed = [name for name in source("_CoqProject").split() if name.endswith(".v")]
    listed += (f"rules/{path.name}" for path in sorted(SOURCES.glob("rules/*.v")))
    return {name: source(name) for name in needs(_GOALS, listed, source)}


def is_as_intended() -> bool:
    """Tell whether the files that give a theorem its meaning have their recorded digests."""
    own = sha256(source(SPECIFICATION).encode()).hexdigest()
    return own == FINGERPRINT and statements.fingerprint(SOURCES) == statements.FINGERPRINT


def write_all(folder: Path, files: Mapping[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def copy_built_library(target: Path) -> CoqResult:
    """Put the compiled library into a folder. Build it first, unless the cache has it."""
    files = library_files()
    version = run("coqc", [*program("coqc"), "--version"], target, SECONDS).output
    key = sha256(repr((version, shutil.which(program("coqc")[0]), files)).encode()).hexdigest()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "replicheck")
    folder = cache / f"coq-{key[:32]}"
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not (folder / "complete").exists() and (built := _build(folder, files)).failure:
                return built
            shutil.copytree(folder, target, dirs_exist_ok=True)
    except OSError as error:
        advice = "set XDG_CACHE_HOME to a folder that you can write"
        return CoqResult(failure=f"Coq's library cannot be kept in {cache} ({error}); {advice}")
    return CoqResult()


def _build(folder: Path, files: Mapping[str, str]) -> CoqResult:
    shutil.rmtree(folder, ignore_errors=True)  # what an interrupted build has left
    write_all(folder, files)
    if (built := make(folder, *_GOALS, jobs=os.cpu_count() or 1)).failure:
        return built
    if (coqchk := rechecked(folder, list(files), SECONDS)).failure:
        return coqchk
    (folder / "complete").touch()
    return built
