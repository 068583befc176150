"""What a module and a constructor do cannot make a verdict mislead."""

import json
import os
import subprocess
from fractions import Fraction
from pathlib import Path

import polars
import pytest

from adversary import prove, ratio, tradeoff
from proofs import check
from replication import Expiring, UnsupportedPolicy
from replication.loading.classes import policy_class
from tests.helpers.support import COMMAND

QUESTION = "--servers 2 --predictions any"
SOURCE = """\
import random, time
from fractions import Fraction
from replication import Expiring
SHARES = [Fraction(1, 3), Fraction(1)]
{module}
class Mine(Expiring):
    def __init__(self, alpha=Fraction(1), cap=Fraction(1)):
        {constructor}
    def duration(self, system, request):
        return system.transfer_cost * (1 if request.within else {share})
"""


def write(module="", constructor="pass", share="self.share"):
    source = SOURCE.format(module=module, constructor=constructor, share=share)
    Path("mine.py").write_text(source)


@pytest.mark.slow
@pytest.mark.set_up
@pytest.mark.parametrize(
    ("module", "constructor"),
    [
        ("", "self.share = random.Random().choice(SHARES)"),
        ("DRAWN = random.choice(SHARES)", "self.share = DRAWN"),
        ("", "self.share = SHARES[time.perf_counter_ns() // 1000 % 2]"),
        ("", "self.share = dict(zip({'brief', 'lasting'}, SHARES))['brief']"),
        ("MADE = []", "MADE.append(0); self.share = Fraction(1, len(MADE) + random.randrange(2))"),
    ],
)
def test_chance_in_the_set_up_is_refused(cli, module, constructor):
    write(module, constructor)
    said = cli(f"prove --policy mine.py:Mine {QUESTION} --bound 2", code=2).stderr
    assert "another policy from one time to the next: `self.share` was" in said


@pytest.mark.slow
@pytest.mark.set_up
def test_chance_that_matters_on_a_part_of_the_range_is_refused(cli):
    write("CAP = 1 - random.choice(SHARES) / 100", "self.share = min(alpha, CAP)")
    command = f"prove --policy mine.py:Mine {QUESTION} --for alpha=1/2..1 --bound 3"
    assert "`CAP` was" in cli(command, code=2).stderr


@pytest.mark.set_up
def test_a_class_that_cannot_be_loaded_again_is_built_again():
    import random

    class Drawn(Expiring):
        def __init__(self):
            self.share = Fraction(1, random.randrange(1, 3))

        def duration(self, system, request):
            return self.share

    with pytest.raises(UnsupportedPolicy, match="from one time to the next"):
        ratio(Drawn(), servers=2, predictions="any")


@pytest.mark.slow
def test_a_seeded_draw_is_a_constant_and_a_file_may_ask_for_a_verdict(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("print('loading')", "self.share = random.Random(0).choice(SHARES)")
    ask = "from adversary import ratio\nratio(Mine(), servers=1, predictions='any')\n"
    Path("mine.py").write_text(Path("mine.py").read_text() + ask)
    command = [COMMAND, *f"prove --policy mine.py:Mine {QUESTION} --bound 2 --json".split()]
    environment = os.environ | {"PYTHONHASHSEED": "77"}
    done = subprocess.run(command, capture_output=True, env=environment, timeout=300, check=True)
    assert "which reads self.share = 1," in json.loads(done.stdout)["theorem"]


@pytest.mark.slow
def test_each_setting_is_sealed_before_the_next_is_built(cli):
    write("TABLE = {}", "TABLE['beyond'] = alpha", "TABLE['beyond']")
    points = cli("tradeoff --policy mine.py:Mine --vary alpha=1/4,1/2,1 --json")["points"]
    assert [point["robustness"] for point in points] == ["5", "3", "2"]


@pytest.mark.slow
@pytest.mark.parametrize("share", ["TABLE['beyond']", "eval('TABLE')['beyond']"])
def test_a_sweep_runs_each_setting_with_its_own_constants(cli, share):
    write("TABLE = {}", "TABLE['beyond'] = alpha", share)
    Path("log.csv").write_text("time,server\n0,a\n1,b\n3,a\n4,b\n7,a\n20,b\n")
    options = "--lambdas 4 --alphas 1/4,1 --accuracies 0 --no-compare --no-plots -o out"
    cli(f"sweep log.csv --policy mine.py:Mine --policy predictive {options}")
    rows = polars.read_csv("out/results.csv").filter(predictor="random").sort("alpha")
    mine, ours = (rows.filter(policy=name)["cost"].to_list() for name in ("Mine", "predictive"))
    assert mine == ours and mine[0] != mine[1]


@pytest.mark.slow
@pytest.mark.set_up
def test_an_instance_may_leave_nothing_behind_for_the_next(cli):
    write("FIRST = {}", "self.share = FIRST.setdefault('share', alpha)")
    with pytest.raises(UnsupportedPolicy, match="from one time to the next"):
        tradeoff("mine.py:Mine", vary={"alpha": ["1/4", "1/2", 1]})


def test_a_theorem_names_the_arguments_and_the_constants(cli):
    write("SCALE = 4", "self.alpha = alpha / 4", "self.alpha * SCALE / 4")
    command = f"prove --policy mine.py:Mine --param alpha=4 {QUESTION} --bound 2"
    theorem = cli(f"{command} --certificate c.json --json")["theorem"]
    assert theorem.startswith("Mine(alpha=4, cap=1), which reads self.alpha = 1; SCALE = 4, has")
    recorded = json.loads(Path("c.json").read_text())["policy"]
    assert recorded["parameters"] == {"alpha": "4", "cap": "1"}
    assert recorded["constants"] == {"self.alpha": "1", "SCALE": "4"}
    assert cli("check c.json --policy mine.py:Mine --json")["valid"]


def test_a_policy_that_was_changed_is_not_named_by_its_arguments(cli):
    write(constructor="self.share = alpha")
    policy = policy_class("mine.py:Mine")(Fraction(1, 4))
    policy.share = 1
    statement = prove(policy, 2, servers=2, predictions="any").statement
    assert statement.startswith("Mine(changed since it was built), which reads self.share = 1,")


@pytest.mark.slow
def test_check_compares_the_given_parameters_on_the_whole_range(cli):
    write(constructor="self.share = min(alpha, cap)")
    question = f"{QUESTION} --for alpha=1/2..1 --bound 1+1/alpha --certificate c.json"
    cli(f"prove --policy mine.py:Mine {question}")
    for cap, code in (("1", 0), ("2", 0), ("3/4", 1)):
        said = cli(f"check c.json --policy mine.py:Mine --param cap={cap} --json", code=code)
        assert f"Mine(cap={cap})" in said["statement"]
    changed = policy_class("mine.py:Mine")(Fraction(1, 2))
    changed.share = 0
    assert not check("c.json", policy=changed).valid
