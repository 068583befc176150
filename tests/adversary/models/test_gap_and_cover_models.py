"""The two models that Coq knows prove the tight bounds, and nothing below them."""

import random
from fractions import Fraction

import pytest

from adversary import ratio
from adversary.models.real_time import gap_model
from adversary.models.real_time.moves import TickedRule
from adversary.models.real_time.polynomials import Quotient
from adversary.models.real_time.potential import COVER, GAP, TWO_COVERS, Premises
from adversary.proving.finding import PotentialSearch
from adversary.proving.program import RefinableComplex, find_potential
from adversary.tables.affine import Interval
from adversary.tables.parametric import OneParameterFamily
from replication import Predictive, Wary
from tests.helpers.affine_rules import random_family
from tests.helpers.learning_rules import Hesitant

THOUSANDTH = Fraction(1, 1000)


def at_one_value(kind, alpha):
    point = Interval(Fraction(alpha), Fraction(alpha))
    [rule] = OneParameterFamily(kind, "alpha", {}, Fraction(1)).rules(point).values()
    return TickedRule(rule, point)


def potential_of(rule, model, bound, *, correct):
    """This asks the search itself, which in `prove` a counterexample would forestall."""
    search = PotentialSearch(model, Premises(None, correct))
    return search.find(rule, Quotient((Fraction(bound),)))


@pytest.mark.parametrize(
    ("kind", "alpha", "true"),
    [(Predictive, "123/1000", "1123/123"), (Wary, "37/100", "337/137"), (Wary, 0, 3), (Wary, 1, 2)],
)
def test_the_gap_model_has_the_exact_robustness(kind, alpha, true):
    rule = at_one_value(kind, alpha)
    assert potential_of(rule, GAP, true, correct=False)
    assert not potential_of(rule, GAP, Fraction(true) - THOUSANDTH, correct=False)


@pytest.mark.slow
def test_the_cover_model_has_the_exact_consistency_without_a_further_cut():
    rule, true = at_one_value(Wary, "37/100"), Fraction(179, 100)
    assert potential_of(rule, COVER, true, correct=True).cuts == {}
    cells = RefinableComplex(Premises(None, True).model(COVER, rule), rule, {})
    below = Quotient((true - THOUSANDTH,))
    assert not find_potential(cells, COVER, below, patience=1)


@pytest.mark.slow
def test_the_gap_model_proves_nothing_below_the_ratio_of_a_random_rule():
    tight = 0
    for seed in range(20):
        kind = random_family(random.Random(seed), memories=1 + seed % 2)
        rule = at_one_value(kind, "1/2")
        true = ratio(kind(Fraction(1, 2)), servers=2, predictions="any").strict_ratio
        below = 50 if true == "unbounded" else true - THOUSANDTH
        assert not potential_of(rule, GAP, below, correct=False)
        tight += true != "unbounded" and bool(potential_of(rule, GAP, true, correct=False))
    assert tight >= 3


def test_each_reserve_of_the_gap_model_is_held_from_both_sides():
    rule, bound = at_one_value(Wary, "1/2"), Fraction(7, 3)
    found = potential_of(rule, GAP, bound, correct=False)
    for name, amounts in found.values.items():
        for place in range(len(amounts)):
            flaws = []
            for change in (-1000, 1000):
                changed = [[c + change * (n == place)] for n, [c] in enumerate(amounts)]
                damaged = found._replace(values={**found.values, name: changed})
                flaws.append(gap_model.flaw(rule, Quotient((bound,)), damaged))
            assert all(flaws), (name, place)


@pytest.mark.deep
def test_a_rule_that_starts_badly_needs_the_model_that_looks_ahead():
    rule = at_one_value(Hesitant, 0)
    proved = [bool(potential_of(rule, m, 3, correct=True)) for m in (GAP, COVER, TWO_COVERS)]
    assert proved == [False, False, True]
