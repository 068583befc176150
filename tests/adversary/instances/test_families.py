from fractions import Fraction

import pytest

from adversary import attack, tight_consistency, tight_robustness, wang_counterexample
from replication import InputError, Predictive, Wang, simulate, validate
from replication.policies import BUILT_IN, KeepEverywhere
from tests.helpers.support import DETERMINISTIC, HALF, Prefetch, RandomTimers, Wander, ratio_on

SMALL = {"epsilon": "1e-6", "transfer_cost": 7}


@pytest.mark.parametrize("alpha", [Fraction(1, 10), HALF, Fraction(1)])
def test_the_families_approach_their_limits(alpha):
    for family, limit in ((tight_robustness, 1 + 1 / alpha), (tight_consistency, (5 + alpha) / 3)):
        instance = family(3000, alpha=alpha, **SMALL)
        assert limit * Fraction(995, 1000) < ratio_on(Predictive(alpha), instance) <= limit
    assert instance.predicted_correctly


def test_wang_approaches_five_halves():
    assert 2.499 < ratio_on(Wang(), wang_counterexample(2000, **SMALL)) < 2.5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tight_robustness(5, alpha=0, epsilon="0.1"), r"\(0, 1\]"),
        (lambda: tight_robustness(5, alpha="0.9", epsilon="0.2"), "= 1/10"),
        (lambda: tight_consistency(5, alpha="0.1", epsilon="0.2"), "α·λ = 1/10"),
        (lambda: wang_counterexample(0, epsilon="0.2"), "from 1 to"),
        (lambda: attack(Wang(), 5, epsilon=1), "ε < λ"),
    ],
)
def test_parameters_outside_the_range_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.slow
@pytest.mark.parametrize("name", DETERMINISTIC)
def test_the_adversary_forces_three_halves(name):
    instance = attack(BUILT_IN[name](), 1000, epsilon="1e-4").instance
    assert instance.predicted_correctly and len(instance.requests) == 1001
    assert ratio_on(BUILT_IN[name](), instance) >= Fraction(149, 100)


@pytest.mark.slow
def test_every_label_and_case_is_reached_and_pays_as_observed():
    labels, cases, epsilon = set(), set(), Fraction(1, 100)
    for policy in [
        KeepEverywhere(),
        Prefetch(),
        Prefetch(0),
        Wander(),
        *map(RandomTimers, range(12)),
    ]:
        played = attack(policy, 30, epsilon=epsilon)
        instance, requests = played.instance, played.instance.requests
        paid = [
            simulate(policy, type(instance)(requests[: i + 1], 1, (1, 1), "ab")).cost
            for i in range(31)
        ]
        for index, label in played.labels.items():
            step = requests[index].time - requests[index - 1].time
            least = {"K1a": step + 1, "K2": 2 + epsilon}.get(label, 2 * step + 1 - epsilon)
            assert paid[index] - paid[index - 1] >= least
        offline = 0
        for case, start, end in played.subsequences:
            own = requests[end].time - requests[start].time + (case != 3)
            assert (paid[end] - paid[start]) * (2 + 2 * epsilon) >= (3 + 2 * epsilon) * own
            offline += own
        assert 1 < validate(instance, played.offline) - offline < 3 + 3 * epsilon
        labels |= set(played.labels.values())
        cases |= {part.case for part in played.subsequences}
    assert (labels, cases) == ({"K1a", "K1b", "K1c", "K2"}, {1, 2, 3})
