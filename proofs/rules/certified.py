"""Evidence by certificate: a search finds it, and the checker has the last word."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, NamedTuple, Protocol

from adversary import ratio
from proofs.checker import check
from proofs.policies import sealed
from proofs.rules.claim import Claim, Evidence, Finding, Mismatch, Scope, Verdict, Witness
from replication.policy import Policy


class Accepted(NamedTuple):
    """A certificate that the checker has accepted."""

    statement: str
    text: str
    witness: Witness | None = None


class Certifiable(Protocol):
    """One result of a claim. It raises `Mismatch` unless a certificate says just that."""

    def certify(self, deep: bool) -> Accepted: ...


@dataclass(frozen=True)
class Certified(Evidence):
    results: Sequence[Certifiable]
    covers: Scope
    deep_results: Sequence[Certifiable] = ()
    """Results beside the statement, which do not widen its scope."""
    slow: bool = False
    method = "certificate, replay"
    verdict = Verdict.PROVED

    def scope(self, deep: bool) -> Scope:
        return self.covers

    def check(self, claim: Claim, deep: bool) -> Finding:
        results = [*self.results, *(self.deep_results if deep else ())]
        try:
            accepted = [result.certify(deep) for result in results]
        except Mismatch as mismatch:
            return mismatch.finding
        files = {f"{claim.id}-{number}.json": each.text for number, each in enumerate(accepted, 1)}
        detail = " ".join(each.statement for each in accepted)
        return Finding(Verdict.PROVED, detail, accepted[0].witness, files)


def checked(write: Callable[[Path], object], policy: Policy | None = None) -> Accepted:
    """Have the checker read the certificate that `write` makes."""
    with TemporaryDirectory() as folder:
        write(path := Path(folder, "certificate.json"))
        result = check(path, policy=policy)
        if not result.valid:
            raise Mismatch(f"the checker rejects the certificate: {result.statement}")
        return Accepted(result.statement, path.read_text())


class ExpectedRatio(NamedTuple):
    policy: Policy
    servers: int | Literal["any"]
    predictions: str
    ratio: Fraction | str
    """What the claim states: the strict ratio, as in the paper."""
    rates: Sequence[int] | None = None
    """Only their proportions count."""
    long_run: Fraction | None = None
    """The ratio up to a constant, if that is lower."""

    def certify(self, deep: bool) -> Accepted:
        policy, servers, predictions, stated, rates, long_run = self
        program = sealed(policy)
        relative = [Fraction(rate, min(rates)) for rate in rates] if rates else None
        result = ratio(program, servers=servers, predictions=predictions, rates=relative)
        accepted = checked(result.write_certificate, program)
        if (result.strict_ratio, result.ratio) != (stated, long_run or stated):
            raise Mismatch(f"expected the ratio {stated}, but found: {accepted.statement}")
        # A replay within 1% of the ratio, or an error. An expectation's takes seconds.
        if deep or not result.randomized:
            result.strict_witness()
        small = result.witness(9, epsilon="1/100").instance
        return accepted._replace(witness=Witness(policy, small))


def exact_ratios(
    settings: Sequence[ExpectedRatio], deep_settings: Sequence[ExpectedRatio] = ()
) -> Certified:
    """The scope is that of the settings."""
    alphas = dict.fromkeys(str(getattr(each.policy, "alpha", "any")) for each in settings)
    servers = max(each.servers for each in settings)
    return Certified(settings, Scope(servers, "any", ", ".join(alphas)), deep_settings)
