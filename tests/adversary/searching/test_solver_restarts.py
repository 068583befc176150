"""A query that runs long starts again, and running out of restarts is never an answer."""

from itertools import combinations

import pytest
import z3

from adversary.solver import Solver
from replication import LimitReached


def pigeons(count, holes):
    sits = [[z3.Bool(f"p{p}h{h}") for h in range(holes)] for p in range(count)]
    apart = (z3.Or(~a[h], ~b[h]) for a, b in combinations(sits, 2) for h in range(holes))
    return [*map(z3.Or, sits), *apart]


@pytest.mark.parametrize("incremental", [False, True])
def test_a_restart_keeps_the_facts(incremental):
    solver = Solver(*pigeons(8, 7), incremental=incremental, restart_after=0.004)
    assert not solver.satisfiable() and solver._restarts


@pytest.mark.slow
def test_the_last_restart_ends_undecided():
    with pytest.raises(LimitReached, match="no answer"):
        Solver(*pigeons(16, 15), restart_after=0.0001).satisfiable()
