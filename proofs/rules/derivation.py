"""An algebraic step about a partition. Its premises are the statements of the claims it uses."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import z3

from adversary.solver import Term
from proofs.rules.claim import Claim
from proofs.rules.conformance_tested import ConformanceTested
from proofs.rules.smt import Obligation
from replication.analysis.inequalities import Quantities, Statement

UNKNOWNS = Quantities(*z3.Reals(" ".join(Quantities._fields)))
_PARAMETERS = [UNKNOWNS.alpha >= 0, UNKNOWNS.alpha <= 1, UNKNOWNS.transfer > 0]
_COUNTS = (
    "r1 r2 r4 periods x others transferred regular_sentinels transfer_sentinels special_sentinels"
)


class Condition(NamedTuple):
    """Like a `Statement`, for what is no single inequality."""

    name: str
    holds: Callable[[Quantities], Term]
    applies: Callable[[Quantities], Term] = lambda q: z3.BoolVal(True)


Formula = Statement | Condition


def _well_formed(quantities: Quantities) -> Term:
    """Counts are reals, which keeps the logic decidable. No more is used of whole numbers."""
    counts = (getattr(quantities, name) for name in _COUNTS.split())
    whole = [z3.Or(count == 0, count == 1, count >= 2) for count in counts]
    return z3.And(*whole, *(value >= 0 for value in quantities))


WELL_FORMED = Condition("No sum is negative, and each count is whole", _well_formed)


def _formula(statement: Formula) -> Term:
    return z3.Implies(statement.applies(UNKNOWNS), statement.holds(UNKNOWNS))


@dataclass(frozen=True)
class Derived(ConformanceTested):
    states: tuple[Statement, ...]
    method = "Z3"

    def steps(self, claim: Claim) -> Iterator[Obligation]:
        lemmas = [_formula(s) for used in claim.uses for s in getattr(used.evidence, "states", ())]
        for statement in self.states:
            premises = [*_PARAMETERS, *lemmas, statement.applies(UNKNOWNS)]
            yield Obligation(statement.name, premises, statement.holds(UNKNOWNS))


def case_of(statement: Statement, condition: Callable[[Quantities], Term]) -> Derived:
    return Derived((statement._replace(applies=lambda q: statement.applies(q) & condition(q)),))
