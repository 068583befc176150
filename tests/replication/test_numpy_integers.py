"""A fraction may hold NumPy's integers, which overflow. Costs must stay exact."""

from fractions import Fraction

import numpy as np

from replication import (
    Expiring,
    Instance,
    Predictive,
    simulate,
)
from replication.model import Request
from tests.helpers.policy_source import ONE


def test_numpy_integers_inside_a_fraction_do_not_overflow():
    def cost(kind):
        times = [Fraction(kind(t), 10**6) for t in (0, 7_000_003, 4_100_000_931, 4_900_123_457)]
        alpha, transfer = Fraction(kind(1), kind(3)), Fraction(kind(60))
        requests = tuple(Request(time, n % 2, False) for n, time in enumerate(times))
        direct = Instance(requests, transfer, (ONE, ONE), ("0", "1"))
        built = Instance.of(requests, transfer_cost=transfer)
        return {simulate(Predictive(alpha), each).cost for each in (direct, built)}

    overlap = 20 - Fraction("7.000003")
    assert cost(np.int64) == cost(int) == {Fraction("4900.123457") + 3 * 60 + overlap}


def test_a_duration_that_holds_numpy_integers_is_exact():
    class Narrow(Expiring):
        def duration(self, system, request):
            return Fraction(np.int32(10**6), np.int32(1))

    assert simulate(Narrow(), Instance.of([(0, 0), (0, 1), (10**7, 1)])).cost == 10**7 + 10**6 + 1
