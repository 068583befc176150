"""Evidence from both sides: a checked strategy of the game, played against a proved policy."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

from adversary.game.playing import play
from adversary.game.real_time import play_in_real_time
from adversary.game.solving import lower_bound
from proofs.rules.certified import Accepted, checked
from proofs.rules.claim import Mismatch, Witness
from replication.policies.balanced import Balanced
from replication.simulation import simulate

REQUESTS, EPSILON = 300, Fraction(1, 10**9)
START_UP = 2
"""In λ: the most that an adversary loses at the start and at the end of a replay."""


@dataclass(frozen=True)
class BothEnds:
    """Solves the game, checks its certificate, and replays both adversaries against `policy`.

    The replays can undo the verdict, and never earn it.
    """

    policy: Balanced
    real_time_bound: Fraction
    width: Fraction
    """The most by which the game's value may fall short of the policy's consistency."""
    grid: int
    deep_grid: int

    def certify(self, deep: bool) -> Accepted:
        grid, upper = self.deep_grid if deep else self.grid, self.policy.consistency
        game = lower_bound(servers=2, grid=grid, predictions="correct")
        statement, text, _ = checked(game.write_certificate)
        if not 0 <= upper - game.bound <= self.width:
            expected = f"expected a bound at most {self.width} below {upper}"
            raise Mismatch(f"{expected}, but found: {statement}")
        with TemporaryDirectory() as folder:
            (path := Path(folder, "game.json")).write_text(text)
            on_the_grid = play(path, self.policy, REQUESTS, epsilon=EPSILON)
        in_real_time = play_in_real_time(self.policy, REQUESTS // 2, epsilon=EPSILON)
        for instance, lower in ((on_the_grid, game.bound), (in_real_time, self.real_time_bound)):
            run = simulate(self.policy, instance)
            is_between = lower * run.optimum - START_UP <= run.cost <= upper * run.optimum
            if not is_between or not instance.predicted_correctly:
                detail = f"a replay has the ratio {run.ratio}, not between {lower} and {upper}"
                raise Mismatch(detail, Witness(self.policy, instance))
        witness = Witness(self.policy, play_in_real_time(self.policy, 6, epsilon="1/100"))
        replayed = "Replayed against `Balanced`, both adversaries stay between the ends."
        return Accepted(f"{statement} {replayed}", text, witness)
