"""Check a bound for every value of a parameter, on the tables that the certificate carries.

The tables must cover the range, and the pieces must cover each table's interval. On each piece, a
potential must pass the exact test of its model in `adversary.models.real_time`.
"""

from collections.abc import Iterable
from fractions import Fraction

from adversary.models.real_time.cells import CellComplex
from adversary.models.real_time.formula import Formula, Unsigned
from adversary.models.real_time.moves import TickedRule
from adversary.models.real_time.polynomials import Quotient
from adversary.models.real_time.potential import (
    EXACT,
    GAP,
    MAX_EXACT_SERVERS,
    PiecewisePotential,
    Premises,
    flaw,
    range_text,
)
from adversary.models.real_time.zones import Undecided
from adversary.tables.affine import Interval
from adversary.tables.local_rule import AffineRule
from proofs.checker.parametric_format import StoredPiece, theorem_of
from proofs.checker.rejection import Document, Rejection, require
from replication.files.text import member


def check(document: Document) -> str:
    formula, span, premises, tables, pieces = theorem_of(document)
    _require_cover(span, tables, formula, "tables")
    undefined = _require_cover(span, (piece.interval for piece in pieces), formula, "pieces")
    for piece in pieces:
        try:
            _check_piece(piece, formula, premises)
        except Undecided:
            raise Rejection(f"the model changes its shape within {piece.interval}") from None
        except Unsigned:
            raise Rejection(f"the bound may have a pole within {piece.interval}") from None
    claim = f"horizon cost ≤ ({formula.text})·OPT"
    if formula.name is None:
        reached = _reached(document, pieces[0].rule, premises) if "families" in document else ""
        return f"{premises}: {claim}.{reached}"
    return f"taken for {range_text(formula.name, span, undefined)}: {claim} {premises}."


def _reached(document: Document, rule: AffineRule, premises: Premises) -> str:
    """Follow the two families of `ratio`: a cycle, and the worst of all."""
    from proofs.checker.nudged import family_ratio

    families = member(document, "families", list)
    require(len(families) == 2, "the families are malformed")
    long_run = family_ratio(families[0], rule, premises, in_the_long_run=True)
    strict = family_ratio(families[1], rule, premises, in_the_long_run=False)
    return (
        f" Its families show, without Coq, that no ratio below {strict} holds, and none below "
        f"{long_run} with an additive constant that does not depend on the number of servers."
    )


def _require_cover(
    span: Interval, parts: Iterable[Interval], formula: Formula, what: str
) -> list[Fraction]:
    """Return the points that are left out, at each of which the bound must be undefined."""
    ordered = sorted(parts)
    require(ordered, f"there are no {what}")
    ends = [span.low]
    for part in ordered:
        require(part.low == ends[-1], f"the {what} leave a gap or overlap at {ends[-1]}")
        if not part.is_point:
            ends.append(part.high)
    require(ends[-1] == span.high, f"the {what} end at {ends[-1]}, not at {span.high}")
    missing = sorted(set(ends) - {part.low for part in ordered if part.is_point})
    for value in missing:
        require(formula.at(value) is None, f"the {what} leave out the value {value}")
    return missing


def _check_piece(piece: StoredPiece, formula: Formula, premises: Premises) -> None:
    interval, rule, potentials = piece
    branches, ticked = formula.branches(interval), TickedRule(rule, interval)
    count = len(branches)
    require(len(potentials) == count, f"the bound has {count} branches on {interval}")
    for bound, potential in zip(branches, potentials, strict=True):
        if reason := _flaw(ticked, bound, potential, premises):
            raise Rejection(f"at {formula.name} = {interval}, {reason}" if formula.name else reason)


def _flaw(
    rule: TickedRule, bound: Quotient, potential: PiecewisePotential, premises: Premises
) -> str | None:
    if potential.model == GAP:
        from adversary.models.real_time import gap_model

        return gap_model.flaw(rule, bound, potential)
    if potential.model == EXACT:
        is_few = premises.servers is not None and premises.servers <= MAX_EXACT_SERVERS
        require(is_few, f"the exact model is for at most {MAX_EXACT_SERVERS} servers")
    cells = CellComplex(premises.model(potential.model, rule), rule, potential.cuts)
    return flaw(cells, bound, potential)
