"""One deterministic local rule, as a family whose parameter plays no part."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from adversary.tables.affine import Interval
from adversary.tables.local import local_rule
from adversary.tables.local_rule import AffineRule, as_affine
from replication.errors import LimitReached, PolicyError
from replication.exact import common_measure
from replication.policy import Policy
from replication.sealing.local import NotLocal, decisions_of
from replication.sealing.verdicts import seal

MAX_TICKS = 64
"""In λ or a duration. With more, a deterministic rule is analysed in real time."""


class OnePolicy(NamedTuple):
    policy: Policy
    rule: AffineRule

    @classmethod
    def of(cls, policy: Policy, transfer_cost: Fraction) -> "OnePolicy":
        """Raise NotLocal unless the policy is such a rule."""
        table = local_rule(policy, transfer_cost)
        if table.is_random:
            raise NotLocal(f"{type(policy).__name__} draws at random")
        return cls(policy, as_affine(table))

    @property
    def ticks(self) -> Fraction:
        return _ticks(row.duration.constant for row in self.rule.reactions)

    def member(self, value: Fraction) -> Policy:
        return self.policy

    def rules(self, interval: Interval) -> dict[Interval, AffineRule]:
        return {interval: self.rule}


def as_local_rule(policy: Policy, transfer_cost: Fraction) -> OnePolicy | None:
    """None for any other policy, for which a fixed number of servers may still have an answer."""
    try:
        return OnePolicy.of(policy, transfer_cost)
    except (PolicyError, LimitReached):
        return None


def fine_rule(policy: Policy, transfer_cost: Fraction) -> OnePolicy | None:
    """The policy as a deterministic local rule, if its ticks are too fine to count."""
    # The durations alone come far more cheaply than the table, and most rules have few ticks.
    found = decisions_of(seal(policy), transfer_cost) or ()
    is_fine = _ticks(duration / transfer_cost for *_, duration in found) > MAX_TICKS
    return as_local_rule(policy, transfer_cost) if is_fine else None


def _ticks(durations: Iterable[Fraction]) -> Fraction:
    """How many λ or the longest duration has, of the largest unit that divides them all."""
    lengths = [Fraction(1), *durations]
    return max(lengths) / common_measure(lengths)
