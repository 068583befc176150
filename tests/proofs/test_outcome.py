"""Assumptions, and the answer, from made-up findings."""

import pytest

from proofs.catalogue import CATALOGUE, HEADLINES
from proofs.report import console
from proofs.report.answer import Summary
from proofs.rules.claim import Finding, Verdict
from proofs.verification import ClaimCheck
from tests.helpers.outcomes import outcomes

FAILED = ClaimCheck(Finding(Verdict.UNKNOWN, "it broke"))
BY_COQ = ClaimCheck(Finding(Verdict.PROVED, ""), theorems=("a_theorem",))


def test_steps_on_paper_are_inherited_once():
    found = {outcome.claim.id: outcome for outcome in outcomes()}
    [step] = CATALOGUE["model-is-the-code"].on_paper
    assert step not in CATALOGUE["adaptive-consistency"].on_paper
    assert found["adaptive-consistency"].on_paper.count(step) == 1
    assert found["lower-bound"].code_scope is None


def test_conventions_stand_apart_from_the_steps_and_outlast_the_kernel():
    for steps in ({}, {"adaptive-consistency": BY_COQ}):
        [found] = outcomes("adaptive-consistency", steps=steps)
        assert len(found.conventions) == 2 and not {*found.conventions} & {*found.on_paper}
        assert found.as_json()["conventions"] == list(found.conventions)
    assert "5 steps argued on paper and 2 conventions" in Summary.of(outcomes()).firmness


def test_deep_takes_a_step_off_paper():
    [plain], [deep] = (outcomes("adaptive-robustness", deep=deep) for deep in (False, True))
    assert len(set(plain.on_paper) - set(deep.on_paper)) == 1
    assert (plain.code_scope.servers, deep.code_scope.servers) == (3, 4)


def test_the_kernel_vouches_for_its_own_claim_alone():
    names = "misprediction-bound", "misprediction-ratio", "model-is-the-code"
    checked, resting, used = outcomes(*names, steps={"misprediction-bound": BY_COQ})
    assert (checked.kernel_checked, checked.on_paper) == (True, ())
    assert checked.code_scope.servers == 4
    assert resting.on_paper and not resting.kernel_checked
    assert used.on_paper and not used.kernel_checked


def test_the_kernel_does_not_vouch_for_what_only_deep_says():
    name = "lower-bound-real-time"
    [plain], [deep] = (outcomes(name, steps={name: BY_COQ}, deep=deep) for deep in (False, True))
    assert plain.kernel_checked and not plain.on_paper
    assert deep.on_paper and not deep.kernel_checked


def test_the_answer_when_all_is_well():
    answer = Summary.of(outcomes())
    assert answer.verdict.startswith("All 9 of the paper's main results stand, 1 of them after")
    assert "Coq" not in answer.firmness and "on paper" in answer.firmness
    assert answer.corrections.startswith("1 erratum changes a result if no additive constant is")
    assert sorted(o.claim.id for group in answer[1:] for o in group) == sorted(CATALOGUE)


@pytest.mark.parametrize(
    ("count", "words"), [(2, "checked 2; the rest"), (9, "each, with no step")]
)
def test_the_answer_gives_the_kernel_its_due(count, words):
    steps = {claim.id: BY_COQ for claim in list(HEADLINES)[:count]}
    assert words in Summary.of(outcomes(steps=steps)).firmness


def test_the_answer_claims_no_more_than_the_run_showed(capsys):
    console.print_answer(outcomes(steps={"k2-timing": FAILED}), everything=True)
    printed = capsys.readouterr().out
    assert printed.startswith("8 of the paper's 9 main results stand")
    assert "1 could not be established" in printed and "No check failed" not in printed
    assert all(f"\n{name} " in printed for name in CATALOGUE)
    some = Summary.of(outcomes("lower-bound", "consistency-as-printed"))
    assert some.verdict == "1 of the paper's 9 main results stands; this run left out 8."
    assert some.corrections == ""
    assert not Summary.of(
        outcomes("equation-9-as-printed", steps={"equation-9-as-printed": FAILED})
    ).slips


def test_outcomes_show_themselves_briefly():
    found = outcomes("robustness", "cover-as-printed")
    assert isinstance(found, list) and repr(found) == "<2 claims: 1 proved, 1 refuted>"
    assert repr(found[0]) == "<robustness: proved (any n, m, α; code n≤4)>"
    assert found._repr_html_().count("<tr>") == 3 and "k_1 &lt; k_2" in found[1]._repr_html_()
