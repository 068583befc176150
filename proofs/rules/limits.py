"""Limits, spelt out: how small ε and how long an instance must be, to beat a given lower ratio."""

from proofs.rules.logic import And, Implies
from proofs.rules.sorts import Bool, Real
from proofs.rules.unknowns import new_real

EPSILON = new_real("epsilon")
LOWER_RATIO, CONSTANT = new_real("lower_ratio"), new_real("additive_constant")


def beats_any_lower_ratio(
    online: Real, offline: Real, limit: Real, *, slope: int, size: Real, start_up: int
) -> Bool:
    """No ratio below `limit` holds, with any constant, once ε is small and `size` is large.

    The conditions ask for no more than that, since `slope` and `start_up` are plain numbers.
    """
    margin = limit - LOWER_RATIO
    return Implies(
        And(
            LOWER_RATIO >= 0,
            CONSTANT >= 0,
            2 * slope * EPSILON <= margin,
            margin * size > 2 * (CONSTANT + start_up),
        ),
        online > LOWER_RATIO * offline + CONSTANT,
    )
