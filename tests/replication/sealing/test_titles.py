"""What a result calls a policy is the program that it is about."""

import copy
import random
from fractions import Fraction

import pytest

from adversary import prove, ratio, tradeoff
from proofs import check
from replication import Expiring, Instance, Predictive, UnsupportedPolicy, expected_cost

QUARTER = Fraction(1, 4)


class Plain(Expiring):
    def __init__(self, alpha=Fraction(1, 2)):
        self.alpha = alpha

    def duration(self, system, request):
        return system.transfer_cost * (1 if request.within else self.alpha)


def changed():
    policy = Plain(QUARTER)
    policy.alpha = Fraction(1)
    return policy


@pytest.mark.parametrize("make", [changed, lambda: copy.deepcopy(Plain(Fraction(1)))])
@pytest.mark.parametrize(
    "ask",
    [
        lambda policy: prove(policy, 2, servers=2, predictions="any"),
        lambda policy: ratio(policy, servers=2, predictions="any"),
        lambda policy: ratio(policy, servers="any", predictions="any"),
    ],
)
def test_check_names_no_arguments_that_give_another_policy(tmp_path, ask, make):
    ask(Plain(Fraction(1))).write_certificate(path := tmp_path / "c.json")
    statement = check(path, policy=make()).statement
    assert statement.startswith("Plain(changed since it was built), which reads self.alpha = 1,")


@pytest.mark.slow
def test_a_point_says_that_its_policy_has_changed():
    [point] = tradeoff(changed(), jobs=1).points
    assert point.robustness == 2 and "changed" in point.note


def test_a_theorem_names_no_constant_that_the_constructor_replaces():
    class Shadowed(Plain):
        alpha = QUARTER

    found = prove(Shadowed, 3, over={"alpha": ("1/2", 1)}, servers=2, predictions="any")
    assert found and "1/4" not in found.statement


@pytest.mark.slow
def test_policies_are_told_apart_whatever_their_operators_say():
    class Alike(Plain):
        def __eq__(self, other):
            return True

        def __hash__(self):
            return 0

        def __len__(self):
            return 0

    points = tradeoff([Alike(QUARTER), Alike(Fraction(1)), Predictive(1), Predictive(1)], jobs=1)
    assert [point.robustness for point in points.points] == [5, 2, 2]


def test_a_generator_of_its_own_gives_no_interval():
    class Drawing(Expiring):
        def __init__(self):
            self.generator = random.Random()

        def duration(self, system, request):
            return self.generator.choice([0, 1])

    with pytest.raises(UnsupportedPolicy, match=r"system\.choose"):
        expected_cost(Drawing(), Instance.of([(0, "a"), (1, "b"), (2, "a")]))
