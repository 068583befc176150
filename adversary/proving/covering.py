"""Cover a parameter's range with intervals and points on which a potential proves the bound.

The models take turns, and each gets the pieces that those before it have left. An interval is split
where the policy's code branches, where the bound has a pole or a corner, where a model changes its
shape, and in two if a model proves its middle but not all of it.
"""

import time
from collections import deque
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

from adversary.models.real_time.formula import Formula, Unsigned
from adversary.models.real_time.moves import TickedRule
from adversary.models.real_time.polynomials import Polynomial
from adversary.models.real_time.potential import COVER, GAP, PiecewisePotential, Premises
from adversary.models.real_time.zones import Undecided
from adversary.proving.finding import PotentialSearch
from adversary.proving.refuting import counterexample, simplest_in
from adversary.question import Replay
from adversary.tables.affine import Interval
from adversary.tables.local_rule import AffineRule
from adversary.tables.parametric import agree
from replication.errors import TIME_LIMIT, LimitReached
from replication.policy import Policy
from replication.runtime.deadline import OutOfTime, seconds_left, until
from replication.runtime.progress import progress

MAX_PIECES = 500
MAX_HALVINGS = 40
_COARSE = Fraction(1, 8)
"""Above this share of the range, an interval is worth halving even on slight grounds."""
_NOT_FOUND = "for the rest, neither a potential nor a counterexample was found"


class Family(Protocol):
    """A policy for each value of a parameter."""

    def member(self, value: Fraction) -> Policy: ...

    def rules(self, interval: Interval) -> Mapping[Interval, AffineRule]: ...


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
        self,
        family: Family,
        formula: Formula,
        premises: Premises,
        deadline: float,
        *,
        refutes: bool = True,
    ) -> None:
        self._family, self._formula, self._premises = family, formula, premises
        self._deadline, self._refutes = deadline, refutes
        self.tables: dict[Interval, AffineRule] = {}
        self.proved: dict[RangePiece, list[PiecewisePotential]] = {}
        self.undefined: list[Fraction] = []
        self.reason: str | None = None
        self._waiting = deque[RangePiece]()
        self._tried: set[tuple[Fraction, int | None]] = set()
        self._halvings = 0
        self._few = min(premises.servers or 2, 2)
        """So many servers give a counterexample quickly."""

    def run(self, whole: Interval, models: Sequence[str], *, for_coq: bool = False) -> None:
        """Raise Refuted as soon as a counterexample is found.

        The cover model mostly succeeds at once or not at all, so it is refined only for Coq.
        """
        self._width = whole.high - whole.low
        try:
            with until(self._deadline):
                self._begin(whole)
                for model in models:
                    if self._waiting:
                        refines = for_coq or model != COVER
                        self._take_turn(model, is_last=model == models[-1], refines=refines)
        except OutOfTime:
            self.reason = TIME_LIMIT
        except LimitReached as limit:
            self.reason = str(limit)
        else:
            self.reason = _NOT_FOUND if self._waiting else None

    def _begin(self, whole: Interval) -> None:
        if whole.is_point:
            self._formula.branches(whole)  # which refuses a theorem about no value at all
        for part in dict.fromkeys([whole, *(Interval(end, end) for end in whole)]):
            if self._is_defined(part):
                self.tables |= self._family.rules(part)
        self.tables = {part: self._shared_table(part) for part in self.tables}
        pieces = [RangePiece(part, table) for table in self.tables for part in self._smooth(table)]
        self._add(sorted(pieces, key=lambda piece: piece.interval.is_point))

    def _shared_table(self, part: Interval) -> AffineRule:
        """A point takes the table of an interval beside it, so that a theorem needs few tables."""
        for interval, rule in self.tables.items():
            is_beside = part.is_point and not interval.is_point and part.low in interval
            if is_beside and agree(rule, self.tables[part], [part.low]):
                return rule
        return self.tables[part]

    def _take_turn(self, model: str, *, is_last: bool, refines: bool) -> None:
        """Leave waiting the pieces that the model does not prove.

        The gap model is so quick that it comes before any search for a counterexample. Any other
        but the last has half of the time that is left, and makes way at its first failure.
        """
        if model != GAP:
            values = [simplest_in(piece.interval) for piece in self._waiting]
            for value in sorted(values, key=lambda value: value.denominator):
                self._try_to_refute(value, self._few)
        deadline = self._deadline if is_last else (time.monotonic() + self._deadline) / 2
        search = PotentialSearch(model, self._premises, refines=refines)
        left: list[RangePiece] = []
        with until(deadline), progress(f"pieces proved by the {model} model") as show:
            while self._waiting and (is_last or model == GAP or not left):
                show(len(self.proved))
                piece = self._waiting.popleft()
                try:
                    is_settled = self._settle(piece, search, is_last=is_last and model != GAP)
                except (OutOfTime, LimitReached):
                    if is_last:
                        raise
                    is_settled = False
                if not is_settled:
                    left.append(piece)
        self._waiting.extendleft(reversed(left))

    def _is_defined(self, interval: Interval) -> bool:
        if interval.is_point and self._formula.at(interval.low) is None:
            self.undefined.append(interval.low)
            return False
        return True

    def _add(self, pieces: list[RangePiece]) -> None:
        if len(self._waiting) + len(self.proved) + len(pieces) > MAX_PIECES:
            raise LimitReached(f"the proof needs over {MAX_PIECES} intervals")
        self._waiting += (piece for piece in pieces if self._is_defined(piece.interval))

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

    def _settle(self, piece: RangePiece, search: PotentialSearch, *, is_last: bool) -> bool:
        """Prove the piece, or split it if that may help. Return whether either was done."""
        low, high = piece.interval
        try:
            if potentials := self._potentials(piece, search):
                self.proved[piece] = potentials
                return True
        except Undecided as crossing:
            self._split(piece, low + crossing.share * (high - low))
            return True
        is_wide = high - low > _COARSE * self._width
        if piece.interval.is_point or self._halvings >= MAX_HALVINGS or not (is_wide or is_last):
            return False
        third = (high - low) / 3
        value = simplest_in(Interval(low + third, high - third))
        middle = piece._replace(interval=Interval(value, value))
        if search.model != GAP:
            self._try_to_refute(value, self._few)
        at_middle = None
        if not (is_wide and is_last) and self._formula.at(value) is not None:
            if not (at_middle := self._potentials(middle, search)):
                return False
        self._halvings += 1
        self._split(piece, value)
        if at_middle:
            self._waiting.remove(middle)
            self.proved[middle] = at_middle
        return True

    def _potentials(self, piece: RangePiece, search: PotentialSearch) -> list[PiecewisePotential]:
        """Return one for each branch of the bound, or none at all."""
        try:
            branches = self._formula.branches(piece.interval)
        except Unsigned:
            return []
        rule, potentials = TickedRule(self.tables[piece.table], piece.interval), []

        def refute() -> None:
            self._try_to_refute(simplest_in(piece.interval), self._premises.servers)

        for bound in branches:
            if (potential := search.find(rule, bound, when_in_doubt=refute)) is None:
                return []
            potentials.append(potential)
        return potentials

    def _try_to_refute(self, value: Fraction, servers: int | None) -> None:
        seconds_left()
        if not self._refutes:
            return
        if (value, servers) in self._tried or (bound := self._formula.at(value)) is None:
            return
        self._tried.add((value, servers))
        if servers is None:
            for few in (2, 3):
                self._try_to_refute(value, few)
        premises = self._premises._replace(servers=servers)
        if replay := counterexample(self._family.member(value), bound, premises):
            raise Refuted(value, replay)


def _rational_roots(polynomial: Polynomial) -> list[Fraction]:
    import sympy

    roots = sympy.Poly(polynomial[::-1], sympy.Dummy(), domain="QQ").ground_roots()
    return sorted(Fraction(int(root.p), int(root.q)) for root in roots)
