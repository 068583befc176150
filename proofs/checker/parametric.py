"""Check a bound for every value of a parameter, on the tables that the certificate carries.

The tables must cover the range, and the pieces must cover each table's interval. On each piece, a
potential must pass the exact test of `adversary.models.real_time.potential`.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from adversary.models.real_time.cells import CellComplex
from adversary.models.real_time.formula import Formula, Unsigned
from adversary.models.real_time.moves import Cut, TickedRule
from adversary.models.real_time.potential import (
    EXACT,
    MAX_EXACT_SERVERS,
    ONE_COVER,
    TWO_COVERS,
    PiecewisePotential,
    Premises,
    flaw,
    range_text,
)
from adversary.models.real_time.zones import Undecided
from adversary.tables.affine import Affine, AffineReaction, AffineRule, Interval, Seen
from proofs.checker.rejection import Document, Rejection, require
from replication.errors import InputError
from replication.exact import exact, one_of, positive, whole
from replication.files.text import member


def check(document: Document) -> str:
    name, span = member(document, "parameter", str), _interval(document)
    if not name.isidentifier():
        raise InputError(f"{name[:40]!r} cannot be the name of a parameter")
    formula, premises = Formula(member(document, "bound", str), name), _premises(document)
    tables = tables_of(document)
    pieces = [(_interval(piece), piece) for piece in member(document, "pieces", list)]
    _require_cover(span, tables, formula, "tables")
    undefined = _require_cover(span, (interval for interval, _ in pieces), formula, "pieces")
    for interval, piece in pieces:
        rules = [rule for outer, rule in tables.items() if _contains(outer, interval)]
        require(len(rules) == 1, f"the piece {interval} does not lie within one table's interval")
        try:
            _check_piece(interval, member(piece, "potentials", list), rules[0], formula, premises)
        except Undecided:
            raise Rejection(f"the model changes its shape within {interval}") from None
        except Unsigned:
            raise Rejection(f"the bound may have a pole within {interval}") from None
    values = range_text(name, span, undefined)
    for key, value in member(member(document, "policy", dict), "parameters", dict).items():
        if key != name:
            values += f", with {key[:40]} = {exact(value, key)}"
    return f"taken for {values}: horizon cost ≤ ({formula.text})·OPT {premises}."


def tables_of(document: Document) -> dict[Interval, AffineRule]:
    intervals = member(document, "intervals", list)
    rows: list[dict[Seen, AffineReaction]] = [{} for _ in intervals]
    for row in member(document, "table", list):
        own = rows[whole(member(row, "interval", int), "interval", 0, len(rows) - 1)]
        within, hit, soon = (member(row, key, bool) for key in ("within", "hit", "came_within"))
        situation = member(row, "memory", str), within, hit, soon
        require(situation not in own, f"the table has two rows for {situation}")
        own[situation] = AffineReaction(member(row, "next", str), _affine(row))
    tables = {
        _interval(entry): AffineRule(member(entry, "start", str), own)
        for entry, own in zip(intervals, rows, strict=True)
    }
    require(len(tables) == len(intervals), "two tables have the same interval")
    return tables


def _premises(document: Document) -> Premises:
    servers = document.get("servers")
    return Premises(
        None if servers == "any" else whole(member(document, "servers", int), "servers", 1, 10**6),
        one_of(document.get("predictions"), "predictions", "correct", "any") == "correct",
        positive(member(document, "lambda", str), "lambda"),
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


def _contains(outer: Interval, inner: Interval) -> bool:
    if inner.is_point and not outer.is_point:
        return outer.low < inner.low < outer.high
    return outer.low <= inner.low and inner.high <= outer.high


def _check_piece(
    interval: Interval, stored: list[Any], rule: AffineRule, formula: Formula, premises: Premises
) -> None:
    branches, ticked = formula.branches(interval), TickedRule(rule, interval)
    require(len(stored) == len(branches), f"the bound has {len(branches)} branches on {interval}")
    for bound, entry in zip(branches, stored, strict=True):
        potential = _potential(entry)
        if potential.model == EXACT:
            is_few = premises.servers is not None and premises.servers <= MAX_EXACT_SERVERS
            require(is_few, f"the exact model is for at most {MAX_EXACT_SERVERS} servers")
        cells = CellComplex(premises.model(potential.model, ticked), ticked, potential.cuts)
        if reason := flaw(cells, bound, potential):
            raise Rejection(f"at {formula.name} = {interval}, {reason}")


def _potential(entry: object) -> PiecewisePotential:
    model = one_of(member(entry, "model", str), "model", EXACT, ONE_COVER, TWO_COVERS)
    cuts = {}
    for cell, cut in member(entry, "cuts", dict).items():
        places = (whole(member(cut, key, int), key, 0, 9) for key in ("earlier", "later"))
        cuts[cell] = Cut(next(places), next(places), _affine(cut))
    denominator, values = member(entry, "denominator", int), member(entry, "cells", dict)
    require(denominator > 0, "a potential's denominator is not above 0")
    for cell, polynomials in values.items():
        are_lists = type(polynomials) is list and all(type(each) is list for each in polynomials)
        are_whole = are_lists and all(type(c) is int for each in polynomials for c in each)
        require(are_whole, f"the cell `{cell[:200]}` is malformed")
    return PiecewisePotential(model, cuts, denominator, values)


def _interval(entry: object) -> Interval:
    interval = Interval(*(exact(member(entry, key, str), key) for key in ("low", "high")))
    require(interval.low <= interval.high, f"the interval {interval} runs backwards")
    return interval


def _affine(entry: object) -> Affine:
    return Affine(*(exact(member(entry, key, str), key) for key in ("constant", "slope")))
