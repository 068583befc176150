from fractions import Fraction

from proofs.beyond.game import GAME_LOWER_BOUND, GameStrategy, grid_to_real_time
from proofs.rules.certified import Certified
from proofs.rules.claim import Scope
from tests.helpers.tracing import fails


def test_the_step_to_real_time_needs_a_whole_tick():
    assert fails(grid_to_real_time(Fraction(99, 100)))


def test_the_stored_strategy_proves_no_higher_bound():
    higher = Certified([GameStrategy(8, Fraction(37, 24))], Scope(2))
    finding = higher.check(GAME_LOWER_BOUND, deep=False)
    assert finding.verdict == "unknown" and "expected at least 37/24" in finding.detail
