"""A proof about a model, with samples that hold the same statement against the code."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from proofs.rules.claim import Claim, Evidence, Finding, Scope, Verdict
from proofs.rules.samples import Tested
from proofs.rules.smt import Obligation, prove


@dataclass(frozen=True)
class ConformanceTested(Evidence):
    samples: Tested | None = field(default=None, kw_only=True)
    """Only `--deep` runs them. They can undo the verdict, and never earn it."""
    verdict = Verdict.PROVED

    @abstractmethod
    def steps(self, claim: Claim) -> Iterable[Obligation]: ...

    @property
    def batch(self) -> Hashable:
        return (ConformanceTested, self.samples.batch) if self.samples else id(self)

    def scope(self, deep: bool) -> Scope:
        return Scope()

    def check(self, claim: Claim, deep: bool) -> Finding:
        return self.check_together([replace(claim, evidence=self)], deep)[0]

    def check_together(self, claims: Sequence[Claim], deep: bool) -> list[Finding]:
        proofs, sampled = [], []
        for claim in claims:
            assert isinstance(claim.evidence, ConformanceTested)
            proofs.append(prove(claim.id, claim.evidence.steps(claim), second_opinion=deep))
            if deep and claim.evidence.samples:
                sampled.append(replace(claim, evidence=claim.evidence.samples))
        if not sampled:
            return proofs
        tests = sampled[0].evidence.check_together(sampled, deep)
        return [_both(proof, test) for proof, test in zip(proofs, tests, strict=True)]


def _both(proof: Finding, test: Finding) -> Finding:
    if test.verdict != Verdict.TESTED:
        return test
    return replace(proof, detail=f"{proof.detail}. On real runs it {test.detail}")
