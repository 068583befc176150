"""A policy that is not local must get no bound for any number of servers."""

import re
from fractions import Fraction

import pytest

from adversary.tables.local import local_rule
from replication import Expiring, Instance, simulate
from replication.errors import PolicyError, UnsupportedPolicy
from replication.loading.classes import load_policy
from replication.policies import Adaptive, Anchored, Wang

SOURCE = """
import copy, enum, functools, math, operator
from fractions import Fraction
from replication import Expiring

FIFTH, SEEN, SHORT, LONG = 4, [], [1], [9]
Mode = enum.Enum("Mode", "SHORT LONG")

def counter():
    count = 0
    def step():
        nonlocal count
        count += 1
        return count
    return step
NEXT = counter()

@functools.cache
def cached(server):
    return 9 if server == 4 else 1

class Mine(Expiring):
    def __init__(self):
        self.count = 0

    def duration(self, system, request):
        server = request.server
        {}
        return 1
"""


@pytest.fixture
def written(tmp_path):
    def policy(body):
        (tmp_path / "mine.py").write_text(SOURCE.format(body.replace("\n", "\n        ")))
        return load_policy(f"{tmp_path}/mine.py:Mine", {})

    return policy


def rule(policy):
    return local_rule(policy, Fraction(1))


def durations_on_five_servers(policy):
    run = simulate(policy, Instance.of([(lap, server) for lap in range(3) for server in "abcde"]))
    return {service.duration for service in run.services}


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("if server == 4: return 9", "the number in request.server"),
        ("if server in {4}: return 9", "the number in request.server"),
        ("if abs(server) > 3: return 9", "the number in request.server"),
        ("if math.floor(server) > 3: return 9", "the number in request.server"),
        ("if '4' in f'{request}': return 9", "looks into a text"),
        ("return (1, 1, 1, 1, 9)[server]", "the number in request.server"),
        ("return cached(server)", "the number in request.server"),
        ("if isinstance(server, int) and server == 4: return 9", "the number in request.server"),
        ("match server:\n    case int(4): return 9", "`MatchClass`"),
        ("if server is FIFTH: return 9", "the number in request.server"),
        ("if operator.is_(server, 4): return 9", "`operator.is_`"),
        ("if type(server) == int and server == 4: return 9", "the number in request.server"),
        ("if id(server) == id(4): return 9", "`id`"),
        ("if server.__class__ == int and server == 4: return 9", "the number in request.server"),
        ("if getattr(server, 'real', 0) == 4: return 9", "`getattr`"),
        ("try: return 9 if server == 4 else 1\nexcept Exception: pass", "could hide a refusal"),
        (
            "try: return 9 if int.bit_length(server) > 2 else 1\nexcept TypeError: pass",
            "could hide a refusal",
        ),
        ("if len(system.state) > 4: return 9", "uses system.state"),
        ("if len(list(system.rates)) > 4: return 9", "uses system.rates"),
        ("match system.state:\n    case [_, _, _, _, _]: return 9", "uses system.state"),
        ("if system.state[0] == 2: return 9\nsystem.state[server] = 2", "of another server"),
        ("if len(system.holders) > 4: return 9", "system.holders"),
        ("if system.now > 1: return 9", "system.now"),
        ("system.shared = 0\nreturn 9", "system.shared"),
        ("self.count += 1\nif self.count > 9: return 9", "changes `self.count`"),
        ("if NEXT() > 9: return 9", "`Nonlocal`"),
        ("SEEN.append(0)\nif len(SEEN) > 9: return 9", "changes `SEEN`"),
        (
            "system.state[server] = SEEN\nsystem.state[server].append(0)\n"
            "if len(SEEN) > 9: return 9",
            "changes `SEEN`",
        ),
        ("if int.bit_length(server) > 2: return 9", "`bit_length`"),
    ],
)
def test_a_policy_that_sees_more_is_refused(written, body, words):
    with pytest.raises(UnsupportedPolicy, match=re.escape(words)):
        rule(written(body))
    assert 9 in durations_on_five_servers(written(body))


@pytest.mark.parametrize("stored", ["server", "request", "(server,)", "system.rates", "system"])
def test_a_stand_in_cannot_be_stored(written, stored):
    with pytest.raises(UnsupportedPolicy):
        rule(written(f"system.state[server] = {stored}"))


@pytest.mark.parametrize("policy", [Wang(), Anchored(), Adaptive()])
def test_other_hooks_are_refused(policy):
    with pytest.raises(UnsupportedPolicy, match="hooks of its own"):
        rule(policy)


class Plain(Expiring):
    def duration(self, system, request):
        return 1


def test_hooks_that_are_set_on_the_instance_are_refused(written):
    borrowing, special = Plain(), Plain()
    borrowing.on_request = written("if server == 4: return 9").on_request
    special._on_special = lambda system: len(system.servers) > 4 and system.transfer(4)
    for policy in (borrowing, special):
        with pytest.raises(UnsupportedPolicy, match="hooks of its own"):
            rule(policy)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return math.inf", "float"),
        ("return None", "is None"),
        ("return -1", "negative"),
        ("if not (request.hit or request.within): raise ValueError('no')", "ValueError: no"),
    ],
)
def test_a_faulty_duration_is_an_error_that_names_the_policy(written, body, words):
    with pytest.raises(PolicyError, match=f"^Mine.*{words}"):
        rule(written(body))


@pytest.mark.parametrize(
    ("body", "durations"),
    [
        ("return 0", {0}),
        (
            "system.state[server] = system.state[server] or (SHORT if request.hit else LONG)\n"
            "return system.state[server][0]",
            {1, 9},
        ),
        ("return 2 * system.transfer_cost / system.rates[server]", {2}),
        (
            "if system.state[server] is None:\n    system.state[server] = 'seen'\n    return 3",
            {1, 3},
        ),
        (
            "before, system.state[server] = system.state[server], Mode.LONG\n"
            "if isinstance(before, Mode) and before == Mode.LONG: return 2",
            {1, 2},
        ),
    ],
)
def test_a_local_rule_is_read_as_it_runs(written, body, durations):
    assert {step.duration for [step] in rule(written(body)).rows.values()} == durations
    assert durations_on_five_servers(written(body)) == durations


def test_a_rule_without_a_source_is_refused():
    exec(SOURCE.format("pass"), scope := {"__name__": __name__})
    with pytest.raises(UnsupportedPolicy, match=r"source of `Mine.duration` cannot be found"):
        rule(scope["Mine"]())
