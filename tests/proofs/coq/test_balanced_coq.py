"""Coq accepts the two ends and the robustness of `balanced`, and no other bound or policy."""

import pytest

from proofs.coq import kernel_check
from proofs.coq.running import cases, comparison
from proofs.coq.toolchain import make
from tests.helpers.coq import accept_statements, copy_sources, edit

pytestmark = pytest.mark.coq

SPEC = "balanced/BalancedSpec.v"
OTHER_RATIOS = {
    "balanced/Moves.v": ("c := (1549977 /", "c := (1549976 /"),
    "balanced/Liabilities.v": ("ratio := (21 / 8)", "ratio := (2624 / 1000)"),
    "bounds/Patience.v": ("c := (1549976 /", "c := (1549977 /"),
}
OTHER_STATEMENTS = {
    "balanced-consistency": ("<= 1549977 /", "<= 1549976 /", "BalancedConsistency.v"),
    "balanced-robustness": ("<= 21 / 8 *", "<= 2624 / 1000 *", "BalancedRobustness.v"),
    "lower-bound-real-time": ("(1549976 /", "(1549977 /", "Watching.v"),
}
OTHER_POLICIES = {
    "a timer fires before a request": ("(t <=? expiry m x)", "negb (expiry m x <=? t)"),
    "the alarm does not last": ("alarmed m || is_misled m r", "is_misled m r"),
    "a gap of λ does not belie": (
        "(time r <=? noted_at own + lam)",
        "negb (noted_at own + lam <=? time r)",
    ),
    "a busy server covers no time": ("Rmax lag (time r - latest_time m)", "lag"),
    "the first timer of a tie fires last": ("(y <=? x)%nat", "(x <=? y)%nat"),
    "an anchor with no time left goes": (
        "(0 <=? time_left alarm (noted x) (time r))",
        "negb (time_left alarm (noted x) (time r) <=? 0)",
    ),
    "the anchor stays less long": ("(1000000 / 1549977 * lam)", "(999999 / 1549977 * lam)"),
}
IN_CI = ("a timer fires before a request",)


@pytest.fixture
def sources(tmp_path):
    return copy_sources(tmp_path)


@pytest.mark.parametrize("file", OTHER_RATIOS)
def test_the_arithmetic_fails_for_a_better_ratio(sources, file):
    edit(sources / file, *OTHER_RATIOS[file])
    failure = make(sources, file).failure
    assert failure.startswith(f"{file} failed") and "No applicable tactic" in failure


@pytest.mark.deep
def test_a_better_statement_has_no_proof(sources, monkeypatch):
    for old, new, _ in OTHER_STATEMENTS.values():
        edit(sources / "Theorems.v", old, new)
    accept_statements(sources, monkeypatch)
    found = kernel_check(OTHER_STATEMENTS, jobs=1, sources=sources)
    for claim, (_, _, proof) in OTHER_STATEMENTS.items():
        assert not found[claim].checked and f"{proof} failed" in found[claim].detail


@pytest.mark.parametrize(
    "change",
    [
        change if change in IN_CI else pytest.param(change, marks=pytest.mark.deep)
        for change in OTHER_POLICIES
    ],
)
def test_another_policy_parts_from_the_code(sources, tmp_path, monkeypatch, change):
    def only_balanced(instances):
        return (case for case in cases.all_cases(instances) if case.subject == "balanced")

    monkeypatch.setattr(comparison, "all_cases", only_balanced)
    edit(sources / SPEC, *OTHER_POLICIES[change])
    assert "on balanced." in comparison.SpecificationTest(sources, tmp_path / "work").run().failure
