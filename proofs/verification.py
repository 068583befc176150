"""Check claims, with all that they use, and grade each by the weakest of those."""

import time
import traceback
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import partial
from typing import NamedTuple

from adversary.tables.graphs import reachable
from proofs.catalogue import CATALOGUE
from proofs.coq import THEOREMS, KernelFinding, kernel_check, require_coq
from proofs.outcome import Outcome, Outcomes
from proofs.rules.claim import STRENGTH, Claim, Finding, Verdict, graded
from replication.errors import InputError, LimitReached
from replication.runtime.tasks import Stopped, run_tasks

SECONDS, DEEP_SECONDS = 300, 3600
"""The time limit for each batch of claims."""


class ClaimCheck(NamedTuple):
    """The check of one claim, with the claims that it uses taken as given."""

    finding: Finding
    seconds: float = 0
    theorems: tuple[str, ...] = ()
    """Those of Coq that the kernel accepted for it."""

    def with_kernel(self, kernel: KernelFinding) -> "ClaimCheck":
        """Coq must agree: where it fails, the claim is not established, whatever Z3 said."""
        own = self.finding
        finding = replace(own, detail=f"{own.detail.rstrip('.')}. Coq: {kernel.detail}")
        if kernel.checked:
            return ClaimCheck(finding, self.seconds, kernel.theorems)
        ran_out = kernel.ran_out and (own.ran_out or STRENGTH[own.verdict] > 0)
        return ClaimCheck(replace(finding, verdict=Verdict.UNKNOWN, ran_out=ran_out), self.seconds)


class VerifyInterrupted(KeyboardInterrupt):
    """Ctrl-C came. `finished` has the claims that had been checked, with all that they use."""

    def __init__(self, finished: Outcomes) -> None:
        super().__init__()
        self.finished = finished


def select(ids: Iterable[str]) -> list[Claim]:
    """By id, or by the paper's name for a statement, such as `Lemma 2`. None means all."""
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
    coq: bool = False,
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Outcomes:
    """Check the named claims, all by default. Their outcomes come first, then those of the claims
    that they use.

    A name is an id, or a source such as "Lemma 2". `deep` takes larger sizes and asks cvc5 too.
    `coq` also has Coq's kernel check those that have a Coq proof.
    `time_limit` is in seconds for each check; one that runs out makes its claim `unknown`.
    """
    claims = with_grounds(ids, coq=coq)
    steps: dict[str, ClaimCheck] = {}
    try:
        steps.update(_own_steps(claims, deep, time_limit, jobs, scheduler))
        formal = [claim.id for claim in claims if claim.id in THEOREMS]
        for name, kernel in kernel_check(formal, deep=deep, jobs=jobs).items() if coq else ():
            steps[name] = steps[name].with_kernel(kernel)
    except KeyboardInterrupt:
        done = (c for c in claims if all(each.id in steps for each in (c, *c.grounds)))
        raise VerifyInterrupted(Outcomes(map(Grader(steps, deep).outcome, done))) from None
    return Outcomes(map(Grader(steps, deep).outcome, claims))


def with_grounds(ids: Iterable[str], *, coq: bool) -> list[Claim]:
    """The claims that a run checks. With `coq`, there must be one that Coq can check."""
    claims = list(reachable(select(ids), lambda claim: claim.uses))
    if coq:
        require_coq()
        if THEOREMS.keys().isdisjoint(claim.id for claim in claims):
            raise InputError(f"none of these claims has a Coq proof; {', '.join(THEOREMS)} do")
    return claims


def _own_steps(
    claims: Sequence[Claim],
    deep: bool,
    time_limit: float | None,
    jobs: int | None,
    scheduler: str | None,
) -> Iterator[tuple[str, ClaimCheck]]:
    """Yield each claim's check as soon as it ends."""
    batches: dict[Hashable, list[str]] = {}
    for claim in sorted(claims, key=lambda claim: not claim.evidence.slow):
        batches.setdefault(claim.evidence.batch, []).append(claim.id)
    for batch, result in run_tasks(
        partial(_check, deep=deep),
        batches.values(),
        title="checks",
        total=len(batches),
        jobs=jobs,
        seconds_each=time_limit or (DEEP_SECONDS if deep else SECONDS),
        scheduler=scheduler,
        in_order=False,
    ):
        if isinstance(result, Stopped):
            stopped = ClaimCheck(Finding(Verdict.UNKNOWN, result.reason, ran_out=True))
            result = [stopped] * len(batch)
        yield from zip(batch, result, strict=True)


def listing(ids: Iterable[str], *, deep: bool) -> list[dict[str, object]]:
    """What `verify` would say of each claim if all went as expected, with no verdict yet."""
    steps = {name: ClaimCheck(Finding(c.expected_of_own_step, "")) for name, c in CATALOGUE.items()}
    expected = (Grader(steps, deep).outcome(claim).as_json() for claim in select(ids))
    return [
        {key: value for key, value in row.items() if key not in ("own_verdict", "detail")}
        | {"verdict": None}
        for row in expected
    ]


@dataclass(frozen=True)
class Grader:
    """Puts each claim's own step together with those of the claims that it uses."""

    steps: Mapping[str, ClaimCheck]
    deep: bool
    _known: dict[Claim, Outcome] = field(default_factory=dict)

    def outcome(self, claim: Claim) -> Outcome:
        if claim not in self._known:
            self._known[claim] = self._grade(claim, [self.outcome(used) for used in claim.uses])
        return self._known[claim]

    def _grade(self, claim: Claim, used: Sequence[Outcome]) -> Outcome:
        finding, seconds, theorems = self.steps[claim.id]
        if self.deep and claim.says_more_if_deep:
            theorems = ()
        verdict = graded(finding.verdict, [outcome.verdict for outcome in used])
        # A verdict that a used claim lowers takes that claim's scope.
        weaker = [o for o in used if STRENGTH[o.claim.expected] < STRENGTH[claim.evidence.verdict]]
        if finding.witness and verdict == Verdict.REFUTED:
            scope = finding.witness.scope
        elif holding_down := [o for o in weaker if o.claim.expected == claim.expected]:
            scope = holding_down[0].scope
        else:
            scope = claim.evidence.scope(self.deep)
        on_paper = [step for outcome in used for step in outcome.on_paper]
        on_paper += claim.on_paper + (() if self.deep else claim.on_paper_unless_deep)
        conventions = [reading for each in (*claim.grounds, claim) for reading in each.conventions]
        # A proof for any n reaches the code only as far as its conformance claims do.
        conformance = [c.evidence.scope(self.deep) for c in claim.grounds if c.shows_conformance]
        limited = [s for s in conformance if s.servers != "any"] if scope.servers == "any" else []
        return Outcome(
            claim,
            verdict,
            scope,
            finding,
            seconds,
            on_paper=() if theorems else tuple(dict.fromkeys(on_paper)),
            conventions=tuple(dict.fromkeys(conventions)),
            code_scope=min(limited, key=lambda limit: int(limit.servers), default=None),
            theorems=theorems,
        )


def _check(ids: Sequence[str], deep: bool) -> list[ClaimCheck]:
    claims, start = [CATALOGUE[name] for name in ids], time.perf_counter()
    try:
        findings = claims[0].evidence.check_together(claims, deep)
    except LimitReached as error:
        findings = [Finding(Verdict.UNKNOWN, str(error), ran_out=True)] * len(claims)
    except Exception as error:  # a check that breaks has shown nothing, but the others go on
        cause = traceback.format_exception_only(error)[-1].strip()
        findings = [Finding(Verdict.UNKNOWN, f"the check broke down: {cause}")] * len(claims)
    return [ClaimCheck(finding, (time.perf_counter() - start) / len(ids)) for finding in findings]
