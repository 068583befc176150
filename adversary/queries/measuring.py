"""The strict ratios of many policies, in worker processes. No policy's failure stops another."""

from collections.abc import Sequence
from contextlib import closing
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from adversary.queries.asking import ratio
from adversary.ratios.asking import Servers, Setting
from adversary.ratios.competitive import Ratio, Value
from replication.errors import LimitReached, PolicyError
from replication.policy import Policy
from replication.runtime.tasks import Stopped, run_tasks
from replication.sealing.verdicts import seal

MEASURES = {"consistency": "correct", "robustness": "any"}
"""The predictions under which each is taken."""


class Network(NamedTuple):
    """The servers on which the policies are compared, and the largest graph to build."""

    servers: Servers
    rates: Sequence[Fraction] | None
    max_states: int | None


class Measurement(NamedTuple):
    """One ratio of one policy. Without a `strict` value, `note` says why."""

    strict: Value | None = None
    long_run: Value | None = None
    note: str | None = None
    refused: bool = False


class _Order(NamedTuple):
    number: int
    measure: str
    policy: Policy


def measure_all(
    policies: Sequence[Policy], network: Network, *, jobs: int | None, seconds_each: float
) -> list[dict[str, Measurement]]:
    """Find the consistency and the robustness of each sealed policy."""
    orders = [_Order(n, measure, each) for n, each in enumerate(policies) for measure in MEASURES]
    found: list[dict[str, Measurement]] = [{} for _ in policies]
    answers = run_tasks(
        partial(_measure, network),
        orders,
        title="ratios",
        total=len(orders),
        jobs=jobs,
        seconds_each=seconds_each,
        in_order=False,
    )
    with closing(answers):
        for (number, measure, _), answer in answers:
            if isinstance(answer, Stopped):
                answer = Measurement(note=answer.reason)
            found[number][measure] = answer
    for policy, measured in zip(policies, found, strict=True):
        try:
            if any(each.long_run or each.strict for each in measured.values()):
                Setting(seal(policy), network.servers, network.rates).confirm()
        except PolicyError as error:
            measured |= dict.fromkeys(MEASURES, Measurement(note=str(error), refused=True))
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
            f"no strict {order.measure} is known; "
            f"in the long run it is from {result.lower} to {result.upper}"
        )
    return Measurement(result.strict_ratio, result.ratio, note)
