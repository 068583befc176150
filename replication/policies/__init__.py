"""The built-in policies."""

from replication.policies.anchored import Anchored
from replication.policies.baselines import Conventional, FixedTTL, KeepEverywhere, KeepOne, Wang
from replication.policies.paper import Adaptive, Predictive
from replication.policy import Policy

__all__ = [
    "BUILT_IN",
    "Adaptive",
    "Anchored",
    "Conventional",
    "FixedTTL",
    "KeepEverywhere",
    "KeepOne",
    "Predictive",
    "Wang",
]
BUILT_IN: dict[str, type[Policy]] = {
    "predictive": Predictive,
    "adaptive": Adaptive,
    "conventional": Conventional,
    "wang": Wang,
    "fixed-ttl": FixedTTL,
    "anchored": Anchored,
    "keep-everywhere": KeepEverywhere,
    "keep-one": KeepOne,
}
