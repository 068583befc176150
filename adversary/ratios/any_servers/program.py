"""The upper end: one linear program finds the least ratio that some potential proves."""

from array import array
from collections.abc import Hashable
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from adversary.models.server_rows import Chance, Model, Rewrite
from adversary.ratios.limits import MAX_STATES
from replication.errors import LimitReached
from replication.runtime.progress import progress

MAX_MOVES = 500_000
MAX_DENOMINATOR = 100_000
_RATIO, _ADDITIVE, _FIRST_PART = range(3)  # the columns
_ADDITIVE_WEIGHT = 1e-4  # small, so that the constant only chooses among the best ratios
_INFEASIBLE = "The problem is infeasible"
"""Only SciPy's message tells this from an error in the model, since both have the status 2."""


class UpperEnd(NamedTuple):
    """A potential that proves cost ≤ `ratio`·OPT + `additive`. A part is worth `unit`·its value."""

    ratio: Fraction
    additive: Fraction
    unit: Fraction
    values: dict[Hashable, int]
    model: Model


class Program:
    """A constraint for each move: online - ratio·offline + the parts after ≤ the parts before."""

    def __init__(
        self, model: Model, max_moves: int = MAX_MOVES, max_states: int = MAX_STATES
    ) -> None:
        self._model = model
        self.parts: dict[Hashable, int] = {}
        self._first, self._columns, self._factors = array("q", [0]), array("q"), array("q")
        self._online: list[Chance] = []
        for parts in model.starts:
            self._add(Rewrite((), parts), paid_by=_ADDITIVE, amount=1)
        with progress("moves") as show:
            for done, move in enumerate(model.moves()):
                if done >= max_moves:
                    raise _too_large(f"{max_moves:,} moves")
                if len(self.parts) > max_states:
                    raise _too_large(f"{max_states:,} states")
                self._add(move, paid_by=_RATIO, amount=move.offline)
                show(done)

    def _add(self, move: Rewrite, *, paid_by: int, amount: int) -> None:
        for part in (*move.before, *move.after):
            self._columns.append(self.parts.setdefault(part, _FIRST_PART + len(self.parts)))
        self._columns.append(paid_by)
        self._factors.extend([-1] * len(move.before) + [1] * len(move.after) + [-amount])
        self._first.append(len(self._columns))
        self._online.append(move.online)

    def solve(self) -> UpperEnd | None:
        """Floats find the potential, and whole numbers confirm it. None if there is none."""
        matrix = csr_array(tuple(map(np.array, (self._factors, self._columns, self._first))))
        matrix.sum_duplicates()
        common = lcm(*{cost.denominator for cost in self._online})  # makes expected costs whole
        if common > MAX_DENOMINATOR:
            raise LimitReached("the rule's chances are too finely divided")
        online = np.array([int(cost * common) for cost in self._online])
        if (vertex := _minimise(matrix, online)) is None:
            return None
        scale, whole = _rounded(vertex)
        if (matrix @ whole + scale * online > 0).any():
            raise LimitReached("the potential that the solver found fails in exact numbers")
        values, unit = whole.tolist(), self._model.rules.tick / (scale * common)
        return UpperEnd(
            Fraction(values[_RATIO], scale * common),
            values[_ADDITIVE] * unit,
            unit,
            {part: values[column] for part, column in self.parts.items()},
            self._model,
        )


def _minimise(matrix: Any, online: Any) -> Any:
    parts = matrix.shape[1] - _FIRST_PART
    solution = linprog(
        [1, _ADDITIVE_WEIGHT] + [0] * parts,
        A_ub=matrix,
        b_ub=-online,
        bounds=[(0, None)] * _FIRST_PART + [(None, None)] * parts,
        method="highs-ipm",  # faster than the simplex here, and its crossover ends at a vertex
    )
    if solution.message.startswith(_INFEASIBLE):
        return None
    if not solution.success:
        raise LimitReached(f"the linear program was not solved: {solution.message}")
    return solution.x


def _too_large(limit: str) -> LimitReached:
    return LimitReached(
        f"the model for any number of servers has over {limit}; "
        "try coarser durations, less memory, or a fixed number of servers"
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
