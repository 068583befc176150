from dataclasses import replace
from pathlib import Path

from proofs.catalogue import CATALOGUE
from proofs.report import known
from proofs.rules.claim import Finding, Verdict
from proofs.verification import ClaimCheck
from tests.helpers.outcomes import outcomes


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_anchored_has_its_strict_ratios_and_only_those_of_this_run():
    def points(step):
        lines = known.established_in(outcomes(steps={"anchored": step})).axes[0].lines
        marked = [line for line in lines if line.get_marker() == "o"]
        return [(*line.get_xydata()[0], line.get_label().split("; ")[1]) for line in marked]

    found = CATALOGUE["anchored"].evidence.check(CATALOGUE["anchored"], False)
    # With a constant, the robustness is 7/2.
    assert points(ClaimCheck(found)) == [(27 / 17, 4, "2 servers (4 without a certificate)")]
    assert points(ClaimCheck(replace(found, verdict=Verdict.UNKNOWN))) == []


def test_what_a_run_did_not_prove_is_left_out():
    def shown(*failed):
        steps = dict.fromkeys(failed, ClaimCheck(Finding(Verdict.UNKNOWN, "")))
        return " ".join(legend(known.established_in(outcomes(steps=steps))))

    assert all(word in shown() for word in ("wary", "3-√2", "Balanced", "below 1.549976"))
    rest = shown(
        "wary-robustness", "anchored-tight", "balanced-consistency", "lower-bound-real-time"
    )
    assert not any(word in rest for word in ("wary", "3-√2", "Balanced", "1.549976"))
    assert "below 32/21; 2 servers" in rest


def test_the_manual_has_the_current_picture():
    labels = legend(known.as_recorded())
    stored = (Path(__file__).parents[3] / "docs/known.svg").read_text(encoding="utf-8")
    assert len(labels) == 7 and all(label in stored and "servers" in label for label in labels)
