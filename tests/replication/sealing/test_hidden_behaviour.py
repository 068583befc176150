"""Policies that are not what an analysis, or a copy of them, would take them for.

Each differs only in a rare branch, which seeded runs are unlikely to meet.
"""

from fractions import Fraction
from pathlib import Path

import pytest

from adversary import ratio, search
from replication import Conventional, Instance, UnsupportedPolicy, expected_cost, simulate
from replication.engine import Engine
from tests.helpers.support import policy_from

HEAD = """\
import collections, copy, dataclasses, functools, itertools, logging, math, operator, random, typing
from fractions import Fraction
import numpy
from replication import Expiring, FixedTTL, Simulation
def is_late(system, request):
    count = system.shared or 0
    system.shared = count if count == 9 else (count + 1) * (request.within and request.hit)
    return count == 9
"""
QUESTION = {"servers": 2, "predictions": "any"}
INSTANCE = Instance.of((Fraction(3 * step, 2), step % 2, False) for step in range(6))


@pytest.fixture
def load(tmp_path):
    def policy(body, before=""):
        indented = "".join(f"    {line}\n" for line in body.strip().split("\n"))
        return policy_from(f"{HEAD}{before}\nclass Mine(Expiring):\n{indented}", tmp_path)

    return policy


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "smt"])
def test_a_patched_built_in_is_searched_as_it_is_patched(load, monkeypatch, method):
    brief = load("def duration(self, system, request): return 0")
    monkeypatch.setattr(Conventional, "duration", type(brief).duration)
    found = search(Conventional(), requests=3, bound=2, method=method, jobs=1, **QUESTION)
    assert found.verdict == "refuted"


def test_a_file_that_was_edited_since_it_was_loaded_is_refused(load):
    policy = load("def duration(self, system, request): return 1 - is_late(system, request)")
    file = Path(policy.duration.__code__.co_filename)
    file.write_text(file.read_text().replace("return count == 9", "return count == 10"))
    with pytest.raises(UnsupportedPolicy, match="`is_late` is not what its file says"):
        ratio(policy, **QUESTION)


def test_the_users_own_python_has_the_last_word(load):
    before = "SHARE = Fraction(1, 4)\nshare = functools.cache(lambda: SHARE)\nshare()\nSHARE = 1"
    with pytest.raises(UnsupportedPolicy, match="parts from its sealed program at request 0"):
        ratio(load("def duration(self, system, request): return share()", before), **QUESTION)


def test_a_class_from_a_factory_is_sealed(tmp_path):
    source = f"""{HEAD}
def rule(self, system, request, calls=[]): return calls.append(1) or int(len(calls) < 9999)
Mine = type("Mine", (Expiring,), {{"duration": rule}})
"""
    with pytest.raises(UnsupportedPolicy, match="changes `a default argument"):
        ratio(policy_from(source, tmp_path), **QUESTION)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("try: int(system.now)\n    except Exception: pass", "could hide a refusal"),
        ("length(Mode('late', request.within))", "two results for equal arguments"),
        ("copy.deepcopy(system).now", "`copy.deepcopy`"),
        ("operator.attrgetter('__class__')(self)", "`operator.attrgetter`"),
        ("getattr(system, 'n' + 'ow'[:])", "`getattr`"),
        ("logging.getLogger('far').isEnabledFor(10)", "asks something of a logger"),
        ("length(system)", "mutable or inexact System"),
        ("(_ for _ in ()).gi_frame", "`gi_frame` of a generator"),
        ("len('{0.state}'.format(system))", "looks into a text"),
        ("len('%r' % self)", "looks into a text"),
        ("try: pass\n    finally: pass", "`finally`"),
        ("self.__init__()", "`__init__`"),
        ("held = {1}; held.add(2); [*held]", "goes through a set"),
        ("type(self)()", "builds a policy inside a hook"),
        ("object.__setattr__(Mode('a', 1), 'name', 'b')", "`__setattr__`"),
        ("fetch(system, 'rates')", "`fetch`"),
    ],
)
def test_what_would_slip_past_an_analysis_is_refused(load, line, cause):
    before = """
@dataclasses.dataclass(frozen=True)
class Mode:
    name: str
    length: int = dataclasses.field(compare=False)
length, fetch = functools.cache(lambda mode: mode.length), getattr
"""
    policy = load(f"def duration(self, system, request):\n    {line}\n    return 1", before)
    for analysis in (ratio, lambda p, **q: search(p, requests=2, bound=2, jobs=1, **q)):
        with pytest.raises(UnsupportedPolicy, match=cause):
            analysis(policy, **QUESTION)


def test_what_cannot_matter_is_not_refused(load):
    policy = load("""
Pair = tuple[int, int]
def plot(self): return random.random()
def duration(self, system, request):
    logging.debug(self.__class__.__name__)
    system.shared = dataclasses.replace(request, server=0, hit=True)
    return 1
""")
    assert ratio(policy, **QUESTION).ratio == 2


def uncopied(policy):
    engine = Engine(policy, Fraction(1), INSTANCE.rates)
    for request in INSTANCE.requests:
        engine.request(*request)
    return engine.cost


@pytest.mark.parametrize(
    ("made", "asked"),
    [
        ("self.a = random.Random(1); self.b = self.a.randrange", "self.b(9) + self.a.randrange(5)"),
        ("self.a = numpy.random.default_rng(1)", "int(self.a.integers(9))"),
        ("self.a = numpy.zeros((2, 1), int); self.b = self.a[1]", "bump(self.a, 1) + bump(self.b)"),
        ("self.a = Box(numpy.zeros(1, int))", "bump(self.a.held)"),
        ("self.a = GIVEN", "bump(self.a)"),
        ("self.a = bytearray(1)", "bump(self.a)"),
        ("self.a = collections.deque(range(99)).popleft", "self.a()"),
        ("self.a = itertools.count()", "next(self.a)"),
        (
            "self.a = Simulation(FixedTTL(2))",
            "self.a.request(system.now, 0, within=1) and self.a.cost",
        ),
        ("pass", "setattr(self, 'on_timer', lambda *_: None) or 1"),
    ],
)
def test_a_run_is_that_of_plain_python_and_leaves_no_trace(load, made, asked):
    before = """
GIVEN, Box = numpy.zeros(1, int), collections.namedtuple("Box", "held")
def bump(numbers, place=0):
    numbers[place] += 1
    return int(numpy.sum(numbers[place]))
"""
    body = f"""
def __init__(self): {made}
def duration(self, system, request): return Fraction({asked}) / 2
"""
    policy = load(body, before)
    assert [simulate(policy, INSTANCE).cost for _ in range(2)] == [uncopied(policy)] * 2


def test_each_sample_starts_from_the_same_attributes(load):
    drawn = "def duration(self, system, _): return Fraction({}, system.choose({{1: 1, 4: 1}}))"
    plain = load("n = 0\n" + drawn.format("(setattr(self, 'n', self.n + 1) or self.n)"))
    kept = "def __init__(self): self.seen = numpy.zeros(1, int)\n"
    array = load(kept + drawn.format("int(numpy.add(self.seen, 1, out=self.seen)[0])"))
    low, high = expected_cost(array, INSTANCE).interval
    assert (low, high) == expected_cost(plain, INSTANCE).interval and low < high
