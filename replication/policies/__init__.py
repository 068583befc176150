"""The built-in policies."""

from replication.policies.anchored import Anchored
from replication.policies.balanced import Balanced
from replication.policies.baselines import Conventional, FixedTTL, KeepEverywhere, KeepOne, Wang
from replication.policies.by_rate import ByRate
from replication.policies.forgiving import Forgiving
from replication.policies.paper import Adaptive, Predictive
from replication.policies.randomized import Randomized
from replication.policies.wary import Wary
from replication.policy import Policy

__all__ = [
    "BUILT_IN",
    "Adaptive",
    "Anchored",
    "Balanced",
    "ByRate",
    "Conventional",
    "FixedTTL",
    "Forgiving",
    "KeepEverywhere",
    "KeepOne",
    "Predictive",
    "Randomized",
    "Wang",
    "Wary",
]
BUILT_IN: dict[str, type[Policy]] = {
    "predictive": Predictive,
    "adaptive": Adaptive,
    "conventional": Conventional,
    "wang": Wang,
    "fixed-ttl": FixedTTL,
    "wary": Wary,
    "forgiving": Forgiving,
    "anchored": Anchored,
    "balanced": Balanced,
    "randomized": Randomized,
    "by-rate": ByRate,
    "keep-everywhere": KeepEverywhere,
    "keep-one": KeepOne,
}
