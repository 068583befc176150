"""Coq's kernel accepts the theorems of `prove`, and no export that claims more."""

import random
import re
import shlex
import shutil
import subprocess
from fractions import Fraction

import pytest

from adversary import prove, ratio
from proofs import check
from proofs.checker import read_certificate
from proofs.checker.parametric_format import theorem_of
from proofs.coq.rules import agreement, checking, library
from proofs.coq.rules.clauses import clauses_of
from proofs.coq.toolchain import make
from replication import Expiring, FixedTTL, Predictive, Wary
from tests.helpers.affine_rules import random_family
from tests.helpers.coq import edit
from tests.helpers.learning_rules import Doubting
from tests.helpers.support import ROOT, SAMPLES

pytestmark = pytest.mark.coq
deep = pytest.mark.deep

UNIT = {"alpha": (0, 1)}
CONSISTENCY, LEARNT = ("correct", "(5+alpha)/3"), ("any", "(3+alpha)/(1+alpha)")
GAP_SAMPLE = SAMPLES / "parametric-v2-gap.json"


@pytest.mark.parametrize(
    ("kind", "predictions", "bound"),
    [
        (Predictive, "any", "1+1/alpha"),
        (Doubting, *LEARNT),
        (Doubting, *CONSISTENCY),
        pytest.param(Predictive, *CONSISTENCY, marks=deep),
        pytest.param(Wary, *LEARNT, marks=deep),
        pytest.param(Wary, *CONSISTENCY, marks=deep),
    ],
)
def test_a_tight_bound_is_kernel_checked_from_the_code(kind, predictions, bound):
    answer = prove(kind, bound, over=UNIT, servers="any", predictions=predictions, coq=True)
    assert answer and answer.kernel_checked, answer
    assert "Coq's kernel has checked" in answer.on_paper


class Stepped(Expiring):
    def __init__(self, shift):
        self.share = 1 if shift < Fraction(-1, 3) else (1 + shift) / 3

    def duration(self, system, request):
        return system.transfer_cost * (1 if request.within else self.share)


@pytest.mark.parametrize(
    ("kind", "over", "bound", "clauses"),
    [
        (Stepped, {"shift": (-1, 3)}, "max(5.5, 6 - -shift) + (shift - 1/2)**-2", 3),
        pytest.param(Wary, UNIT, "min(3*alpha**2 + 3, 4, 9/(2 + alpha*alpha))", 1, marks=deep),
        pytest.param(FixedTTL, {"ttl": (0, 3)}, "1 + max(ttl, 1/ttl)", 1, marks=deep),
    ],
)
def test_branches_poles_and_corners_reach_coq(tmp_path, kind, over, bound, clauses):
    question = {"servers": 2, "predictions": "any", "transfer_cost": 7}
    answer = prove(kind, bound, over=over, coq=True, export=tmp_path, **question)
    assert answer.kernel_checked, answer
    assert (tmp_path / "Statement.v").read_text(encoding="utf-8").count("forall") == clauses


def test_one_value_is_kernel_checked_by_the_command(cli):
    command = "prove --policy wary --alpha 0.37 --servers any --predictions correct --coq --json"
    assert cli(f"{command} --bound 1.79")["kernel_checked"] is True


def test_the_tutorial_ends_in_a_kernel_checked_theorem(cli, tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    [source] = re.findall(r'title="burnt.py"\n(.*?)^```', page, re.DOTALL | re.MULTILINE)
    (tmp_path / "burnt.py").write_text(source)
    cli("", *shlex.split(re.findall(r"^\$ replicheck (prove .*)", page, re.MULTILINE)[0]))
    last = re.findall(r"^(?:\$ )?replicheck (.*)", page, re.MULTILINE)[-1]
    assert re.search("kernel checked +yes", cli(last).stdout)


@pytest.mark.parametrize("seed", [1, 7, *(pytest.param(seed, marks=deep) for seed in range(8, 20))])
def test_no_kernel_checked_bound_is_below_the_ratio_of_a_random_rule(tmp_path, seed):
    """Coq itself is asked: it gets the potential of a true bound, with the ratio less a little."""
    policy = random_family(random.Random(seed), 1 + seed % 2)(Fraction(1, 2))
    true = ratio(policy, servers=3, predictions="any").strict_ratio
    question = {"servers": "any", "predictions": "any"}
    if true == "unbounded":
        assert prove(policy, 50, coq=True, **question).verdict == "refuted"
        return
    least = next(true + n for n in range(9) if prove(policy, true + n, **question))
    answer = prove(policy, least, coq=True, **question)
    assert answer.kernel_checked, answer
    answer.write_certificate(tmp_path / "c.json")
    lowered = read_certificate(tmp_path / "c.json") | {"bound": f"{true} - 1/1000"}
    assert checking.why_unchecked(lowered).startswith("Proof.v failed")


@deep
@pytest.mark.parametrize(("seed", "predictions"), [(1, "any"), (10, "correct")])
def test_coq_accepts_the_cover_model_s_potential_for_a_random_rule(monkeypatch, seed, predictions):
    """These rules have copies that expire in a short gap, or are renewed in a long one."""
    monkeypatch.setattr("adversary.proving.finding.find_gap_potential", lambda *arguments: None)
    policy = random_family(random.Random(seed), 1 + seed % 4 // 2)(Fraction(1, 2))
    bound = ratio(policy, servers="any", predictions=predictions).upper
    assert prove(policy, bound, servers="any", predictions=predictions, coq=True).kernel_checked


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    """One for each model, with the library already compiled."""
    folders = {}
    for model, (predictions, bound), ends in (
        ("gap", LEARNT, (0, 1)),
        ("cover", CONSISTENCY, (0, 0)),
    ):
        folder = folders[model] = tmp_path_factory.mktemp(model)
        question = {"over": {"alpha": ends}, "servers": "any", "predictions": predictions}
        assert prove(Wary, bound, export=folder, **question)
        assert not library.copy_built_library(folder).failure
    return folders


def replace_all(folder, old, new):
    """Change the proof along with the statement, so that only the verified checker can object."""
    files = [folder / name for name in ("Tables.v", "Statement.v", "Proof.v")]
    assert any(old in file.read_text(encoding="utf-8") for file in files)
    for file in files:
        file.write_text(file.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


FORGERIES = {
    "a lowered bound": ("gap", {"(3 + alpha)": "(2 + alpha)"}),
    "a lowered bound with its potentials": (
        "gap",
        {
            "(3 + alpha)": "(2 + alpha)",
            "(Number 3)": "(Number 2)",
            "([3], [1])": "([2], [1])",
            "([3; 4], [1; 2])": "([2; 3], [1; 2])",
            "([2], [1]), Gaps (GapPotential [1; 1]": "([3], [2]), Gaps (GapPotential [1; 1]",
        },
    ),
    "a widened range": ("gap", {"alpha <= 1": "alpha <= 2"}),
    "a widened range with its pieces": (
        "gap",
        {"alpha <= 1": "alpha <= 2", "Piece 0 1 1": "Piece 0 2 1", "Piece 1 1 1": "Piece 2 2 1"},
    ),
    "a changed duration": ("gap", {"Reaction 2 1 0": "Reaction 2 0 1"}),
    "a lowered consistency": ("cover", {"(5 + alpha)": "(4 + alpha)", "(Number 5)": "(Number 4)"}),
    "a changed duration, with correct predictions": ("cover", {"Reaction 1 0 0": "Reaction 1 2 0"}),
    "any predictions": ("cover", {"consistent": "robust", "table_1 true": "table_1 false"}),
}


@pytest.mark.parametrize("model", ["gap", "cover"])
def test_coq_accepts_an_export_as_it_is(exports, tmp_path, model):
    assert make(shutil.copytree(exports[model], tmp_path / "export"), "Claim.v").failure is None


@pytest.mark.parametrize("forgery", FORGERIES)
def test_coq_rejects_a_forged_export(exports, tmp_path, forgery):
    model, changes = FORGERIES[forgery]
    folder = shutil.copytree(exports[model], tmp_path / "export")
    for old, new in changes.items():
        replace_all(folder, old, new)
    failure = make(folder, "Claim.v").failure
    objections = "Unable to unify", "Cannot find witness", "while it is expected to have type"
    assert failure.startswith("Proof.v failed") and any(each in failure for each in objections)


@deep
def test_a_referee_needs_nothing_but_coq_and_make(tmp_path):
    assert prove(Wary, LEARNT[1], over=UNIT, servers="any", predictions="any", export=tmp_path)
    done = subprocess.run(["make"], cwd=tmp_path, capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0 and "ClassicalDedekindReals.sig_forall_dec" in done.stdout


class Naming(Expiring):
    def duration(self, system, request):
        system.state[request.server] = '*) Axiom no : False. (* " \\end{document} $ % 名\n'
        return system.transfer_cost


def test_a_user_s_names_stay_text_in_coq(tmp_path):
    assert prove(Naming(), 2, servers="any", predictions="any", export=tmp_path)
    (tmp_path / "Look.v").write_text("From Replicheck Require Import Tables.\nFail Check no.\n")
    assert "Axiom no" in (tmp_path / "Tables.v").read_text(encoding="utf-8")
    assert make(tmp_path, "Look.v").failure is None


@pytest.mark.parametrize(
    ("proof", "complaint"),
    [
        ("Theorem theorem : statement. Admitted.", "the proof assumes Proof.theorem"),
        ("Theorem theorem : False -> statement. easy. Qed.", "expected to have type"),
        ("{true} Lemma unused : False. Admitted.", "assumed: Replicheck.Proof.unused"),
    ],
)
def test_only_a_whole_proof_of_the_exact_statement_counts(monkeypatch, proof, complaint):
    true_text = checking.proof_text

    def flawed(*arguments):
        opening = "From Replicheck Require Import Statement.\n"
        return opening + proof.format(true=true_text(*arguments))

    monkeypatch.setattr(checking, "proof_text", flawed)
    checked = check(GAP_SAMPLE, coq=True)
    assert checked.valid and not checked.kernel_checked and complaint in checked.reason


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("rules/RuleSpec.v", "time r <=? t + lam", "negb (t + lam <=? time r)"),
        ("rules/RuleSpec.v", "w0 true false", "w0 false false"),
        ("Spec.v", "if snd c <=? snd new then", "if negb (snd new <=? snd c) then"),
        ("Spec.v", "if t <=? e then (storage", "if negb (e <=? t) then (storage"),
    ],
)
def test_a_changed_specification_parts_from_the_engine(tmp_path, monkeypatch, file, old, new):
    class Attentive(Expiring):
        def duration(self, system, request):
            return Fraction(1 + request.within + request.hit + request.came_within, 2)

    prove(Attentive(), 9, servers="any", predictions="any").write_certificate(tmp_path / "c.json")
    clauses = clauses_of(theorem_of(read_certificate(tmp_path / "c.json")))
    sources = shutil.copytree(library.SOURCES, tmp_path / "sources")
    monkeypatch.setattr(library, "SOURCES", sources)
    edit(sources / file, old, new)
    failure = agreement.compare_with_engine(tmp_path / "work", clauses).failure
    assert "the specification and the code differ" in failure
    assert "fingerprints" in check(GAP_SAMPLE, coq=True).reason


def test_the_library_is_built_once_for_each_state_of_its_sources(tmp_path, monkeypatch):
    builds, files = [], {"Small.v": "Definition one := 1.\n"}
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(library, "_GOALS", tuple(files))
    monkeypatch.setattr(library, "library_files", lambda: files)
    monkeypatch.setattr(library, "make", lambda *a, **k: builds.append(a) or make(*a, **k))
    for text, count in ("Definition one := 1.\n", 1), ("Definition one := 1.\n", 1), ("", 2):
        files["Small.v"] = text
        assert not library.copy_built_library(tmp_path).failure
        assert len(builds) == count and (tmp_path / "Small.vo").exists()
    files["Small.v"] = "Axiom wish : False.\n"
    for _ in range(2):  # a failure is not cached as a success
        assert "Small.wish" in library.copy_built_library(tmp_path).failure
