"""Before any work: make sure that `verify` replaces no files in a folder but its own."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from replication.errors import InputError
from replication.files.text import read_json
from replication.files.writing import claim_folder

FORMAT, VERSION = "replicheck-verification", 1
PAGE, RECORD = "index.html", "claims.json"
_NUMBER = "[0-9][0-9][0-9]"


def claim_for_scripts(folder: Path, ids: Sequence[str]) -> None:
    patterns = [f"{name}-{_NUMBER}.smt2" for name in ids]
    claim_folder(folder, patterns, _is_script, maker="an export of `verify`")


def claim_for_report(folder: Path, ids: Sequence[str]) -> None:
    """A file with no mark of its own is a report's if it lies beside a report's `claims.json`."""
    patterns = [PAGE, RECORD, "claims.md", "claims.tex", "tradeoff.pdf"]
    for name in ids:
        patterns += [f"smt/{name}-{_NUMBER}.smt2", f"certificates/{name}-[0-9]*.json"]
        patterns += [f"witnesses/{name}.{ending}" for ending in ("json", "pdf", "tex")]
    has_record = _is_record(folder / RECORD)

    def is_ours(path: Path) -> bool:
        if path.name == PAGE:
            return b"<title>replicheck report</title>" in _opening(path)
        return _is_script(path) if path.suffix == ".smt2" else has_record

    claim_folder(folder, patterns, is_ours, maker="a report")


def _is_record(path: Path) -> bool:
    try:
        return bool(read_json(path, {FORMAT: sys.maxsize}))
    except InputError:
        return False


def _is_script(path: Path) -> bool:
    return bool(re.match(rb"; [\w-]+: .*\s+\(set-logic ALL\)", _opening(path)))


def _opening(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(1000)
