"""The paper's equations and lemmas, evaluated on one partition."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from replication.analysis.partitions import Partition
from replication.bounds import consistency, robustness


class Comparison(NamedTuple):
    """The statement `left` ≤ `right`, or `left` = `right`."""

    name: str
    left: Fraction | int
    relation: str
    right: Fraction | int

    @property
    def slack(self) -> Fraction:
        return Fraction(self.right - self.left)

    @property
    def holds(self) -> bool:
        return self.slack == 0 if self.relation == "=" else self.slack >= 0


def comparisons(part: Partition, alpha: Fraction, *, correct: bool) -> Iterator[Comparison]:
    """Those that apply to this partition of a run of Algorithm 1."""
    if part.case == "A":
        requests = part.instance.requests
        step = requests[part.end].time - requests[part.end - 1].time
        yield Comparison("Case A", part.offline, "=", step + part.instance.transfer_cost)
    else:
        yield from _for_any_predictions(part)
        if correct:
            yield from _for_correct_predictions(part, alpha)
    if alpha:
        yield Comparison("Robustness", part.online, "≤", robustness(alpha) * part.offline)
    if correct:
        yield Comparison("Consistency", part.online, "≤", consistency(alpha) * part.offline)


def _for_any_predictions(part: Partition) -> Iterator[Comparison]:
    transfer = part.instance.transfer_cost
    transfers = transfer * len(part.of_type(1, 2))
    expired, regular, special = part.of_type(1, 2, 4), part.of_type(3), part.special_sentinels
    offline = part.gaps(part.sentinels | part.local) + transfer * len(part.transferred)
    online = transfers + part.intended(expired) + part.special_time + part.gaps(regular)
    upper = transfers + part.intended(expired - special) + part.gaps(regular | special)
    yield Comparison("Equation 1", part.offline, "=", offline)
    yield Comparison("Equation 2", part.online, "=", online)
    yield Comparison(
        "Equation 3", part.special_time + part.intended(special), "≤", part.gaps(special)
    )
    yield Comparison("Proposition 7", len(special & regular), "=", 0)
    yield Comparison("Equation 4", part.online, "≤", upper)


def _for_correct_predictions(part: Partition, alpha: Fraction) -> Iterator[Comparison]:
    transfer, special = part.instance.transfer_cost, part.special_sentinels
    r1, r2, r4 = (len(part.of_type(kind)) for kind in (1, 2, 4))
    expired, x = r1 + r2 + r4, len(special)
    regular = part.gaps(part.of_type(3))
    stored = part.gaps(part.of_type(3) | special)
    online = transfer * ((r1 + r2) * (1 + alpha) + r4 * alpha) + part.special_time + regular
    by_type = sum(len(part.sentinels & part.of_type(kind)) for kind in (1, 2, 3, 4))
    yield Comparison("Equation 5", part.online, "=", online)
    yield Comparison(
        "Lemma 1", part.special_time, "≤", part.gaps(special) - (r2 + r4) * alpha * transfer
    )
    yield Comparison("Equation 6", part.online, "≤", transfer * (r1 * (1 + alpha) + r2) + stored)
    yield Comparison("Equation 7", len(part.cover), "=", by_type)
    yield Comparison("Equation 8", transfer * (expired - x) + stored, "≤", part.offline)
    yield Comparison("|X| ≤ |R2|+|R4|", x, "≤", r2 + r4)
    if expired:
        ratio = part.online / part.offline
        yield Comparison(
            "Equation 9", ratio, "≤", 1 + alpha + (x - (r2 + r4) * alpha - r4) / expired
        )
        yield Comparison("Equation 10", ratio, "≤", 1 + alpha + (x * (1 - alpha) - r4) / expired)
    if len(part.cover) >= 2 and x:
        yield Comparison("Lemma 2", max(2 * x - 1, 2), "≤", expired)
    if len(part.cover) == 1 and part.end in part.of_type(1, 2):
        yield Comparison("Lemma 3", 2, "≤", expired)
