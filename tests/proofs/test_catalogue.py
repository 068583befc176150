import doctest
import json
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest
import z3

from adversary.solver import ask_cvc5, smt_lib
from proofs import verification, verify
from proofs.catalogue import CATALOGUE
from proofs.coq import KernelFinding
from proofs.report import exports
from proofs.rules.arguments import Direct, Obligation
from proofs.rules.claim import STRENGTH, Claim, Finding, Kind, graded
from proofs.rules.requests import CORRECT
from proofs.rules.smt import Proof
from replication.files.writing import to_json
from tests.helpers.support import ROOT, SAMPLES

ANY = {"servers": "any", "requests": "any", "alpha": "any"}


def test_the_list_covers_every_numbered_statement(cli):
    claims = cli("verify --list --json")["claims"]
    numbered = {"Proposition": 8, "Lemma": 3, "Observation": 3, "Equation": 11}
    wanted = {f"{kind} {n}" for kind, count in numbered.items() for n in range(1, count + 1)}
    assert wanted <= {claim["source"] for claim in claims if claim["expected"] != "refuted"}
    assert {claim["expected"] for claim in claims} == {"proved", "bounded", "refuted"}
    assert "bounded" not in {claim["expected"] for claim in claims if claim["source"] in wanted}


def test_the_papers_route_is_independent_of_the_headline_proofs():
    theirs = {c for name in ("robustness", "consistency") for c in CATALOGUE[name].grounds}
    for name in ("robustness-by-partitions", "consistency-by-partitions"):
        assert theirs & {*CATALOGUE[name].grounds} == {CATALOGUE["scaling"]}
    for claim in CATALOGUE["robustness-by-partitions"].grounds:
        assert all(CORRECT not in theorem.machine.parts for theorem in claim.evidence.lemmas)


def test_no_claim_is_left_out_of_the_catalogue():
    packages = (ROOT / "proofs" / name for name in ("paper", "beyond"))
    for file in (file for package in packages for file in package.rglob("[!_]*.py")):
        module = import_module(".".join(file.relative_to(ROOT).with_suffix("").parts))
        claims = [value for value in vars(module).values() if isinstance(value, Claim)]
        assert all(CATALOGUE.get(claim.id) is claim for claim in claims), file


def test_a_lemma_is_checked_with_only_what_it_needs(monkeypatch):
    def skip_the_checks(check, tasks, **_):
        return ((ids, [verification.ClaimCheck(Finding("proved", ""))] * len(ids)) for ids in tasks)

    monkeypatch.setattr(verification, "run_tasks", skip_the_checks)
    checked = {outcome.claim.source for outcome in verify("Lemma 2")}
    assert "Proposition 8" in checked and not checked & {"Lemma 1", "Equation 2", "Section 8"}


@pytest.fixture(scope="module")
def everything():
    return verify()


@pytest.mark.slow
def test_the_readme_shows_what_verify_prints(cli, monkeypatch, everything):
    monkeypatch.setattr(verification, "verify", lambda *ids, **options: everything)
    printed = cli("verify").stdout
    assert len(printed.splitlines()) <= 24 and max(map(len, printed.splitlines())) <= 100
    readme = (ROOT / "README.md").read_text()
    [shown] = re.findall(r"\$ replicheck verify\n(.*?)```", readme, re.DOTALL)
    shown = re.sub(r"\s*^\.\.\.$\s*", " ... ", shown, flags=re.MULTILINE).strip()
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.OutputChecker().check_output(shown, printed, flags), printed


@pytest.mark.slow
def test_cvc5_reads_each_exported_script_to_its_end(tmp_path, everything):
    """`--deep` has cvc5 decide them all. Here one more assertion makes each easy."""
    exports.write_scripts(tmp_path, everything)
    scripts = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert len(scripts) > 100
    for name, script in scripts.items():
        assert script.endswith("(check-sat)\n") and "(set-info :status unsat)" in script, name
        at_once = script.replace("(check-sat)", "(assert false)(check-sat)")
        assert ask_cvc5(at_once, 20) == "unsat", name


@pytest.mark.slow
def test_everything_comes_out_as_recorded(everything):
    claims = {o.claim.id: json.loads(to_json(o.as_json())) for o in everything}
    assert claims.keys() == CATALOGUE.keys()
    assert {each.claim.id: each.finding.detail for each in everything.surprises} == {}
    for claim in claims.values():
        assert claim["verdict"] == claim["expected"] and not claim["kernel_checked"]
        assert (claim["kind"] is not None) == (claim["verdict"] == "refuted")
        for used in map(claims.get, claim["uses"]):
            assert STRENGTH[claim["verdict"]] <= STRENGTH[used["verdict"]]
            assert set(used["on_paper"]) <= set(claim["on_paper"])
    for name in (
        "robustness",
        "consistency",
        "misprediction-bound",
        "misprediction-bound-as-stated",
        "adaptive-robustness",
        "adaptive-consistency",
        "wary-consistency",
        "wary-robustness",
    ):
        assert (claims[name]["verdict"], claims[name]["scope"]) == ("proved", ANY)
        servers = 3 if name.startswith(("adaptive", "wary")) else 4
        assert claims[name]["code_scope"] == ANY | {"servers": servers} and claims[name]["on_paper"]
    for old in json.loads((SAMPLES / "verification-v1.json").read_text())["claims"]:
        assert old.keys() <= claims[old["id"]].keys()


def test_only_what_the_paper_asserts_counts_against_it():
    refuted = {name.removesuffix("-as-printed"): c for name, c in CATALOGUE.items() if c.kind}
    of_kind = {kind: {name for name, c in refuted.items() if c.kind == kind} for kind in Kind}
    assert of_kind["erratum"] == {"adaptive-consistency"}
    assert of_kind["reading"] == {
        "cover",
        "robustness-example-optimum",
        "consistency",
        "misprediction-bound",
        "adaptive-trusting-r0",
        "adaptive-beta-zero",
        "adaptive-warm-up",
    }
    manual = (ROOT / "docs/errata.md").read_text()
    sections = dict(zip(Kind, manual.split("\n## ")[1:], strict=False))
    for claim in refuted.values():
        assert CATALOGUE[claim.correction.by].expected not in ("refuted", "unknown")
        assert re.search(rf"\| `{claim.id}` .*`{claim.correction.by}`", sections[claim.kind])


@pytest.mark.deep
def test_everything_comes_out_as_recorded_when_deep():
    outcomes = verify(deep=True)
    assert all(outcome.as_recorded for outcome in outcomes)
    assert any("below 37/24" in outcome.finding.detail for outcome in outcomes)


def test_a_claim_is_no_stronger_than_what_it_uses():
    assert graded("proved", ["proved", "tested", "bounded"]) == "tested"
    assert graded("proved", ["refuted"]) == graded("tested", ["unknown"]) == "unknown"
    assert graded("refuted", []) == "refuted"


def sabotage(monkeypatch, name, evidence):
    """The checks then run in this process, since a worker would not see the change."""
    monkeypatch.setitem(vars(CATALOGUE[name]), "evidence", evidence)
    monkeypatch.setattr(verification, "run_tasks", lambda f, tasks, **_: ((t, f(t)) for t in tasks))


@pytest.mark.slow
def test_a_failed_lemma_pulls_its_theorem_down_and_exits_1(cli, monkeypatch):
    false = Direct(lambda: [Obligation("false", [], z3.Real("x") > 0)])
    sabotage(monkeypatch, "scaling", Proof([false]))
    [claim] = cli("verify lower-bound --json", code=1)["claims"]
    assert (claim["verdict"], claim["own_verdict"]) == ("unknown", "proved")


def test_a_check_that_runs_out_of_time_exits_3(cli):
    [claim] = cli("verify model-is-the-code --time-limit 0.1 --json", code=3)["claims"]
    assert claim["verdict"] == "unknown"


def test_an_erratum_that_holds_is_noticed(cli, monkeypatch):
    claim = CATALOGUE["consistency-as-printed"]
    sabotage(monkeypatch, claim.id, replace(claim.evidence, holds=lambda run, best: True))
    [claim] = cli("verify consistency-as-printed --json", code=1)["claims"]
    assert (claim["verdict"], claim["kind"]) == ("unknown", None)


@pytest.mark.slow
def test_exported_obligations_stand_alone_and_cvc5_agrees(cli):
    cli("verify optl-is-a-lower-bound online-cost-per-request --export-smt smt")
    scripts = [path.read_text() for path in Path("smt").iterdir()]
    assert len(scripts) > 14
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("checked", "ran_out", "code"), [(True, False, 0), (False, False, 1), (False, True, 3)]
)
def test_a_failed_kernel_check_is_never_success(cli, monkeypatch, checked, ran_out, code):
    def kernel_check(names, **_):
        return dict.fromkeys(names, KernelFinding(checked, "said so", ("a_theorem",), ran_out))

    monkeypatch.setattr(verification, "require_coq", lambda: None)
    monkeypatch.setattr(verification, "kernel_check", kernel_check)
    sabotage(monkeypatch, "wang-counterexample", CATALOGUE["wang-counterexample"].evidence)
    found = cli("verify wang-counterexample --coq --json", code=code)
    [claim] = found["claims"]
    assert claim["kernel_checked"] == checked == (claim["verdict"] == "proved")
    assert bool(claim["on_paper"]) != checked and "said so" in claim["detail"]
    assert not any(used["kernel_checked"] for used in found["used"])


def test_without_coq_it_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "install coq" in cli("verify --coq --report out", code=2).stderr
    assert not Path("out").exists()
