"""The sealed program means what the user's Python means, also where no seeded run gets to."""

import random
from fractions import Fraction

import pytest

from adversary import profile, prove, ratio, search, tradeoff
from adversary.tables.tabulating import extract_table
from replication import Expiring, Instance, UnsupportedPolicy, simulate
from replication.engine import Engine
from replication.sealing.running import Runnable
from tests.helpers.support import policy_from

SOURCE = """\
import abc, collections, enum, functools, types, typing
from dataclasses import dataclass, field
from replication import Expiring
{before}
class Mine(Expiring):
    def duration(self, system, request):
        seen = system.state[request.server] or 0
        system.state[request.server] = min(seen + 1, 45)
        return system.transfer_cost * (self.later() if seen == 45 else 1)
    def later(self):
        {later}
"""
# After a warm-up, each of these keeps a copy for no time at all.
SEALED = {
    "a method called count": (
        "class Tally(typing.NamedTuple):\n    n: int\n    count = property(lambda self: self.n)",
        "return Tally(0).count",
    ),
    "a tuple's later defaults": (
        "Pair = collections.namedtuple('Pair', 'keep')\nPair.__new__.__defaults__ = (0,)",
        "return Pair().keep",
    ),
    "an enum's attribute": (
        "class Usual:\n    keep = 1\n"
        "class Mode(Usual, enum.Enum):\n    EAGER = 'eager', 0\n"
        "    def __init__(self, label, keep): self.keep = keep",
        "return Mode.EAGER.keep",
    ),
    "an enum of text": ("class Mode(str, enum.Enum):\n    ON = 'on'", "return Mode.ON != 'on'"),
    "a default of the class": (
        "@dataclass(frozen=True)\nclass Plan:\n    keep: int = field(default=1, init=False)\n"
        "class Eager(Plan):\n    keep = 0",
        "return Eager().keep",
    ),
    "a renamed method": (
        "def named(f):\n    def call(*a): return f(*a)\n"
        "    call.__qualname__ = f.__qualname__\n    return call\n"
        "class Base:\n    def keep(self): return 1\n"
        "@dataclass\nclass Plan(Base):\n    @named\n    def keep(self): return 0",
        "return Plan().keep()",
    ),
    "a pattern that is read late": (
        "class Box:\n    k = 1\ndef bump(box):\n    box.k = 2\n    return 2",
        "match bump(box := Box()):\n            case box.k: return 0\n        return 1",
    ),
    "a wrong format": (
        "",
        "try: '{:d}'.format('x')\n        except ValueError: return 0\n        return 1",
    ),
    "a set in a set": (
        "",
        "held = set(); held.add(frozenset({1})); return 1 - isinstance(min(held), frozenset)",
    ),
    "a slice": ("", "held = [1]; held[:1] += [2]; return held != [1, 2]"),
    "an error of its own": (
        "class Late(ValueError): pass",
        "try: raise Late\n        except Late: return 0",
    ),
}
REFUSED = {
    "an enum that is another number": (
        "class Level(int, enum.Enum):\n    def __new__(cls, code, keep):\n"
        "        member = int.__new__(cls, keep)\n        member._value_ = code\n"
        "        return member\n    EAGER = 1, 0",
        "return int(Level.EAGER)",
    ),
    "a set with a past": ("", "held = set([9, 1, 2]); held.discard(9); return 2 - [*held][0]"),
    "a virtual subclass": (
        "class Hasty(abc.ABC): pass\nclass Thing: pass\nHasty.register(Thing)",
        "return 1 - isinstance(Thing(), Hasty)",
    ),
    "a proxy with defaults": (
        "TABLE = types.MappingProxyType(collections.defaultdict(int))",
        "try: return TABLE['late']\n        except KeyError: return 1",
    ),
    "an equality that cannot be sealed": (
        "class Any:\n    def __eq__(self, other):\n        import os\n        return True",
        "return int(Any() != 3)",
    ),
    "a derived order": (
        "@functools.total_ordering\n@dataclass(frozen=True)\nclass Rank:\n    n: int\n"
        "    def __lt__(self, other): return self.n < other.n",
        "return int(Rank(1) > Rank(2))",
    ),
}
STALE = (
    "KEEP = [0]\nkeep = functools.cache(lambda: KEEP[0])\nkeep()\nKEEP[0] = 1",
    "return keep()",
)
BUSY = Instance.of((Fraction(step, 100), step % 2) for step in range(120))
QUESTION = {"servers": 2, "predictions": "any"}


def on_one_server(policy):
    return extract_table(policy, Fraction(1), [Fraction(1)])


def written(case, folder):
    return policy_from(SOURCE.format(before=case[0], later=case[1]), folder)


@pytest.mark.parametrize("name", SEALED)
def test_a_late_branch_is_in_the_table(tmp_path, name):
    assert on_one_server(written(SEALED[name], tmp_path)).durations == {0, 1}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_copied_gets_no_verdict_and_runs_as_it_is(tmp_path, name):
    policy = written(REFUSED[name], tmp_path)
    with pytest.raises(UnsupportedPolicy, match=r"line \d+"):
        on_one_server(policy)
    cost = Runnable.of(policy).run(lambda running: simulate(running, BUSY).cost)
    assert cost == simulate(policy, BUSY).cost > 10


@pytest.mark.slow
@pytest.mark.parametrize(
    "ask",
    [
        lambda policy: ratio(policy, servers=1, predictions="any"),
        lambda policy: ratio(policy, servers=1, predictions="any", time_limit=200),
        lambda policy: prove(policy, 2, servers=1, predictions="any"),
        lambda policy: profile(policy, servers=1, predictions="any"),
        lambda policy: tradeoff(policy, servers=1),
        lambda policy: search(policy, servers=1, requests=50, bound=2, predictions="any"),
    ],
)
def test_every_row_is_confirmed_on_the_users_own_python(tmp_path, ask):
    with pytest.raises(UnsupportedPolicy, match="whose memory is 45: they keep other copies"):
        ask(written(STALE, tmp_path))


class Capped(Expiring):
    def __init__(self, cap=Fraction(1, 10)):
        self.limit = cap

    def duration(self, system, request):
        return self.limit or 1


def test_a_theorem_names_an_argument_that_is_none():
    statement = prove(Capped(cap=None), 2, **QUESTION).statement
    assert statement.startswith("Capped(cap=None), which reads self.limit = None, has")


class Tossing(Expiring):
    def __init__(self):
        generator = self.generator = random.Random(1)
        self.toss = lambda: generator.randrange(2)

    def duration(self, system, request):
        return Fraction(self.toss() * self.generator.randrange(3), 100)


def test_a_closure_and_an_attribute_share_one_generator():
    engine = Engine(Tossing(), Fraction(1), BUSY.rates)
    for request in BUSY.requests:
        engine.request(*request)
    policy = Tossing()
    assert [simulate(policy, BUSY).cost for _ in range(2)] == [engine.cost] * 2


def policy_with(before, line, folder, arguments=""):
    source = f"""{SOURCE.partition("{before}")[0]}import logging, numpy
from fractions import Fraction
{before}
class Mine(Expiring):
    def __init__(self, alpha=Fraction(1, 2)):
        self.alpha = alpha{arguments}
    def duration(self, system, request):
        {line}
"""
    return policy_from(source, folder)


def test_a_cache_that_may_be_out_of_date_needs_a_table(tmp_path):
    before = (
        "SCALE = 0\nkeep = functools.cache(lambda x: SCALE * x)\nkeep(Fraction(5, 7))\nSCALE = 1"
    )
    policy = policy_with(before, "return keep(self.alpha)", tmp_path)
    assert ratio(policy, **QUESTION).ratio == 3
    with pytest.raises(UnsupportedPolicy, match="out of date"):
        prove(type(policy), 9, over={"alpha": ("1/2", 1)}, **QUESTION)
    with pytest.raises(UnsupportedPolicy, match="out of date"):
        search(policy, requests=1, bound=9, method="smt", **QUESTION)


def test_sealing_leaves_the_users_cache_empty(tmp_path):
    before = "@functools.cache\ndef share(request): return 1 + request.within"
    policy = policy_with(before, "return share(request)", tmp_path)
    ratio(policy, **QUESTION)
    assert policy.duration.__globals__["share"].cache_info().currsize == 0


@pytest.mark.parametrize(
    ("before", "line", "cause"),
    [
        (
            "LOG, SEEN = logging.Logger('own'), []\nLOG.addFilter(SEEN.append)",
            "LOG.warning('asked'); return int(len(SEEN) < 10**6)",
            "could flow back",
        ),
        (
            "class Step:\n    n = 0\n"
            "    def __str__(self):\n        Step.n += 1\n        return ''",
            "print(Step()); return int(Step.n < 10**6)",
            "changes `Step.n`",
        ),
        ("", "return int(self.alpha != 0.7 + 0j)", "with a complex"),
        ("HUGE = 10**5000", "return min(HUGE, 1)", "bits"),
    ],
)
def test_what_a_proof_for_every_value_would_miss_is_refused(tmp_path, before, line, cause):
    kind = type(policy_with(before, line, tmp_path))
    with pytest.raises(UnsupportedPolicy, match=cause):
        prove(kind, 9, over={"alpha": ("1/2", 1)}, **QUESTION)


@pytest.mark.parametrize(
    ("arguments", "line"),
    [
        (
            "; self.both = numpy.zeros((2, 1), int); self.row = self.both[1]",
            "self.row += 1; return Fraction(int(self.both.sum()), 999)",
        ),
        ("; self.stats = STATS", "self.stats.n += 1; return Fraction(eval('STATS').n, 999)"),
    ],
)
def test_two_names_for_one_value_stay_so_in_a_run(tmp_path, arguments, line):
    policy = policy_with("STATS = types.SimpleNamespace(n=0)", line, tmp_path, arguments)
    costs = [simulate(policy, BUSY).cost for _ in range(2)]
    engine = Engine(policy, Fraction(1), BUSY.rates)
    for request in BUSY.requests:
        engine.request(*request)
    assert costs == [engine.cost] * 2
