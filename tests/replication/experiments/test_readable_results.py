"""Figures, tables and warnings say what a reader needs in order not to be misled."""

import warnings
from fractions import Fraction
from pathlib import Path

import pytest

from replication import Expiring
from replication.drawing.accuracy import NESTED, all_curves_figure
from replication.drawing.front import Point, TradeoffChart
from replication.drawing.summary_table import summary_table
from replication.drawing.tradeoff_tikz import tradeoff_tikz
from replication.experiments import journal, sweep
from tests.helpers.in_process import run_in_process

GRID = {"alphas": 0, "lambdas": 26, "accuracies": "0,1/2,1", "compare": False, "plots": False}


class Timer(Expiring):
    def __init__(self, share=Fraction(1)):
        self.share = share

    def duration(self, system, request):
        return system.transfer_cost * self.share


@pytest.fixture(autouse=True)
def in_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(journal, "run_tasks", run_in_process)
    rows = (f"{time},{'ab'[time % 2]}" for time in range(60))
    Path("log.csv").write_text("\n".join(["time,server", *rows]))


def swept(**options):
    return sweep("log.csv", **GRID | options)


def test_of_many_points_only_the_front_is_labelled_and_each_label_has_a_line():
    points = [
        Point(f"k={k}", Fraction(170 + k, 100), Fraction(3), "ab"[k % 2], pareto=k < 2)
        for k in range(8)
    ]
    chart = TradeoffChart(points, {})
    labels = chart.labels((290, 190), lambda text: (40, 8))
    assert [label.text for label in labels] == ["a k=0", "b k=1"]
    assert tradeoff_tikz(chart).count("shorten") == 2


def test_a_curve_is_not_hidden_by_an_equal_one():
    means = [mean for mean in swept(policy="wary").means if mean.policy != "adaptive"]
    assert NESTED not in all_curves_figure(means, "log").get_suptitle()
    twins = [mean._replace(policy="twin") for mean in means if mean.policy == "wary"]
    figure = all_curves_figure(means + twins, "log")
    _, below, above = figure.axes[0].lines
    assert NESTED in figure.get_suptitle() and below.get_linewidth() > above.get_linewidth()


@pytest.mark.parametrize("policy", [[], ["wary"], ["wary", "wang"]])
def test_no_compare_leaves_the_papers_policies_and_the_named_ones(policy):
    ran = {cell.policy for cell in swept(policy=policy).cells}
    assert ran == {"predictive", "adaptive", *policy}


def test_the_table_shows_parameters_and_each_accuracy_and_rounds_none_up_to_perfect():
    means = swept(policy=Timer, parameters={"share": "1/3"}, output="out").means
    table = Path("out/summary.tex").read_text()
    assert "{Timer share=1/3}" in table and "& random & random & random & last-gap" in table
    assert {mean.parameters for mean in means} == {""}
    nearly = [m._replace(measured_accuracy=0.999569) for m in means if m.policy == "predictive"]
    assert r"99.96\%" in summary_table(nearly, "log")


def test_run_needs_a_logs_lambda(cli):
    warnings.simplefilter("always")
    Path("days.csv").write_text("time,server\n2025-01-06,a\n2025-01-07,b\n")
    assert "give --lambda" in cli("run days.csv", code=2).stderr
    assert "λ" not in cli("run days.csv --lambda 60").stderr
    assert "close to the log's span" in cli("run days.csv --lambda 80000").stderr
    assert not cli("run log.csv").stderr


def test_a_sweep_warns_of_a_lambda_near_the_span():
    with pytest.warns(UserWarning, match="λ = 50 s is close to the log's span of 59 s"):
        swept(lambdas=[5, 50])


def test_a_ratio_above_the_target_is_explained_by_the_warm_up():
    result = swept()
    [row] = [row for row in result.findings if "2+β" in row["finding"]]
    assert (row["outcome"], result.violations) == ("not seen", 0)
    assert "excludes the warm-up" in row["because"]
