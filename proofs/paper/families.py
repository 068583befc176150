"""A family of instances on two servers: an opening, and then a cycle that repeats without end.

One induction covers every length. After the opening, a cycle leads from the state, shifted by any
time, to the same state, shifted further. That is shown for the real engine and policy, run on
symbolic α and ε, and for the recurrence of the optimum.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, cycle, islice
from types import SimpleNamespace
from typing import NamedTuple

import z3

from adversary.searching.symbolic import SymbolicPath, explore, term_of
from adversary.solver import Term, real
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import ALPHA
from proofs.paper.s04_preliminaries import recurrence
from proofs.paper.s09_lower_bound.lower_bound import EPSILON
from proofs.rules.claim import Claim, Evidence, Finding, Scope, Verdict, Witness
from proofs.rules.induction import SERVER, State
from proofs.rules.smt import Obligation, prove
from replication.engine import Engine, Snapshot, Timer
from replication.offline import optimum
from replication.policy import Policy, has_allocation
from replication.simulation import simulate

SHIFT, SPENT = z3.Reals("shift spent")


class PlannedRequest(NamedTuple):
    """A request, `step` after the one before, and what it adds to both costs."""

    step: Term
    server: int
    online: Term
    """Allocated, where the policy has that."""
    optimum: Term


def costs(rows: Sequence[PlannedRequest]) -> tuple[Term, Term]:
    return sum(row.online for row in rows), sum(row.optimum for row in rows)


@dataclass(frozen=True)
class Periodic(Evidence):
    policy: Callable[[], Policy]
    valid: Term
    """The α and ε for which the generator makes the family."""
    opening: Sequence[PlannedRequest]
    cycle: Sequence[PlannedRequest]
    limit: Term
    shortfall: Term
    """A cycle's ratio is below the limit by at most this share of it. It vanishes with ε."""
    formulas: Term
    """The costs as the claim states them, in terms of the rows."""
    make: Callable[[int, Fraction, Fraction, Fraction], Witness]
    """The generator: from the number of requests, α, ε and λ."""
    members: Sequence[tuple[str, str]]
    """The α and ε at which the generator is held against the rows. The first is shown."""
    correct: bool = False
    """Whether `beyond`, which every request predicts, must be right."""
    method = "Z3 induction, symbolic run"
    verdict = Verdict.PROVED

    def scope(self, deep: bool) -> Scope:
        return Scope(2)

    def check(self, claim: Claim, deep: bool) -> Finding:
        for alpha, epsilon in self.members:
            for requests, transfer in ((1, "1"), (8, "10"), (99, "3/2")):
                if stray := self._strays(requests, *map(Fraction, (alpha, epsilon, transfer))):
                    return Finding(Verdict.UNKNOWN, "a replay differs from the proved costs", stray)
        finding = prove(claim.id, self.obligations(), second_opinion=deep)
        alpha, epsilon = self.members[0]
        shown = len(self.opening) + max(len(self.cycle), 3)
        return replace(
            finding, witness=self.make(shown, Fraction(alpha), Fraction(epsilon), Fraction(1))
        )

    def obligations(self) -> Iterator[Obligation]:
        premises = [self.valid, SHIFT >= 0]
        paths = [z3.And(condition, *facts) for condition, facts in explore(self._run, premises)]
        yield Obligation("the policy pays as stated, and repeats itself", premises, z3.Or(paths))
        yield Obligation("so does the optimum", premises, z3.And(*self._recur()))
        yield Obligation("the formulas", [self.valid], self.formulas)
        paid, best = costs(self.cycle)
        near = z3.And(self.limit * (1 - self.shortfall) * best <= paid, paid <= self.limit * best)
        vanishes = z3.substitute(self.shortfall, (EPSILON, real(0))) == 0
        yield Obligation("the limit", [self.valid], z3.And(best > 0, near, vanishes))

    def _run(self, path: SymbolicPath) -> list[Term]:
        policy, facts = self.policy(), []
        if hasattr(policy, "alpha"):
            vars(policy)["alpha"] = path.number(ALPHA)
        engine = Engine(policy, Fraction(1), [Fraction(1)] * 2)
        engine.knows_time = False

        def play(rows: Sequence[PlannedRequest], latest: int) -> Snapshot:
            def cost(server: int) -> Term:
                overhang = engine.overhang(server) if has_allocation(policy) else 0
                return term_of(engine.cost + overhang)

            for row in rows:
                before, latest = cost(latest), row.server
                engine.request(engine.snapshot().now + path.number(row.step), latest, False)
                facts.append(cost(latest) == before + row.online)
            return engine.snapshot()

        engine.request(0, 0, False)
        opened, shift = play(self.opening, 0), path.number(SHIFT)
        timers = tuple(Timer(server, end + shift) for server, end in opened.timers)
        engine.restore(
            opened._replace(now=opened.now + shift, timers=timers, state=list(opened.state))
        )
        later = play(self.cycle, self.opening[-1].server)
        repeats = _relative(later) == _relative(opened)
        return [*facts, z3.BoolVal(repeats and self.opening[-1].server == self.cycle[-1].server)]

    def _recur(self) -> list[Term]:
        facts: list[Term] = []

        def play(rows: Sequence[PlannedRequest], state: State) -> State:
            for row in rows:
                request = SimpleNamespace(time=state.now + row.step, server=z3.IntVal(row.server))
                assumes, sets = recurrence.step(state, request)
                facts.extend(
                    [*assumes, online.gap(state, request) > 1] if self.correct else assumes
                )
                before, state = recurrence.value(state), SimpleNamespace(**sets)
                facts.append(recurrence.value(state) == before + row.optimum)
            return state

        def relative(state: State) -> list[Term]:
            ages = [state.now - state.at(x) for x in servers]
            return [*ages, *(state.cover - state.least(x) for x in servers)]

        # Nothing is assumed of a server that the cycle leaves alone.
        servers = [z3.IntVal(server) for server in {row.server for row in self.cycle}]
        opened = play(self.opening, SimpleNamespace(**recurrence.START))

        def shifted(name: str, by: Term) -> Callable[[Term], Term]:
            known, unknown = getattr(opened, name), z3.Function(name, SERVER, z3.RealSort())
            return lambda x: z3.If(z3.Or([x == y for y in servers]), known(x) + by, unknown(x))

        later = play(
            self.cycle,
            SimpleNamespace(
                now=opened.now + SHIFT,
                at=shifted("at", SHIFT),
                cover=opened.cover + SPENT,
                least=shifted("least", SPENT),
                own=z3.Real("own"),
            ),
        )
        return [*facts, *(a == b for a, b in zip(relative(later), relative(opened), strict=True))]

    def _strays(
        self, requests: int, alpha: Fraction, epsilon: Fraction, transfer: Fraction
    ) -> Witness | None:
        """The generator's instance, if its requests or its replayed costs are not the rows'."""

        def number(term: Term) -> Fraction:
            fixed = z3.substitute(term, (ALPHA, real(alpha)), (EPSILON, real(epsilon)))
            return transfer * Fraction(z3.simplify(fixed).as_string())

        opening, repeated = (
            [
                PlannedRequest(number(r.step), r.server, number(r.online), number(r.optimum))
                for r in rows
            ]
            for rows in (self.opening, self.cycle)
        )
        rows = list(islice(chain(opening, cycle(repeated)), requests))
        stated = [(Fraction(0), 0, False)]
        for row in rows:
            stated.append((stated[-1][0] + row.step, row.server, False))
        witness = self.make(requests, alpha, epsilon * transfer, transfer)
        run = simulate(*witness)
        replayed = run.allocated_cost or run.cost, optimum(witness.instance)
        agrees = list(witness.instance.requests) == stated and replayed == costs(rows)
        return None if agrees else witness


def _relative(moment: Snapshot) -> tuple[object, ...]:
    """Comparing these compares symbolic times, which splits the path where they may differ."""
    left = [(server, end - moment.now) for server, end in moment.timers]
    return moment.holders, left, moment.state, moment.shared
