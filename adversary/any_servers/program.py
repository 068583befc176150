"""The upper end: one linear program finds the least ratio that some potential proves."""

from array import array
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from adversary.abstraction.parameterised import Model, Move, Part
from adversary.ratios.limits import MAX_STATES
from replication.errors import LimitReached
from replication.runtime.progress import progress

MAX_MOVES = 150_000
MAX_DENOMINATOR = 100_000
_RATIO, _ADDITIVE, _FIRST_PART = range(3)  # the columns
_ADDITIVE_WEIGHT = 1e-4  # small, so that the constant only chooses among the best ratios
_INFEASIBLE = 2


class Potential(NamedTuple):
    """Proves cost ≤ `ratio`·OPT + `additive`. A part is worth its value times `unit`."""

    ratio: Fraction
    additive: Fraction
    unit: Fraction
    values: dict[Part, int]


class Program:
    """A constraint for each move: online - ratio·offline + the parts after ≤ the parts before."""

    def __init__(
        self, model: Model, max_moves: int = MAX_MOVES, max_states: int = MAX_STATES
    ) -> None:
        self._tick = model.tick
        self.parts: dict[Part, int] = {}
        self._first, self._columns = array("q", [0]), array("q")
        self._factors, self._online = array("q"), array("q")
        for scene in model.starts:
            self._add(Move((), (scene,)), paid_by=_ADDITIVE, amount=1)
        with progress("moves") as show:
            for done, move in enumerate(model.moves()):
                if done >= max_moves or len(self.parts) > max_states:
                    limit = (
                        f"{max_moves:,} moves" if done >= max_moves else f"{max_states:,} states"
                    )
                    raise LimitReached(
                        f"the model for any number of servers has over {limit}; "
                        "try coarser durations, less memory, or a fixed number of servers"
                    )
                self._add(move, paid_by=_RATIO, amount=move.offline)
                show(done)

    def _add(self, move: Move, *, paid_by: int, amount: int) -> None:
        for part in (*move.before, *move.after):
            self._columns.append(self.parts.setdefault(part, _FIRST_PART + len(self.parts)))
        self._columns.append(paid_by)
        self._factors.extend([-1] * len(move.before) + [1] * len(move.after) + [-amount])
        self._first.append(len(self._columns))
        self._online.append(move.online)

    def solve(self) -> Potential | None:
        """Floats find the potential, and whole numbers confirm it. None if there is none."""
        matrix = csr_array(tuple(map(np.array, (self._factors, self._columns, self._first))))
        matrix.sum_duplicates()
        online = np.array(self._online)
        solution = linprog(
            [1, _ADDITIVE_WEIGHT] + [0] * len(self.parts),
            A_ub=matrix,
            b_ub=-online,
            bounds=[(0, None)] * _FIRST_PART + [(None, None)] * len(self.parts),
            method="highs-ipm",  # faster than the simplex here, and its crossover ends at a vertex
        )
        if solution.status == _INFEASIBLE:
            return None
        if not solution.success:
            raise LimitReached(f"the linear program was not solved: {solution.message}")
        scale, whole = _rounded(solution.x)
        if (matrix @ whole + scale * online > 0).any():
            raise LimitReached("the potential that the solver found fails in exact numbers")
        values, unit = whole.tolist(), self._tick / scale
        return Potential(
            Fraction(values[_RATIO], scale),
            values[_ADDITIVE] * unit,
            unit,
            {part: values[column] for part, column in self.parts.items()},
        )


def _rounded(vertex: Any) -> tuple[int, Any]:
    """A common denominator of a vertex's coordinates, and their numerators."""
    scale = 1
    for value in vertex.tolist():
        if abs(value * scale - round(value * scale)) > 1e-5:
            scale = lcm(scale, Fraction(value).limit_denominator(MAX_DENOMINATOR).denominator)
        if scale > MAX_DENOMINATOR:
            raise LimitReached(f"the potential needs a denominator above {MAX_DENOMINATOR:,}")
    return scale, np.rint(vertex * scale).astype(np.int64)
