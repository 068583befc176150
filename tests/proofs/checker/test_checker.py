import json
from pathlib import Path

import pytest

from proofs import check
from replication import Conventional, InputError
from tests.helpers.support import SAMPLES


def altered(tmp_path, sample, change):
    document = json.loads((SAMPLES / sample).read_text())
    change(document)
    (path := tmp_path / "altered.json").write_text(json.dumps(document))
    return path


def some_key(table):
    return list(table)[len(table) // 2]


def shift(row, index, amount):
    row[index] += amount


@pytest.mark.parametrize(
    ("sample", "words"), [("ratio-v1.json", "≤ 11/6·OPT + 0"), ("game-v1.json", "below 3/2")]
)
def test_version_1_samples_are_valid(sample, words):
    checked = check(SAMPLES / sample)
    assert checked.valid and words in checked.statement


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda d: d.update(ratio="10/6"), "potential fails"),
        (lambda d: d.update(ratio="13/6"), "cycle's ratio"),
        (lambda d: d.update(ratio="unbounded"), "does not show"),
        (lambda d: d.update(additive="-1/100"), "additive constant"),
        (lambda d: d.update(predictions="any"), "missing|close|not possible"),
        (lambda d: d.update(rates=["1", "2"]), "not interchangeable"),
        (lambda d: d.update(interchangeable=[[0, 0]]), "overlap"),
        (lambda d: d.update(cycle=[]), "is empty"),
        (lambda d: d["cycle"].pop(), "does not close"),
        (lambda d: d["cycle"][0].__setitem__(2, 0), "holds no copy"),
        (lambda d: d["potential"].pop("start"), "state start is missing"),
        (lambda d: d["potential"].pop(some_key(d["potential"])), "is missing"),
        (lambda d: d["policy"]["parameters"].update(alpha="1/3"), "fingerprint"),
        (lambda d: d["policy"].update(name="wang", parameters={}), "fingerprint"),
    ],
)
def test_a_ratio_certificate_is_rejected(tmp_path, change, reason):
    checked = check(altered(tmp_path, "ratio-v1.json", change))
    assert not checked.valid and any(part in checked.statement for part in reason.split("|"))


@pytest.mark.parametrize("place", range(0, 150, 7))
def test_no_potential_can_be_lowered(tmp_path, place):
    def lower(document):
        shift(list(document["potential"].values())[place], place % 3, -1)

    assert not check(altered(tmp_path, "ratio-v1.json", lower)).valid


def break_a_promise(letters):
    def change(document):
        for name, entry in document["strategy"].items():
            if name.startswith(letters[0]):
                entry[0] = letters[1] + entry[0][1]

    return change


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda d: d.update(bound="151/100"), "credit runs out"),
        (lambda d: d.update(bound="2"), "credit runs out"),
        (lambda d: d.update(predictions="beyond"), "breaks a prediction"),
        (lambda d: d["strategy"].pop(some_key(d["strategy"])), "no answer"),
        (lambda d: [shift(entry, 1, -1) for entry in d["strategy"].values()], "negative"),
        (break_a_promise(["b0", "b"]), "breaks a prediction"),
        (break_a_promise(["w", "-"]), "breaks a prediction|no answer|credit"),
    ],
)
def test_a_game_certificate_is_rejected(tmp_path, change, reason):
    checked = check(altered(tmp_path, "game-v1.json", change))
    assert not checked.valid and any(part in checked.statement for part in reason.split("|"))


def test_another_policy_and_a_cut_off_file(cli):
    assert not check(SAMPLES / "ratio-v1.json", policy=Conventional()).valid
    Path("cut.json").write_text((SAMPLES / "ratio-v1.json").read_text()[:-200])
    assert "malformed JSON" in cli("check cut.json", code=2).stderr


def test_a_certificate_never_runs_code(tmp_path):
    (trap := tmp_path / "trap.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    path = altered(tmp_path, "ratio-v1.json", lambda d: d["policy"].update(name=f"{trap}:X"))
    with pytest.raises(InputError, match="--policy"):
        check(path)
    assert not (tmp_path / "ran").exists()


def test_a_users_policy_must_match(cli):
    source = (
        "from replication import Expiring\n"
        "class Mine(Expiring):\n"
        "    def __init__(self, share=1): self.share = share\n"
        "    def duration(self, system, request): return self.share * system.transfer_cost\n"
    )
    Path("mine.py").write_text(source)
    cli(
        "ratio --policy mine.py:Mine --param share=1/2 --servers 2 --predictions any "
        "--certificate c.json"
    )
    alone = cli("check c.json --json")
    assert alone["valid"] and not alone["policy_compared"]
    assert "No code was compared" in alone["statement"]
    compared = cli("check c.json --policy mine.py:Mine --json")
    assert compared["valid"] and compared["policy_compared"]
    Path("mine.py").write_text(source.replace("cost\n", "cost * 2\n"))
    assert "fingerprint" in cli("check c.json --policy mine.py:Mine --json", code=1)["statement"]


def test_a_lower_end_on_any_number_of_servers_speaks_of_one_constant_for_all():
    """On 4 servers alone, `wary` has the ratio 2, with a constant that grows with their number."""
    statement = check(SAMPLES / "any-servers-v2.json").statement
    assert "below 7/3 holds with any constant that does not depend on the number" in statement
