import json
from dataclasses import replace
from pathlib import Path

import pytest
import z3

from adversary.solver import ask_cvc5, smt_lib
from proofs import verify
from proofs.catalogue import CATALOGUE
from proofs.claim import STRENGTH, graded
from proofs.evidence.smt import Obligation, Proof
from tests.support import SAMPLES

ANY = {"servers": "any", "requests": "any", "alpha": "any"}


def test_the_list_covers_every_numbered_statement(cli):
    claims = cli("verify --list --json")["claims"]
    numbered = {"Proposition": 8, "Lemma": 3, "Observation": 3, "Equation": 11}
    wanted = {f"{kind} {n}" for kind, count in numbered.items() for n in range(1, count + 1)}
    assert wanted <= {claim["source"] for claim in claims if claim["expected"] != "refuted"}
    assert "unknown" not in {claim["expected"] for claim in claims}


def test_everything_comes_out_as_recorded(cli):
    claims = {claim["id"]: claim for claim in cli("verify --json --export-smt smt")["claims"]}
    scripts = [path.read_text() for path in Path("smt").iterdir()]
    assert len(scripts) > 100
    for script in scripts:  # only parsed here: `--deep` has cvc5 decide them
        assert ask_cvc5(script.replace("(check-sat)", ""), 1) == "unknown"
    assert claims.keys() == CATALOGUE.keys()
    for claim in claims.values():
        assert claim["verdict"] == claim["expected"]
        assert all(
            STRENGTH[claim["verdict"]] <= STRENGTH[claims[u]["verdict"]] for u in claim["uses"]
        )
    for name in (
        "robustness",
        "consistency",
        "misprediction-bound",
        "adaptive-robustness",
        "adaptive-consistency",
    ):
        assert (claims[name]["verdict"], claims[name]["scope"]) == ("proved", ANY)
    assert (claims["ratio-by-x"]["verdict"], claims["ratio-by-x"]["own_verdict"]) == (
        "tested",
        "proved",
    )
    for old in json.loads((SAMPLES / "verification-v1.json").read_text())["claims"]:
        assert old.keys() <= claims[old["id"]].keys()


@pytest.mark.deep
def test_everything_comes_out_as_recorded_when_deep():
    outcomes = verify(deep=True)
    assert all(outcome.as_recorded for outcome in outcomes)
    assert any("below 37/24" in outcome.finding.detail for outcome in outcomes)


def test_a_claim_is_no_stronger_than_what_it_uses():
    assert graded("proved", ["proved", "tested", "bounded"]) == "tested"
    assert graded("proved", ["refuted"]) == graded("tested", ["unknown"]) == "unknown"
    assert graded("refuted", []) == "refuted"


def sabotage(monkeypatch, name, obligations):
    monkeypatch.setitem(vars(CATALOGUE[name]), "evidence", Proof(obligations))


def test_a_failed_lemma_pulls_its_theorem_down_and_exits_1(cli, monkeypatch):
    sabotage(monkeypatch, "k2-timing", lambda: [Obligation("false", [], z3.Real("x") > 0)])
    [claim] = cli("verify lower-bound --json", code=1)["claims"]
    assert (claim["verdict"], claim["own_verdict"]) == ("unknown", "proved")


def test_a_check_that_never_ends_exits_3(cli, monkeypatch):
    sabotage(monkeypatch, "k2-timing", lambda: [each for each in iter(int, 1) if each])
    assert (
        cli("verify k2-timing --time-limit 0.5 --json", code=3)["claims"][0]["verdict"] == "unknown"
    )


def test_an_erratum_that_holds_is_noticed(cli, monkeypatch):
    claim = CATALOGUE["consistency-as-printed"]
    monkeypatch.setitem(
        vars(claim), "evidence", replace(claim.evidence, holds=lambda run, best: True)
    )
    cli("verify consistency-as-printed", code=1)


def test_exported_obligations_stand_alone_and_cvc5_agrees(cli):
    cli("verify optl-is-a-lower-bound online-cost-per-request --export-smt smt")
    scripts = [path.read_text() for path in Path("smt").iterdir()]
    assert len(scripts) == 14
    for script in scripts:
        solver = z3.Solver()
        solver.from_string(script)
        assert (solver.check(), ask_cvc5(script, 20)) == (z3.unsat, "unsat")


x, p = z3.Real("x"), z3.Bool("p")


@pytest.mark.parametrize(
    ("fact", "answer"),
    [
        (z3.And([]), "sat"),
        (z3.Not(z3.And([])), "unsat"),
        (z3.Or([]), "unsat"),
        (z3.Not(z3.Or([])), "sat"),
        (z3.And([p]) != z3.Or([p]), "unsat"),
        (z3.Sum([x]) != z3.Product([x]), "unsat"),
        (-x != x, "sat"),
        (z3.Real("odd (and) name") > x, "sat"),
    ],
)
def test_short_sums_and_conjunctions_are_exported_as_standard_smt_lib(fact, answer):
    assert ask_cvc5(smt_lib([fact], answer, "example"), 20) == answer
