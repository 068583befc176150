import random
import time
from fractions import Fraction
from itertools import accumulate

from replication import Instance, optimum
from tests.benchmarks.measure import best_of
from tests.helpers.plain_optimum import optimum_in_fractions


def seconds(requests, servers):
    draw = random.Random(0)
    times = accumulate(draw.randrange(100) for _ in range(requests + 1))
    instance = Instance.of(((t, draw.randrange(servers)) for t in times), transfer_cost=300)
    return best_of(5, lambda: optimum(instance))


def rows():
    small, large, wide = seconds(10**5, 10), seconds(10**6, 10), seconds(10**6, 1000)
    yield (
        "10^6 requests",
        f"{large:.2f} s, {large / small:.1f} times as long",
        f"10^5: {small:.3f} s",
    )
    yield "1,000 servers", f"{wide:.2f} s, {wide / large:.2f} times as long", f"10: {large:.2f} s"
    yield distinct_rates()


def distinct_rates():
    draw = random.Random(0)
    times = accumulate(draw.randrange(100) for _ in range(1001))
    rates = {str(server): 1 + Fraction(server, 1000) for server in range(1000)}
    rows = [(t, str(draw.randrange(1000))) for t in times]
    instance = Instance.of(rows, transfer_cost=300, rates=rates)
    slow, expected = cpu_seconds(optimum_in_fractions, instance)
    fast, found = cpu_seconds(optimum, instance)
    assert found == expected
    return (
        "Distinct rates, 1,000 requests on 1,000 servers",
        f"{fast:.2f} CPU s, {slow / fast:.0f} times as fast",
        f"the same recurrence in fractions: {slow:.1f} CPU s",
    )


def cpu_seconds(work, instance):
    start = time.process_time()
    result = work(instance)
    return time.process_time() - start, result
