"""Policies that are not what an analysis, or a copy of them, would take them for.

Each differs only in a rare branch, which seeded runs are unlikely to meet.
"""

import logging
from fractions import Fraction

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


@pytest.mark.parametrize("method", ["auto", "smt"])
def test_a_copy_that_differs_in_a_worker_gets_no_verdict(load, method):
    policy = load("""
cap = math.inf
def duration(self, system, request): return 1 - (is_late(system, request) and self.cap is math.inf)
""")
    with pytest.raises(UnsupportedPolicy, match="not the same in another process"):
        search(policy, requests=2, bound=2, method=method, jobs=1, **QUESTION)


def test_shared_numbers_and_text_survive_the_way_to_a_worker(load):
    policy = load(
        """
def __init__(self): self.limit, self.share, self.mode = LIMIT, SHARE, "eager"
def duration(self, system, request):
    return int(self.limit is LIMIT == 1000 and self.share is SHARE and self.mode is EAGER)
""",
        before="LIMIT, SHARE, EAGER = 1000, 0.5, 'eager'",
    )
    assert search(policy, requests=2, bound=2, method="smt", **QUESTION).verdict == "bounded"


@pytest.mark.parametrize("method", ["auto", "smt"])
def test_a_patched_class_gets_no_verdict_from_a_worker(load, monkeypatch, method):
    late = load("def duration(self, system, request): return int(not is_late(system, request))")
    monkeypatch.setattr(Conventional, "duration", type(late).duration)
    with pytest.raises(UnsupportedPolicy, match="not the same in another process"):
        search(Conventional(), requests=2, bound=2, method=method, jobs=1, **QUESTION)


def test_a_class_from_a_factory_is_audited(tmp_path):
    source = f"""{HEAD}
def rule(self, system, request, calls=[]): return calls.append(1) or int(len(calls) < 9999)
Mine = type("Mine", (Expiring,), {{"duration": rule}})
"""
    with pytest.raises(UnsupportedPolicy, match="hidden mutable state"):
        ratio(policy_from(source, tmp_path), **QUESTION)


def test_a_logger_answers_as_it_does_in_a_run(load, caplog):
    policy = load("""
def duration(self, system, request):
    return Fraction(1, 3) if logging.getLogger("far").isEnabledFor(logging.INFO) else 1
""")
    assert ratio(policy, **QUESTION).ratio == 2
    with caplog.at_level(logging.INFO, "far"):
        assert ratio(policy, **QUESTION).ratio == 4
        assert search(policy, requests=3, bound=2, method="smt", **QUESTION).verdict == "refuted"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("try: Fraction(system.now, 2)\n    except Exception: pass", "a handler for a TypeError"),
        ("length(Mode('late', request.within))", "an equality of its own"),
        ("copy.deepcopy(system).now", "times"),
        ("operator.attrgetter('__class__')(self)", "`__class__`"),
        ("getattr(system, 'n' + 'ow'[:])", "name is computed"),
        ("fetch(system, 'rates')", "under another name"),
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
    return getattr(self, "factor", 1)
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
        ("pass", "bump(self.memo())"),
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
@functools.cache
def memo(self): return [0]
def duration(self, system, request): return Fraction({asked}) / 2
"""
    policy = load(body, before)
    assert [simulate(policy, INSTANCE).cost for _ in range(2)] == [uncopied(policy)] * 2


def test_a_generator_cannot_be_wound_back(load):
    policy = load("""
def __init__(self): self.lengths = (n for n in itertools.count())
def duration(self, system, request): return next(self.lengths)
""")
    with pytest.warns(UserWarning, match="cannot be wound back"):
        simulate(policy, INSTANCE)


@pytest.mark.parametrize(
    ("kept", "count"),
    [
        ("seen = []", "self.seen.append(1) or len(self.seen)"),
        ("seen = numpy.zeros(1, int)", "int(numpy.add(self.seen, 1, out=self.seen)[0])"),
        ("seen = functools.cache(lambda self: [])", "self.seen().append(1) or len(self.seen())"),
    ],
)
def test_state_that_cannot_be_followed_is_sampled_afresh_each_time(load, kept, count):
    drawn = "def duration(self, system, _): return Fraction({}, system.choose({{1: 1, 4: 1}}))"
    plain = load("n = 0\n" + drawn.format("(setattr(self, 'n', self.n + 1) or self.n)"))
    low, high = expected_cost(load(f"{kept}\n{drawn.format(count)}"), INSTANCE).interval
    assert (low, high) == expected_cost(plain, INSTANCE).interval and low < high
