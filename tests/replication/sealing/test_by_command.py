"""Runs, expectations, searches and ratios each guard against a policy in a way of their own."""

from pathlib import Path

import pytest

from adversary import ratio, search
from replication import (
    Instance,
    LimitReached,
    Predictive,
    UnsupportedPolicy,
    expected_cost,
)
from tests.helpers.policy_source import HEAD, POLICY
from tests.helpers.support import policy_from


@pytest.mark.parametrize(
    "command", ["run one.csv", "generate lower-bound --requests 3 -o out.json"]
)
def test_leaving_the_interpreter_is_an_error_with_its_line(cli, command):
    Path("one.csv").write_text("time,server\n0,a\n1,b\n")
    Path("mine.py").write_text(HEAD + POLICY.format(tick="sys.exit(0)"))
    assert "sys.exit(0))" in cli(f"{command} --policy mine.py:Mine", code=2).stderr


@pytest.mark.parametrize(
    "line",
    [
        "system.shared = (system.shared or set()) ^ {8 * request.server}; [].extend(system.shared)",
        "copy.deepcopy(system).choose({0: 1, 1: 1})",
    ],
)
def test_an_expectation_that_cannot_be_followed_is_sampled(tmp_path, line):
    source = HEAD + POLICY.format(tick=f"{line}; seen = system.choose({{0: 1, 10**8: 1}})")
    instance = Instance.of([(0, 0, False), (0, 1, False), (5, 0, False)])
    assert expected_cost(policy_from(source, tmp_path), instance).interval is not None


@pytest.mark.slow
def test_a_worker_gets_the_policy_as_it_is_now(tmp_path):
    source = f"""{HEAD}
EAGER = False
class Mine(Expiring):
    def duration(self, system, request):
        return Fraction(1, 9 if EAGER and system.now >= 0 else 1)
"""
    policy = policy_from(source, tmp_path)
    question = {"servers": 2, "requests": 3, "bound": 2, "predictions": "any", "jobs": 1}
    assert search(policy, **question).verdict == "bounded"
    policy.duration.__globals__.update(EAGER=True)
    assert search(policy, **question).verdict == "refuted"


def test_a_context_manager_could_hide_a_symbolic_time(tmp_path):
    before = (
        "class Quiet:\n    def __enter__(self): pass\n    def __exit__(self, *_): return True\n"
    )
    tick = "with Quiet(): seen = Fraction(system.now, 2)"
    policy = policy_from(HEAD + before + POLICY.format(tick=tick), tmp_path)
    with pytest.raises(UnsupportedPolicy, match="the syntax `With`"):
        search(policy, servers=2, requests=1, bound=2, predictions="any", jobs=1)


@pytest.mark.slow
def test_the_symbolic_search_has_the_same_guard(tmp_path):
    source = f"{HEAD}Box.n = 0\n{POLICY.format(tick='Box.n = seen = Box.n + 1')}"
    with pytest.raises(UnsupportedPolicy, match=r"changes `Box\.n`"):
        question = {"servers": 2, "requests": 1, "bound": 2, "predictions": "any"}
        search(policy_from(source, tmp_path), method="smt", jobs=1, **question)


@pytest.mark.slow
def test_ratio_keeps_a_time_limit(tmp_path):
    found = ratio(Predictive(), servers="any", predictions="any", time_limit=200)
    found.write_certificate(tmp_path / "c.json")
    assert found.strict_ratio == 3
    with pytest.raises(LimitReached, match="time limit"):
        ratio(
            policy_from(
                HEAD
                + POLICY.format(
                    tick="seen = sum(range(10**15 * request.hit * (len(system.rates) > 4)))"
                ),
                tmp_path,
            ),
            servers=5,
            predictions="any",
            time_limit=1,
        )


@pytest.mark.slow
@pytest.mark.parametrize("loop", ["while True: pass", "[0 for _ in range(10**15)]"])
def test_an_endless_loop_stops_and_names_the_hook(cli, loop):
    member = "class Mine(Expiring):\n    def __init__(self, alpha): pass\n"
    source = POLICY.format(tick=loop).replace("class Mine(Expiring):\n", member)
    Path("mine.py").write_text(HEAD + source)
    question = "--for alpha=0..1 --servers 2 --predictions any --bound 3"
    said = cli(f"prove --policy mine.py:Mine {question}", code=3).output
    assert "in `duration`" in said and loop in said


@pytest.mark.parametrize("name", ["on_timeout", "onTimer", "ontimer", "timer_expired"])
@pytest.mark.parametrize("command", ["ratio --servers 2 --predictions any", "run one.csv"])
def test_a_misspelt_hook_is_an_error(cli, name, command):
    Path("one.csv").write_text("time,server\n0,a\n1,b\n")
    source = f"""{HEAD}
class Mine(Policy):
    def on_request(self, system, request): system.set_timer(request.server, 1)
    def {name}(self, system, server): pass
class Calling(Mine):
    def on_timer(self, system, server): self.{name}(system, server)
"""
    Path("mine.py").write_text(source)
    assert f"nothing calls Mine.{name}" in cli(f"{command} --policy mine.py:Mine", code=2).stderr
    cli(f"{command} --policy mine.py:Calling")


def test_a_run_starts_again_as_plain_python_where_the_seal_ends(cli):
    Path("one.csv").write_text("time,server,prediction\n0,a,beyond\n1,b,beyond\n9,a,beyond\n")
    tick = "seen = 10**7 * int(numpy.sum([request.server]))"
    Path("mine.py").write_text(f"import numpy\n{HEAD}{POLICY.format(tick=tick)}")
    Path("plain.py").write_text(HEAD + POLICY.format(tick="seen = 10**7 * request.server"))
    costs = [cli(f"run one.csv --policy {name}.py:Mine --json") for name in ("mine", "plain")]
    assert costs[0]["cost"] == costs[1]["cost"] and "plain Python" in costs[0]["runs_as"]
