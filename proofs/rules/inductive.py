"""An induction that takes the invariants of the claims it uses as given."""

from collections.abc import Iterator
from dataclasses import dataclass

from proofs.rules.claim import Claim
from proofs.rules.conformance_tested import ConformanceTested
from proofs.rules.derivation import Formula
from proofs.rules.induction import Induction
from proofs.rules.smt import Obligation


@dataclass(frozen=True)
class Inductive(ConformanceTested):
    obligations: Induction
    states: tuple[Formula, ...] = ()
    """What it shows of each partition, for a `Derived` step to use."""
    method = "Z3 induction"

    def induction(self, claim: Claim) -> Induction:
        used = (lemma.evidence for lemma in claim.uses)
        return self.obligations.resting_on(e.obligations for e in used if isinstance(e, Inductive))

    def steps(self, claim: Claim) -> Iterator[Obligation]:
        return self.induction(claim)()
