"""Claims, their evidence and their verdicts."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from replication.model import Instance
from replication.policy import Policy

STRENGTH = {"unknown": 0, "refuted": 0, "tested": 1, "bounded": 2, "witnessed": 3, "proved": 3}


class Scope(NamedTuple):
    servers: int | str = "any"
    requests: int | str = "any"
    alpha: str = "any"


class Witness(NamedTuple):
    policy: Policy
    instance: Instance

    @property
    def scope(self) -> Scope:
        alpha = str(getattr(self.policy, "alpha", "any"))
        return Scope(len(self.instance.rates), len(self.instance.requests) - 1, alpha)


@dataclass(frozen=True)
class Finding:
    """What one piece of evidence showed, leaving aside the claims that it rests on."""

    verdict: str
    detail: str
    witness: Witness | None = None
    files: Mapping[str, str] = field(default_factory=dict)
    """SMT-LIB scripts and certificates, by file name."""
    ran_out: bool = False
    """Tells a limit that was reached from a check that failed."""


class Evidence(ABC):
    method: str
    verdict: str
    """What a successful check earns."""
    slow = False
    """Slow checks start first, so that the workers finish together."""

    @abstractmethod
    def scope(self, deep: bool) -> Scope: ...

    @abstractmethod
    def check(self, claim: "Claim", deep: bool) -> Finding: ...

    @property
    def batch(self) -> Hashable:
        """Evidence with the same batch is checked in one call of `check_together`."""
        return id(self)

    def check_together(self, claims: Sequence["Claim"], deep: bool) -> list[Finding]:
        return [claim.evidence.check(claim, deep) for claim in claims]


@dataclass(frozen=True, eq=False)
class Claim:
    id: str
    source: str
    statement: str
    evidence: Evidence
    uses: tuple["Claim", ...] = ()
    erratum: bool = False
    """The statement is recorded as false."""

    @property
    def expected_of_own_step(self) -> str:
        return "refuted" if self.erratum else self.evidence.verdict

    @property
    def expected(self) -> str:
        return graded(self.expected_of_own_step, [claim.expected for claim in self.uses])


def graded(own: str, used: Sequence[str]) -> str:
    """A claim is never graded above the weakest claim that it uses."""
    weakest = min([own, *used], key=STRENGTH.__getitem__)
    return "unknown" if weakest == "refuted" != own else weakest
