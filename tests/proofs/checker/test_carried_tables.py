"""A certificate carries its table, and that alone is checked by small code."""

import json
import subprocess
import sys
from fractions import Fraction

import pytest

from adversary import ratio
from proofs import check
from replication import Expiring, InputError
from tests.helpers.support import SAMPLES

LOADED = """
import json, sys
from proofs import check
assert check(sys.argv[1]).valid
ours = [m for name, m in sys.modules.items() if name.split(".")[0] in sys.argv[2:]]
print(json.dumps({m.__name__: len(open(m.__file__, encoding="utf-8").readlines()) for m in ours}))
"""


class Eager(Expiring):
    """The policy of the sample."""

    def duration(self, system, request):
        return int(request.within or request.came_within)


class Tossing(Expiring):
    def duration(self, system, request):
        return 1 if request.within else system.choose({0: 1, 1: 1})


@pytest.mark.slow
@pytest.mark.parametrize("servers", [2, "any"])
@pytest.mark.parametrize("policy", [Eager(), Tossing()])
def test_checking_a_table_loads_little_code_and_no_reflection(tmp_path, policy, servers):
    ratio(policy, servers=servers, predictions="correct").write_certificate(tmp_path / "c.json")
    command = [
        sys.executable,
        "-c",
        LOADED,
        tmp_path / "c.json",
        "replication",
        "adversary",
        "proofs",
    ]
    lines = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert sum(lines.values()) <= 2100
    assert not [name for name in lines if name.startswith("replication.extraction")]


def test_the_version_3_sample_is_valid_alone_and_with_its_policy():
    alone, compared = (check(SAMPLES / "ratio-v3.json", policy=each) for each in (None, Eager()))
    assert alone.valid and not alone.policy_compared and "≤ 2·OPT + 0" in alone.statement
    assert compared.valid and compared.policy_compared
    assert not check(SAMPLES / "ratio-v3.json", policy=Tossing()).valid


def altered(tmp_path, change):
    document = json.loads((SAMPLES / "ratio-v3.json").read_text())
    change(document["table"])
    (path := tmp_path / "altered.json").write_text(json.dumps(document))
    return path


def first_miss(table):
    return next(line for line in table if line["transfers"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: first_miss(table).update(transfers=0), "without a transfer"),
        (lambda table: table[0]["after"].update(copies=[]), "drops the last"),
        (lambda table: table[0].update(set=[]), "without being set"),
        (lambda table: table[0].update(set=[[0, "-1"]]), "a duration"),
        (lambda table: table[0].update(chance="1/2"), "add up"),
        (lambda table: table.append(table[0]), "add up"),
        (lambda table: table[0].update(on=["wait", 0]), "the event"),
    ],
)
def test_a_table_that_breaks_the_rules_is_an_error(tmp_path, change, words):
    with pytest.raises(InputError, match=words):
        check(altered(tmp_path, change))


@pytest.mark.parametrize(
    "change", [lambda table: table.pop(0), lambda table: first_miss(table).update(transfers=2)]
)
def test_a_changed_table_is_rejected(tmp_path, change):
    assert not check(altered(tmp_path, change)).valid
    assert not check(altered(tmp_path, change), policy=Eager()).valid


def test_a_local_rule_is_compared_row_by_row(tmp_path):
    class Patient(Expiring):
        def duration(self, system, request):
            return 2

    paths = tmp_path / "eager.json", tmp_path / "patient.json"
    for policy, path in zip((Eager(), Patient()), paths, strict=True):
        ratio(policy, servers="any", predictions="correct").write_certificate(path)
    good, worse = (json.loads(path.read_text()) for path in paths)
    assert Fraction(good["upper"]) < Fraction(worse["lower"])
    paths[0].write_text(json.dumps(good | {"fingerprint": worse["fingerprint"]}))
    assert "does not give" in check(paths[0], policy=Patient()).statement
