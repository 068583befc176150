"""Coq accepts the consistency of `anchored`, and no other bound or policy."""

import shutil

import pytest

from proofs.coq import kernel_check
from proofs.coq.running import cases, comparison
from proofs.coq.toolchain import make
from tests.helpers.coq import copy_sources, edit

pytestmark = pytest.mark.coq

SPEC = "anchored/AnchoredSpec.v"
ALWAYS_ARMED = ("(active || negb (armed m))", "true")
OTHER_POLICIES = {
    "it stays armed": ALWAYS_ARMED,
    "an alarm rings before a request": (":= t <=? rings_at a.", ":= negb (rings_at a <=? t)."),
    "the latest alarm rings first": (
        "if rings_at a <=? rings_at new then",
        "if negb (rings_at new <=? rings_at a) then",
    ),
    "no server becomes wary": ("keeping (holders m) WARY lam", "keeping (holders m) EXPECTED lam"),
    "a dropped anchor is forgotten": (
        "RECENT => for_a_while RECENT",
        "RECENT => cancel x (alarms m)",
    ),
}
IN_CI = ("it stays armed", "an alarm rings before a request")


@pytest.fixture(scope="module")
def built_once(tmp_path_factory):
    sources = copy_sources(tmp_path_factory.mktemp("anchored"))
    assert make(sources, "anchored/UpperBound.v").failure is None
    return sources


@pytest.fixture
def built(built_once, tmp_path):
    return shutil.copytree(built_once, tmp_path / "built")


@pytest.mark.deep  # `make verify-coq` does the same in CI
def test_the_kernel_checks_the_whole_claim():
    finding = kernel_check(["anchored-any-servers"], jobs=1)["anchored-any-servers"]
    assert finding.checked, finding.detail
    assert finding.theorems == ("anchored_consistency", "anchored_is_tight", "anchored_best_linger")


def test_a_tighter_bound_has_no_proof(built):
    edit(
        built / "Theorems.v",
        "<= anchored_ratio linger *",
        "<= (anchored_ratio linger - 1 / 1000) *",
    )
    failure = make(built, "anchored/UpperBound.v").failure
    assert failure.startswith("anchored/UpperBound.v failed") and "Tactic failure" in failure


def test_a_looser_bound_is_not_tight(built):
    edit(built / "Theorems.v", "c < anchored_ratio linger", "c < anchored_ratio linger + 1 / 1000")
    failure = make(built, "anchored/Tight.v").failure
    assert failure.startswith("anchored/Tight.v failed") and "Tactic failure" in failure


def test_another_policy_does_not_follow_the_model(built):
    edit(built / SPEC, *ALWAYS_ARMED)
    failure = make(built, "anchored/Refinement.v").failure
    assert failure.startswith("anchored/Refinement.v failed")


@pytest.mark.parametrize(
    "change",
    [
        change if change in IN_CI else pytest.param(change, marks=pytest.mark.deep)
        for change in OTHER_POLICIES
    ],
)
def test_another_policy_parts_from_the_code(tmp_path, monkeypatch, change):
    def only_anchored(instances):
        return (case for case in cases.all_cases(instances) if case.subject == "anchored")

    monkeypatch.setattr(comparison, "all_cases", only_anchored)
    monkeypatch.setattr(comparison, "INSTANCES", 40)
    sources = copy_sources(tmp_path)
    edit(sources / SPEC, *OTHER_POLICIES[change])
    test = comparison.SpecificationTest(sources, tmp_path / "work")
    assert "on anchored." in test.run().failure
