"""A user's policy gets to the workers from wherever it is written, and nothing needs a fork."""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import polars
import pytest

from replication import FixedTTL, InputError, Instance, simulate
from replication.runtime.tasks import Stopped, run_tasks
from replication.sealing.verdicts import seal
from tests.helpers.support import COMMAND, SAMPLES, policy_from

POLICY = """\
from fractions import Fraction
from replication import Expiring
class Speed: pass
BRISK = Speed()
class Mine(Expiring):
    def __init__(self): self.speed = BRISK
    def duration(self, system, request): return Fraction(1, 4) if self.speed is BRISK else 1
"""
ASK = """
from adversary import search
def ask(_=None):
    question = dict(servers=2, requests=3, bound=2, predictions="any", method="smt", jobs=1)
    return search(Mine(), **question).verdict
"""


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, timeout=200, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.slow
def test_a_script_without_a_main_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(f"{POLICY}{ASK}print(ask())")
    assert python(script) == "refuted"


@pytest.mark.slow
def test_sibling_files(cli):
    Path("speeds.py").write_text("class Speed: pass\nBRISK = Speed()\n")
    source = POLICY.replace("class Speed: pass\nBRISK = Speed()", "from speeds import BRISK")
    Path("mine.py").write_text(source)
    question = "--servers 2 --requests 3 --bound 2 --predictions any --method smt --jobs 1"
    cli(f"search --policy mine.py:Mine {question}", code=1)


@pytest.mark.slow
def test_a_time_limit_holds_inside_a_pool(tmp_path):
    endless = POLICY.replace(
        "return Fraction",
        "\n        sum(range(10**15 * (len(system.rates) > 4)))\n        return Fraction",
    )
    (script := tmp_path / "script.py").write_text(
        f"""{endless}{ASK.replace("servers=2", "servers=5, time_limit=2")}
if __name__ == "__main__":
    import multiprocessing
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(*pool.map(ask, [0]))
"""
    )
    assert python(script) == "unknown"


@pytest.mark.slow
def test_a_policy_that_uses_polars_can_be_swept(cli):
    Path("mine.py").write_text(
        """import polars
from replication import Expiring
class Mine(Expiring):
    def duration(self, system, request):
        groups = polars.DataFrame({"key": [7, 7, 8]}).group_by("key").len()
        return system.transfer_cost * groups["len"].min()
"""
    )
    Path("log.csv").write_text("time,server\n0,a\n1,b\n3,a\n9,b\n10,a\n")
    grid = "--lambdas 2 --alphas 1 --accuracies 1"
    cli(f"sweep log.csv --policy mine.py:Mine {grid} --no-plots -o out")

    costs = dict(polars.read_csv("out/results.csv").select("policy", "cost").rows())
    assert costs["Mine"] == costs["conventional"]


@pytest.mark.parametrize(("sample", "code"), [("ratio-v1.json", 0), ("missing.json", 2)])
def test_a_closed_pipe_changes_no_exit_code(sample, code):
    process = subprocess.Popen(
        [COMMAND, "check", SAMPLES / sample], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    process.stdout.close()
    assert process.wait(timeout=60) == code


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
def test_a_full_disk_exits_2_with_the_cause():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [COMMAND, "check", SAMPLES / "ratio-v1.json"], stdout=full, stderr=subprocess.PIPE
        )
    assert done.returncode == 2 and b"No space left" in done.stderr


def test_a_folder_that_cannot_be_written_exits_2(cli):
    Path("file").touch()
    for command in ("generate wang --requests 5 -o file/x.json", "sweep -o file/out"):
        assert "file" in cli(command, code=2).stderr


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    options = {"dashboard_address": None, "host": "127.0.0.1", "silence_logs": 50}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as running:
        yield running


def on(cluster, work, tasks, **limits):
    ended = run_tasks(work, tasks, title="", scheduler=cluster.scheduler_address, **limits)
    return [result for _, result in ended]


@pytest.mark.slow
def test_on_dask_a_task_past_its_limit_starves_no_other(cluster):
    stuck, *others = on(cluster, time.sleep, [10**4, 0, 0], seconds_each=5)
    assert isinstance(stuck, Stopped) and "time limit" in stuck.reason and others == [None, None]


@pytest.mark.slow
def test_on_dask_a_worker_with_other_code_is_refused(cluster, monkeypatch):
    monkeypatch.setattr("replication.runtime.cluster.code_digest", lambda: "another")
    with pytest.raises(InputError, match="another version of replicheck"):
        on(cluster, abs, [1])


@pytest.mark.slow
def test_on_dask_a_sealed_policy_needs_no_file(cluster, tmp_path):
    sealed = seal(policy_from(POLICY, tmp_path))
    for file in tmp_path.glob("*.py"):
        file.unlink()
    instance = Instance.of([(0, "a"), (0, "b"), (9, "a")])
    [run] = on(cluster, partial(simulate, sealed), [instance])
    assert run.cost == simulate(FixedTTL("1/4"), instance).cost


@pytest.mark.slow
def test_a_worker_that_dies_stops_only_its_task():
    ended = run_tasks(lambda code: code and os._exit(code), [0, 1, 0], title="", jobs=1)
    assert [result for _, result in ended] == [0, Stopped("a worker process died"), 0]
