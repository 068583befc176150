"""The model, the policies, the exact engine and the offline optimum."""

from typing import TYPE_CHECKING

from replication.lazy import lazy_exports

if TYPE_CHECKING:
    from replication.allocation import allocate, mispredictions
    from replication.errors import (
        InputError,
        LimitReached,
        PolicyError,
        ReplicheckError,
        UnsupportedPolicy,
    )
    from replication.expectation import expected_cost
    from replication.model import Instance
    from replication.offline import optimal_schedule, optimum
    from replication.policies import (
        Adaptive,
        Anchored,
        ByRate,
        Conventional,
        FixedTTL,
        Predictive,
        Randomized,
        Wang,
        Wary,
    )
    from replication.policy import Arrival, Expiring, Policy, System
    from replication.schedule import validate
    from replication.simulation import Run, Simulation, simulate

__all__ = [
    "Adaptive",
    "Anchored",
    "Arrival",
    "ByRate",
    "Conventional",
    "Expiring",
    "FixedTTL",
    "InputError",
    "Instance",
    "LimitReached",
    "Policy",
    "PolicyError",
    "Predictive",
    "Randomized",
    "ReplicheckError",
    "Run",
    "Simulation",
    "System",
    "UnsupportedPolicy",
    "Wang",
    "Wary",
    "allocate",
    "expected_cost",
    "mispredictions",
    "optimal_schedule",
    "optimum",
    "simulate",
    "validate",
]
__getattr__ = lazy_exports(
    __name__,
    {
        "allocation": "allocate mispredictions",
        "errors": "InputError LimitReached PolicyError ReplicheckError UnsupportedPolicy",
        "expectation": "expected_cost",
        "model": "Instance",
        "offline": "optimal_schedule optimum",
        "policies": "Adaptive Anchored ByRate Conventional FixedTTL Predictive Randomized "
        "Wang Wary",
        "policy": "Arrival Expiring Policy System",
        "schedule": "validate",
        "simulation": "Run Simulation simulate",
    },
)
