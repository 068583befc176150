"""What `verify` does on Ctrl-C, and with a folder that has files in it."""

from pathlib import Path

import pytest

from proofs import verification
from proofs.rules.claim import Finding

QUICK = "k2-timing"


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(verification, "run_tasks", lambda *_, **__: pytest.fail("it began to work"))


@pytest.fixture
def interrupted(monkeypatch):
    """Ctrl-C comes when all checks but that of Observation 1 have ended."""

    def run_tasks(check, tasks, **_):
        for ids in tasks:
            if ids != ["k1-timing"]:
                yield ids, [verification.ClaimCheck(Finding("proved", ""))] * len(ids)
        raise KeyboardInterrupt

    monkeypatch.setattr(verification, "run_tasks", run_tasks)


def test_ctrl_c_prints_the_claims_that_were_finished(cli, interrupted):
    printed = cli("verify lower-bound-case-3", code=130).stdout
    assert "k2-timing" in printed and "Finished before the interruption: 3 claims." in printed
    assert "k1-timing" not in printed and "lower-bound-case-3" not in printed
    found = cli("verify lower-bound-case-3 --json", code=130)
    assert found["interrupted"] and len(found["claims"]) == 3


@pytest.mark.parametrize(
    ("option", "name"),
    [
        ("--report", "index.html"),
        ("--report", "claims.json"),
        ("--report", "claims.tex"),
        ("--report", f"smt/{QUICK}-001.smt2"),
        ("--report", f"witnesses/{QUICK}.pdf"),
        ("--export-smt", f"{QUICK}-001.smt2"),
    ],
)
def test_a_strangers_file_is_refused_before_any_work(cli, no_work, option, name):
    (path := Path("out", name)).parent.mkdir(parents=True)
    path.write_text("mine")
    assert f"{path} is not from" in cli(f"verify {QUICK} {option} out", code=2).stderr
    assert path.read_text() == "mine"


@pytest.mark.slow
def test_its_own_files_are_replaced_and_others_are_left_alone(cli):
    Path("out").mkdir()
    Path("out/notes.smt2").write_text("mine")
    for _ in range(2):
        cli(f"verify {QUICK} --report out --export-smt out")
    assert Path("out/notes.smt2").read_text() == "mine"
    Path("out/index.html").write_text("mine")
    assert "index.html is not from" in cli(f"verify {QUICK} --report out", code=2).stderr


def test_coq_is_refused_for_claims_that_it_cannot_check(cli, no_work, monkeypatch):
    monkeypatch.setattr(verification, "require_coq", lambda: None)
    assert "none of these claims has a Coq proof" in cli(f"verify {QUICK} --coq", code=2).stderr
