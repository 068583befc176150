"""A sweep's predictors, and the function behind the command."""

import os
import random
from fractions import Fraction
from pathlib import Path
from typing import ClassVar

import pytest

from replication import (
    InputError,
    Instance,
    PolicyError,
    Predictive,
    engine,
    optimum,
    simulate,
)
from replication.experiments import cells, sweep
from replication.files import read_instance
from replication.policies import BUILT_IN
from tests.helpers.small_sweep import LOG, cells_of, swept
from tests.helpers.small_sweep import in_place as in_place

pytestmark = pytest.mark.filterwarnings("ignore:cannot resume")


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
    honest = cells.Kernel.costs
    monkeypatch.setattr(cells.Kernel, "costs", lambda *a: honest(*a)._replace(allocated_cost=10**9))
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


@pytest.mark.slow
def test_each_repeat_draws_afresh_and_no_draw_depends_on_the_grid():
    def costs(**options):
        found = swept(compare=True, repeats=4, **options).cells
        return [c.cost for c in found if (c.policy, c.transfer_cost) == ("randomized", 20)]

    assert costs() == costs(lambdas=20, accuracies=[0, 1]) != costs(seed=1)
    assert len(set(costs())) > 1


def test_an_empty_prediction_is_not_counted_as_correct():
    Path("log.csv").write_text(LOG.replace("9,a,x,beyond", "9,a,x,"))
    with pytest.warns(UserWarning, match="predictions are not used, as 1 of the 6 are empty"):
        assert not cells_of(swept(), "given")
    assert cells_of(swept(objects="y"), "given")


CHANCY = """
import random, secrets
import numpy as np
from replication import Expiring

class Mine(Expiring):
    def __init__(self):
        self.length = {set_up}

    def duration(self, system, request):
        return self.length + {hook}

    def predict(self, *past):
        return random.random() < 0.5
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("set_up", "hook"),
    [
        ("0", "random.randrange(9)"),
        ("0", "int(np.random.randint(9))"),
        ("random.randrange(9)", "0"),
        ("random.randrange(9)", "random.randrange(9)"),
    ],
)
def test_the_seed_decides_draws_from_the_global_generators(cli, set_up, hook):
    Path("mine.py").write_text(CHANCY.format(set_up=set_up, hook=hook))
    Path("one.csv").write_text("time,server\n" + "".join(f"{3 * t},{t % 3}\n" for t in range(30)))

    def costs(seed):
        found = swept(policy="mine.py:Mine", predictor="mine.py:Mine", seed=seed).cells
        run = cli(f"run one.csv --policy mine.py:Mine --seed {seed} --json")
        return [cell.cost for cell in found if cell.policy == "Mine"], run["cost"]

    state = random.getstate()
    first, again, *others = map(costs, [0, 0, 1, 2, 3])
    assert first == again and random.getstate() == state
    assert all(any(other[part] != first[part] for other in others) for part in (0, 1))


UNSEEDED = "Fraction(secrets.randbits(60), 2**56)"


@pytest.mark.slow
@pytest.mark.set_up
@pytest.mark.parametrize(
    ("set_up", "hook"),
    [("0", UNSEEDED), ("secrets.randbits(1)", "0"), ("len(next(iter({'a', 'bb', 'ccc'})))", "0")],
)
def test_chance_that_no_seed_decides_is_refused(set_up, hook):
    source = "from fractions import Fraction" + CHANCY.format(set_up=set_up, hook=hook)
    Path("mine.py").write_text(source)
    with pytest.raises(PolicyError, match=r"two results for one seed|gives another policy"):
        swept(policy="mine.py:Mine")


FAULTY = """
from replication import Expiring

class Mine(Expiring):
    def __init__(self, alpha):
        self.alpha = alpha
        {set_up}

    def duration(self, system, request):
        return {duration}
"""


@pytest.mark.parametrize(
    ("set_up", "duration", "code"),
    [
        ("pass", "1 / self.alpha", 2),
        ("self.inverse = 1 / alpha", "1", 2),
        ("if not alpha: raise ValueError('alpha must be positive')", "1", 0),
    ],
)
def test_a_failed_setting_exits_2_after_the_rest_is_written(cli, set_up, duration, code):
    Path("mine.py").write_text(FAULTY.format(set_up=set_up, duration=duration))
    command = "sweep log.csv --alphas 0,1 --lambdas 2 --no-compare --policy mine.py:Mine -o out"
    [refused] = cli(f"{command} --json", code=code)["refused"]
    assert refused["setting"] == "α=0" and ",Mine,1," in Path("out/summary.csv").read_text()


@pytest.mark.parametrize(("options", "code"), [("", 0), ("--policy wang", 3)])
def test_a_policy_that_hits_a_limit_is_named_and_left_out(cli, monkeypatch, options, code):
    monkeypatch.setattr(engine, "MAX_TIMERS_BETWEEN_REQUESTS", 1)
    Path("log.csv").write_text("time,server\n0,a\n1,b\n900000,a\n")
    done = cli(f"sweep log.csv --alphas 1 --lambdas 2 {options} -o out", code=code)
    assert "Left out: wang" in done.stdout and "again" not in done.stderr
    assert Path("out/results.csv").exists() and not Path("out/journal.jsonl").exists()
