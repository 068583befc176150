from fractions import Fraction
from random import Random

import pytest
import z3

from adversary.solver import Solver, maximum, minimum, real
from proofs.rules import farkas
from proofs.rules.arguments import Obligation
from proofs.rules.claim import Verdict
from proofs.rules.smt import prove

C, X, Y = z3.Reals("c x y")


def holds(in_range, premises, goal, sample=Fraction(2)):
    obligations = farkas.for_every(C, in_range, sample, [Obligation("goal", premises, goal)])
    return prove("test", obligations).verdict == Verdict.PROVED


@pytest.mark.parametrize(
    ("in_range", "premises", "goal", "expected"),
    [
        ([C >= 1], [X >= 1], C * X >= 1, True),
        ([C >= 1], [X >= 1], C * X > 1, False),
        ([C > 1], [X >= 1], C * X > 1, True),
        ([C > 0], [X >= 1], C * X >= 1, False),
        ([C * C >= 2, C > 0], [X >= C], maximum(C * X, Y) >= 2, True),
        ([C * C >= 2], [X >= C], maximum(C * X, Y) >= 2, False),
        ([C > 0], [C * X == Y], Y / C == X, True),
        ([C >= 0], [], (C * X) / C == X, False),
        ([C > 1], [X >= 0], X > 0, False),
    ],
)
def test_a_goal_is_proved_just_on_its_range(in_range, premises, goal, expected):
    assert holds(in_range, premises, goal) == expected


def test_a_wrong_conflict_proves_nothing(monkeypatch):
    monkeypatch.setattr(farkas._AtSample, "conflict", lambda self, inequalities: inequalities)
    assert not holds([C > 1], [X >= 0], X > 0)
    assert not holds([C > 1], [X >= 0], Y > 0)
    assert not holds([C > 1], [X >= 0], X > 1)


def test_a_product_of_unknowns_is_refused():
    with pytest.raises(ValueError, match="not linear"):
        holds([C > 1], [], X * Y >= 0)


@pytest.mark.slow
def test_what_is_proved_holds_all_over_the_range():
    draw, outcomes = Random(0), set()

    def number():
        coefficients = [draw.randint(-2, 2) + draw.randint(-1, 1) * C for _ in range(3)]
        return coefficients[0] * X + coefficients[1] * Y + coefficients[2]

    def comparison():
        left, right = number(), draw.choice([number(), minimum(number(), number())])
        return draw.choice([left < right, left <= right, left == right, left > right])

    for _ in range(25):
        premises, goal = [comparison(), comparison()], z3.Or([comparison() for _ in range(4)])
        outcomes.add(proved := holds([2 * C >= 3, 2 * C <= 5], premises, goal))
        for tenths in range(15, 26) if proved else ():
            claim = z3.substitute(
                z3.Implies(z3.And(premises), goal), (C, real(Fraction(tenths, 10)))
            )
            assert not Solver(z3.Not(claim)).satisfiable()
    assert outcomes == {True, False}
