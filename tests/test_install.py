"""The package works away from its checkout."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest

from tests.helpers.support import ROOT

LITTER = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")


def run(*command, cwd):
    # A PYTHONPATH could bring the checkout back in.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-5000:]
    return done.stdout


@pytest.fixture
def wheel(tmp_path):
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=LITTER)
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, cwd=source)
    return next(tmp_path.glob("*.whl"))


@pytest.mark.slow
def test_the_wheel_holds_the_data_and_no_tests(wheel, tmp_path):
    folders = {name.partition("/")[0] for name in zipfile.ZipFile(wheel).namelist()}
    assert {name for name in folders if "dist-info" not in name} == {
        "replication",
        "adversary",
        "proofs",
    }
    [metadata] = (name for name in zipfile.ZipFile(wheel).namelist() if name.endswith("/METADATA"))
    declared = zipfile.ZipFile(wheel).read(metadata).decode()
    assert all(word in declared for word in ("Expression: MIT", "File: LICENSE", "CITATION.cff"))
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


def newest_python():
    """Among this one, those on the path and those of pyenv."""
    found = [*Path.home().glob(".pyenv/versions/3.*/bin/python3.*")]
    found += [each for folder in os.get_exec_path() for each in Path(folder).glob("python3.*")]
    usable = [
        each
        for each in found
        if re.fullmatch(r"python3\.\d+", each.name)
        and int(each.suffix[1:]) > sys.version_info.minor
        and not subprocess.run([each, "-c", "import ensurepip"], capture_output=True).returncode
    ]
    return max(usable, key=lambda each: int(each.suffix[1:]), default=sys.executable)


@pytest.mark.deep
@pytest.mark.parametrize("versions", ["oldest", "newest"])
def test_the_tests_pass_with_other_versions(tmp_path, versions):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = [*project["dependencies"], *extras["cluster"], *extras["cvc5"]]
    pins = [each.replace(">=", "==") for each in declared] if versions == "oldest" else []
    python = newest_python() if versions == "newest" else sys.executable
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=LITTER)
    run(python, "-m", "venv", home := tmp_path / "env", cwd=tmp_path)
    run(home / "bin/pip", "install", "-e", ".[dev]", *pins, cwd=source)
    brief = "-q", "--tb=short", "--disable-warnings"  # a failure must fit in what `run` shows
    run(home / "bin/pytest", *brief, "-n", "auto", "--dist", "worksteal", cwd=source)


@pytest.mark.deep
@pytest.mark.skipif(not shutil.which("micromamba"), reason="micromamba is not installed")
@pytest.mark.parametrize("version", ["3.11", "3.14"])
def test_a_wheel_works_in_a_conda_environment(wheel, tmp_path, version):
    """There, the package lies inside the folder of the standard library."""
    home, readme = tmp_path / "env", (ROOT / "README.md").read_text()
    packages = "-c", "conda-forge", f"python={version}", "pip"
    run("micromamba", "create", "-y", "-p", home, *packages, cwd=tmp_path)
    run(home / "bin/python", "-m", "pip", "install", wheel, cwd=tmp_path)
    (work := tmp_path / "work").mkdir()
    command = home / "bin/replicheck"
    assert "No check failed" in run(command, "verify", cwd=work)
    [policy] = re.findall(r'title="mine.py"\n(.*?)```', readme, re.DOTALL)
    (work / "mine.py").write_text(policy.replace("(Expiring):", "(Expiring):\n    alpha: float"))
    prove = re.findall(r"^\$ replicheck (prove .*)", readme, re.MULTILINE)[0]
    assert "proved" in run(command, *shlex.split(prove), cwd=work)
    log = ROOT.parent / "shared/traces/calgary-1995-06.log.gz"
    if not log.is_file():
        log = work / "reads.csv"
        log.write_text("time,server\n" + "".join(f"{n * n},{n % 3}\n" for n in range(200)))
    options = "--policy mine.py:Mine --alphas 1/2 --accuracies 0,1 --lambdas 100 -o out"
    assert re.search(r"violations +0", run(command, "sweep", log, *options.split(), cwd=work))
