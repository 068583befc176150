"""Code that an analysis cannot follow must get a refusal, never a verdict."""

from pathlib import Path

import pytest

TEMPLATE = """\
import datetime, itertools, math, random, time
from fractions import Fraction
from random import random as chance
from replication import Expiring
SEEN, TICKS = [], itertools.count()
def helper():
    return int(time.time()) % 2
class Mine(Expiring):
    shared_list = []
    def __init__(self):
        self.count, self.rng = 0, {attribute}
    def duration(self, system, request, memo=[]):
        {line}
        return system.transfer_cost
"""
SEARCH = "search --policy mine.py:Mine --servers 2 --requests 2 --bound 2 --predictions any"
RATIO = "ratio --policy mine.py:Mine --servers 2 --predictions any"


def write(line):
    attribute = "random.Random(1)" if "rng" in line else "None"
    Path("mine.py").write_text(TEMPLATE.format(line=line, attribute=attribute))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("system.set_timer(0, 0.5)", "float"),
        ("system.now + 0.5", "float"),
        ("math.sqrt(system.now)", "digits of a time"),
        ("if int(system.now) % 2: pass", "digits of a time"),
        ("system.now.denominator", "digits of a time"),
        ("{system.now: 1}", "digits of a time"),
        ("1 / (1 + system.now)", "digits of a time"),
        ("random.random()", "draw with `system.choose`"),
        ("chance()", "draw with `system.choose`"),
        ("self.rng.random()", "draw with `system.choose`"),
        ("import secrets", "import at the top"),
        ("time.monotonic()", "read `system.now`"),
        ("datetime.datetime.now()", "read `system.now`"),
        ("SEEN.append(1)", "changes `SEEN`"),
        ("next(TICKS)", "uses `TICKS`"),
        ("global N; N = 1", "keep memory in `system.state`"),
        ("self.shared_list.append(1)", "changes `Mine.shared_list`"),
        ("Mine.total = 1", "changes `Mine.total`"),
        ("system._System__engine_state", "not on the list"),
    ],
)
def test_search_and_ratio_refuse(cli, line, cause):
    write(line)
    message = cli(SEARCH, code=2).stderr
    assert cause in message and "line 13" in message
    assert "line 13" in cli(RATIO, code=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("helper()", "line 7"),
        ("memo.append(1)", "default argument"),
        ("system.notes = 1", "`notes` of a System"),
        ("try: float(system.now)\n        except: pass", "could hide a refusal"),
    ],
)
def test_indirect_impurity_is_refused(cli, line, cause):
    write(line)
    assert cause in cli(SEARCH, code=2).stderr
    cli(RATIO, code=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("system.shared = (system.shared or 0) + 1", "unbounded state"),
        ("system.state[0] = (system.state[0], 1)", "unbounded state"),
        ("system.shared = 'x' * 2001", "limit of 2,000 characters in a value"),
        ("system.shared = 2**2000", "limit of 2,000 bits in a number"),
        ("self.count += 1", "changes `self.count`"),
        ("system.shared = [request.hit]", "mutable or inexact list"),
        ("system.shared = system.now", "arithmetic on times"),
    ],
)
def test_ratio_refuses_what_search_can_do(cli, line, cause):
    write(line)
    message = cli(RATIO, code=2).stderr
    assert cause in message and "replicheck search" in message
    assert cli(f"{SEARCH} --json")["verdict"] == "bounded"


HEAD = """\
import enum, math, random
from dataclasses import dataclass, field
from replication import Conventional, Expiring
"""
SMUGGLED = {
    "draw with `system.choose`": [
        """
@dataclass(frozen=True)
class Coin:
    side: int = field(default_factory=lambda: random.randrange(10**6))
class Mine(Conventional):
    def duration(self, system, request): return int(Coin().side > 0)
""",
        """
class Mine(Conventional):
    draw = staticmethod(random.randrange)
    def duration(self, system, request): return int(self.draw(10**6) > 0)
""",
        """
class Mine(Conventional):
    draw = staticmethod(random.random)
    def duration(self, system, request): return int(self.draw() > 0)
""",
        """
class Mode(enum.Enum):
    A = 1
    def length(self): return int(random.randrange(10**6) > 0)
class Mine(Conventional):
    mode = Mode.A
    def duration(self, system, request): return self.mode.length()
""",
    ],
    "remembers a function": [
        """
class Mine(Conventional):
    def duration(self, system, request):
        start = system.now
        system.shared = lambda now: now > start
        return 1
"""
    ],
    "`transfers` of a System": [
        """
class Mine(Conventional):
    def duration(self, system, request):
        system.transfers = 0
        return 1
"""
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cause", "source"), [(c, s) for c, group in SMUGGLED.items() for s in group]
)
def test_smuggled_state_and_chance_are_refused(cli, cause, source):
    Path("mine.py").write_text(HEAD + source)
    assert cause in cli(SEARCH, code=2).stderr
    cli(RATIO, code=2)


@pytest.mark.slow
def test_a_policy_may_hold_on_to_the_system(cli):
    source = """
class Mine(Conventional):
    def on_request(self, system, request):
        self.system = kept = self.system or system
        for server in kept.holders:
            if server != request.server and system.now < math.inf:
                self.system.drop(server)
    system = None
"""
    Path("mine.py").write_text(HEAD + source)
    assert (
        cli(SEARCH.replace("--requests 2", "--requests 3 --json"), code=1)["verdict"] == "refuted"
    )


@pytest.mark.slow
def test_ordinary_python_is_accepted(cli):
    source = """
from fractions import Fraction
from typing import NamedTuple
class Mode(enum.Enum):
    LONG, SHORT = enum.auto(), enum.auto()
class Note(NamedTuple):
    mode: Mode
@dataclass(frozen=True, slots=True)
class Memo:
    note: Note
LENGTHS = {Mode.LONG: 2, Mode.SHORT: 2}
@dataclass
class Mine(Expiring):
    table: dict = field(default_factory=lambda: dict(LENGTHS))
    @property
    def share(self):
        return Fraction(1, 2)
    def duration(self, system, request):
        memo = Memo(Note(Mode.LONG if isinstance(system.shared, Memo) else Mode.SHORT))
        system.shared = memo
        return self.share * self.table[memo.note.mode] * math.floor(system.transfer_cost)
"""
    Path("mine.py").write_text(HEAD + source)
    assert cli(f"{RATIO} --json")["ratio"] == "2"
    assert cli(f"{SEARCH} --method smt --json")["verdict"] == "bounded"
