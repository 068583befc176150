"""Find a potential for the gap model. Its conditions have alternatives, so Z3 solves them."""

from math import ceil, lcm

import z3

from adversary.models.real_time.gap_model import Amount, GapModel, flaw
from adversary.models.real_time.moves import TickedRule
from adversary.models.real_time.polynomials import Quotient
from adversary.models.real_time.potential import GAP, PiecewisePotential
from replication.runtime.deadline import seconds_left

MAX_SECONDS = 30
"""For one piece. The other models are tried after that."""


def find_gap_potential(rule: TickedRule, bound: Quotient) -> PiecewisePotential | None:
    """Return one that has passed the exact test, or None."""
    model = GapModel(rule, bound)
    unknowns = {
        name: [Amount(z3.RealVector(f"{place} {each}", model.size)) for each in range(count)]
        for place, (name, count) in enumerate(model.counts.items())
    }
    solver = z3.SolverFor("QF_LRA")
    seconds = min(seconds_left(), MAX_SECONDS)
    solver.set(ctrl_c=False, timeout=max(ceil(1000 * seconds), 1))
    for _, alternatives in model.conditions(unknowns):
        if not any(all(test is not False for test in tests) for tests in alternatives):
            return None
        solver.add(z3.Or([z3.And(tests) for tests in alternatives]))
    if solver.check() != z3.sat:
        return None
    found = solver.model()
    values = {
        name: [
            [found.eval(unknown, model_completion=True).as_fraction() for unknown in coefficients]
            for coefficients in (amount.coefficients for amount in amounts)
        ]
        for name, amounts in unknowns.items()
    }
    denominator = lcm(*(c.denominator for rows in values.values() for row in rows for c in row))
    whole = {
        name: [[int(c * denominator) for c in row] for row in rows] for name, rows in values.items()
    }
    potential = PiecewisePotential(GAP, {}, denominator, whole)
    return None if flaw(rule, bound, potential) else potential
