"""The Coq check accepts the proofs as they are, and nothing less."""

import re
import shutil
import subprocess
import sys
import zipfile

import psutil
import pytest

from proofs.coq import THEOREMS, kernel, kernel_check, require_coq, statements
from proofs.coq.project import SOURCES
from proofs.coq.running import comparison
from proofs.coq.toolchain import make, program
from replication import InputError
from tests.helpers.coq import accept_statements, copy_sources, edit
from tests.helpers.support import ROOT

needs_coq = pytest.mark.coq
TIE_RULES = {
    "the oldest timer survives": ("if snd c <=? snd new then", "if negb (snd new <=? snd c) then"),
    "a timer fires before a request": (
        "if t <=? e then (storage",
        "if negb (e <=? t) then (storage",
    ),
    "a gap of λ is beyond": ("(time n <=? time r + lam)", "negb (time r + lam <=? time n)"),
    "the monitor distrusts on a tie": (
        "next_onlineU a r <=? (2 + beta) * next_optL a r",
        "negb ((2 + beta) * next_optL a r <=? next_onlineU a r)",
    ),
}


@pytest.fixture
def sources(tmp_path):
    return copy_sources(tmp_path)


@pytest.fixture
def small_claim(monkeypatch):
    """A claim that goes through every step of the check, and needs only Examples.v."""
    monkeypatch.setitem(THEOREMS, "small", ("instance_example",))
    monkeypatch.setitem(statements.EXAMPLES, "small", "instance_example")
    monkeypatch.setattr(comparison, "INSTANCES", 1)
    return "small"


def replace_proof(sources, name, text):
    header = "From Replicheck Require Import Spec.\nFrom Replicheck Require Theorems.\n"
    (sources / "algorithms" / name).write_text(header + text, encoding="utf-8")


def refusal(claim, sources):
    finding = kernel_check([claim], deep=False, jobs=1, sources=sources)[claim]
    assert not finding.checked and not finding.ran_out
    return finding.detail


def test_the_fingerprint_is_that_of_the_statements():
    assert statements.fingerprint(SOURCES) == statements.FINGERPRINT


def test_every_statement_belongs_to_a_claim_and_every_file_to_the_project():
    text = (SOURCES / "Theorems.v").read_text(encoding="utf-8")
    used = {*statements.EXAMPLES.values()}.union(
        *THEOREMS.values(), *statements.DEEP_THEOREMS.values()
    )
    assert set(re.findall(r"^Definition (\w+) : Prop", text, re.MULTILINE)) == used
    assert statements.EXAMPLES.keys() == THEOREMS.keys()
    files = {path.relative_to(SOURCES).as_posix() for path in SOURCES.rglob("*.v")}
    listed = (SOURCES / "_CoqProject").read_text(encoding="utf-8").split()[3:]
    files = {name for name in files if not name.startswith("rules/")}
    assert files - set(listed) == {"running/Numbers.v", "running/Decide.v"}


def test_without_coq_the_error_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="apt-get install coq"):
        require_coq()


def test_the_three_programs_come_from_one_installation(monkeypatch):
    installed = {"coqc", "coqchk", "coq_makefile", "rocq"}
    monkeypatch.setattr(shutil, "which", lambda name: name if name in installed else None)
    assert program("coqc") == ("coqc",)
    installed.remove("coqchk")
    assert program("coqc") == ("rocq", "compile")
    installed.remove("rocq")
    with pytest.raises(InputError, match="neither coqchk nor rocq"):
        program("coqc")


def test_a_claim_without_a_proof_is_refused():
    with pytest.raises(InputError, match="'anchored' has no Coq proof"):
        kernel_check(["anchored"], deep=False, jobs=1)


@needs_coq
def test_a_file_that_fails_takes_only_its_dependents_along(tmp_path):
    texts = {
        "Broken.v": "Check nonsense.",
        "Dependent.v": "From Replicheck Require Import Broken.",
        "First.v": "Definition one := 1.",
        "Second.v": "From Replicheck Require\n  First.\nCheck First.one.",
        "Unasked.v": "",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(f"{text}\n")
    failure = make(tmp_path, "Dependent.v", "Second.v").failure
    assert failure.startswith("Broken.v failed: line 1") and "nonsense" in failure
    assert {path.stem for path in tmp_path.glob("*.vo")} == {"First", "Second"}


@needs_coq
def test_the_time_limit_leaves_no_process(tmp_path):
    (tmp_path / "Endless.v").write_text("Goal True. do 1000000 do 1000000 idtac. Abort.\n")
    result = make(tmp_path, "Endless.v", seconds=2)
    assert result.ran_out and result.failure == "Coq reached the time limit"
    here = [each for each in psutil.process_iter(["cwd"]) if each.info["cwd"] == str(tmp_path)]
    assert all(each.status() == "zombie" for each in psutil.wait_procs(here, timeout=5)[1])


@needs_coq
def test_a_claim_is_checked_while_flawed_proofs_beside_it_are_not(sources, monkeypatch):
    monkeypatch.setattr(comparison, "INSTANCES", 30)
    replace_proof(
        sources,
        "Robustness.v",
        "Lemma hard : False. Admitted.\n"
        "Theorem robustness : Theorems.robustness. Proof. destruct hard. Qed.\n"
        "Theorem horizon_within_allocated : Theorems.horizon_within_allocated. Admitted.\n",
    )
    replace_proof(
        sources,
        "Consistency.v",
        "Axiom wish : forall P : Prop, P.\n"
        "Theorem consistency : Theorems.consistency. Proof. apply wish. Qed.\n",
    )
    replace_proof(
        sources,
        "Adaptive.v",
        "Theorem adaptive_robustness : False -> Theorems.adaptive_robustness. Proof. easy. Qed.\n"
        "Unset Guard Checking. Fixpoint forever (n : nat) : False := forever n.\n"
        "Theorem adaptive_consistency : Theorems.adaptive_consistency.\n"
        "Proof. destruct (forever 0). Qed.\n",
    )
    complaints = {
        "robustness": "the proof assumes Robustness.hard",
        "consistency": "the proof assumes Consistency.wish",
        "adaptive-robustness": 'expected to have type "Theorems.adaptive_robustness"',
        "adaptive-consistency": "Adaptive.forever",
    }
    found = kernel_check([*complaints, "misprediction-bound"], deep=False, jobs=1, sources=sources)
    for claim, complaint in complaints.items():
        assert not found[claim].checked and complaint in found[claim].detail
    assert found["misprediction-bound"].checked, found["misprediction-bound"].detail
    assert found["misprediction-bound"].theorems == ("misprediction_bound",)


@needs_coq
@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("Theorems.v", "<= (1 + 1 / alpha) *", "<= (2 + 1 / alpha) *"),
        ("Spec.v", "t <= time r /\\ ordered", "False /\\ ordered"),
    ],
)
def test_a_weakened_statement_fails(sources, file, old, new):
    edit(sources / file, old, new)
    assert "the statements are not the intended ones" in refusal("robustness", sources)


@needs_coq
@pytest.mark.parametrize("rule", TIE_RULES)
def test_a_flipped_tie_rule_parts_from_the_code(sources, tmp_path, monkeypatch, rule):
    monkeypatch.setattr(comparison, "INSTANCES", 60)
    edit(sources / "Spec.v", *TIE_RULES[rule])
    cases = comparison.SpecificationTest(sources, tmp_path / "work")
    outcome = cases.run()
    assert "the specification and the code differ" in outcome.failure


@needs_coq
@pytest.mark.parametrize(
    ("opening", "axiom"),
    [
        ("From Coq Require Import AdmitAxiom.", "proof_admitted"),
        (
            "Module ClassicalDedekindReals. Axiom sig_not_dec : False. End ClassicalDedekindReals.",
            "ClassicalDedekindReals.sig_not_dec",
        ),
    ],
)
def test_no_axiom_passes_for_an_allowed_one(sources, small_claim, opening, axiom):
    proof = f"Theorem instance_example : Theorems.instance_example. Proof. destruct {axiom}. Qed."
    replace_proof(sources, "Examples.v", f"{opening}\n{proof}\n")
    detail = refusal(small_claim, sources)
    assert detail.startswith("the proof assumes") and axiom in detail


@needs_coq
def test_an_admitted_lemma_and_a_disabled_check_fail_even_if_unused(sources, small_claim):
    with (sources / "algorithms/Examples.v").open("a", encoding="utf-8") as file:
        file.write("Lemma unused : False. Admitted.\n")
        file.write("Unset Universe Checking. Definition everything : Set := Type.\n")
    detail = refusal(small_claim, sources)
    assert "Examples.unused" in detail and "Examples.everything" in detail


@needs_coq
def test_running_out_of_time_is_no_verdict(monkeypatch):
    monkeypatch.setattr(kernel, "SECONDS_EACH", 0)
    finding = kernel_check(["robustness"], deep=False, jobs=1)["robustness"]
    assert finding.ran_out and not finding.checked


@needs_coq
@pytest.mark.deep
class TestWithTheRealProofs:
    def test_every_claim_is_checked_with_the_standard_library_and_the_fine_game(self):
        found = kernel_check(THEOREMS, deep=True, jobs=None)
        assert [finding.detail for finding in found.values() if not finding.checked] == []
        assert "lower_bound_fine_game" in found["lower-bound-game"].theorems

    def test_a_flipped_tie_rule_fails_even_with_a_new_fingerprint(self, sources, monkeypatch):
        """No proof of robustness speaks of the monitor, so only the comparison can notice."""
        edit(sources / "Spec.v", *TIE_RULES["the monitor distrusts on a tie"])
        accept_statements(sources, monkeypatch)
        assert "on the adapted algorithm" in refusal("robustness", sources)

    def test_the_wheel_holds_all_that_the_check_needs(self, tmp_path):
        litter = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")
        checkout = shutil.copytree(ROOT, tmp_path / "checkout", ignore=litter)
        build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path]
        subprocess.run(build, cwd=checkout, check=True, capture_output=True)
        zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site := tmp_path / "site")
        program = (
            "from proofs import coq; print(coq.__file__); "
            "print(coq.kernel_check(['lower-bound'])['lower-bound'].checked)"
        )
        printed = subprocess.check_output([sys.executable, "-c", program], cwd=site, text=True)
        assert printed.split() == [str(site / "proofs/coq/__init__.py"), "True"]
