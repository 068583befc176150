"""Cover a parameter's range with intervals and points on which a potential proves the bound.

An interval is split where the policy's code branches, where the bound has a pole or a corner, where
the model's zones change their shape, and in two if no potential is found.
"""

import time
from collections import defaultdict, deque
from fractions import Fraction
from typing import NamedTuple

from adversary.models.real_time.formula import Formula, Unsigned
from adversary.models.real_time.moves import Cut, TickedRule
from adversary.models.real_time.polynomials import Polynomial, Quotient
from adversary.models.real_time.potential import (
    EXACT,
    MAX_EXACT_SERVERS,
    ONE_COVER,
    TWO_COVERS,
    PiecewisePotential,
    Premises,
)
from adversary.models.real_time.zones import Undecided
from adversary.proving.program import OutOfTime, RefinableComplex, find_potential
from adversary.proving.refuting import counterexample, simplest_in
from adversary.question import Replay
from adversary.tables.affine import AffineRule, Interval
from adversary.tables.parametric import OneParameterFamily
from replication.errors import TIME_LIMIT, LimitReached
from replication.runtime.progress import progress

MAX_PIECES = 500
MAX_HALVINGS = 40
_FIRST_PATIENCE = 4
"""After so many idle refinements, a counterexample is sought before any more."""
_COARSE = Fraction(1, 8)
"""An interval above this share of the range is halved even if its middle has no proof."""


class RangePiece(NamedTuple):
    """An interval within that of one of the policy's tables."""

    interval: Interval
    table: Interval


class Refuted(Exception):
    def __init__(self, value: Fraction, replay: Replay) -> None:
        self.value, self.replay = value, replay


class Covering:
    """After `run`, the bound is proved if there is no `reason` against it."""

    def __init__(
        self, family: OneParameterFamily, formula: Formula, premises: Premises, deadline: float
    ) -> None:
        self._family, self._formula, self._premises = family, formula, premises
        self._deadline, self._models = deadline, _models(premises)
        self.tables: dict[Interval, AffineRule] = {}
        self.proved: dict[RangePiece, list[PiecewisePotential]] = {}
        self.undefined: list[Fraction] = []
        self.reason: str | None = None
        self._waiting = deque[RangePiece]()
        self._cuts: dict[str, dict[str, Cut]] = defaultdict(dict)
        self._tried: set[tuple[Fraction, int | None]] = set()
        self._halvings = 0
        self._few = min(premises.servers or 2, 2)
        """So many servers give a counterexample quickly."""

    def run(self, whole: Interval) -> None:
        """Raise Refuted as soon as a counterexample is found."""
        self._width = whole.high - whole.low
        try:
            self._begin(whole)
            with progress("intervals") as show:
                while self._waiting:
                    self._settle(self._waiting.popleft())
                    show(len(self.proved))
        except OutOfTime:
            self.reason = TIME_LIMIT
        except LimitReached as limit:
            self.reason = str(limit)

    def _begin(self, whole: Interval) -> None:
        """Find the tables, and try one value of each piece before any linear program."""
        if whole.is_point:
            self._formula.branches(whole)  # which refuses a theorem about no value at all
        for part in dict.fromkeys([whole, *(Interval(end, end) for end in whole)]):
            if self._is_defined(part):
                self.tables |= self._family.rules(part, self._deadline)
        pieces = [RangePiece(part, table) for table in self.tables for part in self._smooth(table)]
        values = [simplest_in(piece.interval) for piece in pieces]
        for value in sorted(values, key=lambda value: value.denominator):
            self._try_to_refute(value, self._few)
        self._add(sorted(pieces, key=lambda piece: piece.interval.is_point))

    def _is_defined(self, interval: Interval) -> bool:
        if interval.is_point and self._formula.at(interval.low) is None:
            self.undefined.append(interval.low)
            return False
        return True

    def _add(self, pieces: list[RangePiece]) -> None:
        self._waiting += (piece for piece in pieces if self._is_defined(piece.interval))
        if len(self._waiting) + len(self.proved) > MAX_PIECES:
            raise LimitReached(f"the proof needs over {MAX_PIECES} intervals")

    def _split(self, piece: RangePiece, value: Fraction) -> None:
        parts = (each for part in piece.interval.split(value) for each in self._smooth(part))
        self._add([RangePiece(part, piece.table) for part in parts])

    def _smooth(self, interval: Interval) -> list[Interval]:
        """Split at the poles and corners of the bound, as far as they are rational."""
        if interval.is_point:
            return [interval]
        unsigned: list[Polynomial] = []
        try:
            self._formula.branches(interval, unsigned)
        except Unsigned as divisor:
            unsigned.append(divisor.polynomial)
        for polynomial in unsigned:
            for root in _rational_roots(polynomial):
                if interval.low < root < interval.high:
                    return [each for part in interval.split(root) for each in self._smooth(part)]
        return [interval]

    def _settle(self, piece: RangePiece) -> None:
        low, high = piece.interval
        try:
            if self._prove(piece):
                return
        except Undecided as crossing:
            self._split(piece, low + crossing.share * (high - low))
            return
        third = (high - low) / 3
        value = simplest_in(Interval(low + third, high - third))
        middle = piece._replace(interval=Interval(value, value))
        if not piece.interval.is_point and self._halvings < MAX_HALVINGS:
            self._try_to_refute(value, self._few)
            is_wide = high - low > _COARSE * self._width
            if is_wide or self._formula.at(value) is None or self._prove(middle):
                self._halvings += 1
                self._split(piece, value)
                return
        self.reason = "for the rest, neither a potential nor a counterexample was found"

    def _prove(self, piece: RangePiece) -> bool:
        if piece in self.proved:
            return True
        try:
            branches = self._formula.branches(piece.interval)
        except Unsigned:
            return False
        potentials = []
        for bound in branches:
            if (potential := self._potential(piece, bound)) is None:
                return False
            potentials.append(potential)
        self.proved[piece] = potentials
        return True

    def _potential(self, piece: RangePiece, bound: Quotient) -> PiecewisePotential | None:
        """Try each model, with the cuts that have served it so far."""
        rule = TickedRule(self.tables[piece.table], piece.interval)
        value = simplest_in(piece.interval)
        for model in self._models:
            cells = RefinableComplex(self._premises.model(model, rule), rule, self._cuts[model])
            try:
                potential = find_potential(cells, model, bound, self._deadline, _FIRST_PATIENCE)
                if potential is None:
                    self._try_to_refute(value, self._premises.servers)
                    potential = find_potential(cells, model, bound, self._deadline)
            except Undecided:
                self._cuts[model] = cells.cuts
                raise
            except LimitReached:
                self._try_to_refute(value, self._premises.servers)
                raise
            if potential:
                self._cuts[model] = cells.cuts
                self._models = list(dict.fromkeys([model, *self._models]))
                return potential
        return None

    def _try_to_refute(self, value: Fraction, servers: int | None) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTime
        if (value, servers) in self._tried or (bound := self._formula.at(value)) is None:
            return
        self._tried.add((value, servers))
        if servers is None:
            for few in (2, 3):
                self._try_to_refute(value, few)
        premises = self._premises._replace(servers=servers)
        if replay := counterexample(self._family.member(value), bound, premises):
            raise Refuted(value, replay)


def _models(premises: Premises) -> list[str]:
    """Return those to try, the most promising first."""
    many = [TWO_COVERS] if premises.correct else [ONE_COVER, TWO_COVERS]
    if premises.servers is None or premises.servers > MAX_EXACT_SERVERS:
        return many
    return [EXACT] if premises.servers <= 2 else [many[0], EXACT]


def _rational_roots(polynomial: Polynomial) -> list[Fraction]:
    import sympy

    roots = sympy.Poly(polynomial[::-1], sympy.Dummy(), domain="QQ").ground_roots()
    return sorted(Fraction(int(root.p), int(root.q)) for root in roots)
