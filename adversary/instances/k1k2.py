"""Section 9's adversary. It sees only which servers hold copies, and always predicts `beyond`."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from adversary.instances.opponent import opponent
from replication.errors import InputError
from replication.exact import Number, positive, whole
from replication.loading.classes import describe_policy
from replication.model import MAX_REQUESTS, Instance, Request
from replication.offline import Span, schedule_of
from replication.policy import Policy
from replication.schedule import Schedule


class Subsequence(NamedTuple):
    """The requests after `start`, up to and including `end`."""

    case: int
    start: int
    end: int


@dataclass(frozen=True)
class Attack:
    """What the K1/K2 adversary made of a policy."""

    instance: Instance
    labels: dict[int, str] = field(repr=False)
    """K1a, K1b, K1c or K2, by index, from r2 on."""

    @property
    def subsequences(self) -> list[Subsequence]:
        """Split the requests as the paper does, from the back. It may leave r1 and r2 over."""
        found, end = [], len(self.instance.requests) - 1
        while self.labels.get(end) == "K2" or end > 2:
            if self.labels[end] == "K2":
                found.append(Subsequence(3, end - 1, end))
            else:
                found.append(Subsequence(1 if self.labels[end - 1] == "K2" else 2, end - 2, end))
            end = found[-1].start
        return found[::-1]

    @property
    def offline(self) -> Schedule:
        """Return the paper's strategy: a subsequence keeps one copy, at its first server."""
        requests, parts = self.instance.requests, self.subsequences
        opening = parts[0].start if parts else len(requests) - 1
        spans = [Span(0, 0, opening), Span(1, 1, opening)]
        spans += [Span(requests[start].server, start, end) for _, start, end in parts]
        return schedule_of(self.instance, spans)


def attack(policy: Policy, requests: int, *, epsilon: Number, transfer_cost: Number = 1) -> Attack:
    """Play the K1/K2 adversary against any policy."""
    transfer, epsilon = positive(transfer_cost, "lambda"), positive(epsilon, "epsilon")
    if epsilon >= transfer:
        raise InputError(f"epsilon is {epsilon}; this adversary needs 0 < ε < λ = {transfer}")
    live = opponent(policy, transfer_cost=transfer)
    latest = [Fraction(0), epsilon]
    rows, labels = list[Request](), {}

    def issue(time: Fraction, server: int) -> None:
        live.request(time, server, within=False)
        latest[server] = time
        rows.append(Request(time, server + 1, False))

    issue(Fraction(0), 0)
    issue(epsilon, 1)
    for index in range(2, whole(requests, "requests", 1, MAX_REQUESTS) + 1):
        now, here = rows[-1].time, rows[-1].server - 1
        other = 1 - here
        look = live.advance(max(now, latest[other] + transfer) + epsilon)  # the paper's t'
        if other not in live.holders:
            labels[index] = "K1a" if now <= latest[other] + transfer else "K1b"
            issue(look, other)
        elif (dropped := live.advance(now + transfer, until_dropped=other)) < now + transfer:
            labels[index] = "K1c"
            issue(dropped + epsilon, other)
        else:
            labels[index] = "K2"
            issue(now + transfer + epsilon, here)
    origin = {
        "family": "lower-bound",
        "epsilon": str(epsilon),
        "policy": describe_policy(policy),
        "labels": list(labels.values()),
    }
    return Attack(Instance.of(rows, transfer_cost=transfer, origin=origin), labels)
