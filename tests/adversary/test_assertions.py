"""The helpers for users' tests mean what the paper means."""

import warnings

import pytest

from adversary.testing import assert_consistency, assert_ratio, assert_robustness
from replication import FixedTTL, LimitReached, Predictive, Wary
from tests.helpers.local_rules import Tabulated


@pytest.mark.parametrize("servers", [2, "any"])
def test_the_papers_bounds_hold_and_no_lower_ones(servers):
    with warnings.catch_warnings(action="error"):
        assert_consistency(Predictive("1/2"), "11/6", servers=servers)
        assert_robustness(Predictive("1/2"), 3, servers=servers)
    with pytest.raises(AssertionError, match="time,server,prediction"):
        assert_consistency(Predictive("1/2"), "9/5", servers=servers)
    with pytest.raises(AssertionError, match="above 29/10"):
        assert_robustness(Predictive("1/2"), "29/10", servers=servers)


def test_a_bound_that_needs_a_constant_fails_unless_that_is_asked_for():
    assert_ratio(Wary("1/2"), 2, predictions="any", strict=False)
    with pytest.raises(AssertionError, match="strict ratio 7/3"):
        assert_ratio(Wary("1/2"), 2, predictions="any")
    with pytest.raises(AssertionError, match="strict ratio 7/3"):
        assert_robustness(Wary("1/2"), "2333333/1000000")


def test_a_bound_for_two_servers_can_fail_on_many():
    assert_robustness(FixedTTL(2), "5/2")
    with pytest.raises(AssertionError, match="has ratio 3"):
        assert_robustness(FixedTTL(2), "5/2", servers="any")


@pytest.mark.slow
def test_an_unknown_strict_ratio_is_no_success():
    policy = Tabulated((1, 3, 1, 3, 1, 1, 1, 1), (1,) * 8)  # only r0 keeps its copy for 3
    with pytest.raises(LimitReached, match="not known"):
        assert_robustness(policy, 2, servers="any")


@pytest.mark.slow
def test_a_profile_for_distinct_rates(cli):
    entries = cli("ratio --policy by-rate --rates 1,2 --json")["profile"]
    assert {entry["servers"] for entry in entries} == {2} and entries[1]["long_run"] == "2"
    assert "are divided" in cli("ratio --policy by-rate --rates 2,4 --predictions any").stderr
