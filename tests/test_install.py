"""The package works away from its checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from tests.support import ROOT


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True).stdout


@pytest.fixture
def wheel(tmp_path):
    litter = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=litter)
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, cwd=source)
    return next(tmp_path.glob("*.whl"))


def test_the_wheel_holds_the_data_and_no_tests(wheel, tmp_path):
    folders = {name.partition("/")[0] for name in zipfile.ZipFile(wheel).namelist()}
    assert {name for name in folders if "dist-info" not in name} == {
        "replication",
        "adversary",
        "proofs",
    }
    venv.create(home := tmp_path / "env")
    # The dependencies are borrowed. A folder in a .pth file brings none of its own .pth files.
    [packages] = home.glob("lib/*/site-packages")
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        home / "bin/python",
        "install",
        "--no-deps",
        wheel,
        cwd=home,
    )
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    (empty := tmp_path / "empty").mkdir()
    claims = ("lower-bound-game", "Proposition 1")
    run(home / "bin/replicheck", "verify", *claims, "--report", "report", cwd=empty)
    assert [path.name for path in empty.iterdir()] == ["report"]
    assert "32/21" in (empty / "report/index.html").read_text()
    location = run(home / "bin/python", "-c", "import proofs; print(proofs.__file__)", cwd=empty)
    assert Path(location.strip()).is_relative_to(home)


@pytest.mark.deep
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_fresh_install_verifies_everything(wheel, tmp_path, source):
    venv.create(home := tmp_path / "env", with_pip=True)
    (empty := tmp_path / "empty").mkdir()
    run(
        home / "bin/pip",
        "install",
        wheel if source == "wheel" else f"git+{ROOT.as_uri()}",
        cwd=empty,
    )
    assert "No check failed" in run(home / "bin/replicheck", "verify", cwd=empty)
    assert not list(empty.iterdir())
