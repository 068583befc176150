"""The guarantees that the catalogue proves, as numbers."""

from fractions import Fraction
from typing import NamedTuple

from replication.policies import Adaptive, Conventional, Predictive, Wary
from replication.policy import Policy


class Bound(NamedTuple):
    claim: str
    ratio: Fraction


def consistency(alpha: Fraction) -> Fraction:
    return (5 + alpha) / 3


def robustness(alpha: Fraction) -> Fraction:
    return 1 + 1 / alpha


def wary_robustness(alpha: Fraction) -> Fraction:
    """Give the bound on the horizon cost of `wary`. Its allocated cost can be a constant more."""
    return (3 + alpha) / (1 + alpha)


def applicable_bound(policy: Policy, *, correct: bool) -> Bound | None:
    """The best proved c with allocated cost ≤ c·OPT at rates of 1. A subclass inherits none."""
    if type(policy) is Conventional:
        return Bound("robustness", robustness(Fraction(1)))
    if type(policy) is Predictive and correct:
        return Bound("consistency", consistency(policy.alpha))
    if type(policy) is Wary and correct:
        return Bound("wary-consistency", consistency(policy.alpha))
    if type(policy) is Adaptive and not policy.warm_up:
        return Bound("adaptive-robustness", 2 + policy.beta)
    if type(policy) is Predictive and policy.alpha:
        return Bound("robustness", robustness(policy.alpha))
    return None
