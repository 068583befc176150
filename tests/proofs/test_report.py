import os
import shutil
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest
from playwright.sync_api import sync_playwright

from proofs import check, verify
from proofs.claim import Witness
from proofs.report.page import write_report
from replication import Conventional, Instance
from replication.files import read_instance

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
HOSTILE = "<script>document.title='run'</script>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    outcomes = verify("lower-bound", "anchored", "lower-bound-game", "consistency-as-printed")
    witness = Witness(
        type(HOSTILE, (Conventional,), {})(), Instance.of([(0, HOSTILE), (1, '"[red]')])
    )
    claim = replace(outcomes[3].claim, statement=HOSTILE)
    outcomes[3] = replace(
        outcomes[3], claim=claim, finding=replace(outcomes[3].finding, witness=witness)
    )
    write_report(path := tmp_path_factory.mktemp("report"), outcomes, "replicheck verify")
    return path


def test_the_linked_files_can_be_used(folder):
    assert all(check(path).valid for path in (folder / "certificates").iterdir())
    assert read_instance(folder / "witnesses" / "anchored.json").predicted_correctly
    assert "| lower-bound | Section 9 | proved |" in (folder / "claims.md").read_text()
    assert "<script>" not in (folder / "claims.md").read_text()
    assert (folder / "claims.tex").read_text().isascii()


@pytest.mark.parametrize("width", [1200, 375])
def test_the_page_in_a_browser(folder, width):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser, args=QUIET).new_page()
        page.set_viewport_size({"width": width, "height": 800})
        problems, fetched = [], []
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on("request", lambda request: fetched.append(request.url))
        page.goto((folder / "index.html").as_uri())
        assert problems == [] and [url for url in fetched if not url.startswith("data:")] == [
            page.url
        ]
        assert page.title() == "replicheck report" and page.locator("script").count() == 0
        assert HOSTILE in page.inner_text("body")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert (
            page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
        )
        for link in map(urlparse, page.evaluate("[...document.links].map(link => link.href)")):
            assert Path(unquote(link.path)).is_file()
            assert not link.fragment or page.locator(f"[id='{link.fragment}']").count() == 1


def test_the_command_writes_a_report(cli):
    cli("verify wang-counterexample --report out")
    assert "replicheck verify wang-counterexample --report" in Path("out/index.html").read_text()
    assert Path("out/witnesses/wang-counterexample.pdf").read_bytes().startswith(b"%PDF")
