"""The Coq theorems on schedules, mispredictions and `wary` fail when they should."""

import pytest

from proofs.coq import kernel_check
from proofs.coq.running import comparison
from proofs.coq.toolchain import make
from tests.helpers.coq import accept_statements, copy_sources, edit

pytestmark = pytest.mark.coq

FORGETFUL = {
    "a transfer": ("paid m + stored + transfer held r", "paid m + stored"),
    "a special copy": (
        "| _ => (storage q (t - now), q)",
        "| _ => (sum (fun c => Rmin t (snd c) - now) q, q)",
    ),
}
REFUTATION = """
From Replicheck Require Import algorithms.Arithmetic Theorems.

(* The first copy is special from 1/2 on, and serves a transfer at 2. The schedule costs 3. *)
Theorem refuted : ~ algorithm_1_schedule.
Proof.
  intros Claim. destruct (Claim 1 (1 / 2) false [Req 2 1 false]) as (_ & Cost & _); simpl; try lra.
  revert Cost. unfold schedule_cost. cbn. tests; cbn; piecewise.
Qed.
"""
TIGHTER = {
    "robustness": ("<= (1 + 1 / alpha) *", "<= (9 / 10 + 1 / alpha) *", "/Robustness.v"),
    "wary-consistency": (
        "paid m <= allocated m <= (5 + alpha) / 3 *",
        "paid m <= allocated m <= (5 + alpha) / (301 / 100) *",
        "/WaryConsistency.v",
    ),
    "wary-robustness": (
        "let bound := (3 + alpha) /",
        "let bound := (299 / 100 + alpha) /",
        "/WaryRobustness.v",
    ),
    "misprediction-bound-as-stated": (
        "(gaps_corrected lam rs))\n     + lam *",
        "(gaps_corrected lam rs))\n     + 99 / 100 * lam *",
        "/Misprediction.v",
    ),
}
OTHER_POLICIES = {
    "a gap of λ does not mislead": (
        "(time r <=? time p + lam)",
        "negb (time p + lam <=? time r)",
        "on wary.",
    ),
    "a doubt lasts for one request": ("misled earlier x || (x", "(x", "on wary."),
    "a special copy is dropped before its transfer": (
        "later\n      else time r",
        "later\n      else snd c",
        "on Algorithm 1, wary.",
    ),
}


@pytest.fixture
def sources(tmp_path):
    return copy_sources(tmp_path)


def refutation_failure(sources):
    (sources / "Refutation.v").write_text(REFUTATION, encoding="utf-8")
    return make(sources, "Refutation.v").failure


@pytest.mark.parametrize("forgotten", FORGETFUL)
def test_coq_refutes_the_schedule_theorem_if_a_charge_is_forgotten(sources, forgotten):
    edit(sources / "Spec.v", *FORGETFUL[forgotten])
    assert refutation_failure(sources) is None


def test_that_refutation_fails_on_the_true_specification(sources):
    assert refutation_failure(sources).startswith("Refutation.v failed")


def test_a_tighter_bound_has_no_proof(sources, monkeypatch):
    for old, new, _ in TIGHTER.values():
        edit(sources / "Theorems.v", old, new)
    accept_statements(sources, monkeypatch)
    found = kernel_check(TIGHTER, jobs=1, sources=sources)
    for claim, (_, _, proof) in TIGHTER.items():
        assert not found[claim].checked and f"{proof} failed" in found[claim].detail


@pytest.mark.parametrize("change", OTHER_POLICIES)
def test_another_policy_parts_from_the_code(sources, tmp_path, monkeypatch, change):
    monkeypatch.setattr(comparison, "INSTANCES", 60)
    old, new, subjects = OTHER_POLICIES[change]
    edit(sources / "Spec.v", old, new)
    test = comparison.SpecificationTest(sources, tmp_path / "work")
    assert subjects in test.run().failure
