"""The unit in which costs are given changes no ratio."""

from fractions import Fraction

import pytest

from adversary import ratio, search
from replication import Instance, Predictive, Randomized, Simulation, Wang, expected_cost, simulate
from replication.files import write_instance

pytestmark = pytest.mark.filterwarnings("ignore:the cheapest storage rate")
ROWS = [(0, "a"), (1, "b"), (3, "a"), (4, "b"), (11, "a"), (12, "b"), (14, "a")]


def priced(unit, dearer=1):
    return Instance.of(ROWS, transfer_cost=4 * unit, rates={"a": unit, "b": dearer * unit})


@pytest.mark.parametrize("unit", [Fraction(3, 100), Fraction(7)])
@pytest.mark.parametrize("policy", [Predictive(), Wang(), Randomized()])
@pytest.mark.parametrize("dearer", [1, 3])
def test_a_run_costs_the_same_in_any_unit(policy, unit, dearer):
    instance, plain = priced(unit, dearer), priced(1, dearer)
    run, expected = simulate(policy, instance), simulate(policy, plain)
    assert instance.requests == plain.requests and run.schedule == expected.schedule
    assert (run.cost, run.ratio) == (unit * expected.cost, expected.ratio)
    assert expected_cost(policy, instance).cost == unit * expected_cost(policy, plain).cost
    live = Simulation(policy, transfer_cost=instance.transfer_cost, rates=instance.rates)
    for time, server, within in instance.requests:
        live.request(time, server, within=within)
    assert live.cost == run.cost


def test_the_command_runs_a_stored_instance_in_its_own_unit(cli):
    write_instance(priced(Fraction(1, 50)), "cents.json")
    facts, expected = cli("run cents.json --json"), simulate(Predictive(), priced(1))
    assert (facts["cost"], facts["ratio"]) == (str(expected.cost / 50), str(expected.ratio))


@pytest.mark.slow
def test_a_question_is_rescaled_and_says_so(cli):
    question = {"servers": 2, "predictions": "correct", "rates": [3, 3]}
    with pytest.warns(UserWarning, match="cheapest storage rate is 3"):
        assert ratio(Predictive(), **question).strict_ratio == Fraction(11, 6)
    assert search(Predictive(), requests=3, bound="7/4", **question).verdict == "refuted"
    facts = cli("ratio --policy predictive --rates 3,3 --predictions correct -o w.json --json")
    assert (facts["scope"]["lambda"], facts["scope"]["rates"]) == ("1/3", ["1", "1"])
    assert cli("run w.json --json")["ratio"] == facts["witness"]["ratio"]


def test_a_tight_family_has_its_alpha_whatever_the_policy(cli):
    command = "generate robustness --alpha 1/4 --requests 4 --json"
    expected = cli(f"{command} -o a.json")["optimum"]
    assert cli(f"{command} --policy wang -o b.json")["optimum"] == expected
