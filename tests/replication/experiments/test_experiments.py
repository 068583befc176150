import csv
import json
import os
import subprocess
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adversary.testing import instances
from replication import (
    Adaptive,
    Conventional,
    Expiring,
    FixedTTL,
    Instance,
    Predictive,
    optimum,
    simulate,
)
from replication.experiments import conclusions, journal, kernels, sweep
from replication.files.packing import opened
from replication.policies import ByRate, Wary
from replication.traces.layout import Layout
from replication.traces.reading import read_log
from replication.traces.reads import Reads
from tests.helpers.local_rules import random_learner, random_table
from tests.helpers.policy_source import HEAD, POLICY
from tests.helpers.support import COMMAND, SAMPLES, policy_from

TENTH = Fraction(1, 10)
SMALL = "--alphas 0,0.5,1 --accuracies 0,1 --lambdas 2,20 --no-plots --json"
POLICIES = [Conventional(), FixedTTL("3/2"), FixedTTL(0), Adaptive(TENTH, 1, 3), Adaptive(0, TENTH)]
POLICIES += [Predictive(0), Predictive(TENTH), Predictive("1/2"), Predictive(1), Adaptive("1/2", 5)]
POLICIES += [ByRate(), Wary(0), Wary(TENTH), Wary("1/2")]
RATES = st.sampled_from([Fraction(1), Fraction(1, 3), Fraction(7, 2), Fraction(10**18)])


def assert_kernels_agree(instance, policies):
    big = instance.ticks[-1] >= 2**63
    servers = np.array([r.server for r in instance.requests], np.int32)
    ticks = np.array(instance.ticks, object if big else np.int64)
    rates = {k: rate for k, rate in zip(instance.labels, instance.rates, strict=True) if rate != 1}
    reads = Reads("", ticks, Fraction(1, instance.scale), servers, instance.labels, rates=rates)
    within = np.array([r.within for r in instance.requests])
    assert kernels.optimum_cost(reads, instance.transfer_cost) == optimum(instance)
    crowded = replace(reads, labels=[*reads.labels, *[reads.labels[0]] * kernels.FEW_SERVERS])
    assert rates or kernels.optimum_cost(crowded, instance.transfer_cost) == optimum(instance)
    for policy in policies:
        kernel = kernels.kernel_of(policy, instance.transfer_cost, rates.values())
        assert kernel or (rates and type(policy) is ByRate)
        run = simulate(policy, instance)
        expected = (run.cost, run.allocated_cost, len(run.schedule.transfers))
        assert not kernel or kernel.costs(reads, within) == expected, policy


def edgy(transfer):
    return instances(servers=4, max_requests=25, boundaries=[TENTH, "1/2"], transfer_cost=transfer)


@pytest.mark.slow
@given(st.sampled_from([10, "1/3", 10**17]).flatmap(edgy), st.tuples(*[RATES] * 4))
def test_kernels_equal_the_engine(instance, rates):
    assert_kernels_agree(instance, POLICIES)
    assert_kernels_agree(replace(instance, rates=rates[: len(instance.rates)]).rescaled, POLICIES)


@pytest.mark.slow
def test_a_gap_of_exactly_alpha_lambda():
    rows = [(0, "a", False), ("1/2", "b", True), (1, "a", False), ("21/2", "b", False)]
    instance = Instance.of(rows, transfer_cost=10)
    assert len(simulate(Predictive(TENTH), instance).schedule.transfers) == 1
    assert_kernels_agree(instance, [Predictive(TENTH)])


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["calgary-1995-06.log.gz", "ibm-object-store.txt", "ibm-registry.csv"]
)
def test_real_traces(cli, traces, name):
    with opened(traces / name) as source:
        trace, random = read_log(source, Layout()), np.random.default_rng(1)
    [reads] = trace.reads(["3.gif" if "calgary" in name else trace.hottest(1)[0][0]])
    for transfer in (10, 1000):
        instance = reads.spread(10, random).instance(transfer)
        noisy = np.array(instance.truth) ^ (random.random(len(reads.ticks)) < 0.3)
        assert_kernels_agree(instance.with_predictions(noisy.tolist()), [*POLICIES[3:7], Wary(0)])
    facts = cli(f"sweep {SMALL} --no-compare -o out", traces / name)
    assert (facts["cells"], facts["violations"]) == (54, 0)


@pytest.fixture
def log(cli):
    random = np.random.default_rng(0)
    rows = [
        f"{time},{'=cmd' if time % 3 else 'other'}" for time in random.integers(1, 9, 150).cumsum()
    ]
    Path("log.csv").write_text("\n".join(["time,object", *rows]))
    return "log.csv"


def table(path):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.slow
def test_the_default_sweep_is_the_papers_and_says_that_it_is_synthetic(cli):
    facts = cli("sweep -o out --no-compare --no-plots --json")
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert facts["synthetic"] and manifest["input"]["synthetic"] and facts["servers"] == 10
    rows = table("out/results.csv")
    assert len(rows) == 4 * 11 * 12 * 3 and {row["requests"] for row in rows} == {"11687"}
    assert [finding["outcome"] for finding in facts["findings"][:2]] == ["seen", "seen"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("grid", "surfaces", "maps"),
    [("--alphas 0 --lambdas 10 --betas 1", 2, 2), pytest.param("", 8, 3, marks=pytest.mark.deep)],
)
def test_the_plots_are_drawn_whatever_the_backend(cli, log, monkeypatch, grid, surfaces, maps):
    monkeypatch.setenv("MPLBACKEND", "no-such-backend")
    cli(f"sweep {log} {grid} --no-compare --jobs 1 -o out")
    drawn = {path: path.stem.partition("-")[0] for path in Path("out").glob("*.png")}
    assert Counter(drawn.values()) == {
        "surface": surfaces,
        "heatmap": maps,
        "comparison": 1,
        "curves": 3,
    }
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in drawn)


@pytest.mark.slow
def test_results_are_tidy_safe_and_as_in_version_1(cli, log):
    cli(f"sweep {log} --all --repeats 3 {SMALL} -o out")
    rows, means = table("out/results.csv"), table("out/summary.csv")
    assert {row["object"] for row in rows} == {"'=cmd", "other"}
    assert {"wang", "keep-one", "keep-everywhere", "fixed-ttl", "anchored"} < {
        r["policy"] for r in rows
    }
    assert all(0 < float(r["measured_accuracy"]) <= 1 for r in rows if r["predictor"] == "last-gap")
    assert all(float(m["ratio_low"]) <= float(m["ratio"]) <= float(m["ratio_high"]) for m in means)
    old = SAMPLES / "sweep-v1"
    assert table(old / "results.csv")[0].keys() <= rows[0].keys()
    assert table(old / "summary.csv")[0].keys() <= means[0].keys()
    manifests = [
        json.loads((folder / "manifest.json").read_text()) for folder in (old, Path("out"))
    ]
    assert manifests[0].keys() <= manifests[1].keys()


def test_confidence_intervals_use_students_t():
    assert [round(conclusions._t_quantile(freedom), 3) for freedom in (1, 4, 999)] == [
        12.706,
        2.776,
        1.962,
    ]


FRAGILE = """
import os, pathlib
from replication import Conventional

class Fragile(Conventional):
    def duration(self, system, request):
        flag = pathlib.Path({flag!r})
        if system.transfer_cost == 20 and flag.exists():
            flag.unlink()
            os._exit(1)
        return system.transfer_cost / system.choose({{2: 1, 3: 1}})
"""


@pytest.fixture
def fragile_sweep(cli, log, tmp_path):
    """A sweep whose worker dies once, midway, if the file `die` exists."""
    Path("fragile.py").write_text(FRAGILE.format(flag=str(tmp_path / "die")))
    command = f"sweep {log} --policy fragile.py:Fragile --seed 7 {SMALL}"
    cli(f"{command} --jobs 1 -o one")
    return command


def same_results(*folders):
    return len({Path(folder, "results.csv").read_bytes() for folder in folders}) == 1


FRAMED = """
import polars as pl
from replication import Expiring

class Framed(Expiring):
    def duration(self, system, request):
        return system.transfer_cost * pl.DataFrame({"a": [2, 1]}).sort("a")["a"][0]
"""


@pytest.mark.slow
def test_a_policy_may_use_polars_after_the_reader_has(cli, log):
    Path("framed.py").write_text(FRAMED)
    grid = "--lambdas 9 --alphas 1 --accuracies 1 --no-compare --no-plots"
    cli(f"sweep {log} {grid} --policy framed.py:Framed --jobs 1 -o out")
    rows = table("out/results.csv")
    assert rows[-1]["policy"] == "Framed" and len({row["cost"] for row in rows}) == 1


@pytest.mark.slow
def test_the_seed_alone_decides_the_results(cli, fragile_sweep):
    cli(f"{fragile_sweep} --jobs 2 -o two")
    cli(fragile_sweep.replace("--seed 7", "--seed 8"), "-o", "other")
    assert same_results("one", "two") and not same_results("one", "other")


@pytest.mark.slow
def test_an_interrupted_sweep_resumes(cli, fragile_sweep, monkeypatch):
    Path("die").touch()
    assert cli(f"{fragile_sweep} --jobs 1 -o out", code=3)["verdict"] == "unknown"
    assert os.listdir("out") == ["journal.jsonl"]

    def only_the_missing(task, evaluate=journal.evaluate):
        assert task.labels[0].policy == "Fragile"
        return evaluate(task)

    monkeypatch.setattr(journal, "evaluate", only_the_missing)
    facts = cli(f"{fragile_sweep} -o out")
    assert facts["resumed"] == facts["cells"] - 6 and same_results("one", "out")


@pytest.mark.deep
def test_a_dask_cluster_survives_a_dying_worker(cli, fragile_sweep):
    from distributed import LocalCluster

    Path("die").touch()
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        cli(f"{fragile_sweep} --scheduler {cluster.scheduler_address} -o dask")
        claims = cli(f"verify lower-bound --scheduler {cluster.scheduler_address} --json")["claims"]
    assert not Path("die").exists() and same_results("one", "dask")
    assert claims[0]["verdict"] == "proved"


MARKED = """
import threading
import numpy as np
from replication import Expiring

KEEP = object()

class Sealed(Expiring):
    def __init__(self, mode):
        self.mode, self.lock = mode, threading.Lock()

    def duration(self, system, request):
        return system.transfer_cost if self.mode is KEEP else 0

class Plain(Sealed):
    def duration(self, system, request):
        return system.transfer_cost * int(np.sum([self.mode is KEEP]))
"""


@pytest.mark.slow
def test_a_policy_object_is_never_copied_to_a_worker(log, tmp_path, monkeypatch):
    Path("marked_policies.py").write_text(MARKED)
    monkeypatch.syspath_prepend(tmp_path)
    marked = import_module("marked_policies")
    policies = [marked.Sealed(marked.KEEP), marked.Plain(marked.KEEP)]
    grid = {"lambdas": 9, "alphas": 1, "accuracies": 1, "compare": False}
    cells = sweep(log, policy=policies, jobs=1, **grid).cells
    assert {"Sealed", "Plain"} < {cell.policy for cell in cells}
    assert len({cell.cost for cell in cells}) == 1


@pytest.mark.slow
def test_a_sweep_runs_without_the_compiler(cli, log):
    command = f"sweep {log} --lambdas 9 --alphas 0 --accuracies 1 --no-plots --jobs 1"
    cli(f"{command} -o compiled")
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([COMMAND, *command.split(), "-o", "plain"], env=environment, check=True)
    assert same_results("compiled", "plain")


class ByOwnRate(Expiring):
    def duration(self, system, request):
        longer = system.state[request.server] = not system.state[request.server]
        return (1 + longer) * system.transfer_cost / system.rates[request.server]


@pytest.mark.slow
@given(st.sampled_from([2, "1/3"]).flatmap(edgy), st.tuples(*[RATES] * 4), st.integers(0, 10**6))
def test_the_kernel_runs_any_local_rule_as_the_engine_does(instance, rates, seed):
    rules = [random_learner(seed, memories=3), random_table(seed), ByOwnRate()]
    assert_kernels_agree(instance, rules)
    assert_kernels_agree(replace(instance, rates=rates[: len(instance.rates)]).rescaled, rules)


@pytest.mark.parametrize(
    "line",
    [
        "seen = request.server",
        "seen = len(system.holders)",
        "seen = system.choose({0: 1, 1: 1})",
        "seen = 1 // request.hit",
        "seen = print('asked') or 0",
        "self.seen = seen = 0",
        "system.state[request.server] = seen = (system.state[request.server] or 0) + 1",
    ],
)
def test_any_other_policy_is_left_to_the_engine(tmp_path, line):
    policy = policy_from(HEAD + POLICY.format(tick=line), tmp_path)
    assert kernels.kernel_of(policy, Fraction(1), ()) is None
