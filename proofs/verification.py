"""Check claims, with all that they use, and grade each by the weakest of those."""

import time
import traceback
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial

from proofs.catalogue import CATALOGUE
from proofs.claim import STRENGTH, Claim, Finding, Scope, Verdict, graded
from replication.errors import InputError, LimitReached
from replication.runtime.workers import Stopped, run_tasks

SECONDS, DEEP_SECONDS = 300, 3600
"""The time limit for each batch of claims."""


@dataclass(frozen=True)
class Outcome:
    claim: Claim
    verdict: Verdict
    scope: Scope
    finding: Finding
    """Of the claim's own step."""
    seconds: float

    @property
    def as_recorded(self) -> bool:
        return self.verdict == self.claim.expected

    def as_json(self) -> dict[str, object]:
        return describe(self.claim, self.scope) | {
            "verdict": self.verdict,
            "own_verdict": self.finding.verdict,
            "detail": self.finding.detail,
            "seconds": round(self.seconds, 3),
        }


def describe(claim: Claim, scope: Scope) -> dict[str, object]:
    return {
        "id": claim.id,
        "source": claim.source,
        "statement": claim.statement,
        "verdict": None,
        "expected": claim.expected,
        "scope": scope._asdict(),
        "method": claim.evidence.method,
        "uses": [used.id for used in claim.uses],
        "seconds": 0,
    }


def scope_of(claim: Claim, deep: bool) -> Scope:
    """A claim that is graded down takes the scope of the claim that holds it down."""
    for used in claim.uses:
        if (
            used.expected == claim.expected
            and STRENGTH[used.expected] < STRENGTH[claim.evidence.verdict]
        ):
            return scope_of(used, deep)
    return claim.evidence.scope(deep)


def select(ids: Iterable[str]) -> list[Claim]:
    """By id, or by the paper's name for a statement, such as `Lemma 2`."""
    chosen = []
    for name in ids:
        cited = [c.id for c in CATALOGUE.values() if c.source.casefold() == name.casefold()]
        if name not in CATALOGUE and not cited:
            near = get_close_matches(name, CATALOGUE, 3)
            hint = (
                f"did you mean {' or '.join(near)}?" if near else "see `replicheck verify --list`"
            )
            raise InputError(f"there is no claim {name!r}; {hint}")
        chosen += [name] if name in CATALOGUE else cited
    return [CATALOGUE[name] for name in dict.fromkeys(chosen) or CATALOGUE]


def verify(
    *ids: str,
    deep: bool = False,
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> list[Outcome]:
    """The outcomes of the named claims (all by default), then those of the claims that they use."""
    claims = select(ids)
    for claim in claims:
        claims += [used for used in claim.uses if used not in claims]
    batches: dict[Hashable, list[str]] = {}
    for claim in sorted(claims, key=lambda claim: not claim.evidence.slow):
        batches.setdefault(claim.evidence.batch, []).append(claim.id)
    own: dict[str, tuple[Finding, float]] = {}
    for batch, result in run_tasks(
        partial(_check, deep=deep),
        batches.values(),
        title="checks",
        total=len(batches),
        jobs=jobs,
        seconds_each=time_limit or (DEEP_SECONDS if deep else SECONDS),
        scheduler=scheduler,
    ):
        if isinstance(result, Stopped):
            result = [Finding(Verdict.UNKNOWN, result.reason, ran_out=True)] * len(batch), 0.0
        own |= {
            name: (finding, result[1] / len(batch))
            for name, finding in zip(batch, result[0], strict=True)
        }

    def verdict(claim: Claim) -> Verdict:
        return graded(own[claim.id][0].verdict, [verdict(used) for used in claim.uses])

    def scope(claim: Claim) -> Scope:
        witness = own[claim.id][0].witness
        return witness.scope if witness and verdict(claim) == "refuted" else scope_of(claim, deep)

    return [Outcome(claim, verdict(claim), scope(claim), *own[claim.id]) for claim in claims]


def _check(ids: Sequence[str], deep: bool) -> tuple[list[Finding], float]:
    claims, start = [CATALOGUE[name] for name in ids], time.perf_counter()
    try:
        findings = claims[0].evidence.check_together(claims, deep)
    except LimitReached as error:
        findings = [Finding(Verdict.UNKNOWN, str(error), ran_out=True)] * len(claims)
    except Exception as error:  # a check that breaks has shown nothing, but the others go on
        cause = traceback.format_exception_only(error)[-1].strip()
        findings = [Finding(Verdict.UNKNOWN, f"the check broke down: {cause}")] * len(claims)
    return findings, time.perf_counter() - start
