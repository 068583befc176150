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


def test_a_cached_property_is_not_worked_out_too_early(tmp_path):
    source = f"""{HEAD}
class Lazy:
    @functools.cached_property
    def length(self): return 1 + len(SEEN)
SEEN, LAZY = [], Lazy()
class Mine(Expiring):
    def __init__(self): self.seen = SEEN
    def duration(self, system, request):
        self.seen.append(system.choose({{0: 1, 1: 1}}))
        return LAZY.length
"""
    instance = Instance.of([(0, 0), (0, 1), (9, 1)])
    assert expected_cost(policy_from(source, tmp_path), instance).cost == 9 + 1 + 2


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


def test_a_worker_that_loses_a_setting_gives_no_verdict(tmp_path):
    (tmp_path / "plotting_kit.py").write_text("")
    source = f"""{HEAD}import plotting_kit
EAGER, VERBOSE = False, True
class Mine(Expiring):
    def plot(self): import plotting_kit
    def duration(self, system, request):
        return Fraction(1, 9 if VERBOSE != EAGER and EAGER and system.now > 10**5 else 1)
"""
    policy = policy_from(source, tmp_path)
    policy.duration.__globals__.update(EAGER=True, VERBOSE=False)
    with pytest.raises(UnsupportedPolicy, match="not the same in another process"):
        search(policy, servers=2, requests=1, bound=2, predictions="any", method="smt", jobs=1)


def test_a_context_manager_could_hide_a_symbolic_time(tmp_path):
    before = (
        "class Quiet:\n    def __enter__(self): pass\n    def __exit__(self, *_): return True\n"
    )
    tick = "with Quiet(): seen = Fraction(system.now, 2)"
    policy = policy_from(HEAD + before + POLICY.format(tick=tick), tmp_path)
    with pytest.raises(UnsupportedPolicy, match="handler for a TypeError"):
        search(policy, servers=2, requests=1, bound=2, predictions="any", jobs=1)


def test_the_symbolic_search_has_the_same_guard(tmp_path):
    source = f"{HEAD}Box._n_ = 0\n{POLICY.format(tick='Box._n_ = seen = Box._n_ + 1')}"
    with pytest.raises(UnsupportedPolicy, match="hidden mutable state"):
        question = {"servers": 2, "requests": 1, "bound": 2, "predictions": "any"}
        search(policy_from(source, tmp_path), method="smt", jobs=1, **question)


def test_ratio_keeps_a_time_limit(tmp_path):
    found = ratio(policy := Predictive(), servers="any", predictions="any", time_limit=200)
    found.write_certificate(tmp_path / "c.json")
    assert found.strict_ratio == 3 and found._question.policy is policy
    with pytest.raises(LimitReached, match="time limit"):
        ratio(
            policy_from(HEAD + POLICY.format(tick="while True: pass"), tmp_path),
            servers=2,
            predictions="any",
            time_limit=1,
        )
