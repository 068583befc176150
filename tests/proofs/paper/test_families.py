"""A tight family is proved with just its own costs, limit and range."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
import z3

from proofs.catalogue import CATALOGUE
from proofs.paper.families import TightFamily
from proofs.paper.s03_algorithm.model import ALPHA
from proofs.rules.limits import EPSILON
from proofs.rules.logic import real
from proofs.rules.terms import Assignment, simplified
from replication.errors import InputError
from tests.helpers.tracing import changed, fails

MARGIN = real(Fraction(1, 100))
FAMILIES = [
    pytest.param(name, argument, id=name)
    for name, claim in CATALOGUE.items()
    for argument in getattr(claim.evidence, "arguments", ())
    if isinstance(argument, TightFamily)
]
each_family = pytest.mark.parametrize(("name", "family"), FAMILIES)


@each_family
@pytest.mark.parametrize("cost", ["online", "optimum"])
def test_another_cost_fails(name, family, cost):
    *stretches, last = family.cycle
    wrong = replace(
        family, cycle=[*stretches, last._replace(**{cost: getattr(last, cost) + MARGIN})]
    )
    assert fails(wrong.obligations())
    finding = wrong.proof.check(CATALOGUE[name], False)
    assert finding.verdict == "unknown" and "replay differs" in finding.detail and finding.witness


@each_family
def test_a_higher_limit_fails(name, family):
    assert fails(replace(family, limit=family.limit + MARGIN).obligations())


@pytest.mark.parametrize(("name", "family"), FAMILIES[:4])
def test_a_wider_range_fails(name, family):
    wider = family.largest_epsilon * (1 + MARGIN)
    assert fails(replace(family, largest_epsilon=wider).obligations())


@each_family
def test_a_range_without_small_epsilons_fails(name, family):
    largest = z3.If(family.limit > Fraction(8, 5), 0, family.largest_epsilon)
    obligations = replace(family, largest_epsilon=largest).obligations()
    assert fails(each for each in obligations if "small ε" in each.name)


def test_a_shortfall_that_does_not_vanish_is_refused():
    [family] = CATALOGUE["wang-counterexample"].evidence.arguments
    with pytest.raises(NameError, match="must not depend on ε"):
        list(replace(family, limit=real(3), slope=2 / EPSILON).obligations())


def test_a_cycle_that_does_not_return_to_its_state_fails():
    [family] = CATALOGUE["consistency-tight"].evidence.arguments
    assert fails(replace(family, cycle=family.cycle[:1]).obligations())


def test_wrong_predictions_are_not_taken_for_correct_ones():
    [family] = CATALOGUE["robustness-tight"].evidence.arguments
    claim = changed("robustness-tight", family, correct=True)
    assert "so does the optimum' fails" in claim.evidence.check(claim, False).detail


@pytest.mark.parametrize(("name", "family"), FAMILIES[:3])
def test_a_family_is_proved_for_just_what_its_generator_accepts(name, family):
    for alpha, epsilon in product([Fraction(quarters, 4) for quarters in range(6)], repeat=2):
        try:
            accepted = bool(family.generator(3, alpha, epsilon, Fraction(1)))
        except InputError:
            accepted = False
        valid = Assignment({ALPHA: alpha, EPSILON: epsilon})(family.valid)
        assert z3.is_true(simplified(valid)) == accepted
