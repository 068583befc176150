"""A sweep's predictors, its folder, and the function behind the command."""

import errno
import io
import json
import os
import random
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from typing import ClassVar

import pytest

from replication import Expiring, InputError, Instance, LimitReached, Predictive, optimum, simulate
from replication.experiments import cells, journal, results, sweep
from replication.files import read_instance
from replication.policies import BUILT_IN
from replication.runtime.tasks import Stopped
from tests.helpers.in_process import run_in_process
from tests.helpers.support import SAMPLES

GRID = {"alphas": "1/2", "lambdas": [2, 20], "accuracies": 1, "betas": 1.0, "compare": False}
LOG = """time,server,object,prediction
0,a,x,within
1,b,x,within
2,a,x,beyond
3,a,y,beyond
7,b,x,beyond
8,b,y,within
9,a,x,
30,b,x,beyond
"""
pytestmark = pytest.mark.filterwarnings("ignore:missing predictions", "ignore:cannot resume")


@pytest.fixture(autouse=True)
def in_place(tmp_path, monkeypatch):
    """Runs the tasks without workers, and draws empty pictures."""

    monkeypatch.chdir(tmp_path)
    for module in (journal, results):
        monkeypatch.setattr(module, "run_tasks", run_in_process)
    monkeypatch.setattr(results, "render_plot", lambda *plot: b"picture")
    Path("log.csv").write_text(LOG)


def swept(**options):
    return sweep("log.csv", **GRID | options)


def cells_of(result, predictor):
    return [c for c in result.cells if (c.policy, c.predictor) == ("predictive", predictor)]


def test_the_files_predictions_are_the_predictor_given():
    result = swept()
    for cell in cells_of(result, "given"):
        instance = read_instance("log.csv", object="x", transfer_cost=cell.transfer_cost)
        assert cell.cost == simulate(Predictive("1/2"), instance).cost
    assert [cell.measured_accuracy for cell in cells_of(result, "given")] == [0.833333] * 2
    assert "given" in {row["predictions"] for row in result.cheapest}
    with pytest.warns(UserWarning, match="predictions are not used"):
        assert not cells_of(swept(servers=3), "given")


class LastGap:
    def __init__(self):
        self.last = {}

    def predict(self, time, server, transfer_cost):
        before, self.last[server] = self.last.get(server), time
        return before is not None and time - before <= transfer_cost


@pytest.mark.filterwarnings("ignore:the file's predictions")
@pytest.mark.parametrize("servers", [None, 3])
def test_a_users_predictor_equals_the_built_in_one_that_it_copies(servers):
    result = swept(predictor=LastGap, servers=servers, repeats=2, everything=True)
    built_in = [cell._replace(predictor="LastGap") for cell in cells_of(result, "last-gap")]
    assert cells_of(result, "LastGap") == built_in and len(built_in) == 8


def test_a_predictor_cannot_see_the_future():
    """Not even by pooling what all its instances were shown, at other λ, repeats and objects."""

    class Spy:
        shown: ClassVar = []

        def predict(self, time, server, transfer_cost):
            assert type(time) is Fraction and type(server) is str
            self.shown.append((time, self))
            return any(time < later <= time + transfer_cost for later, _ in self.shown)

    result = swept(predictor=Spy, repeats=2)
    times = [time for time, _ in Spy.shown]
    assert times == sorted([0, 1, 2, 7, 9, 30] * 4)
    assert [cell.measured_accuracy for cell in cells_of(result, "Spy")] == [0.833333, 0.5] * 2

    Spy.shown.clear()
    swept(predictor=Spy, everything=True, lambdas=2)
    first = Spy.shown[0][1]  # the clock of y starts at its first read, at 3
    assert [t if model is first else t + 3 for t, model in Spy.shown] == [0, 1, 2, 3, 7, 8, 9, 30]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def predict(self, *past): return 0.7", "returned 0.7; expected True"),
        ("def predict(self, *past): return 1 / 0", "ZeroDivisionError.*model.py, line 2"),
        ("def guess(self): pass", "expected a class with a method predict"),
    ],
)
def test_a_faulty_predictor_is_named(body, message):
    Path("model.py").write_text(f"class Model:\n    {body}\n")
    with pytest.raises(InputError, match=message):
        swept(predictor="model.py:Model", output="out")
    assert not Path("out").exists()


def test_the_command_takes_a_predictor_and_says_how_it_read(cli):
    Path("m.py").write_text("class Yes:\n def predict(self, *past): print('hello'); return True")
    command = "sweep log.csv --lambdas 2 --alphas 0 --no-compare --predictor m.py:Yes -o out"
    assert cli(f"{command} --json")["read_as"]["server"] == "server"
    assert ",Yes,,0.166667," in Path("out/results.csv").read_text()
    assert "time from time, in s (assumed; see --time-unit); server from" in cli(command).stdout


def test_a_result_shows_itself_and_needs_no_folder():
    result = swept(objects="y")
    assert repr(result) == "<Sweep of log.csv, y: 12 cells, 0 violations>"
    assert "<td>past gaps only</td>" in result._repr_html_() and os.listdir() == ["log.csv"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alphas": []}, "alphas is empty"),
        ({"servers": 10**6}, "from 1 to 100,000"),
        ({"policy": Predictive()}, "part of the sweep already"),
        ({"rates": "c=2"}, "'c', which is not among the servers of this sweep: 'a', 'b'"),
        ({"rates": "a=2,a=3"}, "a server twice"),
        ({"rates": "a=0"}, "the rate of a is"),
        ({"rates": [1, 2], "servers": 3}, "3 servers, but 2 rates"),
        ({"parameters": {"x": 1}}, "--param sets"),
        ({"file": None, "time_unit": "ms"}, "--time-unit does not apply"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        sweep(**{"file": "log.csv"} | options)


def test_a_broken_bound_is_reported(cli, monkeypatch):
    honest = cells.policy_costs
    monkeypatch.setattr(cells, "policy_costs", lambda *a: honest(*a)._replace(allocated_cost=10**9))
    facts = cli("sweep log.csv --lambdas 2 --no-compare -o out --json", code=1)
    assert facts["violations"] and facts["findings"][0]["outcome"] == "not seen"


def test_every_built_in_policy_has_a_place():
    costs = {c.policy: c.cost for c in swept(compare=True, lambdas=2).cells}
    assert costs.keys() == BUILT_IN.keys() and costs["by-rate"] == costs["conventional"]


def test_rates_reach_every_policy_and_the_optimum():
    result = swept(compare=True, lambdas=2, rates="b=9/2")
    found, outcomes = result.cells, [finding["outcome"] for finding in result.findings]
    assert result.rates == {"b": Fraction(9, 2)} and set(outcomes[1:]) == {"not examined"}
    rows = zip([0, 1, 2, 7, 9, 30], "ababab", strict=True)
    instance = Instance.of(rows, transfer_cost=2, rates={"b": "9/2"})
    costs = {c.policy: c.cost for c in found if c.accuracy == 1 or c.predictor == "none"}
    for name in ("predictive", "conventional", "wang", "anchored", "by-rate", "keep-one"):
        assert costs[name] == simulate(BUILT_IN[name](), instance).cost
    assert costs["by-rate"] < costs["conventional"]
    assert {(c.optimum, c.bound, c.bounds_hold) for c in found} == {(optimum(instance), None, True)}


@pytest.mark.filterwarnings("ignore:the file's predictions")
def test_a_list_of_rates_is_for_servers_by_the_zipf_rule():
    listed = swept(rates=[1, 2, 5])
    assert listed.cells == swept(servers=3, rates={2: 2, 3: 5}).cells != swept(servers=3).cells


def test_each_repeat_draws_afresh_and_no_draw_depends_on_the_grid():
    def costs(**options):
        found = swept(compare=True, repeats=4, **options).cells
        return [c.cost for c in found if (c.policy, c.transfer_cost) == ("randomized", 20)]

    assert costs() == costs(lambdas=20, accuracies=[0, 1]) != costs(seed=1)
    assert len(set(costs())) > 1


def test_a_policy_that_draws_in_another_way_is_warned_of():
    class Dice(Expiring):
        def duration(self, system, request):
            return random.randint(1, 6)

    with pytest.warns(UserWarning, match="Dice draws at random.*`system.choose`"):
        swept(policy=Dice())


@pytest.mark.parametrize("version", range(1, results.VERSION + 1))
def test_the_folder_of_each_version(version):
    shutil.copytree(SAMPLES / f"sweep-v{version}", "out")
    assert swept(output="out").cells and "log.csv" in Path("out/manifest.json").read_text()
    Path("out/manifest.json").write_text('{"format": "replicheck-sweep", "version": 99}')
    with pytest.raises(InputError, match="from a later release"):
        swept(output="out")


def interrupted(monkeypatch, **options):
    def one_task(work, tasks, **options):
        yield from [(tasks[0], work(tasks[0])), (tasks[1], Stopped("a worker process died"))]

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


def test_a_policy_object_never_resumes(monkeypatch):
    class Own(Expiring):
        def duration(self, system, request):
            return 1

    interrupted(monkeypatch, policy=Own())
    assert not swept(output="out", policy=Own()).resumed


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
from replication.experiments.journal import open_journal
with open_journal(pathlib.Path("."), None, {}):
    print(flush=True)
    sys.stdin.read()
"""


def test_a_concurrent_sweep_is_refused_and_a_crash_leaves_no_lock():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as other:
        assert other.stdout.readline()
        with pytest.raises(InputError, match="another sweep is writing"):
            swept(output=".")
        other.kill()
    assert Path("journal.jsonl").exists() and swept(output=".").cells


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
