from fractions import Fraction

import pytest

from adversary import lower_bound, play
from proofs import check
from proofs.evidence.certified import STORED
from replication import optimum, simulate
from tests.helpers.support import DETERMINISTIC, Prefetch, RandomTimers, Wander

STRATEGY = STORED / "game-grid-8.json"


@pytest.mark.parametrize(
    ("servers", "grid", "predictions", "value"),
    [
        (2, 8, "none", "15/8"),
        (2, 32, "none", "63/32"),
        (2, 8, "beyond", "25/17"),
        (2, 16, "beyond", "49/33"),
        (2, 8, "correct", "32/21"),
        (2, 16, "correct", "66/43"),
        pytest.param(2, 32, "correct", "37/24", marks=pytest.mark.deep),
        pytest.param(3, 8, "correct", "32/21", marks=pytest.mark.deep),
    ],
)
def test_game_values(tmp_path, servers, grid, predictions, value):
    result = lower_bound(servers=servers, grid=grid, predictions=predictions)
    assert result.bound == Fraction(value)
    result.write_certificate(tmp_path / "game.json")
    valid, statement = check(tmp_path / "game.json")
    assert valid and f"below {value}" in statement


AWKWARD = [Prefetch(), Prefetch(Fraction(1, 100), Fraction(9, 10)), Prefetch(Fraction(99, 100))]
AWKWARD += [Wander(), Wander(Fraction(1, 1000)), Wander(Fraction(1, 8)), Wander(Fraction(1))]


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


def test_the_commands(cli):
    facts = cli(
        "lower-bound --servers 3 --grid 4 --predictions correct --certificate g.json.gz --json"
    )
    assert cli("check g.json.gz --json")["valid"]
    options = "--certificate g.json.gz --policy anchored --requests 400 --epsilon 1e-4 -o i.json"
    played = cli(f"generate lower-bound {options} --json")
    assert played["predictions_correct"]
    assert Fraction(played["ratio"]) > Fraction(facts["bound"]) - Fraction(1, 100)
