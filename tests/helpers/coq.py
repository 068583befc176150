"""Damage a copy of the Coq sources."""

import shutil

from proofs.coq import statements
from proofs.coq.project import SOURCES


def copy_sources(folder):
    return shutil.copytree(SOURCES, folder / "sources", ignore=shutil.ignore_patterns("*.py*"))


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert text.count(old) == 1
    file.write_text(text.replace(old, new), encoding="utf-8")


def accept_statements(sources, monkeypatch):
    monkeypatch.setattr(statements, "FINGERPRINT", statements.fingerprint(sources))
