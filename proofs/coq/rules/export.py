"""A folder that a referee checks with Coq alone, with the theorem for a paper beside it."""

from pathlib import Path

from proofs.checker.parametric_format import theorem_of
from proofs.checker.rejection import Document
from proofs.coq.rules.checking import CLAIM, theorem_files
from proofs.coq.rules.clauses import clauses_of, obstacle
from proofs.coq.rules.latex import theorem_tex
from proofs.coq.rules.library import NOT_AS_INTENDED, is_as_intended, library_files
from proofs.coq.rules.potentials import PROOF
from proofs.coq.rules.statement import HEADING, STATEMENT, TABLES
from proofs.coq.toolchain import project_text
from replication.files.writing import claim_folder, make_folder, write_files

MAKEFILE = """\
# `make` has Coq check the theorem of Statement.v afresh, and lists the axioms that it rests on.
check:
\tcoq_makefile -f _CoqProject -o CoqMakefile
\t$(MAKE) -f CoqMakefile clean
\t$(MAKE) -f CoqMakefile
\t@cat Claim.out
"""
_OTHER_FILES = (TABLES, STATEMENT, PROOF, CLAIM, "_CoqProject", "Makefile", "theorem.tex")


def prepare(folder: Path) -> None:
    """Refuse a folder in which the export would replace anything but an earlier export."""
    statement = folder / STATEMENT
    is_export = statement.is_file() and statement.read_bytes().startswith(HEADING.encode())
    names = [*library_files(), *_OTHER_FILES]
    claim_folder(folder, names, lambda path: is_export, maker="an export")


def export(document: Document, folder: Path) -> str | None:
    """Write the folder, or say why the certificate's theorem cannot be put into Coq."""
    theorem = theorem_of(document)
    if reason := obstacle(theorem):
        return reason
    if not is_as_intended():
        return NOT_AS_INTENDED
    clauses, policy = clauses_of(theorem), document["policy"]
    title = policy["built_as"]
    files = library_files() | theorem_files(theorem, clauses, title)
    files |= {
        "_CoqProject": project_text(files),
        "Makefile": MAKEFILE,
        "theorem.tex": theorem_tex(theorem, clauses, title, policy["constants"]),
    }
    for name in files:
        make_folder((folder / name).parent)
    write_files({folder / name: text for name, text in files.items()})
    return None
