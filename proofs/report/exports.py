"""The claims as text tables, and their obligations as files."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from proofs.outcome import Outcome
from proofs.report import formulas
from replication.drawing.latex import escaped
from replication.files.writing import write_file

_WIDTHS = {"Claim": 0.2, "Verdict": 0.14, "Scope": 0.13, "Statement": 0.39}


def markdown(outcomes: Sequence[Outcome]) -> str:
    header = ("Claim", "Source", "Verdict", "Assumptions", "Scope", "Statement")
    rows = [
        (o.claim.id, o.claim.source, o.verdict, o.assumptions, o.reach, o.claim.caption)
        for o in outcomes
    ]
    cells = (
        [re.sub(r"([\\|<>*_\[\]])", r"\\\1", cell) for cell in row]
        for row in (header, ("---",) * len(header), *rows)
    )
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def latex(outcomes: Sequence[Outcome]) -> str:
    def row(cells: Iterable[str]) -> str:
        return (
            " & ".join(rf"\raggedright {cell}" for cell in cells)
            + r" \tabularnewline\noalign{\smallskip}"
        )

    def noted(text: str, remark: str) -> str:
        return rf"{escaped(text)}\par{{\footnotesize {escaped(remark)}}}"

    columns = "".join(rf"p{{{width}\linewidth}}" for width in _WIDTHS.values())
    rows = (
        (
            noted(o.claim.id, o.claim.source),
            noted(o.verdict, o.assumptions),
            formulas.latex(o.reach),
            formulas.latex(o.claim.caption),
        )
        for o in outcomes
    )
    lines = [r"% Needs \usepackage{longtable}.", rf"\begin{{longtable}}{{{columns}}}", row(_WIDTHS)]
    return "\n".join([*lines, r"\hline\endhead", *map(row, rows), r"\end{longtable}", ""])


def write_scripts(folder: Path, outcomes: Iterable[Outcome]) -> None:
    """Each obligation, as SMT-LIB."""
    for outcome in outcomes:
        for name, script in outcome.finding.files.items():
            if name.endswith(".smt2"):
                write_file(folder / name, script)
