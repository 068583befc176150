"""Evidence by search: a counterexample is replayed through the engine and the exact optimum."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from adversary.searching.searches import search
from proofs.rules.claim import Claim, Evidence, Finding, Scope, Verdict, Witness
from replication.errors import LimitReached
from replication.offline import optimum
from replication.policy import Policy
from replication.simulation import Run, simulate


@dataclass(frozen=True)
class Searched(Evidence):
    find: Callable[[bool], Witness | None]
    """Given whether to search deep: a counterexample, or None if the scope has none."""
    holds: Callable[[Run, Fraction], bool]
    """The statement, given a run and the optimum."""
    covers: Callable[[bool], Scope]
    method: str = "search"
    verdict = Verdict.BOUNDED

    def scope(self, deep: bool) -> Scope:
        return self.covers(deep)

    def check(self, claim: Claim, deep: bool) -> Finding:
        if not (witness := self.find(deep)):
            return Finding(Verdict.BOUNDED, "there is no counterexample, for any real times")
        run, best = simulate(*witness), optimum(witness.instance)
        if self.holds(run, best):
            return Finding(Verdict.UNKNOWN, "the counterexample does not refute it", witness)
        allocated = run.allocated_cost
        cost = f"cost {run.cost}" if allocated is None else f"allocated cost {allocated}"
        return Finding(Verdict.REFUTED, f"the witness has {cost} and optimum {best}", witness)


def recorded(make: Callable[[], Witness], holds: Callable[[Run, Fraction], bool]) -> Searched:
    """A counterexample that is already known."""
    witness = cache(make)
    return Searched(lambda deep: witness(), holds, lambda deep: witness().scope, "replay")


def up_to(
    size: tuple[int, int],
    policy: Policy,
    bound: Fraction,
    predictions: str,
    *,
    deep_size: tuple[int, int] | None = None,
) -> Searched:
    """Search for an allocated cost above `bound`·OPT. A size is the most servers and requests."""

    def covers(deep: bool) -> Scope:
        return Scope(*((deep and deep_size) or size), str(getattr(policy, "alpha", "any")))

    def find(deep: bool) -> Witness | None:
        servers, requests = (deep and deep_size) or size
        result = search(
            policy,
            servers=servers,
            requests=requests,
            bound=bound,
            predictions=predictions,
            accounting="allocated",
        )
        if result.counterexample:
            return Witness(policy, result.counterexample.instance)
        if result.verdict != "bounded":
            raise LimitReached(result.reason or "the search did not finish")
        return None

    return Searched(find, lambda run, best: (run.allocated_cost or 0) <= bound * best, covers)
