"""Find a potential by linear programming, and divide the cells until there is one.

This is counterexample-guided abstraction refinement. If the program needs a higher bound, its dual
solution is a flow that enters and leaves each cell with the same mean. Where it enters at other
points than it leaves, no real run does so, and a cut between those points removes it.
"""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from itertools import permutations, product
from math import lcm
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from adversary.models.real_time.cells import (
    CellComplex,
    Expansion,
    PotentialCell,
    Requirement,
)
from adversary.models.real_time.moves import Cut, TickedRule, TimedModel, TimedMove
from adversary.models.real_time.polynomials import Quotient
from adversary.models.real_time.potential import PiecewisePotential, flaw
from adversary.proving.rounding import exact_vertex
from adversary.tables.affine import Affine
from replication.errors import LimitReached
from replication.runtime.deadline import seconds_left

MAX_REQUIREMENTS = 400_000
TOLERANCE = 1e-9
_SLACK_PRICE = 1000  # high, so that a higher bound is preferred wherever one would do


class RefinableComplex(CellComplex):
    """Remembers each move from each cell, until a cut divides a cell that it touches."""

    def __init__(self, model: TimedModel, rule: TickedRule, cuts: Mapping[str, Cut]) -> None:
        super().__init__(model, rule, cuts)
        self._known: dict[tuple[int, PotentialCell | None], Expansion] = {}

    def expand(self, move: TimedMove, cell: PotentialCell | None) -> Expansion:
        key = id(move), cell  # the complex keeps its moves, and they are slow to hash
        if key not in self._known:
            self._known[key] = super().expand(move, cell)
        return self._known[key]

    def refine(self, cuts: Mapping[str, Cut]) -> None:
        self.cuts |= cuts
        self._known = {
            key: expansion
            for key, expansion in self._known.items()
            if cuts.keys().isdisjoint(expansion.cells.values())
        }


def find_potential(
    cells: RefinableComplex, model: str, bound: Quotient, patience: int = 30
) -> PiecewisePotential | None:
    """Return one that has passed the exact test, or None. Either way `cells` may gain cuts.

    It gives up after `patience` refinements in a row that gain next to nothing. With 0, it
    makes none.
    """
    program, least, idle = PotentialProgram(cells, bound), np.inf, 0
    while True:
        try:
            excess = program.solve()
        except OverflowError:
            raise LimitReached("the numbers are too large for the linear program") from None
        if excess < TOLERANCE:
            potential = program.rounded(model)
            return None if flaw(cells, bound, potential) else potential
        idle = 0 if excess < 0.99 * least else idle + 1
        least = min(least, excess)
        if not (patience and (cuts := program.best_cuts())):
            return None
        cells.refine(cuts)
        if idle >= patience:
            return None


class PotentialProgram:
    """A row for each coefficient of each requirement. It finds how far the bound is too low."""

    def __init__(self, cells: CellComplex, bound: Quotient) -> None:
        self._cells = cells
        self._ratio, self._unit = bound.on(cells.rule.interval)
        self._ends = 1 if cells.rule.interval.is_point else 2
        self._size = len(self._unit) + self._ends - 1

    def solve(self) -> float:
        """Return by how much the bound would have to rise."""
        self._gather()
        count, ticks = len(self._requirements), self._cells.rule.ticks
        online, offline = (
            np.array([getattr(each, side) for each in self._requirements], float) / ticks
            for side in ("online", "offline")
        )
        paid = sum(sparse.kron(self._shift(end), offline[:, [end]]) for end in range(self._ends))
        spent = sum(sparse.kron(self._shift(end), online[:, [end]]) for end in range(self._ends))
        limits = paid @ np.array(self._ratio, float) - spent @ np.array(self._unit, float)
        slack = sparse.kron(sparse.eye_array(self._size), np.ones((count, 1)))
        potential = self._matrix()
        unknowns = potential.shape[1]
        solution = linprog(
            [0] * unknowns + [1] * len(self._ratio) + [_SLACK_PRICE] * self._size,
            A_ub=sparse.hstack([potential, -paid, -slack]),
            b_ub=limits,
            bounds=[(None, None)] * unknowns + [(0, None)] * (len(self._ratio) + self._size),
            options={"time_limit": seconds_left(), "primal_feasibility_tolerance": 1e-10},
        )
        if not solution.success:
            seconds_left()
            raise LimitReached(f"a linear program was not solved: {solution.message}")
        self._values = solution.x[:unknowns]
        self._slacks = (limits - potential @ self._values).reshape(self._size, count)
        self._flow = -solution.ineqlin.marginals.reshape(self._size, count)
        return float(solution.fun)

    def _gather(self) -> None:
        """List the requirements, and give each cell's constant and slopes their columns."""
        found: dict[Requirement, None] = {}
        self._columns: dict[str, list[range]] = {}
        self._width = 0
        for requirement in self._cells.requirements():
            found[requirement] = None
            if len(found) > MAX_REQUIREMENTS:
                raise LimitReached(f"the model has over {MAX_REQUIREMENTS:,} inequalities")
        self._requirements = list(found)
        for requirement in found:
            for cell, offsets in (*requirement.before, *requirement.after):
                if cell not in self._columns:
                    sizes = [self._size] + [len(self._unit)] * len(offsets)
                    self._columns[cell] = [self._new_columns(size) for size in sizes]

    def _new_columns(self, count: int) -> range:
        self._width += count
        return range(self._width - count, self._width)

    def _shift(self, end: int) -> Any:
        """Multiplying by a length's coefficient at this end moves the others up so far."""
        return sparse.eye_array(self._size, len(self._unit), k=-end)

    def _terms(self, requirement: Requirement) -> list[tuple[range, int, int]]:
        """Return the potential's rise, as columns with their factors at both ends."""
        terms = []
        for sign, points in (-1, requirement.before), (1, requirement.after):
            for cell, offsets in points:
                constant, *slopes = self._columns[cell]
                if not requirement.is_ray:
                    terms.append((constant, sign * self._cells.rule.ticks, 0))
                for slope, (low, high) in zip(slopes, offsets, strict=True):
                    terms.append((slope, sign * low, sign * high if self._ends > 1 else 0))
        return terms

    def _matrix(self) -> Any:
        count, ticks = len(self._requirements), self._cells.rule.ticks
        table = [
            (row, columns.start, len(columns), low / ticks, high / ticks)
            for row, requirement in enumerate(self._requirements)
            for columns, low, high in self._terms(requirement)
            if low or high
        ]
        rows, starts, lengths, *factors = np.array(table).T
        entries = []
        for place, (end, factor) in product(range(self._size), enumerate(factors)):
            used = (place < lengths) & (factor != 0)
            entries.append([factor[used], (place + end) * count + rows[used], starts[used] + place])
        values, *places = np.hstack(entries)
        shape = (self._size * count, self._width)
        return sparse.csr_array((values, np.array(places, int)), shape=shape)

    def rounded(self, model: str) -> PiecewisePotential:
        """Return the exact solution of the rows that the floats meet with equality."""
        places, rows = np.nonzero(self._slacks < TOLERANCE)
        tightest = np.argsort(abs(self._slacks[places, rows]), kind="stable")
        pairs = zip(places[tightest].tolist(), rows[tightest].tolist(), strict=True)
        equations = (self._equation(self._requirements[row], place) for place, row in pairs)
        values = exact_vertex(equations, self._values.tolist())
        denominator = lcm(*(value.denominator for value in values))
        whole = {
            cell: [[int(values[column] * denominator) for column in each] for each in columns]
            for cell, columns in self._columns.items()
        }
        return PiecewisePotential(model, dict(self._cells.cuts), denominator, whole)

    def _equation(self, requirement: Requirement, place: int) -> tuple[dict[int, int], Fraction]:
        factors: dict[int, int] = defaultdict(int)
        for columns, *at_ends in self._terms(requirement):
            for end in range(self._ends):
                if 0 <= place - end < len(columns):
                    factors[columns[place - end]] += at_ends[end]
        limit = Fraction(0)
        for end in range(self._ends):
            if 0 <= (index := place - end) < len(self._unit):
                limit += self._ratio[index] * requirement.offline[end]
                limit -= self._unit[index] * requirement.online[end]
        return factors, limit

    def best_cuts(self) -> dict[str, Cut]:
        """Return, for each cell, the cut across which the dual flow is least in balance."""
        visits = defaultdict(list)
        for row in np.nonzero(self._flow.max(axis=0) > TOLERANCE)[0]:
            before, after, _, _, is_ray = self._requirements[row]
            for sign, points in (-1, before), (1, after):
                for cell, offsets in points:
                    visits[cell].append((sign * self._flow[:, row], is_ray, [(0, 0), *offsets]))
        cuts = {
            cell: self._best_cut(*map(np.array, zip(*seen, strict=True)))
            for cell, seen in visits.items()
        }
        return {cell: cut for cell, cut in cuts.items() if cut}

    def _best_cut(self, flows: Any, are_rays: Any, times: Any) -> Cut | None:
        """Price a new unknown for each cut: the distance beyond it, which is 0 on the near side."""
        rule, best, found = self._cells.rule, 100 * TOLERANCE, None
        for length, (earlier, later) in product(
            _lengths(rule.durations), permutations(range(times.shape[1]), 2)
        ):
            edge = np.where(are_rays[:, None], 0, rule.in_ticks(length))
            beyond = np.maximum(times[:, later] - times[:, earlier] - edge, 0) / rule.ticks
            prices = sum(
                beyond[:, end].astype(float) @ flows @ self._shift(end) for end in range(self._ends)
            )
            if (gain := np.abs(prices).sum()) > 1.001 * best:
                best, found = gain, Cut(earlier, later, length)
        return found


def _lengths(durations: list[Affine]) -> list[Affine]:
    """Return λ and the durations, and then their differences and sums."""
    plain = [Affine(Fraction(1)), *durations]
    combined = [
        Affine(one.constant + sign * other.constant, one.slope + sign * other.slope)
        for sign, one, other in product((-1, 1), plain, plain)
    ]
    return list(dict.fromkeys([*plain, *combined]))
