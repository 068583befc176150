from fractions import Fraction

import pytest

from adversary import ratio
from proofs import check
from proofs.beyond.forgiving import CONSISTENCY, ROBUSTNESS, ForEveryAlpha
from proofs.rules.claim import Mismatch
from replication import Forgiving, Instance, Wary, simulate

HALF = Fraction(1, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bound", "predictions"),
    [("(499/100+alpha)/3", "correct"), ("(299/100+alpha)/(1+alpha)", "any")],
)
def test_a_tighter_bound_has_no_certificate(bound, predictions):
    with pytest.raises(Mismatch, match="`prove` does not find the bound"):
        ForEveryAlpha(bound, predictions).certify(deep=False)


@pytest.mark.coq
@pytest.mark.deep
@pytest.mark.parametrize("claim", [ROBUSTNESS, CONSISTENCY])
def test_coq_accepts_the_claims_certificate(claim, tmp_path):
    [text] = claim.evidence.check(claim, deep=False).files.values()
    (tmp_path / "certificate.json").write_text(text, encoding="utf-8")
    assert check(tmp_path / "certificate.json", coq=True).kernel_checked


def test_two_long_gaps_restore_the_trust_that_wary_withholds():
    instance = Instance.of([(time, "a", False) for time in (0, 1, 3, 4, 6, 8)])

    def durations(policy):
        return [service.duration for service in simulate(policy, instance).services]

    assert durations(Wary(HALF)) == [HALF, 1, 1, 1, 1, 1]
    assert durations(Forgiving(HALF)) == [HALF, 1, 1, 1, HALF, HALF]


@pytest.mark.slow
@pytest.mark.parametrize("servers", [2, pytest.param(3, marks=pytest.mark.deep)])
def test_a_wrong_prediction_has_a_finite_price(servers):
    assert ratio(Forgiving(HALF), servers=servers, predictions="counted").price == Fraction(5, 4)
