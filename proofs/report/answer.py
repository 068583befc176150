"""What a run says about the paper. The terminal and the page both open with this."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from proofs.catalogue import CATALOGUE, HEADLINES
from proofs.outcome import Outcome, Outcomes, counted
from proofs.rules.claim import OURS, Kind, Verdict

_NUMBERED = re.compile(r"(Proposition|Lemma|Observation|Equation) (\d+)")


class Summary(NamedTuple):
    """Each outcome is in just one of the groups after `everything`."""

    everything: Outcomes
    headlines: Outcomes
    errata: Outcomes
    slips: Outcomes
    readings: Outcomes
    numbered: Outcomes
    """The paper's Propositions, Lemmas, Observations and Equations."""
    steps: Outcomes
    beyond: Outcomes

    @classmethod
    def of(cls, outcomes: Iterable[Outcome]) -> "Summary":
        answer = cls(Outcomes(outcomes), *(Outcomes() for _ in cls._fields[1:]))
        kinds = {
            Kind.ERRATUM: answer.errata,
            Kind.SLIP: answer.slips,
            Kind.READING: answer.readings,
        }
        order = list(CATALOGUE)
        for outcome in sorted(answer.everything, key=lambda o: order.index(o.claim.id)):
            claim = outcome.claim
            if claim in HEADLINES:
                answer.headlines.append(outcome)
            elif claim.kind and outcome.verdict == Verdict.REFUTED:
                kinds[claim.kind].append(outcome)
            elif _NUMBERED.fullmatch(claim.source) and not claim.kind:
                answer.numbered.append(outcome)
            else:
                (answer.beyond if claim.source == OURS else answer.steps).append(outcome)
        answer.numbered.sort(
            key=lambda o: (o.claim.source.split()[0], int(o.claim.source.split()[1]))
        )
        return answer

    @property
    def verdict(self) -> str:
        """Which of the main results stand."""
        standing, total = [o for o in self.headlines if o.holds], len(HEADLINES)
        if not self.headlines:
            return "This run checked none of the paper's main results."
        corrected = sum(outcome.claim.id in corrected_claims() for outcome in standing)
        text = f"All {total} of the paper's main results stand"
        if len(standing) < total:
            verb = "stands" if len(standing) == 1 else "stand"
            text = f"{len(standing)} of the paper's {total} main results {verb}"
        if corrected:
            text += f", {corrected} of them after a correction"
        if failed := len(self.headlines) - len(standing):
            text += f"; {failed} could not be established"
        if unchecked := total - len(self.headlines):
            text += f"; this run left out {unchecked}"
        return text + "."

    @property
    def firmness(self) -> str:
        """What the standing main results rest on."""
        standing = [outcome for outcome in self.headlines if outcome.holds]
        by_kernel = sum(outcome.kernel_checked for outcome in standing)
        steps = len({step for outcome in standing for step in outcome.on_paper})
        readings = len({reading for outcome in standing for reading in outcome.conventions})
        left = f"{counted(steps, 'step')} argued on paper" if steps else "no step argued on paper"
        if readings:
            left += f" and {counted(readings, 'convention')}"
        if not standing:
            return ""
        if by_kernel == len(standing):
            return f"Coq's kernel checked each, with {left}."
        if by_kernel:
            return f"Coq's kernel checked {by_kernel}; the rest rely on solvers, with {left}."
        return f"Solvers and exact replays checked this, with {left}."

    @property
    def corrections(self) -> str:
        """What counts against the paper."""
        found = []
        if self.errata:
            errata = counted(len(self.errata), "erratum changes", "errata change")
            found.append(f"{errata} a result if no additive constant is allowed")
        if self.slips:
            slips = counted(len(self.slips), "slip lies", "slips lie")
            found.append(f"{slips} in proofs that stand")
        return "; ".join(found) + "." if found else ""

    @property
    def closing(self) -> str:
        total = f"{counted(len(self.everything), 'claim')}: {self.everything.tally}."
        if failed := sum(not outcome.as_recorded for outcome in self.everything):
            return f"{total} {failed} did not get the expected verdict."
        if self.errata or self.slips or self.readings:
            return f"{total} No check failed; each refutation is expected."
        return f"{total} No check failed."


def corrected_claims() -> set[str]:
    return {c.correction.by for c in CATALOGUE.values() if c.correction and c.kind == Kind.ERRATUM}
