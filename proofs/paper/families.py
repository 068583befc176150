"""The one prover of tight families: an opening, and then a cycle that repeats without end.

After the opening, a cycle leads from the state, shifted by any time, to the same state, shifted
further. So its costs hold for every length. That is shown for the real engine and policy, run on
an unknown parameter and ε, and for the recurrence of the optimum. There are two servers, and the
prediction at r0 is `beyond`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, cycle, islice
from typing import NamedTuple

from adversary.searching.symbolic import SymbolicPath
from proofs.paper.s04_preliminaries.recurrence import RECURRENCE, cover, least, value
from proofs.rules.arguments import Argument, Lemma, Obligation
from proofs.rules.claim import Mismatch, Scope, Witness
from proofs.rules.execution import (
    as_time,
    on_every_path,
    symbolic_engine,
    time_term,
    with_parameters,
)
from proofs.rules.limits import EPSILON
from proofs.rules.logic import And, If, Not, Or, real
from proofs.rules.machine import Machine, Walk
from proofs.rules.requests import (
    CORRECT,
    PREDICTIONS,
    REQUESTS,
    age,
    at,
    now,
    server,
    soon,
    time,
    within,
)
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Expr, Real
from proofs.rules.terms import Assignment, Value, fraction, name_of, symbols_of
from proofs.rules.unknowns import X, new_real, numbered
from replication.engine import Engine, Timer
from replication.model import Instance
from replication.offline import optimum
from replication.policy import Policy, has_allocation
from replication.simulation import simulate

GENERATOR = "The generator repeats the proved cycle; replays of up to 99 requests confirm it."
"""The step on paper of a family that `replicheck generate` makes."""
_SHIFT, _SPENT = new_real("shift"), new_real("spent")


class PlannedRequest(NamedTuple):
    pause: Real
    server: int
    within: bool = False


class Stretch(NamedTuple):
    """Some requests, and what they add to both costs."""

    requests: Sequence[PlannedRequest]
    online: Real
    """Allocated, where the policy has that."""
    optimum: Real


@dataclass(frozen=True, kw_only=True)
class TightFamily(Argument):
    policy: Callable[[Fraction], Policy]
    parameter: Real | None
    """The unknown that stands for the policy's attribute of the same name."""
    parameters: Bool
    """Its range."""
    largest_epsilon: Real
    opening: Sequence[Stretch]
    cycle: Sequence[Stretch]
    limit: Real
    slope: Real
    """A cycle's ratio is below the limit by at most this times ε."""
    correct: bool = False
    """Whether the predictions must be correct."""
    members: Sequence[tuple[str, str]]
    """The parameters and the ε that are replayed. The first is shown."""
    generator: Callable[[int, Fraction, Fraction, Fraction], Instance] | None = None
    """From the number of requests, the parameter, ε and λ. It must make the same instances."""
    method = "Z3 induction, symbolic run"

    @property
    def valid(self) -> Bool:
        return And(self.parameters, EPSILON > 0, EPSILON <= self.largest_epsilon)

    @property
    def proof(self) -> Proof:
        return Proof([self], Scope(2), replay=self.replay)

    def obligations(self, lemmas: Sequence[Lemma] = ()) -> Iterator[Obligation]:
        fixed = self.parameters, self.largest_epsilon, self.limit, self.slope
        if name_of(EPSILON) in symbols_of(fixed):
            raise NameError("the limit, and how fast it is reached, must not depend on ε")
        premises = [self.valid, _SHIFT >= 0]
        goal = on_every_path(self._run, premises)
        yield Obligation("the policy pays as stated, and repeats itself", premises, goal)
        yield Obligation("so does the optimum", premises, And(*self._recur()))
        yield Obligation("each small ε is valid", [self.parameters], self.largest_epsilon > 0)
        online = sum((stretch.online for stretch in self.cycle), real(0))
        best = sum((stretch.optimum for stretch in self.cycle), real(0))
        near = _is_near(online, best, self.limit, self.slope * EPSILON)
        yield Obligation("a cycle is near the limit", [self.valid], near)
        yield _the_cycles_outweigh_the_rest()

    def _run(self, path: SymbolicPath) -> list[Bool]:
        policy = self.policy(Fraction(self.members[0][0]))
        if self.parameter is not None:
            with_parameters(policy, path, **{name_of(self.parameter): self.parameter})
        engine, facts = symbolic_engine(policy, 2), []

        def cost(latest: int) -> Real:
            return time_term(
                engine.cost + (engine.overhang(latest) if has_allocation(policy) else 0)
            )

        def play(stretches: Sequence[Stretch], latest: int) -> int:
            for requests, online, _ in stretches:
                before = cost(latest)
                for pause, latest, said in requests:
                    engine.request(engine.state.now + as_time(path, pause), latest, said)
                facts.append(cost(latest) == before + online)
            return latest

        engine.request(as_time(path, real(0)), 0, False)
        opened_at = play(self.opening, 0)
        opened = self._relative(engine)
        _postpone(engine, as_time(path, _SHIFT))
        ended_at = play(self.cycle, opened_at)
        return [*facts, And(ended_at == opened_at, self._relative(engine) == opened)]

    def _relative(self, engine: Engine) -> tuple[object, ...]:
        """Comparing these compares unknown times, which splits the path where they may differ."""
        moment = engine.snapshot()
        left = [(x, end - moment.now) for x, end in moment.timers]
        ages = [(x, moment.now - last) for x, last in moment.requested_at if x in self._visited]
        return moment.holders, left, ages, list(moment.state), moment.shared

    @property
    def _visited(self) -> set[int]:
        return {request.server for stretch in self.cycle for request in stretch.requests}

    def _recur(self) -> Iterator[Bool]:
        machine = Machine(REQUESTS, PREDICTIONS, RECURRENCE, *[CORRECT] * self.correct)

        def play(walk: Walk, stretches: Sequence[Stretch]) -> Iterator[Bool]:
            for requests, _, best in stretches:
                before = walk(value)
                for pause, x, said in requests:
                    walk.step({time: walk(now) + pause, server: x, within: said})
                yield walk(value) == before + best
            yield from walk.assumed
            yield walk(Not(soon(X)))  # so the instance may end here

        opened = Walk(machine, {**Walk.from_start(machine).state, soon(X): False})
        yield from play(opened, self.opening)

        # Nothing is assumed of a server that the cycle leaves alone.
        visited = [numbered(x) for x in self._visited]
        is_visited = Or(*(X == x for x in visited))
        shifted: dict[Expr, Value] = {
            now: opened(now) + _SHIFT,
            at(X): If(is_visited, opened(at(X)) + _SHIFT, at(X)),
            soon(X): False,
            cover: opened(cover) + _SPENT,
            least(X): If(is_visited, opened(least(X)) + _SPENT, least(X)),
        }
        yield from play(later := Walk(machine, shifted), self.cycle)
        for x in visited:
            yield from (later(term) == opened(term) for term in (age(x), cover - least(x)))

    def replay(self) -> Witness:
        """Hold some members against the engine and the exact optimum, and return a short one."""
        for parameter, epsilon in self.members:
            for stretches, transfer in ((1, "1"), (8, "10"), (self._stretches_in(99), "3/2")):
                self.member(stretches, *map(Fraction, (parameter, epsilon, transfer)))
        shown = len(self.opening) + (len(self.cycle) if self.correct else 3)
        return self.member(shown, *map(Fraction, self.members[0]))

    def _stretches_in(self, requests: int) -> int:
        return requests // max(len(each.requests) for each in (*self.opening, *self.cycle))

    def member(
        self,
        stretches: int,
        parameter: Fraction,
        epsilon: Fraction,
        transfer: Fraction = Fraction(1),
    ) -> Witness:
        """The instance of so many stretches. A `Mismatch` says that it does not cost as stated."""
        values: dict[Expr, Value] = {EPSILON: epsilon}
        if self.parameter is not None:
            values[self.parameter] = parameter
        fixed = Assignment(values)

        def number(term: Real) -> Fraction:
            return transfer * fraction(fixed(term))

        rows, stated = [(Fraction(0), 0, False)], [Fraction(0), Fraction(0)]
        for requests, online, best in islice(chain(self.opening, cycle(self.cycle)), stretches):
            for pause, x, said in requests:
                rows.append((rows[-1][0] + number(pause), x, said))
            stated = [stated[0] + number(online), stated[1] + number(best)]
        instance = Instance.of(rows, transfer_cost=transfer)
        if self.generator:
            instance = self.generator(len(rows) - 1, parameter, epsilon * transfer, transfer)
        witness = Witness(self.policy(parameter), instance)
        run = simulate(*witness)
        replayed = [run.allocated_cost or run.cost, optimum(instance)]
        if list(instance.requests) != rows or replayed != stated:
            raise Mismatch("a replay differs from the stated costs", witness)
        return witness


def _postpone(engine: Engine, shift: Fraction) -> None:
    moment = engine.snapshot()
    engine.restore(
        moment._replace(
            now=moment.now + shift,
            timers=tuple(Timer(x, end + shift) for x, end in moment.timers),
            requested_at=tuple((x, last + shift) for x, last in moment.requested_at),
        )
    )


def _is_near(online: Real, best: Real, limit: Real, shortfall: Real) -> Bool:
    return And(best > 0, limit > 0, (limit - shortfall) * best <= online, online <= limit * best)


def _the_cycles_outweigh_the_rest() -> Obligation:
    """The rest is the opening, and any part of one more cycle."""
    names = "online best limit shortfall rest_online rest_best cycles tolerance"
    online, best, limit, shortfall, rest_online, rest_best, cycles, tolerance = map(
        new_real, names.split()
    )
    all_online, all_best = rest_online + cycles * online, rest_best + cycles * best
    return Obligation(
        "after enough cycles, the ratio is within any tolerance of a cycle's",
        [
            _is_near(online, best, limit, shortfall),
            And(rest_online >= 0, rest_best >= 0, tolerance > 0),
            cycles * best * tolerance >= rest_online + limit * rest_best,
        ],
        And(
            (limit - shortfall - tolerance) * all_best <= all_online,
            all_online <= (limit + tolerance) * all_best,
        ),
    )
