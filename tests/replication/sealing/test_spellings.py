"""One behaviour in many spellings: each gets the plain spelling's answer, or a refusal."""

import random
from fractions import Fraction
from functools import cache
from itertools import product

import pytest

from adversary import ratio, search
from replication import Instance, UnsupportedPolicy, simulate
from tests.helpers.support import mostly_deep, policy_from

HEAD = """\
import enum, typing
from dataclasses import dataclass
from fractions import Fraction
from replication import Expiring
class Colour(enum.Enum): RED, BLUE = 1, 2
@dataclass(frozen=True)
class Frozen: size: int
class Named(typing.NamedTuple): size: int
class Plain: pass
"""
DISTINCT = {
    "int": "0, 1",
    "enum": "Colour.RED, Colour.BLUE",
    "dataclass": "Frozen(1), Frozen(2)",
    "named tuple": "Named(1), Named(2)",
    "plain object": "Plain(), Plain()",
    "marker": "object(), object()",
    "function": "(lambda: 0), (lambda: 0)",
    "class": "Plain, Frozen",
    "text": "'cold ' * 2, 'warm ' * 2",
}
TWINS = {  # equal, so that only `is` tells them apart
    "dataclass twins": "Frozen(1), Frozen(1)",
    "named tuple twins": "Named(1), Named(1)",
    "fraction twins": "Fraction(1, 2), Fraction(2, 4)",
    "tuple twins": "tuple([1]), tuple([1])",
    "number twins": "1, Fraction(1)",
}
TESTS = {
    "is": "{0} is {1}",
    "==": "{0} == {1}",
    "in": "{0} in [{1}]",
    "key": "{{{1}: True}}.get({0}, False)",
}
PLACES = {  # how the modes are set up, and how the code names one
    "global": ("", "MODES[{}]"),
    "class attribute": ("modes = MODES", "self.modes[{}]"),
    "attribute": ("def __init__(self): self.modes = list(MODES)", "self.modes[{}]"),
    "closure": (
        "def __init__(self): self.all, self.mode = MODES, lambda n: self.all[n]",
        "self.mode({})",
    ),
}
BY_VALUE = ("int", "dataclass", "named tuple", "text")
SPELLINGS = [
    (value, test, place)
    for value, test, place in product(DISTINCT, TESTS, PLACES)
    if not (test == "is" and value in BY_VALUE)
]
QUESTION = {"servers": 2, "predictions": "any"}


def source(seed, value="int", test="==", place="global"):
    """A bit of memory for each server, whose second value matters."""
    draw, (set_up, mode) = random.Random(seed), PLACES[place]
    thirds = [3, 3, 1, draw.choice([1, 2, 4])]
    following = [1, draw.randrange(2), 1, draw.randrange(2)]
    # One side goes through the policy's own name for a mode, and the other through the constant.
    is_warm = TESTS[test].format("system.state[request.server]", "MODES[1]")
    return f"""{HEAD}
MODES = {(DISTINCT | TWINS)[value]}
class Mine(Expiring):
    {set_up}
    def duration(self, system, request):
        row = 2 * bool({is_warm}) + request.hit
        system.state[request.server] = {mode.format(f"{following}[row]")}
        return system.transfer_cost * Fraction({thirds}[row], 3)
"""


def run(policy):
    draw = random.Random(1)
    rows = [(Fraction(draw.randrange(60), 4), draw.randrange(2), False) for _ in range(30)]
    return simulate(policy, Instance.of(rows)).cost


def searched(method):
    def answer(policy):
        found = search(policy, requests=4, bound=2, method=method, jobs=1, **QUESTION)
        return found.verdict, found.completed

    return answer


ANALYSES = (run, lambda policy: ratio(policy, **QUESTION).ratio, searched("auto"), searched("smt"))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    @cache
    def answers(seed):
        policy = policy_from(source(seed), tmp_path_factory.mktemp("plain"))
        return [analysis(policy) for analysis in ANALYSES]

    return answers


def spellings():
    """A seeded few in which each test and each place occurs; the others are deep."""
    met = set()
    for number, (value, test, place) in enumerate(
        random.Random(3).sample(SPELLINGS, len(SPELLINGS))
    ):
        parts = {test, place}
        is_deep = parts <= met
        yield pytest.param(
            value, test, place, number % 3 * is_deep, marks=[pytest.mark.deep] * is_deep
        )
        met |= parts


@pytest.mark.slow
@pytest.mark.parametrize(("value", "test", "place", "seed"), list(spellings()))
def test_a_spelling_changes_no_answer(tmp_path, plain, value, test, place, seed):
    policy = policy_from(source(seed, value, test, place), tmp_path)
    assert [analysis(policy) for analysis in ANALYSES] == plain(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", mostly_deep(range(3), 1))
def test_the_memory_matters_to_each_answer(tmp_path, plain, seed):
    forgetful = policy_from(source(seed).replace("MODES[1]", "'never'", 1), tmp_path)
    assert all(a(forgetful) != known for a, known in zip(ANALYSES, plain(seed), strict=True))


@pytest.mark.parametrize("value", [*BY_VALUE, *TWINS])
def test_values_may_not_be_compared_by_identity(tmp_path, value):
    with pytest.raises(UnsupportedPolicy, match="compare them with =="):
        ratio(policy_from(source(0, value, "is"), tmp_path), **QUESTION)
