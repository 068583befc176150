"""The lower bounds in Coq: the game's checker, and its conformance to the Python adversary."""

import json
import subprocess
from itertools import islice

import pytest

from proofs.checker import check
from proofs.coq import kernel_check
from proofs.coq.bounds import agreement, certificate
from proofs.coq.project import SOURCES
from proofs.coq.toolchain import LOAD_PATH, program
from replication import InputError

needs_coq = pytest.mark.coq
OPENING = "b0 b8|0 8 8|1"


def compile_in(folder, name, text):
    (folder / f"{name}.v").write_text(text)
    command = [*program("coqc"), "-q", "-noglob", *LOAD_PATH, f"{name}.v"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    return done.returncode, " ".join((done.stdout + done.stderr).split())


def build_checker(folder, old="", new=""):
    rules, checker = (
        (SOURCES / f"bounds/Game{part}.v").read_text() for part in ("Rules", "Checker")
    )
    assert old in rules
    assert compile_in(folder, "GameRules", rules.replace(old, new)) == (0, "")
    assert compile_in(folder, "GameChecker", checker) == (0, "")
    assert compile_in(folder, "Grid8", certificate.stored_strategy()) == (0, "")
    return folder


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build_checker(tmp_path_factory.mktemp("coq"))


def damaged(folder, damage):
    document = json.loads(certificate.STORED.read_text())
    damage(document["strategy"])
    path = folder / "damaged.json"
    path.write_text(json.dumps(document))
    return path


def verdicts(folder, data, *settings):
    """Whether Coq's checker accepts the data for each "grid numerator denominator"."""
    asked = "; ".join(f"accepts {setting} certificate" for setting in settings)
    status, output = compile_in(folder, "Asked", f"{data}\nCompute [{asked}].\n")
    assert status == 0, output
    return json.loads(output[output.index("[") : output.index("]") + 1].replace(";", ","))


def lose_a_reply(strategy):
    del strategy["b2 w0|0 0 0|2"]


def lose_the_opening(strategy):
    del strategy[OPENING]


def cut_a_credit(strategy):
    strategy[OPENING][1] -= 1


def start_in_debt(strategy):
    for entry in strategy.values():
        entry[1] -= 1


def break_a_prediction(strategy):
    strategy[OPENING][0] = "b-"


@needs_coq
def test_the_stored_strategy_gives_its_bound_and_no_more(built):
    settings = "8 32 21", "8 33 21", "8 32001 21000", "9 32 21", "8 0 0", "8 (-32) (-21)"
    assert verdicts(built, certificate.stored_strategy(), *settings) == [True] + [False] * 5


@needs_coq
@pytest.mark.parametrize(
    "damage",
    [
        lose_a_reply,
        cut_a_credit,
        start_in_debt,
        lose_the_opening,
        break_a_prediction,
    ],
)
def test_neither_checker_accepts_a_damaged_strategy(built, tmp_path, damage):
    path = damaged(tmp_path, damage)
    assert not check(path).valid
    assert verdicts(built, certificate.as_coq(path), "8 32 21") == [False]


@pytest.mark.parametrize(
    ("name", "entry", "complaint"),
    [
        ("b0 b8 b8|0 8 8 8 8 16 16|1", ["--", 0], "not a position of the game on 2 servers"),
        ("b0 b8|0 8 8|1. Axiom cheat : False", ["--", 0], "not a position"),
        (OPENING, ["-x", 0], "expected a move and a credit"),
        (OPENING, ["--", "0. Axiom cheat : False"], "expected a move and a credit"),
    ],
)
def test_only_numbers_and_moves_reach_coq(tmp_path, name, entry, complaint):
    with pytest.raises(InputError, match=complaint):
        certificate.as_coq(damaged(tmp_path, lambda strategy: strategy.update({name: entry})))


@needs_coq
def test_coq_and_python_play_one_game(built, monkeypatch):
    sample = list(islice(agreement.comparisons(), 0, None, 7))
    assert {case.term.split()[0] for case in sample} == {"opening", "outcomes", "moves_against"}
    monkeypatch.setattr(agreement, "comparisons", lambda: sample)
    assert compile_in(built, "Agreement", agreement.agreement()) == (0, "")


@needs_coq
@pytest.mark.deep
@pytest.mark.parametrize(
    ("old", "new", "subject"),
    [
        ("older c <? grid - 1", "older c <? grid", "the moves at"),
        ("older c =? grid", "grid - 1 <=? older c", "the moves at"),
        ("how_many (has h) + grid *", "1 + grid *", "the moves at"),
        ("(Work 0 grid grid)", "(Work 0 0 0)", "the start on grid"),
        ("| true, true => Both", "| true, true => OnlyLeft", "the play against"),
    ],
)
def test_a_changed_rule_is_told_from_the_python_one(tmp_path, old, new, subject):
    status, output = compile_in(build_checker(tmp_path, old, new), "Both", agreement.agreement())
    assert status and f"Coq and Python differ on {subject}" in output


@needs_coq
@pytest.mark.deep
def test_a_damaged_strategy_proves_neither_bound(tmp_path, monkeypatch):
    monkeypatch.setattr(certificate, "STORED", damaged(tmp_path, cut_a_credit))
    for finding in kernel_check(["lower-bound", "lower-bound-game"]).values():
        assert not finding.checked and "LowerBound.v failed" in finding.detail
