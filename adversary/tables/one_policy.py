"""One deterministic local rule, as a family whose parameter plays no part."""

from fractions import Fraction
from typing import NamedTuple

from adversary.tables.affine import Affine, AffineReaction, AffineRule, Interval, Seen
from adversary.tables.local import local_rule
from replication.policy import Policy
from replication.sealing.local import NotLocal


class OnePolicy(NamedTuple):
    policy: Policy
    rule: AffineRule

    @classmethod
    def of(cls, policy: Policy, transfer_cost: Fraction) -> "OnePolicy":
        """Raise NotLocal unless the policy is such a rule."""
        table = local_rule(policy, transfer_cost)
        if table.is_random:
            raise NotLocal(f"{type(policy).__name__} draws at random")
        rows: dict[Seen, AffineReaction] = {
            situation: AffineReaction(step.memory, Affine(step.duration / transfer_cost))
            for situation, [step] in table.rows.items()
        }
        return cls(policy, AffineRule(table.start, rows))

    def member(self, value: Fraction) -> Policy:
        return self.policy

    def rules(self, interval: Interval, deadline: float) -> dict[Interval, AffineRule]:
        return {interval: self.rule}
