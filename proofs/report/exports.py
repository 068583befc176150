"""The claims as text tables."""

import re
from collections.abc import Sequence

from proofs.claim import Scope
from proofs.verification import Outcome

_HEADER = ("Claim", "Source", "Verdict", "Scope", "Statement")
_LATEX = {
    **{c: "\\" + c for c in "&%$#_{}"},
    **{c: f"${c}$" for c in "|<>"},
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "`": "",
    "…": r"\ldots{}",
    "α": r"$\alpha$",
    "β": r"$\beta$",
    "λ": r"$\lambda$",
    "ε": r"$\epsilon$",
    "Δ": r"$\Delta$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "·": r"$\cdot$",
    "→": r"$\to$",
}


def scope_text(scope: Scope) -> str:
    """In the paper's letters: n servers, m requests."""
    sizes = {"n": scope.servers, "m": scope.requests}
    limits = [
        f"{letter}{'=' if (letter, size) == ('n', 2) else '≤'}{size}"
        for letter, size in sizes.items()
        if size != "any"
    ]
    if limits and scope.requests == "any":
        limits.append("any m")
    if scope.alpha != "any":
        limits.append("α sampled" if scope.alpha == "sampled" else f"α={scope.alpha}")
    return ", ".join(limits) or "any n, m, α"


def _rows(outcomes: Sequence[Outcome]) -> list[tuple[str, ...]]:
    return [
        (o.claim.id, o.claim.source, o.verdict, scope_text(o.scope), o.claim.statement)
        for o in outcomes
    ]


def markdown(outcomes: Sequence[Outcome]) -> str:
    rows = [_HEADER, ("---",) * len(_HEADER), *_rows(outcomes)]
    escaped = ([re.sub(r"([\\|<>*_\[\]])", r"\\\1", cell) for cell in row] for row in rows)
    return "".join(f"| {' | '.join(row)} |\n" for row in escaped)


def latex(outcomes: Sequence[Outcome]) -> str:
    header, *rows = (
        " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\"
        for row in (_HEADER, *_rows(outcomes))
    )
    columns = "".join(rf"p{{{width}\linewidth}}" for width in (0.17, 0.12, 0.09, 0.12, 0.36))
    lines = [r"% Needs \usepackage{longtable}.", rf"\begin{{longtable}}{{{columns}}}", header]
    return "\n".join([*lines, r"\hline\endhead", *rows, r"\end{longtable}", ""])
