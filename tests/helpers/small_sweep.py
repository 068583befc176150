"""A sweep of a tiny log, without workers or pictures."""

from pathlib import Path

import pytest

from replication.experiments import journal, results, sweep
from tests.helpers.in_process import run_in_process

GRID = {"alphas": "1/2", "lambdas": [2, 20], "accuracies": 1, "betas": 1.0, "compare": False}
LOG = """time,server,object,prediction
0,a,x,within
1,b,x,within
2,a,x,beyond
3,a,y,beyond
7,b,x,beyond
8,b,y,within
9,a,x,beyond
30,b,x,beyond
"""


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
