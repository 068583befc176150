import random
from itertools import accumulate

from replication import Instance, optimum
from tests.benchmarks.measure import best_of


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
