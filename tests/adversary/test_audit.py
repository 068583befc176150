"""The audit denies by default: hidden state is found wherever it lives, and so is hidden chance.

Each counter here changes the policy only after 10^7 requests, which no test run can outlast.
"""

import os
import random
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from adversary import ratio, search
from replication import (
    Expiring,
    Instance,
    LimitReached,
    Predictive,
    System,
    UnsupportedPolicy,
    expected_cost,
    simulate,
)
from replication.extraction.automaton import extract_table
from replication.extraction.local import local_rule
from replication.model import Request
from tests.helpers.local_rules import cases
from tests.helpers.support import COMMAND, policy_from

ONE = Fraction(1)
HEAD = """\
import abc, collections, copy, dataclasses, enum, functools, itertools, logging, operator
import statistics, sys, types, typing, warnings
from fractions import Fraction
from replication import Arrival, Expiring, Policy, System
class Box: pass
def boxed(**held):
    box = Box()
    vars(box).update(held)
    return box
"""
POLICY = """
class Mine(Expiring):
    def duration(self, system, request):
        {tick}
        return Fraction(1, 1 if request.within or seen < 10**7 else 10)
"""


def table_of(policy):
    return extract_table(policy, ONE, [ONE, ONE])


# How to make the counter, and how to count on it when it is at `{}`.
COUNTERS = [
    ("[0]", "{0}[0] += 1; seen = {0}[0]"),
    ("[]", "{0}.append(None); seen = len({0})"),
    ("{'': None}", "key, = {0}; del {0}[key]; {0}[key + 'x'] = None; seen = len(key)"),
    ("set()", "{0}.add(len({0})); seen = len({0})"),
    ("collections.Counter()", "{0}[0] += 1; seen = {0}[0]"),
    ("collections.deque([0])", "seen = {0}.pop(); {0}.append(seen + 1)"),
    ("itertools.count()", "seen = next({0})"),
    ("(n for n in itertools.count())", "seen = next({0})"),
    ("bytearray()", "{0}.append(0); seen = len({0})"),
    ("boxed(_n_=0)", "{0}._n_ += 1; seen = {0}._n_"),
    ("type('logging', (), {'_n_': 0})", "{0}._n_ += 1; seen = {0}._n_"),
    ("type('Slim', (), {'__slots__': ['n']})()", "{0}.n = seen = getattr({0}, 'n', 0) + 1"),
    ("(lambda: 0)", "{0}.n = seen = getattr({0}, 'n', 0) + 1"),
    ("functools.cache(abs)", "{0}.n = seen = getattr({0}, 'n', 0) + 1"),
    ("functools.partial(abs)", "{0}.n = seen = getattr({0}, 'n', 0) + 1"),
    ("staticmethod(abs)", "{0}.n = seen = getattr({0}, 'n', 0) + 1"),
    ("types.ModuleType('logging_extras')", "{0}.n = seen = getattr({0}, 'n', 0) + 1"),
    ("enum.Enum('Mode', 'ON').ON", "{0}.n = seen = getattr({0}, 'n', 0) + 1"),
    ("logging.getLogger('hidden')", "{0}.n = seen = getattr({0}, 'n', 0) + 1"),
    ("Fraction(7, 1)", "{0}._numerator += 1; seen = int({0})"),
]
# How to wrap the value `{}`, and how to get it back.
WRAPPERS = [
    ("[{}]", "{}[0]"),
    ("(1, {})", "{}[1]"),
    ("{{'key': {}}}", "{}['key']"),
    ("collections.OrderedDict(key={})", "{}['key']"),
    ("collections.ChainMap({{'key': {}}})", "{}['key']"),
    ("collections.defaultdict(lambda held={}: held)", "{}.default_factory()"),
    ("collections.namedtuple('Pair', 'held')({})", "{}.held"),
    ("dataclasses.make_dataclass('Data', ['held'], frozen=True)({})", "{}.held"),
    ("types.MappingProxyType({{'key': {}}})", "{}['key']"),
    ("types.SimpleNamespace(held={})", "{}.held"),
    ("{{'key': {}}}.get", "{}('key')"),
    ("slice({})", "{}.stop"),
    ("boxed(_held_={})", "{}._held_"),
    ("(lambda held: lambda: held)({})", "{}()"),
    ("(lambda *, held={}: held)", "{}()"),
    ("functools.partial(lambda held: held, {})", "{}()"),
    ("functools.cache(lambda held={}: held)", "{}()"),
    ("operator.methodcaller('get', 0, {})", "{}({{}})"),
    ("types.MethodType(lambda held: held[0], [{}])", "{}()"),
    ("type('logging_kit', (), {{'held': [{}]}})", "{}.held[0]"),
    ("type('Child', (type('Base', (), {{'_held_': [{}]}}),), {{}})()", "{}._held_[0]"),
    ("type('Lazy', (), {{'held': property(lambda _, held={}: held)}})()", "{}.held"),
    ("type('Callable', (), {{'__call__': functools.partial(max, [{}])}})()", "{}()"),
    ("type('Meta', (type,), {{'held': [{}]}})('Made', (), {{}})", "{}.held[0]"),
    (
        "type('Host', (), {{'held': type('Field', (), {{'__get__': lambda *_, h={}: h}})()}})",
        "{}.held",
    ),
    ("module(held={})", "{}.held"),
    ("module(__getattr__=lambda name, held={}: held)", "{}.anything"),
]
MODULE = """
def module(**held):
    made = types.ModuleType("logging.kit")
    vars(made).update(held)
    return made
"""


@pytest.mark.parametrize("seed", cases(120, 600))
def test_a_counter_at_the_end_of_a_random_chain_is_refused(tmp_path, seed):
    draw = random.Random(seed)
    made, tick = COUNTERS[seed % len(COUNTERS)]
    chain = [WRAPPERS[seed % len(WRAPPERS)], *draw.choices(WRAPPERS, k=draw.randrange(4))]
    access = "ROOT"
    for wrap, _ in chain:
        made = wrap.format(made)
    for _, unwrap in reversed(chain):
        access = unwrap.format(access)
    source = f"{HEAD}{MODULE}ROOT = {made}\n{POLICY.format(tick=tick.format(access))}"
    # The counter does count in a plain run, so the refusal is not owed to a broken policy.
    telling = source.replace("Fraction(1, 1 if request.within or seen < 10**7 else 10)", "seen")
    run = simulate(policy_from(telling, tmp_path), Instance.of([(0, 0), (0, 0)]))
    assert run.services[1].duration == run.services[0].duration + 1
    with pytest.raises(UnsupportedPolicy):
        table_of(policy_from(source, tmp_path))


@pytest.mark.parametrize(
    "place",
    [
        "System",
        "type(system)",
        "type(request)",
        "System.drop",
        "Expiring",
        "Policy",
        "Fraction",
        "Fraction.limit_denominator",
        "type(system.transfer_cost).mro()[1]",
        "statistics.median",
        "statistics",
        "logging.getLogger('made.in.the.hook')",
        "logging.getLogger('hidden').parent",
        "sys.stderr",
        "dataclasses.MISSING",
    ],
)
def test_a_counter_on_something_of_ours_or_a_librarys_is_refused(tmp_path, place):
    tick = f"{place}.tally = seen = getattr({place}, 'tally', 0) + 1"
    with pytest.raises(UnsupportedPolicy, match="hidden mutable state"):
        table_of(policy_from(HEAD + POLICY.format(tick=tick), tmp_path))
    assert not hasattr(System, "tally")


@pytest.mark.parametrize(
    ("before", "tick"),
    [
        ("LEFT, RIGHT = [0] * 99, []", "RIGHT[:0] = LEFT[-1:]; del LEFT[-1:]; seen = len(RIGHT)"),
        ("class Kind(abc.ABC): pass", "seen = issubclass(int, Kind); Kind.register(int)"),
        (
            "IDS = itertools.count()\n"
            "class Base:\n    @classmethod\n    def make(cls): return cls()\n"
            "class Ticket(Base):\n    def __init__(self): self.n = next(IDS)",
            "seen = Ticket.make().n",
        ),
        (
            "IDS = itertools.count()\n"
            "class Bag(collections.UserList):\n"
            "    def __init__(self, items): self.data = [next(IDS)]\nBAG = Bag([])",
            "seen = BAG[:][0]",
        ),
        (
            "IDS = itertools.count()\nclass Ticket:\n    __match_args__ = ('n',)\n"
            "    n = property(lambda self: next(IDS))",
            "match Ticket():\n            case Ticket(seen): pass",
        ),
        (
            "class Tally:\n    n = 0\n    def bump(self): self.n += 1; return self.n\n"
            "counter = functools.cache(lambda: Tally().bump)",
            "seen = counter()()",
        ),
        ("", "seen = len(sys.stdout.encoding or '')"),
        ("PEEK = '{0._System__engine_state.now}'", "seen = len(PEEK.format(system))"),
        ("", "Box.__name__ += 'x'; seen = len(Box.__name__)"),
        ("N = 0", "frame = (_ for _ in ()).gi_frame; frame.f_globals['N'] += 1; seen = 0"),
        ("", "seen = len('{0._System__engine_state.now}'.format(system))"),
        ("peek = operator.attrgetter('_System__engine_state.now')", "seen = peek(system)"),
        (
            "TICKS = itertools.count()\nclass Made:\n    def __init__(self): self.n = next(TICKS)\n"
            "FIRST = Made()",
            "seen = type(FIRST)().n",
        ),
        (
            "TICKS = itertools.count()\n"
            "class Text:\n    def __repr__(self): return str(next(TICKS))\n"
            "TEXT = Text()",
            "seen = int(f'{TEXT}')",
        ),
        (
            "same = functools.cache(lambda a, b: type(a) == bool)",
            "seen = same(request.hit or 1, 0)",
        ),
    ],
)
def test_state_in_an_unusual_place_is_refused(tmp_path, before, tick):
    with pytest.raises(UnsupportedPolicy):
        table_of(policy_from(f"{HEAD}{before}\n{POLICY.format(tick=tick)}", tmp_path))


def test_a_method_that_runs_although_it_was_left_unread_is_refused(tmp_path):
    before = """
IDS, kind_of = itertools.count(), type
class Ticket:
    def __init__(self): self.n = next(IDS)
FIRST = Ticket()
"""
    source = HEAD + before + POLICY.format(tick="seen = kind_of(FIRST)().n")
    with pytest.raises(UnsupportedPolicy, match=r"`Ticket.__init__` in a way"):
        table_of(policy_from(source, tmp_path))


@pytest.mark.parametrize("line", ["NAMES = list({'a', 'b'})", "import random; A = random.random()"])
def test_chance_in_the_set_up_is_warned_of(tmp_path, line):
    with pytest.warns(UserWarning, match="only for this outcome"):
        table_of(policy_from(f"{HEAD}{line}\n{POLICY.format(tick='seen = 0')}", tmp_path))


def test_equal_rates_are_one_object_in_every_run():
    class Cheapest(Expiring):
        def duration(self, system, request):
            return int(system.rates[request.server] is min(system.rates))

    run = simulate(Cheapest(), Instance.of([(0, "a"), (1, "b")]))
    assert [service.duration for service in run.services] == [1, 1]


def test_output_that_flows_back_is_refused(tmp_path):
    before = """
LOG, RECORDS = logging.getLogger("echo"), []
class Keeper(logging.Handler):
    def emit(self, record): RECORDS.append(record)
LOG.addHandler(Keeper())
"""
    tick = "LOG.error('request'); seen = len(RECORDS)"
    policy = policy_from(f"{HEAD}{before}{POLICY.format(tick=tick)}", tmp_path)
    try:
        with pytest.raises(UnsupportedPolicy, match="flow back"):
            table_of(policy)
    finally:
        policy.duration.__globals__["LOG"].handlers.clear()


@pytest.mark.parametrize(
    ("before", "line"),
    [
        ("", "seen = len({'brief', 'lasting'}.pop())"),
        ("", "options = {'brief', 'lasting'}; seen = len(next(iter(options)))"),
        ("", "options = set(); options.add('brief'); options.add('lasting'); seen, _ = options"),
        ("", "seen = len(min({'brief': 1, 'short': 1}.keys() - {1}, key=len))"),
        ("OPTIONS = frozenset(['brief', 'lasting'])", "seen = len([*OPTIONS][0])"),
        ("OPTIONS = [{'brief', 'lasting'}]", "seen = len(statistics.mode(OPTIONS[0]))"),
        ("", "order = []; order += {'brief', 'lasting'}; seen = len(order[0])"),
        ("", "assert any((seen := len(name)) for name in {'brief', 'lasting'})"),
        (
            "class Tied(str):\n    def __lt__(self, other): return False\n"
            "BOTH = {Tied(1), Tied(22)}",
            "seen = len(min(BOTH))",
        ),
        (
            "def first(net): return next(iter(set(net.servers)))\nNET = boxed(servers=['a', 'bb'])",
            "seen = len(first(NET))",
        ),
        ("MODES = {'a': 1, 'bb': 2}.keys()", "seen = len((MODES - ['off']).pop())"),
        (
            "BOTH = [{'a': 1, 'bb': 2}] * 2",
            "seen = len(functools.reduce(operator.and_, map(dict.keys, BOTH)).pop())",
        ),
        ("ROOM = set()", "ROOM.update(['a', 'bb']); seen = len([*ROOM][0]); ROOM.clear()"),
        (
            "Bag = dataclasses.make_dataclass(\n"
            "    'Bag', [('tags', set, dataclasses.field(default_factory=set))])",
            "bag = Bag(); bag.tags.update(['a', 'bb']); seen = len([*bag.tags][0])",
        ),
        ("PAIRS = {(0, 'a'), (0, 'bb')}", "last = {}; last.update(PAIRS); seen = len(last[0])"),
        ("BOTH = {frozenset(['a']), frozenset(['bb'])}", "seen = 'a' in max(BOTH)"),
        ("", "(name, _), seen = {'a', 'bb'}, 1"),
        ("Mode = enum.Enum('Mode', 'A B')", "seen = list(set(Mode))[0].value"),
    ],
)
def test_the_order_of_a_set_of_text_is_refused(tmp_path, before, line):
    with pytest.raises(UnsupportedPolicy, match=r"hash seed.*line"):
        table_of(policy_from(f"{HEAD}{before}\n{POLICY.format(tick=line)}", tmp_path))


HARMLESS = {
    "a repr": ("", "def __repr__(self): return f'{type(self).__name__}{self.__dict__}'", "pass"),
    "a constructor": ("import time", "def __init__(self): self.made = int(time.time())", "pass"),
    "an unused method": (
        "class Kit:\n    def plot(self): return open('x')\nKIT = Kit()",
        "",
        "assert KIT",
    ),
    "a getter": ("PICK = operator.attrgetter('within')", "", "PICK(request)"),
    "a warning": ("", "", "warnings.warn('odd')"),
    "printing": ("", "", "print('thinking', file=sys.stderr)"),
    "a new logger": ("", "", "logging.getLogger('quite.new').debug('hit: %s', request.hit)"),
    "an enum": ("Mode = enum.Enum('Mode', 'A B')", "", "assert Mode(1) is Mode.A"),
    "flags": ("Bits = enum.Flag('Bits', 'A B')", "", "assert ~(Bits.A | Bits.B) != Bits.A"),
    "a set that is asked": ("TAGS = {'a', 'b'}", "", "first, _ = 'a' in TAGS, {'c'} <= TAGS"),
    "a sorted set": ("", "", "assert [tag for tag in sorted({'a', 'b'})]"),
    "a template": ("NOTE = 'hit: {}'", "", "NOTE.format(request.hit)"),
    "a cast": ("", "", "typing.cast(typing.Optional[int], 1)"),
    "a set of numbers": ("def odd(some): return set(some) - {2}", "", "list(odd([1, 2, 3]))"),
    "a view": ("SHARES = {'a': 1, 'b': 2}", "", "pairs = SHARES.items(); list(reversed(pairs))"),
    "fields": ("", "", "assert len(dataclasses.fields(request)) >= 3"),
    "its own class": ("", "LIMIT = 1", "assert self.__class__.LIMIT"),
    "a copy": ("ITEM = boxed(n=1)", "", "copy.copy(ITEM).n += 1"),
    "a cached method": (
        "",
        "@functools.lru_cache\n    def own(self, n): return n",
        "self.own(n=1)",
    ),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_what_is_harmless_changes_no_table(tmp_path, name):
    before, member, line = HARMLESS[name]
    source = f"""{HEAD}{before}
class Mine(Expiring):
    {member}
    def duration(self, system, request):
        {line}
        return Fraction(1, 1 if request.within else 2)
"""
    assert local_rule(policy_from(source, tmp_path), ONE) == local_rule(Predictive(), ONE)


def test_a_set_of_servers_has_one_order_everywhere():
    class Tidy(Expiring):
        def duration(self, system, request):
            for other in set(system.holders) - {request.server}:
                system.drop(other)
            return 1

    assert ratio(Tidy(), servers=2, predictions="any").ratio == "unbounded"


def test_a_patched_hook_is_honoured_or_refused(monkeypatch):
    class Plain(Expiring):
        def duration(self, system, request):
            return 1

    def on_timer(self, system, server):
        if len(system.holders) > 2:
            system.set_timer(server, 1)
        elif len(system.holders) == 2:
            system.drop(server)

    monkeypatch.setattr(Expiring, "on_timer", on_timer)
    run = simulate(Plain(), Instance.of([(0, "a"), (0, "b"), (0, "c"), (10, "a")]))
    assert (run.cost, run.allocated_cost) == (2 + 3 * 10, None)
    assert ratio(Plain(), servers=3, predictions="any").ratio == 3
    with pytest.raises(UnsupportedPolicy, match="`on_timer` has been patched"):
        ratio(Plain(), servers="any", predictions="any")


def test_a_large_finite_memory_is_no_unbounded_one(tmp_path):
    tick = "system.shared = seen = ((system.shared or 0) + 1) % {}"
    large = policy_from(HEAD + POLICY.format(tick=tick.format(600)), tmp_path)
    assert len({key.before.shared for key in extract_table(large, ONE, [ONE]).rows}) == 601
    endless = policy_from(HEAD + POLICY.format(tick=tick.format(10**9)), tmp_path)
    with pytest.raises(UnsupportedPolicy, match=r"limit of 5,000 .*line \d+: system.shared ="):
        extract_table(endless, ONE, [ONE])


def test_numpy_integers_inside_a_fraction_do_not_overflow():
    def cost(kind):
        times = [Fraction(kind(t), 10**6) for t in (0, 7_000_003, 4_100_000_931, 4_900_123_457)]
        alpha, transfer = Fraction(kind(1), kind(3)), Fraction(kind(60))
        requests = tuple(Request(time, n % 2, False) for n, time in enumerate(times))
        direct = Instance(requests, transfer, (ONE, ONE), ("0", "1"))
        built = Instance.of(requests, transfer_cost=transfer)
        return {simulate(Predictive(alpha), each).cost for each in (direct, built)}

    overlap = 20 - Fraction("7.000003")
    assert cost(np.int64) == cost(int) == {Fraction("4900.123457") + 3 * 60 + overlap}


def test_a_duration_that_holds_numpy_integers_is_exact():
    class Narrow(Expiring):
        def duration(self, system, request):
            return Fraction(np.int32(10**6), np.int32(1))

    assert simulate(Narrow(), Instance.of([(0, 0), (0, 1), (10**7, 1)])).cost == 10**7 + 10**6 + 1


@pytest.mark.parametrize(
    "command", ["run one.csv", "generate lower-bound --requests 3 -o out.json"]
)
def test_leaving_the_interpreter_is_an_error_with_its_line(cli, command):
    Path("one.csv").write_text("time,server\n0,a\n1,b\n")
    Path("mine.py").write_text(HEAD + POLICY.format(tick="sys.exit(0)"))
    assert "sys.exit(0))" in cli(f"{command} --policy mine.py:Mine", code=2).stderr


def test_a_run_warns_of_the_hash_seed(tmp_path):
    (tmp_path / "one.csv").write_text("time,server\n0,a\n1,b\n")
    (tmp_path / "mine.py").write_text(HEAD + POLICY.format(tick="seen = len({'a', 'bb'}.pop())"))
    command = [COMMAND, "run", "one.csv", "--policy", "mine.py:Mine"]
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "hash seed" in done.stderr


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
