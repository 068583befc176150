import os
import re
import shutil
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest
import z3
from playwright.sync_api import sync_playwright

from proofs import check
from proofs.catalogue import CATALOGUE, HEADLINES
from proofs.report import dependencies, exports, formulas
from proofs.report.credit import QUESTIONS, credits_by_question
from proofs.report.invariants import invariant_of, written
from proofs.report.page import write_report
from proofs.rules.claim import Finding, Verdict, Witness
from proofs.verification import ClaimCheck
from replication import Conventional, Instance
from replication.files import read_instance
from tests.helpers.latex import compile_latex
from tests.helpers.outcomes import outcomes

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
HOSTILE = "<script>document.title='run'</script>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The whole catalogue, of which a few claims are really checked."""
    checked = map(CATALOGUE.get, ("k2-timing", "lower-bound-game", "consistency-as-printed"))
    steps = {claim.id: ClaimCheck(claim.evidence.check(claim, False)) for claim in checked}
    odd = Witness(type(HOSTILE, (Conventional,), {})(), Instance.of([(0, HOSTILE), (1, '"[red]')]))
    steps["cover-as-printed"] = ClaimCheck(Finding(Verdict.REFUTED, HOSTILE, odd))
    found = outcomes(steps=steps)
    found[-1] = replace(found[-1], claim=replace(found[-1].claim, statement=HOSTILE))
    write_report(path := tmp_path_factory.mktemp("report"), found, "replicheck verify", jobs=1)
    return path


@pytest.mark.slow
def test_the_linked_files_can_be_used(folder):
    assert [check(path).valid for path in (folder / "certificates").iterdir()] == [True]
    assert read_instance(folder / "witnesses/lower-bound-game.json").predicted_correctly
    assert "| lower-bound | Section 9 | proved |" in (folder / "claims.md").read_text()
    assert "<script>" not in (folder / "claims.md").read_text()
    assert (folder / "claims.tex").read_text().isascii()
    assert r"\frac{5 + \alpha}{3}" in (folder / "claims.tex").read_text()


@pytest.mark.slow
def test_a_witness_is_drawn_with_the_cost_that_refutes(folder):
    picture = (folder / "witnesses/consistency-as-printed.tex").read_text()
    assert "allocated cost 2 " in picture and r"\draw[trailing] (0.0500,0) -- (1.0000,0)" in picture


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1200, 375])
def test_the_page_in_a_browser(folder, browser, width):
    page = browser.new_page(viewport={"width": width, "height": 800})
    problems, fetched = [], []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on("request", lambda request: fetched.append(request.url))
    page.goto((folder / "index.html").as_uri())
    assert problems == [] and [url for url in fetched if not url.startswith("data:")] == [page.url]
    assert page.title() == "replicheck report" and page.locator("script").count() == 0
    assert page.inner_text(".answer").startswith("All 9 of the paper's main results stand")
    assert page.evaluate("document.documentElement.scrollHeight") < 6000
    assert page.locator("summary .erratum:visible").count() == 1
    assert page.locator("summary .reading:visible").count() == 0

    assert not page.is_visible("#adaptive-consistency")
    page.click("summary a[href='#adaptive-consistency']:visible")
    page.click("#adaptive-consistency a[href='#misprediction-bound']")
    assert "the penalty covers" in page.inner_text("#misprediction-bound .invariant")
    assert page.is_visible("#misprediction-bound")

    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert HOSTILE in page.inner_text("body")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].map(each => each.naturalWidth > 0)") == [True] * 4
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
    assert len(ids) == len(set(ids)) and CATALOGUE.keys() < set(ids)
    links = page.evaluate("[...document.querySelectorAll('a')].map(a => a.getAttribute('href'))")
    for link in map(urlparse, links):
        assert link.fragment in ids or (folder / unquote(link.path)).is_file()


@pytest.mark.slow
def test_one_table_says_what_is_the_papers_and_what_is_ours(folder):
    rows = {c.outcome.claim.id: c for cs in credits_by_question(outcomes()).values() for c in cs}
    assert rows.keys() == {name for answers in QUESTIONS.values() for name in answers}
    assert {name for name, row in rows.items() if row.whose != "Ours"} == rows.keys() & {
        claim.id for claim in HEADLINES
    }
    [table] = re.findall(r"<table.*?</table>", (folder / "index.html").read_text(), re.DOTALL)
    for name, row in rows.items():
        assert f'<td>{row.outcome.reach}</td><td><a href="#{name}">' in table
    assert credits_by_question(outcomes("k2-timing")) == {}


@pytest.mark.slow
def test_the_command_writes_a_report_of_some_claims(cli):
    cli("verify robustness-example-cost-as-printed --report out")
    page = Path("out/index.html").read_text()
    assert "replicheck verify robustness-example-cost-as-printed --report" in page
    assert "none of the paper&#39;s main results" in page and "not in this run" in page
    [picture] = Path("out/witnesses").glob("*.pdf")
    assert picture.read_bytes().startswith(b"%PDF")


@pytest.mark.deep
def test_the_latex_table_compiles(tmp_path):
    (tmp_path / "claims.tex").write_text(exports.latex(outcomes()))
    assert "Missing character" not in compile_latex(tmp_path, "longtable", "claims")


def test_the_latex_table_has_a_symbol_for_every_character():
    assert "U+" not in exports.latex(outcomes())


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("at most (5+α)/3·OPT.", r"at most $\frac{5 + \alpha}{3} \cdot \mathrm{OPT}$."),
        ("1+1/α, or 2n/β", r"$1 + \frac{1}{\alpha}$, or $\frac{2 n}{\beta}$"),
        ("|X|/(2|X|-1) falls", r"$\frac{|X|}{2 |X| - 1}$ falls"),
        ("of 2c³ + c² - 1", r"of $2 c {}^3 + c {}^2 - 1$"),
        ("is (2+β)-robust", r"is $(2 + \beta)$-robust"),
        ("R'1's t_(e-1) (or K1a)", r"$R'_{1}$'s $t_{e - 1}$ (or $K_{1a}$)"),
        (
            "A Case B of Types 1-4, by Z3 in a `x_y`",
            r"A Case B of Types 1-4, by Z3 in a \texttt{x\texttt{\char95}y}",
        ),
    ],
)
def test_formulas_are_found_and_typeset(text, latex):
    assert formulas.latex(text) == latex


def test_mathml_has_fractions_and_keeps_text_as_text():
    assert formulas.html("<b> 1/α") == (
        '&lt;<math><mi>b</mi><mo form="infix">&gt;</mo></math><wbr>'
        "<math><mfrac><mrow><mn>1</mn></mrow><mrow><mi>α</mi></mrow></mfrac></math>"
    )


def test_the_picture_shows_just_what_rests_on_what():
    boxes = {box.claim.id: box for box in dependencies.graph(CATALOGUE.values()).boxes}

    def reached(name):
        return set(boxes[name].edges).union(*map(reached, boxes[name].edges))

    for name, box in boxes.items():
        assert reached(name) == {claim.id for claim in box.claim.grounds}
        for used, path in box.edges.items():
            x, y = map(float, re.findall(r"-?[\d.]+", path)[-2:])
            assert box.x < x == boxes[used].x and 0 < y - boxes[used].y < boxes[used].height
    for a, b in combinations(boxes.values(), 2):
        assert a.x != b.x or a.y + a.height < b.y or b.y + b.height < a.y


@pytest.mark.slow
def test_each_induction_shows_its_invariant():
    proofs = [claim for claim in CATALOGUE.values() if "induction" in claim.evidence.method]
    assert proofs and [claim for claim in proofs if not invariant_of(claim)] == []
    last = invariant_of(CATALOGUE["wang-counterexample"])[-1]
    assert last.formula == "adds 5 online, and 2 + ε to the optimum"


def test_an_invariant_is_written_as_z3_has_it():
    shown = [formula for _, formula in invariant_of(CATALOGUE["robustness"])]
    assert "α·(allocated + unused) ≤ (1 + α)·lower" in shown
    a, b, c = z3.Reals("a b c")
    assert written(a - (b - c) * a / (b * c) - (a + b)) == "a − (b − c)·a/(b·c) − (a + b)"
    assert written(z3.If(a >= b, a, b) + z3.If(a >= b, b, a)) == "max(a, b) + min(b, a)"
    assert written(z3.And(z3.Or(a < b, b < c), z3.Not(a < c))) == "(a < b or b < c) and not (a < c)"
