"""`check` on certificates of `prove --for`: what it accepts, and what damage it notices."""

import json
import subprocess
import sys
from fractions import Fraction

import pytest

from adversary import prove
from proofs import check
from replication import Expiring, Predictive, Wang, Wary
from replication.errors import InputError
from tests.helpers.support import SAMPLES
from tests.proofs.checker.test_carried_tables import LOADED

TWO, ANY = SAMPLES / "parametric-v1.json", SAMPLES / "parametric-v1-any.json"
GAP, COVER = SAMPLES / "parametric-v2-gap.json", SAMPLES / "parametric-v2-cover.json"


def changed(tmp_path, sample, change=lambda document: None):
    """Write the sample as that of a user's policy, so that only its table is checked."""
    document = json.loads(sample.read_text(encoding="utf-8"))
    document["policy"]["built_in"] = False
    change(document)
    (path := tmp_path / "c.json").write_text(json.dumps(document))
    return path


@pytest.mark.slow
@pytest.mark.parametrize("sample", [TWO, ANY, GAP, COVER])
def test_the_table_alone_is_checked_by_little_code_and_no_reflection(tmp_path, sample):
    command = [sys.executable, "-c", LOADED, changed(tmp_path, sample)]
    packages = ["replication", "adversary", "proofs"]
    lines = json.loads(subprocess.run(command + packages, capture_output=True, check=True).stdout)
    assert sum(lines.values()) <= 2400
    assert not [name for name in lines if name.startswith("replication.extraction")]


def potential(document):
    return max(document["pieces"], key=lambda piece: piece["low"] != piece["high"])["potentials"][0]


def widen_everything(document):
    for entry in (document, *document["intervals"], *document["pieces"]):
        entry |= {key: "2" for key in ("low", "high") if entry[key] == "1"}


def zero_potential(document):
    for cell, polynomials in potential(document)["cells"].items():
        potential(document)["cells"][cell] = [[0] * len(each) for each in polynomials]


DAMAGES = {
    "a widened range": lambda d: d.update(high="1001/1000"),
    "a range and pieces that are widened": widen_everything,
    "a lowered bound": lambda d: d.update(bound=d["bound"] + " - 1/1000"),
    "a bound that dips": lambda d: d.update(bound=d["bound"] + " + (alpha-.4137)*(alpha-.4138)"),
    "a hidden pole": lambda d: d.update(bound=d["bound"] + " + 0/(alpha-.4137)"),
    "a second branch": lambda d: d.update(bound=f"min({d['bound']}, 1 + 9*alpha)"),
    "a missing cell": lambda d: potential(d)["cells"].popitem(),
    "a missing point": lambda d: d["pieces"].pop(),
    "a missing interval": lambda d: d["pieces"].pop(-2),
    "no pieces": lambda d: d["pieces"].clear(),
    "no potential": lambda d: d["pieces"][0]["potentials"].clear(),
    "a potential of 0": zero_potential,
    "a negative denominator": lambda d: potential(d).update(denominator=-1),
    "a fractional coefficient": lambda d: potential(d)["cells"].update(extra=[[0.5]]),
    "another table": lambda d: [row.update(slope="0") for row in d["table"]],
}


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("sample", [TWO, ANY, GAP, COVER])
def test_damage_is_rejected(tmp_path, sample, damage):
    assert not check(changed(tmp_path, sample, DAMAGES[damage])).valid


@pytest.mark.parametrize("claim", [{"servers": "any"}, {"servers": 3}, {"predictions": "any"}])
def test_a_wider_scope_is_rejected(tmp_path, claim):
    assert not check(changed(tmp_path, TWO, lambda document: document.update(claim))).valid


def test_a_consistency_does_not_pass_for_a_robustness(tmp_path):
    assert not check(changed(tmp_path, COVER, lambda d: d.update(predictions="any"))).valid


def test_a_version_1_bound_may_have_leading_zeros(tmp_path):
    assert check(changed(tmp_path, TWO, lambda d: d.update(bound="(05+alpha)/003.0"))).valid


def test_a_certificate_without_a_parameter_is_compared_with_the_policy_itself(tmp_path):
    prove(Wary("37/100"), "337/137", servers="any", predictions="any").write_certificate(
        path := tmp_path / "c.json"
    )
    assert check(path).policy_compared and check(path).statement.startswith("wary(alpha=37/100) on")
    for other in (Wary("36/100"), Predictive("37/100"), Wang()):
        assert "does not give the certificate's table" in check(path, policy=other).statement
    for change in ({"bound": "336/137"}, {"high": "1"}):
        assert not check(changed(tmp_path, path, lambda d, change=change: d.update(change)))


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d["table"].pop(0),
        lambda d: d["table"][0].update(constant="-1"),
        lambda d: d.update(bound="open('x')"),
        lambda d: d.update(pieces=[7]),
    ],
)
def test_a_malformed_certificate_is_bad_input(tmp_path, change):
    with pytest.raises(InputError):
        check(changed(tmp_path, TWO, change))


class Same(Expiring):
    def __init__(self, alpha, longest=1):
        self.short, self.long = alpha, longest

    def duration(self, system, request):
        system.state[request.server] = request.within
        return self.long if request.within else self.short


class OddAtOneValue(Same):
    def duration(self, system, request):
        return 0 if self.short == Fraction(1, 7) else super().duration(system, request)


@pytest.mark.slow
def test_the_policy_is_compared_in_a_second_step(tmp_path):
    path, half = changed(tmp_path, TWO), Fraction(1, 2)
    assert not check(path).policy_compared and "No code was compared" in check(path).statement
    for policy in (Predictive("1/3"), Same(half)):
        result = check(path, policy=policy)
        assert result.valid and result.policy_compared
    for policy in (Wary(), OddAtOneValue(half), Same(half, longest=2)):
        assert not check(path, policy=policy).valid


class Capped(Expiring):
    def __init__(self, alpha, cap):
        self.alpha, self.cap = alpha, cap

    def duration(self, system, request):
        return 1 if request.within else min(self.alpha, self.cap)


def test_a_policy_with_another_value_of_a_held_parameter_is_rejected(tmp_path):
    question = {"over": {"alpha": ("1/4", 1)}, "parameters": {"cap": 1}, "servers": 2}
    prove(Capped, "1+1/alpha", predictions="any", **question).write_certificate(tmp_path / "c.json")
    value = Fraction(5, 8)
    assert "Capped(cap=1) taken" in check(tmp_path / "c.json", policy=Capped(value, 1)).statement
    assert not check(tmp_path / "c.json", policy=Capped(value, value)).valid
