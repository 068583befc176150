"""A sealed hook can change nothing but its memory, wherever a counter is hidden.

Each counter here changes the policy only after 10^7 requests, which no test run can outlast.
"""

import random

import pytest

from adversary import ratio
from adversary.tables.local import local_rule
from adversary.tables.tabulating import extract_table
from replication import (
    Expiring,
    Instance,
    Predictive,
    System,
    UnsupportedPolicy,
    simulate,
)
from tests.helpers.local_rules import cases
from tests.helpers.policy_source import HEAD, ONE, POLICY, table_of
from tests.helpers.support import policy_from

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
    ("boxed(n=0)", "{0}.n += 1; seen = {0}.n"),
    ("type('logging', (), {'n': 0})", "{0}.n += 1; seen = {0}.n"),
    ("counting(type('Slim', (), {'__slots__': ['n']})())", "{0}.n += 1; seen = {0}.n"),
    ("counting(lambda: 0)", "{0}.n += 1; seen = {0}.n"),
    ("counting(functools.cache(abs))", "{0}.n += 1; seen = {0}.n"),
    ("counting(functools.partial(abs))", "{0}.n += 1; seen = {0}.n"),
    ("counting(types.ModuleType('logging_extras'))", "{0}.n += 1; seen = {0}.n"),
    ("counting(enum.Enum('Mode', 'ON').ON)", "{0}.n += 1; seen = {0}.n"),
    ("counting(logging.getLogger('hidden'))", "{0}.n += 1; seen = {0}.n"),
    ("[]", "alias = {0}; alias += [0]; seen = len(alias)"),
    ("[]", "list.append({0}, 0); seen = len({0})"),
    ("[]", "{0}[:0] = [0]; seen = len({0})"),
    ("[0]", "for {0}[0] in [{0}[0] + 1]: seen = {0}[0]"),
    ("{}", "alias = {0}; alias |= {{len(alias): 0}}; seen = len(alias)"),
    ("collections.defaultdict(int)", "{0}[len({0})]; seen = len({0})"),
    ("iter(range(10**9))", "seen = next({0})"),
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
    ("boxed(held={})", "{}.held"),
    ("(lambda held: lambda: held)({})", "{}()"),
    ("(lambda *, held={}: held)", "{}()"),
    ("functools.partial(lambda held: held, {})", "{}()"),
    ("functools.cache(lambda held={}: held)", "{}()"),
    ("operator.methodcaller('get', 0, {})", "{}({{}})"),
    ("types.MethodType(lambda held: held[0], [{}])", "{}()"),
    ("type('logging_kit', (), {{'held': [{}]}})", "{}.held[0]"),
    ("type('Child', (type('Base', (), {{'held': [{}]}}),), {{}})()", "{}.held[0]"),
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
def counting(value):
    value.n = 0
    return value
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
    tick = f"{place}.tally = seen = 1"
    with pytest.raises(UnsupportedPolicy, match="line 13"):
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


def test_a_constructor_that_a_hook_runs_is_sealed_too(tmp_path):
    before = """
IDS, kind_of = [], type
class Ticket:
    def __init__(self): self.n = IDS.append(1) or len(IDS)
FIRST = Ticket()
"""
    source = HEAD + before + POLICY.format(tick="seen = kind_of(FIRST)().n")
    with pytest.raises(UnsupportedPolicy, match="changes `IDS`"):
        table_of(policy_from(source, tmp_path))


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


HARMLESS = {
    "a repr": ("", "def __repr__(self): return f'{type(self).__name__}{self.__dict__}'", "pass"),
    "a constructor": ("import time", "def __init__(self): self.made = int(time.time())", "pass"),
    "an unused method": (
        "class Kit:\n    def plot(self): return open('x')\nKIT = Kit()",
        "",
        "assert KIT",
    ),
    "a lookup": ("", "", "try: {}[0]\n        except KeyError: pass"),
    "whole numbers": ("Level = enum.IntEnum('Level', 'LOW HIGH')", "", "assert Level.HIGH == 2"),
    "defaults": ("SHARES = collections.defaultdict(lambda: 1)", "", "assert SHARES[request.hit]"),
    "a generator": ("def both():\n    yield 1\n    yield 2", "", "assert sum(both()) == 3"),
    "a pattern": (
        "Mode = enum.Enum('Mode', 'A B')",
        "",
        "match Mode.B, 1:\n            case Mode.A, _: return 9\n            case Mode.B, 1: pass",
    ),
    "two lambdas on a line": (
        "",
        "def __init__(self): self.one, self.two = lambda: 1, lambda: (lambda: 2)()",
        "assert (self.one(), self.two()) == (1, 2)",
    ),
    "a list of its own": ("", "", "found = []; found += [1]; found[0] += 1; assert found == [2]"),
    "a warning": ("", "", "warnings.warn('odd')"),
    "printing": ("", "", "print('thinking', file=sys.stderr)"),
    "a new logger": ("", "", "logging.getLogger('quite.new').debug('hit: %s', request.hit)"),
    "an enum": ("Mode = enum.Enum('Mode', 'A B')", "", "assert Mode(1) is Mode.A"),
    "flags": ("Bits = enum.Flag('Bits', 'A B')", "", "assert ~(Bits.A | Bits.B) != Bits.A"),
    "a set that is asked": ("TAGS = {'a', 'b'}", "", "first, _ = 'a' in TAGS, {'c'} <= TAGS"),
    "a sorted set": ("", "", "assert [tag for tag in sorted({'a', 'b'})]"),
    "a template": ("NOTE = 'hit: {}'", "", "NOTE.format(request.hit)"),
    "a set of numbers": ("def odd(some): return set(some) - {2}", "", "list(odd([1, 2, 3]))"),
    "a view": ("SHARES = {'a': 1, 'b': 2}", "", "pairs = SHARES.items(); list(reversed(pairs))"),
    "its own class": ("", "LIMIT = 1", "assert self.__class__.LIMIT"),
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
    with pytest.raises(UnsupportedPolicy, match="hooks of its own"):
        ratio(Plain(), servers="any", predictions="any")


@pytest.mark.slow
def test_a_large_finite_memory_is_no_unbounded_one(tmp_path):
    tick = "system.shared = seen = ((system.shared or 0) + 1) % {}"
    large = policy_from(HEAD + POLICY.format(tick=tick.format(600)), tmp_path)
    assert len({key.before.shared for key in extract_table(large, ONE, [ONE]).rows}) == 601
    endless = policy_from(HEAD + POLICY.format(tick=tick.format(10**9)), tmp_path)
    with pytest.raises(UnsupportedPolicy, match=r"limit of 5,000 different values"):
        extract_table(endless, ONE, [ONE])
