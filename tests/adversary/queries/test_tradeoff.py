"""`tradeoff` over several policies and parameters: its front, conjectures, refusals and figures."""

import random
from fractions import Fraction
from pathlib import Path

import pytest

from adversary import ratio, tradeoff
from adversary.queries import measuring
from adversary.queries.formulas import formula
from replication import Expiring, InputError, LimitReached, Predictive, UnsupportedPolicy, Wary
from replication.drawing.front import Point, TradeoffChart
from replication.drawing.tradeoff import chart_figure
from replication.drawing.tradeoff_tikz import tradeoff_tikz
from replication.runtime.tasks import Stopped
from tests.helpers.in_process import run_in_process
from tests.helpers.latex import compile_latex

RULE = """
from fractions import Fraction
from replication import Expiring

class Rule(Expiring):
    def __init__(self, short=Fraction(1, 2), long=Fraction(1)):
        if short > long:
            raise ValueError("short is above long")
        self.short, self.long = short, long

    def duration(self, system, request):
        return system.transfer_cost * (self.long if request.within else self.short)
"""


class Inverse(Expiring):
    def __init__(self, speed=Fraction(1)):
        self.speed = speed

    def duration(self, system, request):
        return system.transfer_cost / self.speed


@pytest.fixture
def in_place(monkeypatch):
    """Runs the tasks without workers."""

    monkeypatch.setattr(measuring, "run_tasks", run_in_process)


@pytest.mark.slow
def test_a_two_parameter_rule_is_tuned_beside_others(cli):
    Path("rule.py").write_text(RULE)
    grid = "--vary short=1/3,1/2,1 --vary long=1/2,1"
    found = cli(f"tradeoff --policy rule.py:Rule --policy wang {grid} --robustness 3 --json")
    points = {(p["policy"], *p["parameters"].values()): p for p in found["points"]}
    assert len(points) == 7 and points["wang",]["robustness"] == "5/2"
    assert found["best"] == points["Rule", "1/2", "1"]
    assert (found["best"]["consistency"], found["best"]["robustness"]) == ("11/6", "3")
    assert [key for key, point in points.items() if point["pareto"]] == [
        ("Rule", short, "1") for short in ("1/3", "1/2", "1")
    ]
    rejected = points["Rule", "1", "1/2"]
    assert rejected["status"] == "refused" and "short is above long" in rejected["note"]
    assert found["conjectures"]["robustness of Rule(long=1)"] == "1+1/short"
    assert found["prove"]["robustness of Rule(long=1)"] == (
        "replicheck prove --policy rule.py:Rule --param long=1 --for short=1/3..1 "
        '--servers 2 --predictions any --bound "1+1/short"'
    )


@pytest.mark.slow
def test_wary_dominates_algorithm_1_and_its_quotient_is_guessed(in_place):
    curve = tradeoff([Predictive, "wary"], vary={"alpha": "0,1/3,1/2,1"}, robustness=3)
    assert repr(curve.best) == "<wary(alpha=0): consistency 5/3, robustness 3>"
    assert [point.pareto for point in curve.points] == [False] * 3 + [True] * 5
    assert curve.conjectures["robustness of wary"] == "(3+alpha)/(1+alpha)"
    assert tradeoff(Wary(0), robustness="29/10").best is None


@pytest.mark.slow
def test_a_crash_or_a_limit_stops_no_other_point(in_place):
    curve = tradeoff(Inverse, vary={"speed": [0, 1, "31/30"]}, max_states=100, robustness=9)
    assert [point.status for point in curve.points] == ["refused", "decided", "undecided"]
    assert "ZeroDivisionError" in curve.points[0].note and curve.best is curve.points[1]
    with pytest.raises(UnsupportedPolicy, match="ZeroDivisionError"):
        tradeoff(Inverse, [0])
    with pytest.raises(LimitReached, match="states"):
        tradeoff(Inverse, ["31/30"], max_states=100)


def test_an_undecided_point_is_listed_and_exits_3(cli, monkeypatch):
    def first_is_slow(work, tasks, *, seconds_each, **options):
        assert seconds_each == 5
        yield tasks[0], Stopped("the time limit was reached")
        yield from ((task, work(task)) for task in tasks[1:])

    monkeypatch.setattr(measuring, "run_tasks", first_is_slow)
    command = "tradeoff --policy predictive --vary alpha=1/2,1 --time-limit 5 --robustness 3"
    printed = cli(command, code=3).stdout
    assert "undecided, predictive(alpha=1/2): the time limit" in printed
    assert "best of the decided points within a robustness of 3: predictive(alpha=1)" in printed
    assert cli(f"{command} --json", code=3)["verdict"] == "unknown"


def test_a_policy_that_cannot_be_pickled_travels_as_its_program():
    class Local(Inverse):
        def __reduce__(self):
            raise TypeError("not to be pickled")

    assert tradeoff(Local, [1], time_limit=60).points[0].robustness == 2


def test_rates_set_the_servers_and_the_cheapest_should_be_1(cli, in_place):
    done = cli("tradeoff --policy by-rate --rates 2,4 -o a.tex")
    expected = ratio(Predictive(1), servers=2, predictions="any", rates=[1, 2]).strict_ratio
    assert "cheapest storage rate is 2" in done.stderr and "2 at rates 2,4" in done.stdout
    assert "Algorithm 1" not in Path("a.tex").read_text()
    done = cli("tradeoff --policy predictive --vary alpha=1 --rates 1,2 --json")
    assert done["points"][0]["robustness"] == str(expected) != "2"


def test_namesakes_are_told_apart(cli, in_place):
    for file in ("a.py", "b.py"):
        Path(file).write_text(RULE)
    points = cli("tradeoff --policy a.py:Rule --policy b.py:Rule --json")["points"]
    assert [point["policy"] for point in points] == ["a.py:Rule", "b.py:Rule"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary alpha=0 --vary alpha=1", "names alpha twice"),
        ("--vary alpha --vary beta", "expected NAME=V1"),
        ("--vary linger=0", "has no parameter 'linger'"),
        ("--vary alpha=", "expected a number"),
        ("--vary =1", "expected NAME=V1"),
        ("--vary alpha=2,3", "alpha is 2"),
        ("--ttl 1 --param ttl=2", "given twice"),
        ("--rates 1,2 --servers 3", "2 rates for 3 servers"),
        ("--rates 1,2 --servers any", "all rates are 1"),
    ],
)
def test_bad_options(cli, in_place, options, message):
    assert message in cli(f"tradeoff --policy predictive {options}", code=2).stderr


def test_a_value_that_varying_overrides_is_refused(cli):
    assert (
        "and varied"
        in cli("tradeoff --policy predictive --alpha 1/3 --vary alpha=1", code=2).stderr
    )


def test_a_huge_grid_is_refused():
    with pytest.raises(InputError, match="the limit is 10,000"):
        tradeoff("adaptive", vary={"alpha": range(200), "beta": range(200)})


def test_a_quotient_needs_a_point_to_spare_and_no_pole_between_the_points():
    def guess(function, *points):
        return formula({Fraction(x): function(Fraction(x)) for x in points}, "x")

    assert guess(lambda x: (3 + x) / (1 + x), 0, 1, 2) is None
    assert guess(lambda x: (3 + x) / (1 + x), -2, 0, 1, 2) is None
    assert guess(lambda x: (3 + x) / (1 + x) + (x == 4), 0, 1, 2, 3, 4) is None
    assert guess(lambda x: (3 + x) / (1001 + x), 0, 1, 2, 3) is None
    assert guess(lambda x: 2 / (1 - x) if x < 1 else "unbounded", -3, -2, -1, 0, 1) == "2/(1-x)"


@pytest.mark.slow
def test_each_guessed_formula_gives_back_its_points():
    draw = random.Random(0)
    for _ in range(300):
        a, b, c, d = (draw.randint(-4, 4) for _ in range(4))
        xs = [Fraction(x) for x in range(5, 10)]
        if c or d:
            points = {x: (a + b * x) / (c + d * x) for x in xs}
            text = formula(points, "x").replace("·", "*")
            assert all(eval(text, {"x": x}) == pytest.approx(y) for x, y in points.items()), text


CHART = TradeoffChart(
    [
        Point("a_b=1", Fraction(5, 3), Fraction(3), "$#%&{", is_best=True),
        Point("far", Fraction(2), Fraction(10**6), "$#%&{", pareto=False),
        Point("wild", Fraction(8, 5), "unbounded", "other"),
        Point("wilder", "unbounded", Fraction(3), "other", pareto=False),
    ],
    {"bound": Fraction(3, 2)},
    "100% ^",
    robustness_limit=Fraction(3),
)


def test_points_off_the_front_are_hollow():
    lines = [line for line in chart_figure(CHART).axes[0].lines if len(line.get_xydata()) == 1]
    drawn = [(line.get_marker(), line.get_markerfacecolor() == "none") for line in lines]
    assert drawn == [("o", False), ("o", True), ("o", True), ("^", False), (">", True)]


def test_the_tikz_figure_compiles_and_fits_the_page(tmp_path):
    (tmp_path / "figure.tex").write_text(tradeoff_tikz(CHART))
    assert "Overfull" not in compile_latex(tmp_path, "tikz", "figure.tex")


@pytest.mark.slow
def test_only_a_proof_that_can_run_is_suggested(cli, in_place):
    Path("mine.py").write_text(
        """from replication import Expiring
class Mine(Expiring):
    def __init__(self, alpha): self.alpha = alpha
    def duration(self, system, request): return 1 if request.within else self.alpha**2 / self.alpha
"""
    )
    said = cli("tradeoff --policy mine.py:Mine --policy predictive --json")
    assert len(said["conjectures"]) == 4
    assert list(said["prove"]) == ["consistency of predictive", "robustness of predictive"]


def test_an_option_that_the_policy_lacks_is_refused(cli):
    question = "--servers 2 --predictions any --bound 2"
    said = cli(f"prove --policy fixed-ttl --alpha 1/4 {question}", code=2).stderr
    assert "no parameter 'alpha'" in said
