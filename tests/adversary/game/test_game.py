from fractions import Fraction

import pytest

from adversary import lower_bound, play
from adversary.game.full import FullGame
from adversary.game.rules import GameRules
from proofs import check
from proofs.beyond.game import STORED
from replication import LimitReached, optimum, simulate
from tests.helpers.support import DETERMINISTIC, Prefetch, RandomTimers, Wander

STRATEGY = STORED / "game-grid-8.json"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("servers", "grid", "predictions", "value"),
    [
        (2, 8, "none", "15/8"),
        (2, 32, "none", "63/32"),
        (2, 8, "beyond", "25/17"),
        (2, 16, "beyond", "49/33"),
        (2, 8, "correct", "32/21"),
        (2, 16, "correct", "66/43"),
        (2, 32, "correct", "37/24"),
        pytest.param(2, 64, "correct", "269/174", marks=pytest.mark.deep),
        pytest.param(3, 8, "correct", "32/21", marks=pytest.mark.deep),
    ],
)
def test_game_values(tmp_path, servers, grid, predictions, value):
    result = lower_bound(servers=servers, grid=grid, predictions=predictions)
    assert result.bound == Fraction(value)
    result.write_certificate(tmp_path / "game.json")
    checked = check(tmp_path / "game.json")
    assert checked.valid and f"below {value}" in checked.statement


@pytest.mark.slow
@pytest.mark.parametrize(
    ("grid", "value"),
    [
        (64, "269/174"),
        (128, "952/615"),
        (256, "127/82"),
        pytest.param(512, "2163/1396", marks=pytest.mark.deep),
    ],
)
def test_the_values_of_fine_grids(grid, value):
    result = lower_bound(servers=2, grid=grid, predictions="correct")
    assert result.bound == Fraction(value)
    assert 0 < result.upper - result.bound < Fraction(1, 200)


@pytest.mark.slow
@pytest.mark.parametrize(
    "grid", [*range(2, 10), *(pytest.param(k, marks=pytest.mark.deep) for k in range(10, 21))]
)
def test_two_dimensions_give_the_value_of_the_full_game(tmp_path, grid):
    result = lower_bound(servers=2, grid=grid, predictions="correct")
    assert result.bound == FullGame(GameRules(2, grid, "correct")).solved.value
    result.write_certificate(tmp_path / "game.json")
    assert check(tmp_path / "game.json").valid


@pytest.mark.parametrize(
    ("servers", "grid", "predictions"),
    [(4, 128, "correct"), (4, 128, "none"), (3, 17, "correct"), (2, 129, "beyond")],
)
def test_a_game_too_large_is_refused_before_any_work(monkeypatch, servers, grid, predictions):
    monkeypatch.delattr(GameRules, "moves")
    with pytest.raises(LimitReached, match="the finest grid is"):
        lower_bound(servers=servers, grid=grid, predictions=predictions)


def test_only_the_game_that_a_policy_answers_has_an_upper_end(cli):
    facts = cli("lower-bound --servers 2 --grid 4 --predictions correct --json")
    assert (facts["bound"], facts["upper"]) == ("3/2", "1549977/1000000")
    assert "upper" in cli("lower-bound --servers 3 --grid 2 --predictions correct --json")
    assert "upper" not in cli("lower-bound --servers 2 --grid 4 --predictions beyond --json")


AWKWARD = [Prefetch(), Prefetch(Fraction(1, 100), Fraction(9, 10)), Prefetch(Fraction(99, 100))]
AWKWARD += [Wander(), Wander(Fraction(1, 1000)), Wander(Fraction(1, 8)), Wander(Fraction(1))]


@pytest.mark.slow
@pytest.mark.parametrize(
    "policy",
    [*(kind() for kind in DETERMINISTIC.values()), *AWKWARD, *map(RandomTimers, range(12))],
)
def test_the_strategy_forces_its_bound_in_continuous_time(policy):
    instance = play(STRATEGY, policy, 120, epsilon="1e-6")
    assert instance.predicted_correctly and len(set(instance.ticks)) == len(instance.ticks) == 121
    # The constant: the first credit, and the requests that keep the last promises.
    assert simulate(policy, instance).cost >= Fraction(32, 21) * optimum(instance) - 4
    assert optimum(instance) > 60


@pytest.mark.slow
def test_the_commands(cli):
    facts = cli(
        "lower-bound --servers 3 --grid 4 --predictions correct --certificate g.json.gz --json"
    )
    assert cli("check g.json.gz --json")["valid"]
    options = "--certificate g.json.gz --policy anchored --requests 400 --epsilon 1e-4 -o i.json"
    played = cli(f"generate lower-bound {options} --json")
    assert played["predictions_correct"]
    assert Fraction(played["ratio"]) > Fraction(facts["bound"]) - Fraction(1, 100)
