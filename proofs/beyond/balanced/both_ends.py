"""Evidence from both sides: a checked strategy of the game, played against a proved policy."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

from adversary.game.playing import play
from adversary.game.real_time import play_in_real_time
from adversary.game.solving import lower_bound
from proofs.checker import check
from proofs.rules.claim import Claim, Evidence, Finding, Scope, Verdict, Witness
from replication.policies.balanced import Balanced
from replication.simulation import simulate

REQUESTS, EPSILON = 300, Fraction(1, 10**9)
START_UP = 2
"""In λ: the most that an adversary loses at the start and at the end of a replay."""


@dataclass(frozen=True)
class BothEnds(Evidence):
    """Solves the game, checks its certificate, and replays both adversaries against `policy`.

    The replays can undo the verdict, and never earn it.
    """

    policy: Balanced
    real_time_bound: Fraction
    width: Fraction
    """The most by which the game's value may fall short of the policy's consistency."""
    grid: int
    deep_grid: int
    method = "certificate, replay"
    verdict = Verdict.PROVED
    slow = True

    def scope(self, deep: bool) -> Scope:
        return Scope(2)

    def check(self, claim: Claim, deep: bool) -> Finding:
        grid, upper = self.deep_grid if deep else self.grid, self.policy.consistency
        game = lower_bound(servers=2, grid=grid, predictions="correct")
        with TemporaryDirectory() as folder:
            game.write_certificate(path := Path(folder, f"game-grid-{grid}.json"))
            valid, statement = check(path)
            if not valid or not 0 <= upper - game.bound <= self.width:
                expected = f"expected a bound at most {self.width} below {upper}"
                return Finding(Verdict.UNKNOWN, f"{expected}, but found: {statement}")
            on_the_grid = play(path, self.policy, REQUESTS, epsilon=EPSILON)
            files = {path.name: path.read_text()}
        in_real_time = play_in_real_time(self.policy, REQUESTS // 2, epsilon=EPSILON)
        for instance, lower in ((on_the_grid, game.bound), (in_real_time, self.real_time_bound)):
            run = simulate(self.policy, instance)
            is_between = lower * run.optimum - START_UP <= run.cost <= upper * run.optimum
            if not is_between or not instance.predicted_correctly:
                detail = f"a replay has the ratio {run.ratio}, not between {lower} and {upper}"
                return Finding(Verdict.UNKNOWN, detail, Witness(self.policy, instance))
        witness = Witness(self.policy, play_in_real_time(self.policy, 6, epsilon="1/100"))
        replayed = "Replayed against `Balanced`, both adversaries stay between the ends."
        return Finding(Verdict.PROVED, f"{statement} {replayed}", witness, files)
