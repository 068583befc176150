"""A sweep of several policies, settings and predictors, at cloud prices, and what it concludes."""

import json
from fractions import Fraction
from pathlib import Path
from typing import ClassVar

import pytest

from replication import Expiring, InputError, LimitReached, PolicyError, Predictive, Wary
from replication.drawing.accuracy import all_curves_figure, policy_curves_figure
from replication.experiments import IncompleteSweep, journal, results, sweep, sweeping
from replication.experiments.plots import planned_plots
from replication.runtime.tasks import Stopped
from tests.helpers.in_process import run_in_process
from tests.helpers.latex import compile_latex
from tests.helpers.support import HALF, SAMPLES

GRID = {"alphas": [0, HALF], "lambdas": 4, "accuracies": [0, 1], "betas": 1, "compare": False}
TIMES = [0, 1, 3, 7, 7, 9, 15, 16, 19, 20, 30, 33, 34, 50, 53, 54]
SERVERS = "abaababbaababaab"


class Rule(Expiring):
    def __init__(self, alpha=HALF, long=Fraction(1)):
        self.alpha, self.long = alpha, long

    def duration(self, system, request):
        return system.transfer_cost * (self.long if request.within else self.alpha)


class OwnWary(Wary):
    """It has no kernel, so it gets `came_within` from the engine."""


@pytest.fixture(autouse=True)
def in_place(tmp_path, monkeypatch):
    """Runs the tasks without workers."""

    monkeypatch.chdir(tmp_path)
    for module in (journal, results):
        monkeypatch.setattr(module, "run_tasks", run_in_process)
    rows = (f"{time},{server}" for time, server in zip(TIMES, SERVERS, strict=True))
    Path("log.csv").write_text("\n".join(["time,server", *rows]))


def swept(**options):
    return sweep("log.csv", **GRID | options)


def costs(result, policy, parameters=""):
    own = [cell for cell in result.cells if (cell.policy, cell.parameters) == (policy, parameters)]
    assert own
    return {(cell.alpha, cell.predictor, cell.accuracy): cell.cost for cell in own}


def titles(result, policy):
    return list(dict.fromkeys(mean.title for mean in result.means if mean.policy == policy))


def test_the_numbers_of_version_1_are_kept():
    grid = {"alphas": HALF, "lambdas": 100, "accuracies": 1, "betas": 1, "compare": False}
    sweep(output="out", plots=False, **grid)
    for name in ("results.csv", "summary.csv"):
        old = (SAMPLES / "sweep-v1" / name).read_text().splitlines()
        assert [row.rpartition(",")[0] for row in Path("out", name).read_text().splitlines()] == old


@pytest.mark.slow
def test_a_users_alpha_follows_the_alphas_unless_it_is_set():
    result = swept(policy=Rule, vary={"long": [1, 2]})
    assert costs(result, "Rule", "long=1") == costs(result, "predictive")
    assert costs(result, "Rule", "long=2") != costs(result, "predictive")
    perfect = result.cheapest[1]
    assert perfect["beside_settings"] == {"Rule": "α=0 long=1"}
    assert perfect["beside"] == {"Rule": perfect["ratio"]}
    assert titles(swept(policy=Rule, parameters={"alpha": 1}), "Rule") == ["Rule"]
    assert titles(swept(policy=Rule, vary={"alpha": 2}), "Rule") == ["Rule α=2"]


def test_param_is_not_silently_withheld_from_algorithm_1():
    with pytest.warns(UserWarning, match="predictive is part of the sweep.*not with --param"):
        swept(policy=["predictive", Rule], parameters={"alpha": 1})


def test_a_users_policy_does_not_enter_the_papers_findings():
    assert swept(policy=Rule, parameters={"long": 0}).findings == swept().findings


def test_a_parameter_applies_to_the_built_in_policies_too():
    result = swept(alphas=None, compare=True, vary={"ttl": "1,2", "alpha": 1}, policy="predictive")
    assert titles(result, "fixed-ttl") == ["fixed-ttl ttl=1", "fixed-ttl ttl=2"]
    assert titles(result, "wary") + titles(result, "predictive") == ["wary α=1", "predictive α=1"]
    assert costs(result, "fixed-ttl", "ttl=1") == costs(result, "conventional")


def test_wary_runs_as_on_the_engine_and_once_if_it_is_named():
    result = swept(policy=["wary", OwnWary, Wary], compare=True)
    assert costs(result, "wary") == costs(result, "OwnWary") != costs(result, "predictive")
    assert [cell.policy for cell in result.cells].count("wary") == 6


def test_namesakes_are_not_pooled():
    result = swept(policy=[Rule(0), Rule(1), type("predictive", (Rule,), {})])
    assert costs(result, "Rule #1") != costs(result, "Rule #2")
    assert costs(result, "predictive #1") == costs(result, "predictive")
    assert len(planned_plots(["a/b", "a:b", "A-B"], [], [], "pdf")) == 6


@pytest.mark.slow
def test_a_setting_that_fails_is_left_out_and_stops_no_other():
    class Fussy(Rule):
        def __init__(self, alpha):
            super().__init__(alpha, 1 / (1 - alpha))

        def duration(self, system, request):
            return 1 / self.alpha if system.transfer_cost == 8 else 1

    with (
        pytest.warns(UserWarning, match="Fussy α=[01] is left out.*ZeroDivisionError"),
        pytest.raises(IncompleteSweep, match="lacks Fussy α=0") as caught,
    ):
        swept(policy=Fussy, alphas=[0, HALF, 1], lambdas=[4, 8], output="out", plots=False)
    result = caught.value.sweep
    assert "Fussy,0.5" in Path("out/summary.csv").read_text()
    assert titles(result, "Fussy") == ["Fussy α=0.5"]
    assert [row["setting"] for row in result.refused] == ["α=0", "α=1"]
    with pytest.raises(PolicyError, match="ZeroDivisionError"):
        swept(policy=Fussy, alphas=0, lambdas=8)


@pytest.mark.slow
def test_no_predictor_learns_the_future_from_another():
    class First:
        shown: ClassVar = []

        def predict(self, time, server, transfer_cost):
            self.shown.append(time)
            return True

    class Second(First):
        pass

    result = swept(predictor=[First, Second, First])
    assert First.shown == sorted(TIMES * 2)
    assert [row["predictions"] for row in result.cheapest][2:] == ["First", "Second"]


@pytest.mark.slow
def test_prices_give_lambda_and_rates():
    month = 30 * 24 * 3600
    prices = {"storage_price": "a=0.02,b=0.05", "transfer_price": Fraction(8, 100 * month)}
    assert swept(lambdas=None, **prices).cells == swept(rates={"b": "5/2"}).cells


def test_the_command_says_what_lambda_the_prices_give(cli):
    command = "sweep log.csv --storage-price 0.023 --transfer-price 0.02 --no-plots -o out"
    done = cli(f"{command} --no-compare --alphas 1")
    assert "λ = 2,253,913 s (26.1 days)" in done.stdout and "keeping every copy" in done.stderr
    assert "not examined" not in done.stdout and "more could not be examined" in done.stdout
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert manifest["parameters"]["lambdas"] == ["51840000/23"]
    assert manifest["prices"] == {"storage": ["23/1000"], "transfer": ["1/50"]}


def test_a_cheapest_rate_other_than_1_is_made_1(recwarn):
    swept(rates="b=3")
    assert not recwarn
    with pytest.warns(UserWarning, match="cheapest storage rate is 2"):
        assert swept(rates="a=2,b=3").cells == swept(rates="b=3/2", lambdas=2).cells


PRICED = {"lambdas": None, "storage_price": 1, "transfer_price": 1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"storage_price": 1}, "give both"),
        (PRICED | {"lambdas": 1}, "the prices decide lambda"),
        (PRICED | {"rates": "a=2"}, "the prices decide the rates"),
        (PRICED | {"storage_price": "a=1"}, "a price for each server of this sweep: 'a', 'b'"),
        (PRICED | {"transfer_price": 0}, "transfer price is 0"),
        ({"vary": {"long": 1}}, "applies to no policy"),
        ({"vary": {"alpha": 1}}, "applies to no policy"),
        ({"vary": {"long": 1}, "policy": Rule()}, "applies to no policy"),
        ({"vary": {"long": 1}, "policy": Rule, "parameters": {"long": 2}}, "given twice"),
        ({"policy": Predictive, "parameters": {"alpha": 1}}, "set with --alphas"),
        ({"figures": "gif"}, "expected one of png, pdf, svg"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        swept(**options)


@pytest.mark.parametrize(
    ("options", "finding", "because"),
    [
        ({"lambdas": 4}, "two lowest λ", "there is only one λ"),
        ({"lambdas": 4}, "At the highest λ", "there is only one λ"),
        ({"warm_up": 15}, "within 2+β", "every read is in the warm-up"),
        ({"warm_up": 15}, "two lowest λ", "every read is in the warm-up"),
        ({"alphas": 1}, "within 2+β", "α is 1, so there is nothing to guard"),
        ({"alphas": HALF}, "is least", "there is only one α"),
        ({"servers": 1}, "At the lowest λ", "all reads are at one server"),
    ],
)
def test_a_finding_is_not_seen_where_there_is_nothing_to_see(options, finding, because):
    def judged(**more):
        result = swept(**{"lambdas": [4, 8], "warm_up": 14, "betas": 5} | more)
        [row] = [row for row in result.findings if finding in row["finding"]]
        return row["outcome"], row["because"]

    assert judged(**options) == ("not examined", because)
    assert judged() in {("seen", None), ("not seen", None)}


def test_each_policy_gets_its_curve():
    means = swept(policy=Rule, vary={"long": [1, 2]}, compare=True).means
    figure = all_curves_figure(means, "log", ["Rule"])
    names = [text.get_text() for text in figure.legends[0].texts]
    curves = dict(zip(names, figure.axes[0].lines, strict=True))
    for title in ("Rule α=0.5 long=2", "predictive α=0", "wary α=0.5", "anchored"):
        own = [mean for mean in means if mean.title == title and mean.accuracy is not None]
        assert curves[title].get_xydata().tolist() == [[100 * m.accuracy, m.ratio] for m in own]
    assert len(policy_curves_figure(means, "log", "adaptive").axes[0].lines) == 3


@pytest.mark.slow
def test_figures_of_another_format_replace_the_earlier_ones(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(results, "render_plot", lambda *plot: b"picture")
        swept(output="out", figures="svg")
    monkeypatch.setattr(
        sweeping, "planned_plots", lambda *a: dict([*planned_plots(*a).items()][:2])
    )
    swept(output="out", figures="pdf")
    assert Path("out/curves.pdf").read_bytes().startswith(b"%PDF")
    assert not list(Path("out").glob("*.svg"))


@pytest.mark.slow
def test_the_latex_table_has_each_policys_cheapest_setting_and_compiles(tmp_path):
    odd = type("*a_b&%$", (Rule,), {})
    options = {"alphas": None, "accuracies": 0, "lambdas": [4, 8], "repeats": 2, "plots": False}
    result = swept(output=".", policy=odd, **options)
    table = Path("summary.tex").read_text().partition(r"\end{tabular}")[0]
    misled = [mean for mean in result.means if (mean.transfer_cost, mean.accuracy) == (4, 0)]
    best = min((mean for mean in misled if mean.policy == "predictive"), key=lambda m: m.ratio)
    assert best.alpha not in (0, HALF)
    assert rf"{{predictive $\alpha$={float(best.alpha):g}}} & \textbf{{{best.ratio:.3f}}}" in table
    assert "Overfull" not in compile_latex(tmp_path, "tikz", "summary.tex")


def test_a_journal_that_cannot_be_resumed_says_why(monkeypatch):
    def one_task(work, tasks, **options):
        yield from [(tasks[0], work(tasks[0])), (tasks[1], Stopped("a worker process died"))]

    def interrupt(**options):
        with monkeypatch.context() as patch, pytest.raises(LimitReached):
            patch.setattr(journal, "run_tasks", one_task)
            swept(output="out", lambdas=[4, 8], **options)

    def resume(cause):
        with pytest.warns(UserWarning, match=f"was begun {cause}.*starting again"):
            assert not swept(output="out", lambdas=[4, 8], plots=False).resumed

    interrupt(seed=1)
    resume("with other input, options or code")
    with monkeypatch.context() as patch:
        now = sweeping.versions
        patch.setattr(sweeping, "versions", lambda *names: now(*names) | {"replicheck": "0.9"})
        interrupt()
    resume(r"by another version \(replicheck 0.9, now")


def test_each_winner_comes_with_its_worst_case(cli):
    result = swept(alphas=0, accuracies=[0, HALF, 1])
    perfect = result.cheapest[1]
    own = {m.accuracy: m.ratio for m in result.means if m.title == perfect["cheapest"]}
    assert perfect["worst_ratio"] == own[perfect["worst_accuracy"]] == own[0] > perfect["ratio"]
    command = "sweep log.csv --alphas 0 --lambdas 4 --accuracies 0,1 --no-compare --no-plots -o out"
    assert f"{own[0]} at accuracy 0" in cli(command).stdout
