"""Evidence by certificate: a search finds it, and the checker has the last word."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from adversary import ratio
from adversary.game.playing import play
from adversary.game.solving import lower_bound
from proofs.checker import Checked, check, game
from proofs.rules.claim import Claim, Evidence, Finding, Scope, Verdict, Witness
from replication.files.text import read_json
from replication.policies import Predictive
from replication.policy import Policy

STORED = Path(__file__).parent.parent / "certificates"


class ExpectedRatio(NamedTuple):
    policy: Policy
    servers: int
    predictions: str
    ratio: Fraction | str
    """What the claim states: the strict ratio, as in the paper."""
    rates: Sequence[int] | None = None
    long_run: Fraction | None = None
    """The ratio up to a constant, if that is lower."""


def certify(write: Callable[[Path], None], policy: Policy) -> tuple[Checked, str]:
    """The checker's word on the certificate that `write` makes, and its text."""
    with TemporaryDirectory() as folder:
        write(path := Path(folder, "certificate.json"))
        return check(path, policy=policy), path.read_text()


@dataclass(frozen=True)
class ExactRatios(Evidence):
    settings: Sequence[ExpectedRatio]
    deep_settings: Sequence[ExpectedRatio] = ()
    """Results beside the statement, which do not widen its scope."""
    method = "certificate, replay"
    verdict = Verdict.PROVED

    def scope(self, deep: bool) -> Scope:
        alphas = dict.fromkeys(str(getattr(s.policy, "alpha", "any")) for s in self.settings)
        return Scope(max(setting.servers for setting in self.settings), "any", ", ".join(alphas))

    def check(self, claim: Claim, deep: bool) -> Finding:
        files, statements, witness = {}, [], None
        settings = [*self.settings, *(self.deep_settings if deep else ())]
        for number, setting in enumerate(settings, 1):
            policy, servers, predictions, stated, rates, long_run = setting
            with warnings.catch_warnings():
                # The claims' policies for distinct rates scale their durations by the rate.
                warnings.filterwarnings("ignore", "the cheapest storage rate")
                result = ratio(policy, servers=servers, predictions=predictions, rates=rates)
            name = f"{claim.id}-{number}.json"
            (valid, statement), files[name] = certify(result.write_certificate, policy)
            if not valid or (result.strict_ratio, result.ratio) != (stated, long_run or stated):
                return Finding(
                    Verdict.UNKNOWN, f"expected the ratio {stated}, but found: {statement}"
                )
            # A replay within 1% of the ratio, or an error. An expectation's takes seconds.
            if deep or not result.randomized:
                result.strict_witness()
            statements.append(statement)
            witness = witness or Witness(policy, result.witness(9, epsilon="1/100").instance)
        return Finding(Verdict.PROVED, " ".join(statements), witness, files)


@dataclass(frozen=True)
class GameStrategy(Evidence):
    """Checks a stored strategy. `--deep` also solves finer grids afresh."""

    file: str
    bound: Fraction
    deep_bounds: Sequence[tuple[int, Fraction]] = ()
    method = "certificate"
    verdict = Verdict.PROVED

    def scope(self, deep: bool) -> Scope:
        return Scope(2)

    def check(self, claim: Claim, deep: bool) -> Finding:
        files, statements = {}, []
        with TemporaryDirectory() as folder:
            goals = [(STORED / self.file, self.bound)]
            for grid, bound in self.deep_bounds if deep else ():
                goals.append((path := Path(folder, f"game-grid-{grid}.json"), bound))
                lower_bound(servers=2, grid=grid, predictions="correct").write_certificate(path)
            for path, bound in goals:
                valid, statement = check(path)
                document = read_json(path, {game.FORMAT: 1})
                setting = document["servers"], document["predictions"]
                if not valid or setting != (2, "correct") or Fraction(document["bound"]) < bound:
                    return Finding(
                        Verdict.UNKNOWN, f"expected at least {bound}, but found: {statement}"
                    )
                statements.append(statement)
                files[path.name] = path.read_text()
        played = play(STORED / self.file, Predictive(), 12, epsilon="1/100")
        return Finding(Verdict.PROVED, " ".join(statements), Witness(Predictive(), played), files)
