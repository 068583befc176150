"""Find the weights of `randomized`: change one by 1, while that lowers the exact ratio enough."""

from functools import cache
from itertools import product

from adversary import ratio
from tests.helpers.support import Weighted

START, LEAST_GAIN = (2, 2, 2, 2, 3, 3, 3, 5), 0.001


@cache
def exact(weights, servers=2):
    return ratio(
        Weighted(weights), servers=servers, predictions="any", max_states=20_000
    ).strict_ratio


def neighbours(weights):
    for place, step in product(range(len(weights)), (1, -1)):
        if weights[place] + step >= 0:
            yield (*weights[:place], weights[place] + step, *weights[place + 1 :])


def row(weights, servers=2):
    found = exact(weights, servers)
    return f"{weights} on {servers} servers", f"{found} ≈ {float(found):.4f}", "deterministic: 2"


def rows():
    weights = START
    yield row(weights)
    while exact(best := min(neighbours(weights), key=exact)) < exact(weights) - LEAST_GAIN:
        yield row(weights := best)
    yield row(weights, 3)
