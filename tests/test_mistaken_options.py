"""Slips that would otherwise give a plausible answer to another question."""

import json
from pathlib import Path

import pytest

MINE = """
from replication import Expiring

class Mine(Expiring):
    def duration(self, system, request):
        return {duration}

    def {method}(self, system, server=None):
        return system.transfer_cost
"""
RATIO = "ratio --servers 2 --predictions correct --policy"


def write_policy(duration="system.transfer_cost", method="helper"):
    Path("mine.py").write_text(MINE.format(duration=duration, method=method))


@pytest.mark.slow
def test_unrecognised_columns_are_named(cli):
    Path("log.csv").write_text("timestamp,region,file\n0,a,x\n4,b,x\n9,a,y\n")
    sweep = "sweep log.csv --lambdas 1 --alphas 1/2 --no-plots --jobs 1 -o out"
    result = cli(sweep, code=2)
    assert "is 'region' or 'file', name it with --server-column" in result.stderr
    assert "--object-column" in result.stderr and not Path("out").exists()
    assert "by the Zipf rule" in cli(f"{sweep} --server-column - --object-column file").stdout
    assert not cli(f"{sweep} --server-column region --object-column file").stderr


@pytest.mark.slow
def test_a_tie_goes_to_a_policy_without_predictions_and_the_users_is_shown(cli):
    write_policy()
    Path("log.csv").write_text("time,server\n0,a\n1,a\n2,a\n")
    facts = cli("sweep log.csv --lambdas 10 --policy mine.py:Mine --no-plots -o out --json")
    assert len(facts["cheapest"]) == 2
    for row in facts["cheapest"]:
        assert (row["cheapest"], row["beside"]) == ("conventional", {"conventional": 1, "Mine": 1})
        assert row["ties"] > 0


def test_a_misspelt_hook_is_named_but_a_helper_is_not(cli):
    write_policy(method="on_timeout")
    assert "nothing calls Mine.on_timeout" in cli(f"{RATIO} mine.py:Mine", code=2).stderr
    write_policy("self.on_hit(system)", "on_hit")
    assert not cli(f"{RATIO} mine.py:Mine").stderr


@pytest.mark.parametrize("name", ["mine.py", "mine.py:mine"])
def test_a_wrong_class_name_gets_the_right_one(cli, name):
    write_policy()
    assert cli(f"{RATIO} {name}", code=2).stderr.endswith("; try mine.py:Mine\n")


def test_a_float_is_not_sent_on_to_search(cli):
    write_policy("0.5")
    message = cli(f"{RATIO} mine.py:Mine", code=2).stderr
    assert "Fraction(1, 2)" in message and "replicheck search" not in message


def test_a_fine_tick_is_announced(cli):
    options = "predictive --alpha 0.333 --max-states 100"
    assert "1000 ticks" in cli(f"{RATIO} {options}", code=3).stderr


@pytest.mark.parametrize(
    ("family", "options", "warned"),
    [
        ("robustness --alpha 1/4", "--policy predictive", True),
        ("robustness --alpha 1/4", "--alpha 1/3", False),
        ("robustness --alpha 1/4", "--policy wang", False),
        ("robustness", "", False),
        ("wang", "", True),
    ],
)
def test_defaults_that_miss_a_worst_case_are_pointed_out(cli, family, options, warned):
    cli(f"generate {family} --requests 4 -o worst.json")
    assert ("was made against" in cli(f"run worst.json {options}").stderr) == warned


@pytest.mark.parametrize("policy", ["text", [], {"name": 1}, {"name": "x", "parameters": 3}])
def test_any_origin_is_read(cli, policy):
    cli("generate wang --requests 4 -o worst.json")
    document = json.loads(Path("worst.json").read_text()) | {"origin": {"policy": policy}}
    Path("worst.json").write_text(json.dumps(document))
    assert cli("run worst.json --json")["requests"] == 4


def test_a_claim_is_found_by_the_papers_name(cli):
    claims = cli("verify --list --json", "lemma 2")["claims"]
    assert {claim["source"] for claim in claims} == {"Lemma 2"}


@pytest.mark.slow
def test_a_refuted_claim_shows_its_witness(cli):
    assert "time@server: 0@1 " in cli("verify cover-as-printed").stdout


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("pass", "the duration is None"),
        ("request.prediction", "it has came_within, hit, server, within"),
    ],
)
def test_a_slip_in_a_policy_is_explained(cli, line, advice):
    head = "from replication import Expiring\nclass Mine(Expiring):\n"
    Path("mine.py").write_text(f"{head}    def duration(self, system, request): {line}")
    message = cli("ratio --policy mine.py:Mine --servers 2 --predictions any", code=2).stderr
    assert advice in message and "line 3" in message
