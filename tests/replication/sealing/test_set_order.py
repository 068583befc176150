"""A hook may not see the order of a set, unless Python's is always the same."""

import pytest

from adversary import ratio
from replication import (
    Expiring,
    UnsupportedPolicy,
)
from tests.helpers.policy_source import HEAD, POLICY, table_of
from tests.helpers.support import policy_from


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
    with pytest.raises(UnsupportedPolicy, match=r"line \d+: "):
        table_of(policy_from(f"{HEAD}{before}\n{POLICY.format(tick=line)}", tmp_path))


def test_a_set_of_servers_has_one_order_everywhere():
    class Tidy(Expiring):
        def duration(self, system, request):
            for other in set(system.holders) - {request.server}:
                system.drop(other)
            return 1

    assert ratio(Tidy(), servers=2, predictions="any").ratio == "unbounded"
