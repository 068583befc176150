"""A policy cannot tell its unknown parameter from a Fraction without being refused."""

import random
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

import pytest

from adversary.tables.affine import Affine, Interval
from adversary.tables.parametric import OneParameterFamily, agree
from replication import Expiring
from replication.errors import InputError, LimitReached, PolicyError, UnsupportedPolicy
from replication.loading.classes import policy_class
from replication.policies import Adaptive, Wang, Wary
from replication.runtime.deadline import OutOfTime, until
from tests.helpers.affine_rules import random_family

UNIT = Interval(Fraction(0), Fraction(1))
SOURCE = """
import copy, dataclasses, functools, math, numbers, operator, random, statistics, sys
from fractions import Fraction
from replication import Expiring
from replication.exact import exact

SPECIAL, MADE = Fraction(1, 7), []

@functools.cache
def memo(value):
    return value

def swallowed(work, value):
    try:
        return work(value)
    except:
        return Fraction(1, 2)

class Mine(Expiring):
    def __init__(self, alpha):
        self.alpha = {made}

    def duration(self, system, request):
        alpha = self.alpha
        return {used}
"""


def family(tmp_path, made="alpha", used="alpha"):
    (path := tmp_path / "mine.py").write_text(SOURCE.format(made=made, used=used))
    return OneParameterFamily(policy_class(f"{path}:Mine"), "alpha", {}, Fraction(1))


PROBES = [
    "9 if alpha is SPECIAL else alpha",
    "9 if operator.is_(alpha, SPECIAL) else alpha",
    "9 if alpha in {SPECIAL} else alpha",
    "9 if str(alpha) == '1/7' else alpha",
    "9 if f'{alpha}' == '1/7' else alpha",
    "9 if '%r' % (alpha,) == 'Fraction(1, 7)' else alpha",
    "9 if alpha.denominator == 7 else alpha",
    "9 if alpha.as_integer_ratio() == (1, 7) else alpha",
    "9 if float(alpha) == 1 / 7 else alpha",
    "9 if math.isclose(alpha, 1 / 7) else alpha",
    "9 if alpha * 7 % 1 == 0 else alpha",
    "9 if math.floor(alpha * 100) == 14 else alpha",
    "9 if statistics.mean([alpha]) == SPECIAL else alpha",
    "9 if swallowed(lambda a: a.denominator, alpha) == 7 else alpha",
    "9 if hash(alpha) == hash(SPECIAL) else alpha",
    "9 if id(alpha) == id(SPECIAL) else alpha",
    "9 if sys.getsizeof(alpha) == 0 else alpha",
    "alpha * alpha",
    "alpha ** 2",
    "1 / (1 + alpha)",
]


@pytest.mark.parametrize("place", ["made", "used"])
@pytest.mark.parametrize("probe", PROBES)
def test_what_could_single_out_a_value_is_refused(tmp_path, probe, place):
    with pytest.raises(UnsupportedPolicy):
        family(tmp_path, **{place: probe}).rules(UNIT)


@pytest.mark.parametrize(
    "made",
    [
        "MADE.append(1) or (9 if len(MADE) > 1000 else alpha)",
        "MADE[0] if MADE else MADE.append(alpha) or alpha",
        "9 if random.Random().random() < 1e-9 else alpha",
    ],
)
def test_a_constructor_may_neither_remember_nor_draw(tmp_path, made):
    with pytest.raises(UnsupportedPolicy):
        family(tmp_path, made=made).rules(UNIT)


@pytest.mark.slow
@pytest.mark.parametrize(
    "test",
    [
        "alpha == SPECIAL",
        "SPECIAL in [alpha]",
        "not 1 + 7 * -alpha",
        "(alpha, 1) == (SPECIAL, 1)",
        "isinstance(alpha, Fraction) and isinstance(alpha, numbers.Rational) and alpha == SPECIAL",
        "not isinstance(alpha, int | float) and abs(exact(alpha) - SPECIAL) <= 0.0",
        "type(alpha) is Fraction and alpha == SPECIAL",
        "Fraction(alpha) == SPECIAL",
        "Fraction(alpha, 2) == memo(SPECIAL) / 2",
        "memo(alpha) == SPECIAL",
    ],
)
def test_a_branch_on_one_value_gets_its_own_table(tmp_path, test):
    rules = family(tmp_path, made=f"9 if {test} else alpha").rules(UNIT)
    durations = {str(part): {row.duration for row in rules[part].reactions} for part in rules}
    line = {Affine(Fraction(0), Fraction(1))}
    assert durations == {"(0, 1/7)": line, "1/7": {Affine(Fraction(9))}, "(1/7, 1)": line}


def test_a_duration_that_turns_negative_is_the_policy_s_error(tmp_path):
    with pytest.raises(PolicyError):
        family(tmp_path, used="alpha - Fraction(1, 1000)").rules(UNIT)


def test_intervals_that_were_split_do_not_count_towards_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("adversary.tables.parametric.MAX_TABLES", 5)
    twice = family(tmp_path, used="Fraction((alpha * 2 < 1) + (alpha * 3 < 1))")
    assert len(twice.rules(UNIT)) == 5


def test_endless_branching_meets_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("adversary.tables.parametric.MAX_TABLES", 6)
    with pytest.raises(LimitReached, match="branches on alpha too often"):
        family(tmp_path, made="sum(alpha * n < 1 for n in range(99))").rules(UNIT)


def test_other_policies_are_told_what_would_work(tmp_path):
    class Waiting(Wang):
        def __init__(self, alpha):
            pass

    drawing = family(tmp_path, used="system.choose({0: 1, 1: 1})").kind
    for kind in (Adaptive, Waiting, drawing):
        with pytest.raises(UnsupportedPolicy, match="leave out --for"):
            OneParameterFamily(kind, "alpha", {}, Fraction(1)).rules(UNIT)


@pytest.mark.parametrize("seed", range(4))
def test_the_table_is_that_of_each_value(seed):
    rng = random.Random(seed)
    members = OneParameterFamily(random_family(rng) if seed else Wary, "alpha", {}, Fraction(3))
    rule, value = members.rule(UNIT), Fraction(rng.randint(1, 99), 101)
    concrete = members.rule_of(members.member(value))
    assert agree(rule, concrete, [value]) and not agree(rule, concrete, [1 - value])


class Lazy(Expiring):
    keep = None

    def __init__(self, alpha):
        if Lazy.keep is None:
            Lazy.keep = alpha

    def duration(self, system, request):
        return self.keep


class Defaulting(Expiring):
    def __init__(self, alpha, table={}):  # noqa: B006
        self.keep = table.setdefault("keep", alpha)

    def duration(self, system, request):
        return self.keep


@pytest.mark.slow
@pytest.mark.set_up
@pytest.mark.parametrize("kind", [Lazy, Defaulting])
def test_shared_state_is_refused_even_if_an_earlier_instance_has_filled_it(kind):
    kind(Fraction(1, 2))
    with pytest.raises(UnsupportedPolicy, match="changed since its file was loaded"):
        OneParameterFamily(kind, "alpha", {}, Fraction(1)).rules(UNIT)


class Drifting(Expiring):
    def __init__(self, alpha, count=1):
        self.step = 2 * alpha - 1

    def duration(self, system, request):
        (total,) = system.state[request.server] or (0,)
        system.state[request.server] = (total + self.step,)
        return 1


@pytest.mark.slow
def test_a_memory_that_is_finite_at_one_value_only_is_refused():
    with pytest.raises(UnsupportedPolicy, match="unbounded state"):
        OneParameterFamily(Drifting, "alpha", {}, Fraction(1)).rules(UNIT)


def test_a_parameter_that_other_commands_pass_as_an_int_is_refused():
    with pytest.raises(InputError, match="count is a whole number"):
        OneParameterFamily(Drifting, "count", {}, Fraction(1))


@dataclass(frozen=True)
class Plan:
    name: str
    keep: Fraction = field(compare=False)


@cache
def planned(plan):
    return plan.keep


@cache
def settings():
    return {}


class Planning(Expiring):
    def __init__(self, alpha):
        self.keep = planned(Plan("short", alpha))

    def duration(self, system, request):
        return self.keep


class Registering(Expiring):
    def __init__(self, alpha):
        self.keep = settings().setdefault("keep", alpha)

    def duration(self, system, request):
        return self.keep


@pytest.mark.parametrize("kind", [Planning, Registering])
def test_a_cache_may_not_hand_one_instance_the_parameter_of_another(kind):
    with pytest.raises(UnsupportedPolicy, match=r"in another way|a cached function"):
        OneParameterFamily(kind, "alpha", {}, Fraction(1)).rules(UNIT)


@dataclass(frozen=True)
class Share:
    parts: int


@cache
def shares(share, *, spare=None):
    return Fraction(1, share.parts), spare


class Caching(Expiring):
    def __init__(self, alpha):
        self.rows = {False: [alpha * shares(Share(2), spare=None)[0]], True: [alpha / 2]}

    @cache  # noqa: B019
    def row(self, within):
        return self.rows[within]

    def duration(self, system, request):
        return self.row(request.within)[0]


def test_caches_of_plain_values_and_of_one_instance_are_accepted():
    members = OneParameterFamily(Caching, "alpha", {}, Fraction(1))
    for _ in range(2):  # the second time, they hold what the first has left
        durations = {row.duration for row in members.rule(UNIT).reactions}
        assert durations == {Affine(Fraction(0), Fraction(1, 2))}


def test_endless_branching_stops_at_the_deadline(tmp_path):
    with pytest.raises(OutOfTime), until(0):
        family(tmp_path, made="sum(alpha * n < 1 for n in range(99))").rules(UNIT)
