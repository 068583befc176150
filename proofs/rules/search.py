"""Evidence that ends in an instance replayed through the engine and the exact optimum."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from adversary.searching import oneshot
from adversary.searching.searches import search
from proofs.rules.claim import Claim, Evidence, Finding, Scope, Verdict, Witness
from replication.offline import optimum
from replication.policies import Predictive
from replication.policy import Policy
from replication.simulation import Run, simulate


@dataclass(frozen=True)
class Counterexample(Evidence):
    """`holds` is the statement as printed, given the run and the optimum."""

    make: Callable[[], Witness]
    holds: Callable[[Run, Fraction], bool]
    method = "replay"
    verdict = Verdict.TESTED

    def scope(self, deep: bool) -> Scope:
        return self.make().scope

    def check(self, claim: Claim, deep: bool) -> Finding:
        witness = self.make()
        if self.holds(simulate(*witness), optimum(witness.instance)):
            return Finding(
                Verdict.UNKNOWN, "the recorded counterexample does not refute it", witness
            )
        return _refuted(witness, "")


@dataclass(frozen=True)
class Searched(Evidence):
    """`replicheck search` on two servers, for the allocated cost."""

    policy: Policy
    bound: Fraction
    predictions: str
    requests: int
    method = "search"
    verdict = Verdict.BOUNDED

    def scope(self, deep: bool) -> Scope:
        return Scope(2, self.requests, str(getattr(self.policy, "alpha", "any")))

    def check(self, claim: Claim, deep: bool) -> Finding:
        result = search(
            self.policy,
            servers=2,
            requests=self.requests,
            bound=self.bound,
            predictions=self.predictions,
            accounting="allocated",
        )
        if result.counterexample:
            return _refuted(
                Witness(self.policy, result.counterexample.instance), "; none is shorter"
            )
        ran_out = result.verdict == "unknown"
        return Finding(
            Verdict(result.verdict), result.reason or "no counterexample", ran_out=ran_out
        )


@dataclass(frozen=True)
class OneShot(Evidence):
    """The plain encoding of the pseudocode, and `search` on the code, must both find nothing."""

    bound: Fraction
    predictions: str
    alpha: Fraction = Fraction(1, 2)
    method = "Z3 one-shot, search"
    verdict = Verdict.BOUNDED

    def scope(self, deep: bool) -> Scope:
        return Scope(*self._size(deep), str(self.alpha))

    def _size(self, deep: bool) -> tuple[int, int]:
        """Give the most servers and requests."""
        return (3, 4) if deep else (2, 3)

    def check(self, claim: Claim, deep: bool) -> Finding:
        servers, requests = self._size(deep)
        policy = Predictive(self.alpha)
        correct = self.predictions == "correct"
        ask = partial(oneshot.counterexample, self.alpha, servers, correct=correct, allocated=True)
        found = list(filter(None, (ask(size, self.bound) for size in range(1, requests + 1))))
        result = search(
            policy,
            servers=servers,
            requests=requests,
            bound=self.bound,
            predictions=self.predictions,
            accounting="allocated",
        )
        if result.counterexample:
            found.append(result.counterexample.instance)
        for instance in found:
            if (simulate(policy, instance).allocated_cost or 0) > self.bound * optimum(instance):
                return _refuted(Witness(policy, instance), "")
        if found or result.verdict != "bounded":
            return Finding(Verdict.UNKNOWN, result.reason or "the encoding and the engine disagree")
        return Finding(Verdict.BOUNDED, "neither finds a violation, for any real times")


def _refuted(witness: Witness, remark: str) -> Finding:
    run = simulate(*witness)
    cost = (
        f"cost {run.cost}" if run.allocated_cost is None else f"allocated cost {run.allocated_cost}"
    )
    return Finding(
        Verdict.REFUTED,
        f"the witness has {cost} and optimum {optimum(witness.instance)}{remark}",
        witness,
    )
