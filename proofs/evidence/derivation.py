"""An algebraic step about a partition. Its premises are the statements of the claims it uses."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import z3

from adversary.solver import Term
from proofs.claim import Claim, Evidence, Finding, Scope, Verdict
from proofs.evidence.smt import Obligation, prove
from replication.analysis.inequalities import Quantities, Statement

_COUNTS = (
    "r1 r2 r4 periods x others transferred regular_sentinels transfer_sentinels special_sentinels"
)
UNKNOWNS = Quantities(*z3.Reals(" ".join(Quantities._fields)))
_DOMAIN = [
    *(value >= 0 for value in UNKNOWNS),
    *(UNKNOWNS.alpha <= 1, UNKNOWNS.transfer > 0, UNKNOWNS.offline > 0),
    # Counts are reals, which keeps the logic decidable; this is all that is used of whole numbers.
    *(z3.Or(n == 0, n == 1, n >= 2) for n in map(z3.Real, _COUNTS.split())),
]


def _formula(statement: Statement) -> Term:
    return z3.Implies(statement.applies(UNKNOWNS), statement.holds(UNKNOWNS))


@dataclass(frozen=True)
class Derived(Evidence):
    states: tuple[Statement, ...]
    method = "Z3"
    verdict = Verdict.PROVED

    def scope(self, deep: bool) -> Scope:
        return Scope()

    def check(self, claim: Claim, deep: bool) -> Finding:
        return prove(claim.id, self._obligations(claim), second_opinion=deep)

    def _obligations(self, claim: Claim) -> Iterator[Obligation]:
        lemmas = [_formula(s) for used in claim.uses for s in getattr(used.evidence, "states", ())]
        for statement in self.states:
            premises = [*_DOMAIN, *lemmas, statement.applies(UNKNOWNS)]
            yield Obligation(statement.name, premises, statement.holds(UNKNOWNS))


def case_of(statement: Statement, condition: Callable[[Quantities], Term]) -> Derived:
    return Derived((statement._replace(applies=lambda q: statement.applies(q) & condition(q)),))
