from fractions import Fraction

import pytest

from proofs.catalogue import CATALOGUE
from proofs.rules.search import up_to
from replication import Predictive, optimum, simulate
from tests.helpers.support import HALF


@pytest.mark.parametrize(
    ("name", "predictions", "bound"),
    [("robustness-small", "any", Fraction(2)), ("consistency-small", "correct", Fraction(9, 5))],
)
def test_a_tighter_bound_is_refuted_on_a_small_instance(name, predictions, bound):
    finding = up_to((2, 3), Predictive(HALF), bound, predictions).check(CATALOGUE[name], False)
    assert finding.verdict == "refuted"
    assert simulate(*finding.witness).allocated_cost > bound * optimum(finding.witness.instance)
