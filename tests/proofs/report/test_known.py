from pathlib import Path

import pytest

from proofs.report import known
from proofs.rules.claim import Finding, Verdict
from proofs.verification import ClaimCheck
from tests.helpers.outcomes import outcomes


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_balanced_is_marked_at_its_two_ratios():
    lines = known.established_in(outcomes()).axes[0].lines
    marked = [tuple(line.get_xydata()[0]) for line in lines if line.get_marker() == "o"]
    assert marked == [(1.549977, 21 / 8)]


@pytest.mark.slow
def test_what_a_run_did_not_prove_is_left_out():
    def shown(*failed):
        steps = dict.fromkeys(failed, ClaimCheck(Finding(Verdict.UNKNOWN, "")))
        return " ".join(legend(known.established_in(outcomes(steps=steps))))

    ours = ("wary", "forgiving", "balanced", "below 1.549976")
    assert all(word in shown() for word in ours)
    assert "Ours: forgiving, " in shown("wary-robustness")
    rest = shown(
        "wary-robustness", "forgiving-consistency", "balanced-robustness", "lower-bound-real-time"
    )
    assert not any(word in rest for word in ours)
    assert "below 32/21; 2 servers" in rest


def test_the_manual_has_the_current_picture():
    labels = legend(known.as_recorded())
    stored = (Path(__file__).parents[3] / "docs/known.svg").read_text(encoding="utf-8")
    assert len(labels) == 5 and all(label in stored and "servers" in label for label in labels)
