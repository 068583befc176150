import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adversary.testing import instances
from replication import (
    InputError,
    Instance,
    Predictive,
    optimal_schedule,
    optimum,
    simulate,
    validate,
)
from replication.analysis.inequalities import slacks
from replication.analysis.partitions import partitions
from replication.schedule import Copy, Schedule, Transfer
from tests.helpers.plain_optimum import optimum_in_fractions
from tests.helpers.support import HALF, optimum_by_holders

RATES = st.sampled_from([(1, 1, 1, 1), ("3/2", "3/2"), (1, 2, 5), (3, 1, "1/4", 2), (2, 2, 1)])


@pytest.mark.slow
@settings(max_examples=400)
@given(RATES.flatmap(lambda rates: instances(rates=rates, transfer_cost="4/3")))
def test_the_optimum_equals_the_dynamic_program_and_its_schedule(instance):
    best = optimum_by_holders(instance)
    assert optimum(instance) == best == validate(instance, optimal_schedule(instance))


@pytest.mark.parametrize(
    ("copies", "transfers", "message"),
    [
        ([(0, 0, 2)], [], "server 1 needs a copy"),
        ([(0, 0, 1)], [(2, 0, 1)], "server 0 sends a copy that it lacks"),
        ([(0, 0, HALF), (0, 1, 2)], [(2, 0, 1)], "at time 1 server 0 needs"),
        ([], [(2, 0, 1), (2, 1, 0)], "sends a copy that it lacks"),
        ([(0, 0, 3)], [(2, 0, 1)], "outside the instance"),
    ],
)
def test_the_validator_rejects(copies, transfers, message):
    schedule = Schedule([Copy(*copy) for copy in copies], [Transfer(*each) for each in transfers])
    with pytest.raises(InputError, match=message):
        validate(Instance.of([(0, "a"), (2, "b")]), schedule)


@pytest.mark.slow
@settings(max_examples=200)
@given(st.sampled_from(["any", "correct"]).flatmap(lambda kind: instances(predictions=kind)))
def test_no_inequality_has_negative_slack(instance):
    parts = list(partitions(simulate(Predictive(HALF), instance)))
    assert sum((part.offline for part in parts), Fraction(0)) == optimum(instance)
    for part in parts:
        for row in slacks(part, HALF, correct=instance.predicted_correctly):
            assert row["slack"] == 0 if row["relation"] == "=" else row["slack"] >= 0, row


@pytest.mark.parametrize("seed", range(20))
def test_distinct_rates_on_many_servers_agree_with_the_plain_recurrence(seed):
    draw = random.Random(seed)
    rates = {str(s): Fraction(draw.randint(1, 30), draw.randint(1, 13)) for s in range(25)}
    times = sorted(Fraction(draw.randrange(200), draw.choice([7, 10])) for _ in range(60))
    rows = [(time, str(int(25 * draw.random() ** 3))) for time in times]
    instance = Instance.of(rows, transfer_cost="7/3", rates=rates)
    best = optimum_in_fractions(instance)
    assert optimum(instance) == best == validate(instance, optimal_schedule(instance))
