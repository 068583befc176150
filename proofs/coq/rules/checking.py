"""Have Coq's kernel check a certificate of `prove`, and accept only the intended statement."""

from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from proofs.checker.parametric_format import Theorem, theorem_of
from proofs.checker.rejection import Document
from proofs.coq.acceptance import goal_text, rechecked, within_allowed_axioms
from proofs.coq.rules.agreement import compare_with_engine
from proofs.coq.rules.clauses import Clause, clauses_of, obstacle
from proofs.coq.rules.library import NOT_AS_INTENDED, copy_built_library, is_as_intended, write_all
from proofs.coq.rules.potentials import PROOF, proof_text
from proofs.coq.rules.statement import STATEMENT, TABLES, statement_text, tables_text
from proofs.coq.toolchain import SECONDS, CoqResult, make, module, require_coq
from replication.errors import InputError

CLAIM = "Claim.v"


def theorem_files(theorem: Theorem, clauses: Sequence[Clause], title: str) -> dict[str, str]:
    """Return the text of each file that is particular to this theorem."""
    proofs = {f"{module(PROOF)}.theorem": f"{module(STATEMENT)}.statement"}
    return {
        TABLES: tables_text(clauses),
        STATEMENT: statement_text(theorem, clauses, title),
        PROOF: proof_text(theorem, clauses),
        CLAIM: goal_text(CLAIM, [STATEMENT, PROOF], proofs),
    }


def why_unchecked(document: Document) -> str | None:
    """Return None if Coq accepts the theorem of a certificate that `check` finds valid."""
    theorem = theorem_of(document)
    if reason := obstacle(theorem):
        return reason
    try:
        require_coq()
    except InputError as missing:
        return str(missing)
    if not is_as_intended():
        return NOT_AS_INTENDED
    with TemporaryDirectory(prefix="replicheck-coq-") as folder:
        return _checked(theorem, Path(folder)).failure


def _checked(theorem: Theorem, folder: Path) -> CoqResult:
    clauses, reals = clauses_of(theorem), folder / "reals"
    files = theorem_files(theorem, clauses, "a certificate's tables")
    write_all(reals, files)
    steps: Sequence[Callable[[], CoqResult]] = (
        lambda: copy_built_library(reals),
        lambda: make(reals, CLAIM),
        lambda: within_allowed_axioms(reals / CLAIM),
        lambda: rechecked(reals, list(files), SECONDS),
        lambda: compare_with_engine(folder / "rationals", clauses),
    )
    for step in steps:
        if (result := step()).failure:
            break
    return result
