"""Section 5: cut an optimal schedule into partitions, and name the sets that sections 6-7 use."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from replication.analysis.allocation import Share, allocate
from replication.model import Instance
from replication.offline import Span, optimal_spans
from replication.simulation import Run


@dataclass(frozen=True)
class Partition:
    """The requests r_d to r_e. Sets of requests are sets of their indices."""

    instance: Instance
    shares: dict[int, Share]
    start: int  # d
    end: int  # e
    case: str
    cover: Sequence[Span]  # Q, in order; empty in Case A
    offline: Fraction  # OPT(d,e)

    @property
    def requests(self) -> range:
        return range(self.start + 1, self.end + 1)

    @property
    def online(self) -> Fraction:
        """Online(d,e)."""
        return sum((self.shares[index].cost for index in self.requests), Fraction(0))

    def of_type(self, *types: int) -> set[int]:
        """R1 to R4, or a union of them."""
        return {index for index in self.requests if self.shares[index].type in types}

    @property
    def sentinels(self) -> set[int]:
        """R_Q."""
        return {span.last for span in self.cover}

    @property
    def local(self) -> set[int]:
        """R_L."""
        return {i for i in self.requests if not self.instance.is_long(i)} - self.sentinels

    @property
    def transferred(self) -> set[int]:
        """R_T."""
        return set(self.requests) - self.sentinels - self.local

    @property
    def special_cover(self) -> list[Span]:
        """X: the periods of Q with a special copy before the next one starts."""
        ends = [*(span.first for span in self.cover[1:]), self.end]
        special = self.of_type(2, 4)
        return [
            span
            for span, end in zip(self.cover, ends, strict=False)
            if not special.isdisjoint(range(span.first + 1, end + 1))
        ]

    @property
    def special_sentinels(self) -> set[int]:
        """R_X."""
        return {span.last for span in self.special_cover}

    def gaps(self, indices: Iterable[int]) -> Fraction:
        return sum(filter(None, map(self.instance.gap, indices)), Fraction(0))

    def intended(self, indices: Iterable[int]) -> Fraction:
        return sum((self.shares[index].intended for index in indices), Fraction(0))

    @property
    def special_time(self) -> Fraction:
        return sum((self.shares[index].special for index in self.requests), Fraction(0))


def partitions(run: Run) -> Iterator[Partition]:
    instance, shares = run.instance, allocate(run)
    requests = instance.requests
    ending: dict[int, list[Span]] = {index: [] for index in range(len(requests))}
    for span in optimal_spans(instance):
        ending[span.last].append(span)
    # earliest[i]: of the copies held just after request i, the one that starts first.
    earliest: dict[int, Span] = {}
    first = None
    for index in reversed(range(len(requests) - 1)):
        first = min(filter(None, [first, *ending[index + 1]]), key=lambda span: span.first)
        earliest[index] = first
    cuts = [index for index in range(len(requests) - 1) if earliest[index].first == index]

    def is_local(index: int) -> bool:
        return any(span.server == requests[index].server for span in ending[index])

    for start, end in pairwise([*cuts, len(requests) - 1]):
        inside = range(start + 1, end + 1)
        offline = instance.transfer_cost * sum(not is_local(index) for index in inside)
        offline += sum(requests[i].time - requests[s.first].time for i in inside for s in ending[i])
        cover = [span for span in ending[end] if span.server == requests[end].server]
        while cover and cover[-1].first > start:
            cover.append(earliest[cover[-1].first])
        yield Partition(instance, shares, start, end, "B" if cover else "A", cover[::-1], offline)
