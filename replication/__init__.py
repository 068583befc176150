"""The model, the policies, the exact engine and the offline optimum."""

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
    ByRate,
    Conventional,
    FixedTTL,
    Predictive,
    Randomized,
    Wang,
    Wary,
)
from replication.policies.anchored import Anchored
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
