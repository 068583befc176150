"""A sweep's folder: its versions, resuming, and what may be replaced."""

import errno
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from replication import Expiring, InputError, LimitReached
from replication.experiments import journal, results, sweep
from replication.runtime.tasks import Stopped
from tests.helpers.small_sweep import GRID, LOG, swept
from tests.helpers.small_sweep import in_place as in_place
from tests.helpers.support import SAMPLES

pytestmark = pytest.mark.filterwarnings("ignore:cannot resume")


@pytest.mark.parametrize("version", range(1, results.VERSION + 1))
def test_the_folder_of_each_version(version):
    shutil.copytree(SAMPLES / f"sweep-v{version}", "out")
    assert swept(output="out").cells and "log.csv" in Path("out/manifest.json").read_text()
    Path("out/manifest.json").write_text('{"format": "replicheck-sweep", "version": 99}')
    with pytest.raises(InputError, match="from a later release"):
        swept(output="out")


def interrupted(monkeypatch, done=1, **options):
    def one_task(work, tasks, **options):
        yield from ((task, work(task)) for task in tasks[:done])
        yield tasks[done], Stopped("a worker process died")

    with monkeypatch.context() as patch, pytest.raises(LimitReached, match="resume"):
        patch.setattr(journal, "run_tasks", one_task)
        swept(output="out", **options)


OWN = """
from replication import Expiring

class Own(Expiring):
    def duration(self, system, request):
        import {sibling}
        return {sibling}.LENGTH

    def predict(self, *past):
        return open("weights").read() == "1"
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("role", "changed", "resumes"),
    [
        ("policy", "unrelated.py", True),
        ("policy", "{sibling}.py", False),
        ("policy", "own.py", False),
        ("policy", "log.csv", False),
        ("predictor", "unrelated.py", True),
        ("predictor", "{sibling}.py", False),
        ("predictor", "weights", False),
    ],
)
def test_a_sweep_resumes_only_on_the_same_code(tmp_path, monkeypatch, role, changed, resumes):
    sibling = tmp_path.name  # a name of its own, as this process keeps what it has imported
    Path("own.py").write_text(OWN.format(sibling=sibling))
    Path(f"{sibling}.py").write_text("LENGTH = 1")
    Path("weights").write_text("1")
    interrupted(monkeypatch, **{role: "own.py:Own"})
    with open("out/journal.jsonl", "a") as log, open(changed.format(sibling=sibling), "a") as file:
        log.write('\n["cut off')
        file.write("\n")
    result = swept(output="out", **{role: "own.py:Own"})
    assert bool(result.resumed) == resumes and not Path("out/journal.jsonl").exists()
    assert result.cells == swept(**{role: "own.py:Own"}).cells


class Fixed(Expiring):
    def __init__(self, length):
        self.lengths = (length,)

    def duration(self, system, request):
        return self.lengths[0]


@pytest.mark.slow
def test_a_policy_object_resumes_only_if_its_program_is_the_same(monkeypatch):
    policy = Fixed(1)
    interrupted(monkeypatch, policy=policy)
    assert swept(output="out", policy=policy).resumed
    interrupted(monkeypatch, policy=policy)
    policy.lengths = (2,)
    assert not swept(output="out", policy=policy).resumed


READER = """
from replication import Expiring

class Reader(Expiring):
    def duration(self, system, request):
        with open("length") as file:
            return int(file.read())
"""


def test_plain_python_is_run_again_as_its_data_may_have_changed(monkeypatch):
    Path("reader.py").write_text(READER)
    Path("length").write_text("1")
    interrupted(monkeypatch, done=2, policy="reader.py:Reader")
    Path("length").write_text("50")
    result = swept(output="out", policy="reader.py:Reader")
    assert result.resumed and result.cells == swept(policy="reader.py:Reader").cells


def test_the_tables_are_written_before_the_plots(monkeypatch):
    monkeypatch.setattr(results, "render_plot", lambda *plot: Stopped("a worker process died"))
    with pytest.raises(LimitReached, match="the tables are written"):
        swept(output="out")
    assert set(os.listdir("out")) == {
        "results.csv",
        "summary.csv",
        "summary.tex",
        "manifest.json",
        "journal.jsonl",
    }


@pytest.mark.parametrize("lists_plots", [True, False])
def test_a_second_sweep_removes_the_firsts_files_and_no_others(lists_plots):
    swept(output="out")
    if not lists_plots:  # as version 1.0 left it
        manifest = json.loads(Path("out/manifest.json").read_text())
        del manifest["plots"]
        Path("out/manifest.json").write_text(json.dumps(manifest))
        for later in Path("out").glob("c*.png"):
            later.unlink()
    assert len(list(Path("out").glob("*.png"))) == (10 if lists_plots else 6)
    mine = {"notes.txt", "surface-predictive-lambda-7.png"}
    for name in (*mine, ".results.csv.1.partial"):
        Path("out", name).touch()
    swept(output="out", lambdas=5, plots=False)
    tables = {"results.csv", "summary.csv", "summary.tex", "manifest.json"}
    assert set(os.listdir("out")) == tables | mine


@pytest.mark.parametrize(
    "name",
    [
        "results.csv",
        "manifest.json",
        "journal.jsonl",
        "comparison.png",
        "summary.tex",
        "heatmap-predictive.png",
    ],
)
def test_anothers_file_is_not_replaced(name):
    Path(name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} is not from a sweep"):
        swept(output=".")
    assert Path(name).read_text() == "mine" and set(os.listdir()) == {"log.csv", name}


HOLDER = """
import pathlib, sys
from replication.experiments.journal import locked
with locked(pathlib.Path(".")):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.mark.slow
def test_a_concurrent_sweep_is_refused_and_a_crash_leaves_no_lock():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as other:
        assert other.stdout.readline()
        with pytest.raises(InputError, match="another sweep is writing"):
            swept(output=".")
        other.kill()
    assert swept(output=".").cells and not Path(".sweep.lock").exists()


def test_a_full_disk_is_named_and_the_old_tables_stay(cli, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    def room_for_one(path, data, write=Path.write_bytes):
        return write(path, data) if "results" in path.name else full()

    swept(output="out", plots=False)
    before = Path("out/results.csv").read_bytes()
    command = "sweep log.csv --lambdas 3 --no-compare -o out"
    with monkeypatch.context() as patch:
        patch.setattr(journal, "FileIO", type("Full", (io.FileIO,), {"write": full}))
        assert "journal.jsonl: No space left" in cli(command, code=2).stderr
    monkeypatch.setattr(Path, "write_bytes", room_for_one)
    assert "summary.csv: No space left" in cli(command, code=2).stderr
    assert Path("out/results.csv").read_bytes() == before and len(os.listdir("out")) == 5


def test_a_journal_that_cannot_be_written_exits_2(cli):
    Path("out/journal.jsonl").mkdir(parents=True)
    assert "cannot write out" in cli("sweep log.csv -o out", code=2).stderr


def test_the_log_is_never_among_the_results():
    swept(output="out")
    shutil.copy("log.csv", "out/curves.png")
    with pytest.raises(InputError, match="also reads or writes"):
        sweep("out/curves.png", output="out", plots=False, **GRID)
    assert Path("out/curves.png").read_text() == LOG


def test_a_table_of_the_users_is_not_replaced_in_a_sweeps_folder():
    swept(output="out")
    Path("out/summary.tex").write_text("my own table")
    with pytest.raises(InputError, match=r"summary\.tex is not from a sweep"):
        swept(output="out")


def test_a_bad_folder_is_refused_before_the_log_is_read():
    with pytest.raises(InputError, match=r"log\.csv is not a folder"):
        sweep("missing.csv", output="log.csv/results")
    Path("curves.png").touch()
    with pytest.raises(InputError, match="not from a sweep"):
        sweep("missing.csv", output=".")


def test_an_old_manifest_is_migrated():
    manifest = json.loads((SAMPLES / "sweep-v1/manifest.json").read_text())
    present = results.migrate(manifest | {"policy": {"name": "Mine"}})
    assert (present["policies"], present["predictors"]) == ([{"name": "Mine"}], [])
    assert "heatmap-predictive.png" in present["plots"] and "policy" not in present
    assert results.migrate(present) == present
