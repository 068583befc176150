"""The model, the policies, the exact engine and the offline optimum."""

from replication.allocation import allocate, mispredictions
from replication.engine import Run, Simulation, simulate
from replication.errors import (
    InputError,
    LimitReached,
    PolicyError,
    ReplicheckError,
    UnsupportedPolicy,
)
from replication.model import Instance
from replication.offline import optimal_schedule, optimum
from replication.policies import Adaptive, Conventional, FixedTTL, Predictive, Wang
from replication.policies.anchored import Anchored
from replication.policy import Arrival, Expiring, Policy, System
from replication.schedule import validate

__all__ = [
    "Adaptive",
    "Anchored",
    "Arrival",
    "Conventional",
    "Expiring",
    "FixedTTL",
    "InputError",
    "Instance",
    "LimitReached",
    "Policy",
    "PolicyError",
    "Predictive",
    "ReplicheckError",
    "Run",
    "Simulation",
    "System",
    "UnsupportedPolicy",
    "Wang",
    "allocate",
    "mispredictions",
    "optimal_schedule",
    "optimum",
    "simulate",
    "validate",
]
