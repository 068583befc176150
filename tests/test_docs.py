"""The examples of the README and the manual do what they show."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

from proofs.catalogue import CATALOGUE
from replication.cli.root import replicheck
from replication.sealing.allowed import NAMES
from tests.helpers.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_session(text, cli):
    for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
        line, _, shown = step.partition("\n")
        command, _, code = line.partition("# exits")
        if command == "replicheck verify":
            continue  # tests/proofs/test_catalogue.py runs the whole catalogue, once for both
        program, *arguments = shlex.split(command)
        if program == "python":
            printed = subprocess.check_output([sys.executable, *arguments], text=True)
        else:
            printed = cli("", *arguments, code=int(code or 0)).stdout
        # A line of dots may stand for no lines at all.
        shown = re.sub(r"\s*^\.\.\.$\s*", "...", shown, flags=re.MULTILINE)
        assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


def check_options(text):
    for line in text.splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "make":
            assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
        elif program == "replicheck":
            name, *arguments = words
            replicheck.get_command(None, name).make_context(name, arguments)


@pytest.mark.slow
@each_page
def test_the_examples(page, cli):
    for kind, title, text in BLOCK.findall(page.read_text()):
        if title:
            Path(title).write_text(text)
        elif kind == "pycon":
            example = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(example).failed
        elif kind == "sh":
            check_options(text)
        else:
            assert kind == "console", "a block must be run, or saved under a title"
            run_session(text, cli)


def test_the_readme_shows_the_picture_that_its_command_draws(cli):
    def texts(picture):
        return set(re.findall(r"<!-- (.*?) -->", picture.read_text()))

    [arguments] = re.findall(r"^\$ replicheck (generate .*)", PAGES[0].read_text(), re.MULTILINE)
    cli(arguments)
    assert texts(Path("tight.svg")) == texts(ROOT / "docs/tight.svg") != set()


@pytest.mark.slow
def test_the_notebook(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path))
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    tight, table, found, flaw, checked, swept, verified = (c.outputs[-1].data for c in cells)
    assert "<svg" in tight["image/svg+xml"] and "<svg" in flaw["image/svg+xml"]
    assert "<td>3</td>" in table["text/html"] and "Stung" in swept["text/html"]
    assert "valid=True" in checked["text/plain"] and "proved" in verified["text/html"]
    assert all(len(shown["text/plain"]) < 100 for shown in (tight, found, flaw))
    assert "tikzpicture" in (tmp_path / "stung.tex").read_text()


@each_page
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings}


def test_the_manual_lists_every_page_and_erratum():
    readme, errata = ((ROOT / name).read_text() for name in ("README.md", "docs/errata.md"))
    assert all(f"(docs/{page.name})" in readme for page in PAGES[1:])
    listed = re.findall(r"^\| `(\S+)` ", errata, re.MULTILINE)
    assert sorted(listed) == sorted(claim.id for claim in CATALOGUE.values() if claim.kind)


def test_the_benchmark_page_names_every_benchmark():
    page = (ROOT / "docs/benchmarks.md").read_text()
    files = (ROOT / "tests/benchmarks").glob("bench_*.py")
    assert {file.stem.removeprefix("bench_") for file in files} <= set(re.findall(r"`(\w+)`", page))


def test_the_results_cite_claims_that_are_proved():
    text = (ROOT / "docs/results.md").read_text()
    brackets = re.findall(r"\s\((`[a-z-]+`(?:,\s`[a-z-]+`)*)\)", text)
    cited = re.findall(r"`(.+?)`", " ".join(brackets))
    assert len(cited) > 10
    assert all(CATALOGUE[name].expected == "proved" for name in cited)


def test_the_source_cites_pages_that_exist():
    for package in ("replication", "adversary", "proofs"):
        for source in (ROOT / package).rglob("*.py"):
            for page in re.findall(r"docs/[\w-]+\.md", source.read_text()):
                assert (ROOT / page).is_file(), source


def test_the_files_that_the_architecture_names_exist():
    for name in re.findall(
        r"`([\w/]+(?:\.py|\.v|/))`", (ROOT / "docs/architecture.md").read_text()
    ):
        folders = ("replication", "adversary", "proofs", "tests")
        nested = (path for folder in folders for path in (ROOT / folder).rglob(name.rstrip("/")))
        assert (ROOT / name).exists() or any(nested), name


def test_the_manual_shows_all_that_a_hook_may_use():
    rows = re.findall(r"^\| `(\w+)` \| (.*) \|$", (ROOT / "docs/policies.md").read_text(), re.M)
    shown = {(module, name) for module, row in rows for name in re.findall(r"\w+", row)}
    listed = {(key.partition(".")[0], name) for key in NAMES for name in NAMES[key].split()}
    assert listed <= shown
