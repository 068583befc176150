"""What a run of `verify` found out about each claim."""

from collections import Counter
from dataclasses import dataclass
from html import escape

from proofs.rules.claim import Claim, Finding, Scope, Verdict


@dataclass(frozen=True)
class Outcome:
    """A claim's verdict and scope, and how firm they are."""

    claim: Claim
    verdict: Verdict
    scope: Scope
    finding: Finding
    """Of the claim's own step."""
    seconds: float
    on_paper: tuple[str, ...] = ()
    """The steps under it, its own or inherited, that no machine checked in this run."""
    conventions: tuple[str, ...] = ()
    """How it reads the paper where that is silent. No machine can check a reading."""
    code_scope: Scope | None = None
    """If the proof is about a model: how far the code is proved to follow that model."""
    theorems: tuple[str, ...] = ()
    """The Coq theorems that were checked in this run, and together make up its statement."""

    @property
    def kernel_checked(self) -> bool:
        """Whether Coq's kernel checked the whole statement in this run."""
        return bool(self.theorems)

    @property
    def as_recorded(self) -> bool:
        """Whether it has the verdict that the catalogue expects."""
        return self.verdict == self.claim.expected

    @property
    def holds(self) -> bool:
        """Whether the statement was established. A sample or a bounded check is not enough."""
        return self.verdict in (Verdict.PROVED, Verdict.WITNESSED)

    @property
    def assumptions(self) -> str:
        """Say in a few words what the verdict still takes on trust."""
        if self.verdict == Verdict.UNKNOWN:
            return ""
        if self.claim.kind and self.verdict == Verdict.REFUTED:
            return self.claim.kind
        if self.kernel_checked:
            return "checked by Coq"
        if self.on_paper:
            return f"{counted(len(self.on_paper), 'step')} on paper"
        return "none on paper" if self.holds else "no proof"

    @property
    def reach(self) -> str:
        """The scope in words, with how far the code is proved to conform to the model."""
        code = f"; code n≤{self.code_scope.servers}" if self.code_scope else ""
        return f"{self.scope}{code}"

    def as_json(self) -> dict[str, object]:
        """The keys of `verify --json`."""
        claim, correction = self.claim, self.claim.correction
        return {
            "id": claim.id,
            "source": claim.source,
            "statement": claim.statement,
            "verdict": self.verdict,
            "expected": claim.expected,
            "scope": self.scope._asdict(),
            "method": claim.evidence.method,
            "uses": [used.id for used in claim.uses],
            "seconds": round(self.seconds, 3),
            "own_verdict": self.finding.verdict,
            "detail": self.finding.detail,
            "code_scope": self.code_scope and self.code_scope._asdict(),
            "on_paper": list(self.on_paper),
            "conventions": list(self.conventions),
            "kernel_checked": self.kernel_checked,
            "theorems": list(self.theorems),
            "kind": claim.kind if self.verdict == Verdict.REFUTED else None,
            "correction": correction and correction._asdict(),
        }

    def __repr__(self) -> str:
        return f"<{self.claim.id}: {self.verdict} ({self.reach})>"

    def _repr_html_(self) -> str:
        return _table([self])


class Outcomes(list[Outcome]):
    """A list of outcomes, which shows itself as a table in a notebook."""

    @property
    def surprises(self) -> list[Outcome]:
        """Those whose own step did not go as expected. What rests on them follows suit."""
        return [o for o in self if o.finding.verdict != o.claim.expected_of_own_step]

    @property
    def tally(self) -> str:
        """Such as `3 proved, 1 refuted`."""
        counts = Counter(outcome.verdict for outcome in self)
        return ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'claim')}: {self.tally}>"

    def _repr_html_(self) -> str:
        return _table(self)


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def _table(outcomes: list[Outcome]) -> str:
    def row(tag: str, *cells: str) -> str:
        opening = f'<{tag} style="text-align: left">'
        return f"<tr>{''.join(f'{opening}{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    rows = (
        row("td", o.claim.id, o.verdict, o.assumptions, o.reach, o.claim.caption) for o in outcomes
    )
    header = row("th", "claim", "verdict", "assumptions", "scope", "statement")
    return f"<table>{header}{''.join(rows)}</table>"
