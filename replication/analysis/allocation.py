"""Section 4.1's request types and costs, and section 8's mispredictions."""

from fractions import Fraction
from typing import NamedTuple

from replication.errors import InputError
from replication.exact import Number, proportion, quotient
from replication.model import Instance
from replication.offline import optimum_lower_bound
from replication.simulation import Run

_TYPES = {(False, False): 1, (False, True): 2, (True, False): 3, (True, True): 4}
"""By whether a request is served locally, and whether by a special copy."""


class Share(NamedTuple):
    """One request's part of the allocated cost."""

    type: int
    intended: Fraction
    """l_i. A server's first request takes over the copy that trails some last request."""
    special: Fraction
    """t_i - t'_i, or 0 for Types 1 and 3."""
    cost: Fraction


def allocate(run: Run) -> dict[int, Share]:
    """Proposition 2, by the index of each request after r0."""
    instance, requests = run.instance, run.instance.requests
    if run.allocated_cost is None or not instance.has_unit_rates:
        raise InputError("section 4.1 covers policies that vary only durations, at rates of 1")
    last_at = {request.server: index for index, request in enumerate(requests)}
    trailing = iter(sorted(last_at.values()))
    shares = {}
    for index, (hit, special, _) in enumerate(run.services[1:], 1):
        before = instance.previous[index]
        before = next(trailing) if before is None else before
        intended = run.services[before].duration or Fraction(0)
        if hit:
            cost = requests[index].time - requests[before].time
        else:
            cost = special + intended + instance.transfer_cost
        shares[index] = Share(_TYPES[hit, special > 0], intended, special, cost)
    return shares


class Mispredictions(NamedTuple):
    """M1, M2 and M3, as the indices of the requests that carry the wrong predictions."""

    harmless: list[int]
    too_short: list[int]
    too_long: list[int]
    """Includes `within` after a server's last request, which no request judges.

    The paper's M3 is the rest. With these added, the penalty also covers correcting them.
    """
    penalty: Fraction
    """λ|M2| + (2-α)λ|M3|."""
    ratio_increase: Fraction | None
    """Equation 11: the penalty over OPTL. None if only OPTL is 0."""


def mispredictions(instance: Instance, alpha: Number) -> Mispredictions:
    """Sort the wrong predictions into section 8's sets, and bound what they cost Algorithm 1."""
    alpha = proportion(alpha, "alpha")
    if not instance.has_unit_rates:
        raise InputError("section 8 covers rates of 1")
    requests, transfer = instance.requests, instance.transfer_cost
    harmless: list[int] = []
    too_short: list[int] = []
    for request, before in zip(requests, instance.previous, strict=True):
        if before is not None and instance.truth[before] and not requests[before].within:
            covered = request.time - requests[before].time <= alpha * transfer
            (harmless if covered else too_short).append(before)
    too_long = [i for i, truth in enumerate(instance.truth) if requests[i].within and not truth]
    penalty = transfer * (len(too_short) + (2 - alpha) * len(too_long))
    increase = quotient(penalty, optimum_lower_bound(instance)) if penalty else Fraction(0)
    return Mispredictions(harmless, too_short, too_long, penalty, increase)
