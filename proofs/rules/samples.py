"""Evidence by example: every small instance on a grid, then larger ones from Hypothesis."""

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, product

import hypothesis
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir

from adversary.testing import instances
from proofs.rules.claim import Claim, Evidence, Finding, Scope, Verdict, Witness
from replication.analysis.allocation import Share, allocate
from replication.analysis.inequalities import Quantities, Statement
from replication.analysis.partitions import Partition, partitions
from replication.model import Instance
from replication.offline import optimal_schedule
from replication.policies import Predictive
from replication.schedule import Schedule
from replication.simulation import Run, simulate

SERVERS, SAMPLED_SERVERS, SAMPLED_REQUESTS = 3, 6, 25
ALPHA = Fraction(1, 2)
# Steps of exactly αλ and λ, ones that add up to those, and ones on either side.
STEPS = tuple(Fraction(quarters, 4) for quarters in (1, 2, 4, 5))


@dataclass
class Sample:
    """One run of Algorithm 1, with each view of it worked out at most once."""

    alpha: Fraction
    instance: Instance

    @cached_property
    def run(self) -> Run:
        return simulate(Predictive(self.alpha), self.instance)

    @cached_property
    def shares(self) -> dict[int, Share]:
        return allocate(self.run)

    @cached_property
    def best(self) -> Schedule:
        return optimal_schedule(self.instance)

    @cached_property
    def partitions(self) -> list[Partition]:
        return list(partitions(self.run))

    @cached_property
    def quantities(self) -> list[Quantities[Fraction]]:
        return [Quantities.of(part, self.alpha) for part in self.partitions]

    @cached_property
    def flips(self) -> dict[int, "Sample"]:
        """For each request with a predecessor, the sample with that one prediction changed."""
        said = [request.within for request in self.instance.requests]
        return {
            index: Sample(
                self.alpha,
                self.instance.with_predictions(w ^ (i == before) for i, w in enumerate(said)),
            )
            for index, before in enumerate(self.instance.previous)
            if before is not None
        }


@dataclass(frozen=True)
class Tested(Evidence):
    """`cases` yields a truth value for each place in a sample that the statement speaks of."""

    cases: Callable[[Sample], Iterable[object]]
    predictions: str = "any"
    requests: int = 3
    examples: int = 200
    """How many larger instances Hypothesis draws."""
    method = "grid, Hypothesis"
    verdict = Verdict.TESTED
    slow = True

    @classmethod
    def on_partitions(cls, *statements: Statement, predictions: str = "any") -> "Tested":
        def cases(sample: Sample) -> Iterator[bool]:
            return (s.holds(q) for q in sample.quantities for s in statements if s.applies(q))

        return cls(cases, predictions, 4 if predictions == "correct" else 3)

    @property
    def batch(self) -> Hashable:
        return self.predictions, self.requests

    def scope(self, deep: bool) -> Scope:
        return Scope(SAMPLED_SERVERS, SAMPLED_REQUESTS, "sampled")

    def check(self, claim: Claim, deep: bool) -> Finding:
        return self.check_together([claim], deep)[0]

    def check_together(self, claims: Sequence[Claim], deep: bool) -> list[Finding]:
        open_cases = {
            claim: claim.evidence.cases for claim in claims if isinstance(claim.evidence, Tested)
        }
        counts, failures = dict.fromkeys(claims, 0), {}
        size, examples = self.requests, self.examples
        if deep:
            size, examples = size + 1, 10 * examples
        for sample in self._samples(size, examples):
            for claim, cases in list(open_cases.items()):
                outcomes = list(cases(sample))
                counts[claim] += len(outcomes)
                if not all(outcomes):
                    failures[claim] = Witness(Predictive(sample.alpha), sample.instance)
                    del open_cases[claim]
            if not open_cases:
                break
        where = (
            f"all instances of up to {size} requests on {SERVERS} servers with α = {ALPHA} and "
            f"steps of {', '.join(map(str, STEPS))}, and {examples} larger ones"
        )
        return [
            Finding(
                Verdict.REFUTED,
                "fails on the witness; the grid has no shorter one",
                failures[claim],
            )
            if claim in failures
            else Finding(Verdict.TESTED, f"holds in {counts[claim]:,} cases: {where}")
            if counts[claim]
            else Finding(Verdict.UNKNOWN, "no sample meets its premises")
            for claim in claims
        ]

    def _samples(self, size: int, examples: int) -> Iterator[Sample]:
        for requests in range(1, size + 1):
            for pattern, steps in product(_patterns(requests), product(STEPS, repeat=requests)):
                instance = Instance.of(zip(accumulate(steps, initial=0), pattern, strict=True))
                if self.predictions == "correct":
                    yield Sample(ALPHA, instance)
                    continue
                # The last prediction decides only a copy that nobody pays for.
                for said in product((False, True), repeat=requests):
                    yield Sample(ALPHA, instance.with_predictions((*said, False)))
        drawn: list[Sample] = []

        @hypothesis.seed(0)
        @hypothesis.settings(
            max_examples=examples,
            database=None,
            deadline=None,
            phases=[hypothesis.Phase.generate],
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        @hypothesis.given(st.data())
        def draw(data: st.DataObject) -> None:
            alpha = Fraction(data.draw(st.integers(1, 10)), 10)
            larger = instances(
                servers=SAMPLED_SERVERS,
                min_requests=size + 1,
                max_requests=SAMPLED_REQUESTS,
                predictions=self.predictions,
                boundaries=[alpha],
                equal_times=False,
            )
            drawn.append(Sample(alpha, data.draw(larger)))

        # Hypothesis would leave its caches, which it can do without, in the user's folder.
        set_hypothesis_home_dir(os.devnull)
        try:
            draw()
        finally:
            set_hypothesis_home_dir(None)
        yield from drawn


def _patterns(requests: int) -> Iterator[tuple[int, ...]]:
    """Every sequence of servers, up to renaming."""
    for pattern in product(range(1, SERVERS + 1), repeat=requests + 1):
        if list(dict.fromkeys(pattern)) == list(range(1, len(set(pattern)) + 1)):
            yield pattern
