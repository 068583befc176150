"""Ratios on any number of servers, by a certificate that shares nothing with the inductions."""

from dataclasses import dataclass
from fractions import Fraction

from adversary.ratios.any_servers.bracket import bracket
from proofs.catalogue.beyond import CORNERS, SOURCE
from proofs.rules.certified import certify
from proofs.rules.claim import Claim, Evidence, Finding, Scope, Verdict, Witness
from replication.analysis.bounds import consistency, robustness
from replication.policies import Predictive


@dataclass(frozen=True)
class EndsMeet(Evidence):
    policy: Predictive
    predictions: str
    stated: Fraction
    method = "certificate, replay"
    verdict = Verdict.PROVED

    def scope(self, deep: bool) -> Scope:
        return Scope(alpha=str(self.policy.alpha))

    def check(self, claim: Claim, deep: bool) -> Finding:
        found = bracket(self.policy, predictions=self.predictions)
        if found.strict_ratio != self.stated:
            return Finding(Verdict.UNKNOWN, f"expected the ratio {self.stated}, but found {found}")
        (valid, statement), text = certify(found.write_certificate, self.policy)
        files = {f"{claim.id}.json": text}
        if not valid:
            return Finding(Verdict.UNKNOWN, statement)
        found.witness()  # a replay within 1% of the ratio, or an error
        small = Witness(self.policy, found.witness(9, epsilon="1/100").instance)
        return Finding(Verdict.PROVED, f"{statement} A replayed family tends to it.", small, files)


_ALPHA = Fraction(1, 2)
_ON_PAPER = (
    "Each instance is an average of runs on whole ticks that follow three servers at a time.",
    *CORNERS,
)

ROBUSTNESS_ANY_SERVERS = Claim(
    id="robustness-any-servers",
    source=SOURCE,
    statement=(
        "For α = 1/2 on any number of servers, the robustness is exactly 3, with no constant."
    ),
    evidence=EndsMeet(Predictive(_ALPHA), "any", robustness(_ALPHA)),
    on_paper=_ON_PAPER,
)
CONSISTENCY_ANY_SERVERS = Claim(
    id="consistency-any-servers",
    source=SOURCE,
    statement=(
        "For α = 1/2 on any number of servers, the consistency is exactly 11/6, with no constant."
    ),
    evidence=EndsMeet(Predictive(_ALPHA), "correct", consistency(_ALPHA)),
    on_paper=_ON_PAPER,
)
