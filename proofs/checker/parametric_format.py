"""A certificate of `prove`, read into plain data. Nothing is verified here but its form."""

from typing import NamedTuple

from adversary.models.real_time.formula import Formula
from adversary.models.real_time.moves import Cut
from adversary.models.real_time.potential import MODELS, NO_RANGE, PiecewisePotential, Premises
from adversary.tables.affine import Affine, Interval
from adversary.tables.local_rule import AffineRule, LocalReaction, LocalRule, LocalSituation
from proofs.checker.rejection import Document, require
from replication.errors import InputError
from replication.exact import exact, one_of, positive, whole
from replication.files.text import member


class StoredPiece(NamedTuple):
    """An interval, the table that holds on it, and a potential for each branch of the bound."""

    interval: Interval
    rule: AffineRule
    potentials: list[PiecewisePotential]


class Theorem(NamedTuple):
    formula: Formula
    span: Interval
    premises: Premises
    tables: dict[Interval, AffineRule]
    pieces: list[StoredPiece]
    """From the lowest to the highest."""


def theorem_of(document: Document) -> Theorem:
    name, span = member(document, "parameter", str, type(None)), _interval(document)
    if name is not None and not name.isidentifier():
        raise InputError(f"{name[:40]!r} cannot be the name of a parameter")
    require(name or span == NO_RANGE, "a range needs a parameter")
    formula, tables = Formula(member(document, "bound", str), name), tables_of(document)
    pieces = [_piece(entry, tables) for entry in member(document, "pieces", list)]
    pieces.sort(key=lambda piece: piece.interval)
    return Theorem(formula, span, _premises(document), tables, pieces)


def _piece(entry: object, tables: dict[Interval, AffineRule]) -> StoredPiece:
    interval = _interval(entry)
    rules = [rule for outer, rule in tables.items() if _contains(outer, interval)]
    require(len(rules) == 1, f"the piece {interval} does not lie within one table's interval")
    return StoredPiece(interval, rules[0], list(map(_potential, member(entry, "potentials", list))))


def tables_of(document: Document) -> dict[Interval, AffineRule]:
    intervals = member(document, "intervals", list)
    rows: list[dict[LocalSituation, tuple[LocalReaction[Affine], ...]]] = [{} for _ in intervals]
    for row in member(document, "table", list):
        own = rows[whole(member(row, "interval", int), "interval", 0, len(rows) - 1)]
        within, hit, soon = (member(row, key, bool) for key in ("within", "hit", "came_within"))
        situation = LocalSituation(member(row, "memory", str), within, hit, soon)
        require(situation not in own, f"the table has two rows for {situation}")
        own[situation] = (LocalReaction(member(row, "next", str), _affine(row)),)
    tables = {
        _interval(entry): LocalRule(member(entry, "start", str), own)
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


def _contains(outer: Interval, inner: Interval) -> bool:
    if inner.is_point and not outer.is_point:
        return outer.low < inner.low < outer.high
    return outer.low <= inner.low and inner.high <= outer.high


def _potential(entry: object) -> PiecewisePotential:
    model = one_of(member(entry, "model", str), "model", *MODELS)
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
