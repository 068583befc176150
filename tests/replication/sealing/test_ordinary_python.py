"""Ordinary Python keeps its meaning in every analysis."""

import json
import logging
from fractions import Fraction
from pathlib import Path

import pytest

from adversary import ratio, search
from proofs import check
from replication import Conventional, Instance, Simulation, UnsupportedPolicy, simulate
from tests.helpers.support import SAMPLES, policy_from

HEAD = """\
import functools, logging, statistics
from dataclasses import dataclass
from fractions import Fraction
from replication import Expiring, Policy
"""
QUESTION = {"servers": 2, "predictions": "any"}
PING_PONG = Instance.of((Fraction(3 * step, 10), step % 2, False) for step in range(11))
TWIN_STAGES = (SAMPLES / "twin_stages.py").read_text()

THIRD_IF_SAME = """
class Speed: pass
BRISK = Speed()
class Mine(Expiring):
    def __init__(self): self.speed = BRISK
    def duration(self, system, request): return Fraction(1, 3) if self.speed == BRISK else 1
"""
THIRD_ONCE_STUNG = """
class Mine(Expiring):
    def __init__(self):
        self.stung = False
        self.length = lambda: Fraction(1, 3) if self.stung else 1
    def duration(self, system, request):
        self.stung = self.stung or not request.hit
        return self.length()
"""
ACCEPTED = {
    "cache": (
        """
@functools.lru_cache(maxsize=4)
def share(within): return Fraction(1, 3 - 2 * within)
class Mine(Expiring):
    def duration(self, system, request): return share(request.within)
""",
        4,
    ),
    "cached_property": (
        """
class Mine(Expiring):
    @functools.cached_property
    def share(self): return Fraction(1, 2)
    def duration(self, system, request): return self.share
""",
        3,
    ),
    "logging": (
        """
class Mine(Expiring):
    def __init__(self): self.log = logging.getLogger("mine")
    def duration(self, system, request):
        self.log.info("at %s", request.server)
        logging.debug("hit: %s", request.hit)
        return 1
""",
        2,
    ),
    "statistics": (
        """
class Mine(Expiring):
    def duration(self, system, request): return statistics.median([0, 1 / system.rates[0] / 2, 9])
""",
        3,
    ),
    "marker": (
        """
SEEN = object()
class Mine(Expiring):
    def duration(self, system, request):
        is_new, system.shared = system.shared is not SEEN, SEEN
        return 1 if is_new else Fraction(1, 2)
""",
        3,
    ),
    "private names": (
        """
class Mine(Expiring):
    def __init__(self): self._cost = self._now = self.__engine_state = Fraction(1, 2)
    def duration(self, system, request): return min(self._cost, self._now, self.__engine_state)
""",
        3,
    ),
    "a set that is only asked": (
        """
class Mine(Expiring):
    def duration(self, system, request):
        system.shared = (system.shared or frozenset()) | {request.server}
        return 1 if len(system.shared) < 2 else Fraction(1, 2)
""",
        3,
    ),
}


@pytest.fixture
def load(tmp_path):
    return lambda source: policy_from(HEAD + source, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ACCEPTED)
def test_ordinary_python_gets_its_ratio(load, tmp_path, name):
    source, expected = ACCEPTED[name]
    (result := ratio(load(source), **QUESTION)).write_certificate(tmp_path / "c.json")
    assert result.ratio == expected and check(tmp_path / "c.json", policy=load(source)).valid
    found = search(load(source), requests=3, bound="7/4", method="smt", jobs=1, **QUESTION)
    assert found.verdict == "refuted"


def test_an_analysis_logs_nothing_and_a_run_does(load, caplog):
    policy = load(ACCEPTED["logging"][0])
    with caplog.at_level(logging.INFO):
        ratio(policy, **QUESTION)
        assert not caplog.records
        simulate(policy, PING_PONG)
    assert len(caplog.records) == 11


def test_constants_that_look_alike_stay_apart(tmp_path):
    assert ratio(policy_from(TWIN_STAGES, tmp_path), **QUESTION).ratio == Fraction(5, 2)


def test_a_false_certificate_of_version_1_is_rejected(tmp_path):
    false = SAMPLES / "ratio-v1-false.json"
    assert json.loads(false.read_text())["ratio"] == "7/3"
    assert not check(false, policy=policy_from(TWIN_STAGES, tmp_path)).valid


def test_an_attribute_stays_the_constant_that_it_was_set_from(load):
    assert ratio(load(THIRD_IF_SAME), **QUESTION).ratio == 4
    # Ten transfers; each copy stays for 1/3, the last but one only to the end.
    assert simulate(load(THIRD_IF_SAME), PING_PONG).cost == 10 + Fraction(9, 3) + Fraction(3, 10)


@pytest.mark.slow
def test_a_closure_sees_the_policy_that_runs(load):
    policy = load(THIRD_ONCE_STUNG)
    assert simulate(policy, PING_PONG).cost == Fraction(377, 30)
    assert policy.stung is False
    assert search(policy, requests=5, bound=2, jobs=1, **QUESTION).verdict == "refuted"
    assert policy.stung is False


def test_two_live_runs_of_one_policy_share_nothing(load):
    policy = load(THIRD_ONCE_STUNG)
    stung, calm = Simulation(policy), Simulation(policy)
    for each in (stung, calm):
        each.request(0, 0, within=False)
    assert stung.request(1, 1, within=False).duration == Fraction(1, 3)
    assert calm.request(1, 0, within=False).duration == 1 and not policy.stung


@pytest.mark.slow
def test_a_policy_that_polls_the_clock_is_searched(load):
    polling = load("""
class Mine(Policy):
    def on_request(self, system, request):
        system.state[request.server] = system.now + 1
        system.set_timer(request.server, Fraction(1, 3))
        for idle in system.untimed: system.drop(idle)
    def on_timer(self, system, server):
        if system.now < system.state[server]: system.set_timer(server, Fraction(1, 3))
        elif len(system.holders) > 1: system.drop(server)
""")
    assert simulate(polling, PING_PONG).cost == simulate(Conventional(), PING_PONG).cost
    verdicts = [search(polling, requests=2, bound=b, jobs=1, **QUESTION) for b in ("3/2", 2)]
    assert [each.verdict for each in verdicts] == ["refuted", "bounded"]


@pytest.mark.slow
def test_the_order_of_a_changing_set_is_refused_with_its_line(load):
    policy = load("""
class Mine(Expiring):
    def __init__(self): self.seen = set()
    def duration(self, system, request):
        self.seen.add(8 * request.server)
        return 1 if next(iter(self.seen)) else 0
""")
    with pytest.raises(UnsupportedPolicy, match=r"sorted\(\).*line 10: return 1 if next"):
        search(policy, requests=2, bound=2, **QUESTION)


@pytest.mark.slow
def test_a_policy_among_the_installed_packages(cli, monkeypatch):
    (package := Path("site-packages/theirs").resolve()).mkdir(parents=True)
    (package / "modes.py").write_text("import random\nBRISK = object()\nSEEN = []")
    (package / "__init__.py").write_text(
        f"""{HEAD}from theirs import modes
class Good(Expiring):
    def __init__(self): self.speed = modes.BRISK
    def duration(self, system, request): return Fraction(1, 3) if self.speed is modes.BRISK else 1
class Bad(Expiring):
    def duration(self, system, request): return modes.SEEN.append(1) or 1
"""
    )
    monkeypatch.syspath_prepend(package.parent)
    question = "--servers 2 --predictions any"
    assert cli(f"ratio --policy theirs:Good {question} --json")["ratio"] == "4"
    cli(f"search --policy theirs:Good {question} --requests 3 --bound 2 --method smt", code=1)
    assert "modes.SEEN" in cli(f"ratio --policy theirs:Bad {question}", code=2).stderr
