"""Two cycles on two servers, whose ratios tend to the two branches of the consistency.

Each starts and ends in the state that a `beyond` at r0 leaves, so it can be repeated without end.
Z3 checks one lap of the real engine and policy, from any time and for every linger and ε. The
offline side is a given schedule, since the optimum costs no more.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import z3

from adversary.searching.symbolic import SymbolicPath, explore
from adversary.solver import Term, maximum, real
from proofs.beyond.anchored.conformance import symbolic_engine
from proofs.beyond.anchored.model import ANY_LINGER, FALLING, LINGER, RATIO, RISING
from proofs.paper.s09_lower_bound.lower_bound import EPSILON
from proofs.rules.claim import Claim, Evidence, Finding, Scope, Verdict, Witness
from proofs.rules.smt import Obligation, prove
from replication.engine import Snapshot, Timer
from replication.model import Instance
from replication.offline import optimum
from replication.policies.anchored import RECENT, Anchored
from replication.simulation import simulate

_START = z3.Real("start")
_REPLAYED_LINGERS = [Fraction(0), Fraction(2, 5), Fraction(5, 12), Fraction(3, 4)]


class CycleRequest(NamedTuple):
    """A request, at a time that counts from the start of the lap."""

    time: Term
    server: int
    within: bool = False


class OfflineCopy(NamedTuple):
    """A copy of the offline schedule. The first is there already, and each other is fetched."""

    server: int
    start: Term
    end: Term


@dataclass(frozen=True)
class AnchoredCycle:
    """A lap of requests, what the policy and a schedule pay for it, and their ratio's limit."""

    name: str
    valid: Term
    """The lingers and the ε for which all this holds."""
    requests: Sequence[CycleRequest]
    online: Term
    copies: Sequence[OfflineCopy]
    limit: Term

    @property
    def period(self) -> Term:
        """The length of a lap."""
        return self.requests[-1].time

    @property
    def offline(self) -> Term:
        """What the schedule pays for a lap."""
        return len(self.copies) - 1 + sum(copy.end - copy.start for copy in self.copies)

    def obligations(self) -> Iterator[Obligation]:
        """Yield what makes each lap cost as stated, and the ratio tend to the limit with ε."""
        premises = [*ANY_LINGER, EPSILON > 0, self.valid, _START >= 0]
        paths = [z3.And(condition, *facts) for condition, facts in explore(self._run, premises)]
        goals = {
            "the policy pays as stated, and repeats itself": z3.Or(paths),
            "the predictions are correct": z3.And(*self._correct()),
            "the schedule is feasible, and repeats itself": z3.And(*self._feasible()),
            "the ratio is within 2ε of its limit": z3.And(
                self.offline > 0, self.online >= (self.limit - 2 * EPSILON) * self.offline
            ),
        }
        for name, goal in goals.items():
            yield Obligation(f"{self.name}: {name}", premises, goal)

    def _run(self, path: SymbolicPath) -> list[Term]:
        def calm(now: Term, cost: Term) -> Snapshot:
            timer = Timer(0, path.number(now + 1 - LINGER))
            return Snapshot(
                path.number(now), (0,), (timer,), [RECENT, None], None, path.number(cost)
            )

        def is_calm(now: Term, cost: Term) -> Term:
            # Comparing symbolic times splits the path where they may differ.
            found = engine.snapshot()
            return z3.BoolVal(
                found._replace(shared=found.shared or None, requested_at=()) == calm(now, cost)
            )

        engine = symbolic_engine(Anchored, 2, path)
        engine.request(0, 0, False)
        after_r0 = is_calm(real(0), real(0))
        engine.restore(calm(_START, real(0)))
        for time, server, within in self.requests:
            engine.request(path.number(_START + time), server, within)
        return [after_r0, is_calm(_START + self.period, self.online)]

    def _correct(self) -> Iterator[Term]:
        """The run may end after any lap, so a `within` must be met in its own."""
        lap = [CycleRequest(real(0), 0), *self.requests]
        next_lap = [request._replace(time=request.time + self.period) for request in self.requests]
        for index, (time, server, within) in enumerate(lap, 1):
            later = [*lap[index:], *next_lap]
            yield time <= later[0].time
            if within:
                yield z3.Or([r.time <= time + 1 for r in lap[index:] if r.server == server])
            else:
                yield next(r.time for r in later if r.server == server) > time + 1

    def _feasible(self) -> Iterator[Term]:
        def held(server: int, time: Term) -> Term:
            here = [copy for copy in self.copies if copy.server == server]
            return z3.Or([z3.And(copy.start <= time, time <= copy.end) for copy in here])

        first = self.copies[0]
        yield z3.And(first.server == 0, first.start == 0, held(0, self.period))
        yield from (held(server, time) for time, server, _ in self.requests)
        covered = real(0)
        for _, start, end in self.copies:
            yield z3.And(start >= 0, start <= covered, start <= end, end <= self.period)
            covered = maximum(covered, end)

    def instance(self, laps: int, linger: Fraction, epsilon: Fraction) -> Instance:
        """Return r0 and so many laps, with λ = 1."""
        period = evaluated(self.period, linger, epsilon)
        times = [evaluated(request.time, linger, epsilon) for request in self.requests]
        rows = [(Fraction(0), 0, False)]
        for lap in range(laps):
            for time, request in zip(times, self.requests, strict=True):
                rows.append((lap * period + time, request.server, request.within))
        return Instance.of(rows)

    def replays(self, laps: int, linger: Fraction, epsilon: Fraction) -> bool:
        """Say whether the engine and the exact optimum bear out the stated costs."""
        instance = self.instance(laps, linger, epsilon)
        online, offline = (evaluated(cost, linger, epsilon) for cost in (self.online, self.offline))
        return (
            instance.predicted_correctly
            and simulate(Anchored(linger), instance).cost == laps * online
            and optimum(instance) <= laps * offline
        )


def evaluated(term: Term, linger: Fraction, epsilon: Fraction = Fraction(0)) -> Fraction:
    """Return the value of a term at one linger and ε."""
    fixed = z3.substitute(term, (LINGER, real(linger)), (EPSILON, real(epsilon)))
    return Fraction(z3.simplify(fixed).as_string())


def _too_briefly() -> AnchoredCycle:
    """The anchor lingers in vain, and its server is asked just after it has gone."""
    opens, closes, period = 1 - LINGER + EPSILON, 1 + 2 * EPSILON, 2 + 3 * EPSILON
    return AnchoredCycle(
        name="lingering too briefly",
        valid=LINGER + EPSILON <= 1,
        requests=[
            CycleRequest(opens, 1, within=True),
            CycleRequest(closes, 0),
            CycleRequest(closes, 1),
            CycleRequest(period, 0),
        ],
        online=5 + LINGER + 3 * EPSILON,
        copies=[OfflineCopy(0, real(0), period), OfflineCopy(1, opens, closes)],
        limit=FALLING,
    )


def _too_long() -> AnchoredCycle:
    """The anchor lingers until the other copy is dropped, and then sits at the wrong server."""
    half = LINGER + 1 + EPSILON
    return AnchoredCycle(
        name="lingering too long",
        valid=z3.BoolVal(True),
        requests=[
            CycleRequest(start + time, server, within)
            for start, server in ((real(0), 1), (half, 0))
            for time, within in ((real(0), True), (LINGER, False), (half, False))
        ],
        online=2 * (3 + 2 * LINGER + EPSILON),
        copies=[
            OfflineCopy(0, real(0), real(0)),
            OfflineCopy(1, real(0), half),
            OfflineCopy(0, half, 2 * half),
        ],
        limit=RISING,
    )


CYCLES = (_too_briefly(), _too_long())


@dataclass(frozen=True)
class TightCycles(Evidence):
    """For each linger, one of the cycles tends to the consistency. Some members are replayed."""

    cycles: Sequence[AnchoredCycle] = CYCLES
    method = "Z3, symbolic run, replay"
    verdict = Verdict.PROVED

    def scope(self, deep: bool) -> Scope:
        """Two servers are enough for a lower bound on any number."""
        return Scope(2)

    def obligations(self) -> Iterator[Obligation]:
        """Yield those of each cycle, and that together they reach the ratio."""
        for cycle in self.cycles:
            yield from cycle.obligations()
        yield Obligation(
            "for each linger and small ε, a valid cycle has the ratio as its limit",
            [*ANY_LINGER, EPSILON > 0, 2 * EPSILON <= 1],
            z3.Or([z3.And(cycle.valid, cycle.limit == RATIO) for cycle in self.cycles]),
        )

    def check(self, claim: Claim, deep: bool) -> Finding:
        """Replay 25 laps of each cycle at several lingers, and then prove all."""
        epsilon = Fraction(1, 100)
        for cycle in self.cycles:
            for linger in _REPLAYED_LINGERS:
                if not cycle.replays(25, linger, epsilon):
                    stray = Witness(Anchored(linger), cycle.instance(25, linger, epsilon))
                    return Finding(Verdict.UNKNOWN, "a replay differs from the stated costs", stray)
        finding = prove(claim.id, self.obligations(), second_opinion=deep)
        shown = Anchored()
        witness = Witness(shown, self.cycles[0].instance(2, shown.linger, epsilon))
        return replace(finding, witness=witness)
