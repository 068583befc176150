"""The strict ratios of many policies, in worker processes. No policy's failure stops another."""

import math
from collections.abc import Sequence
from contextlib import closing
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

from adversary.queries.asking import Servers, fingerprint, ratio
from adversary.ratios.competitive import Ratio, Value
from adversary.tables.differential import require_same
from replication.errors import LimitReached, PolicyError, UnsupportedPolicy
from replication.policy import Policy
from replication.runtime.tasks import Stopped, run_tasks

MEASURES = {"consistency": "correct", "robustness": "any"}
"""The predictions under which each is taken."""


class Network(NamedTuple):
    """The servers on which the policies are compared, and the largest graph to build."""

    servers: Servers
    rates: Sequence[Fraction] | None
    max_states: int


class Measurement(NamedTuple):
    """One ratio of one policy. Without a `strict` value, `note` says why."""

    strict: Value | None = None
    long_run: Value | None = None
    note: str | None = None
    refused: bool = False
    fingerprint: str | None = None


class _Order(NamedTuple):
    number: int
    measure: str
    policy: Policy


def measure_all(
    policies: Sequence[Policy], network: Network, *, jobs: int | None, seconds_each: float
) -> list[dict[str, Measurement]]:
    """Find the consistency and the robustness of each policy.

    A worker has only a copy of a policy, so its table is compared with the caller's. If they
    differ, or no copy can be made, the policy is analysed here. Under a time limit it is refused
    instead, as only a worker can be stopped.
    """
    orders = [_Order(n, measure, each) for n, each in enumerate(policies) for measure in MEASURES]
    found: list[dict[str, Measurement]] = [{} for _ in policies]
    own_fingerprint = cache(lambda n: fingerprint(policies[n], network.servers, network.rates, 1))
    can_work_here = seconds_each == math.inf
    answers = run_tasks(
        partial(_measure, network),
        orders,
        title="ratios",
        total=len(orders),
        jobs=jobs,
        seconds_each=seconds_each,
        in_order=False,
    )
    try:
        with closing(answers):
            for (number, measure, policy), answer in answers:
                if isinstance(answer, Stopped):
                    answer = Measurement(note=answer.reason)
                try:
                    if answer.fingerprint:
                        require_same(policy, [own_fingerprint(number)], [answer.fingerprint])
                except PolicyError as error:
                    answer = Measurement(note=str(error), refused=True)
                if not (answer.refused and can_work_here):
                    found[number][measure] = answer
    except UnsupportedPolicy:  # a policy cannot be sent to a worker
        if not can_work_here:
            raise
    for order in orders:
        if order.measure not in found[order.number]:
            found[order.number][order.measure] = _measure(network, order)
    return found


def _measure(network: Network, order: _Order) -> Measurement:
    servers, rates, max_states = network
    policy, predictions = order.policy, MEASURES[order.measure]
    try:
        result = ratio(
            policy, servers=servers, predictions=predictions, rates=rates, max_states=max_states
        )
    except PolicyError as error:
        return Measurement(note=str(error), refused=True)
    except LimitReached as error:
        return Measurement(note=str(error))
    note = None
    if result.strict_ratio is None and not isinstance(result, Ratio):
        note = (
            f"no strict {order.measure} is known for any number of servers; "
            f"in the long run it is from {result.lower} to {result.upper}"
        )
    return Measurement(result.strict_ratio, result.ratio, note, fingerprint=result.fingerprint)
