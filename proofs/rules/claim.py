"""Claims, their evidence and their verdicts."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from adversary.tables.graphs import reachable
from replication.model import Instance
from replication.policy import Policy

OURS = "replicheck"
"""The source of a claim that is not in the paper."""


class Verdict(StrEnum):
    """What a check established. Each compares equal to its word, and prints as it."""

    PROVED = "proved"
    WITNESSED = "witnessed"
    BOUNDED = "bounded"
    TESTED = "tested"
    REFUTED = "refuted"
    UNKNOWN = "unknown"

    __repr__ = str.__repr__


class Kind(StrEnum):
    """What a refuted statement means for the paper."""

    ERRATUM = "erratum"
    """It changes a result."""
    SLIP = "slip"
    """It lies inside a proof that stands."""
    READING = "reading"
    """The paper does not assert it, so it is not counted against the paper."""

    __repr__ = str.__repr__


STRENGTH = {
    Verdict.UNKNOWN: 0,
    Verdict.REFUTED: 0,
    Verdict.TESTED: 1,
    Verdict.BOUNDED: 2,
    Verdict.WITNESSED: 3,
    Verdict.PROVED: 3,
}


class Scope(NamedTuple):
    """The most servers and requests, and the α, that a verdict covers."""

    servers: int | str = "any"
    requests: int | str = "any"
    alpha: str = "any"

    def __str__(self) -> str:
        """In the paper's letters: n servers, m requests."""
        sizes = {"n": self.servers, "m": self.requests}
        limits = [
            f"{letter}{'=' if (letter, size) == ('n', 2) else '≤'}{size}"
            for letter, size in sizes.items()
            if size != "any"
        ]
        if limits and self.requests == "any":
            limits.append("any m")
        if self.alpha != "any":
            limits.append("α sampled" if self.alpha == "sampled" else f"α={self.alpha}")
        return ", ".join(limits) or "any n, m, α"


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

    verdict: Verdict
    detail: str
    witness: Witness | None = None
    files: Mapping[str, str] = field(default_factory=dict)
    """SMT-LIB scripts and certificates, by file name."""
    ran_out: bool = False
    """Tells a limit that was reached from a check that failed."""


class Mismatch(Exception):
    """A check found something else than the claim states."""

    def __init__(self, detail: str, witness: Witness | None = None) -> None:
        super().__init__(detail)
        self.finding = Finding(Verdict.UNKNOWN, detail, witness)


class Evidence(ABC):
    verdict: Verdict
    """What a successful check earns."""
    slow = False
    """Slow checks start first, so that the workers finish together."""

    @property
    @abstractmethod
    def method(self) -> str: ...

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


class Correction(NamedTuple):
    """What goes with a refuted statement."""

    place: str
    """Where the paper says it, or comes nearest to."""
    effect: str
    by: str
    """The id of the claim that holds in its stead."""


@dataclass(frozen=True, eq=False)
class Claim:
    """A statement, its place in the paper, its evidence and the claims that it rests on."""

    id: str
    source: str
    statement: str
    evidence: Evidence
    uses: tuple["Claim", ...] = ()
    on_paper: tuple[str, ...] = ()
    """The steps of its own argument that its evidence leaves to the reader, a sentence each.
    Those of the claims that it uses are inherited, and need no repeating."""
    conventions: tuple[str, ...] = ()
    """How it reads the paper where that is silent. These are inherited too."""
    kind: Kind | None = None
    """Set just if the statement is recorded as false."""
    correction: Correction | None = None
    on_paper_unless_deep: tuple[str, ...] = ()
    says_more_if_deep: bool = False
    """Coq covers only what it says without `--deep`."""
    shows_conformance: bool = False
    """It says that the code follows a model, so its scope is how far proofs reach the code."""

    def __repr__(self) -> str:
        return f"<Claim {self.id}>"

    @property
    def caption(self) -> str:
        """The statement for a table, where a reading must not pass for the paper's words."""
        if self.kind == Kind.READING:
            return f"Not asserted by the paper: {self.statement}"
        return self.statement

    @property
    def expected_of_own_step(self) -> Verdict:
        return Verdict.REFUTED if self.kind else self.evidence.verdict

    @property
    def expected(self) -> Verdict:
        return graded(self.expected_of_own_step, [claim.expected for claim in self.uses])

    @property
    def grounds(self) -> list["Claim"]:
        """The claims that it rests on, directly or not, the nearest first."""
        return list(reachable(self.uses, lambda claim: claim.uses))


def as_printed(
    name: str, kind: Kind, source: str, statement: str, evidence: Evidence, correction: Correction
) -> Claim:
    """A statement that is recorded as false."""
    return Claim(
        f"{name}-as-printed", source, statement, evidence, kind=kind, correction=correction
    )


def graded(own: Verdict, used: Sequence[Verdict]) -> Verdict:
    """A claim is never graded above the weakest claim that it uses."""
    weakest = min([own, *used], key=STRENGTH.__getitem__)
    return Verdict.UNKNOWN if weakest == Verdict.REFUTED and own != Verdict.REFUTED else weakest
