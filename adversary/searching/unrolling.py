"""Bounded model checking: the policy's step, unrolled along a fixed sequence of servers."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import z3

from adversary.question import Question
from adversary.searching.acceleration import ARRIVAL, ITERATIONS
from adversary.searching.locations import NOW, ControlLocation, deadline
from adversary.searching.steps import CAME_WITHIN, Steps, Transition
from adversary.solver import Term, real


def time(index: int) -> Term:
    return z3.Real(f"time_{index}")


def within(index: int) -> Term:
    return z3.Bool(f"within_{index}")


def came_within(index: int) -> Term:
    return z3.Bool(f"came_within_{index}")


class _Piece(NamedTuple):
    fact: Term
    failure: Term
    targets: frozenset[ControlLocation]


class Unrolling:
    """Phase 2i waits for request i, and phase 2i + 1 serves it.

    A flag for each location says where the run is, and each path of the step forces its outcome.
    """

    def __init__(self, question: Question, steps: Steps) -> None:
        self._question, self.steps = question, steps
        self._numbers: dict[ControlLocation, int] = {}
        self._variables: dict[ControlLocation, Sequence[str]] = {self.steps.start: []}
        self._piece, self._phase = cache(self._make_piece), cache(self._make_phase)

    def violation(self, servers: Sequence[int], bound: Fraction) -> list[Term]:
        """Facts that hold together if the policy beats `bound`, or fails, on these servers."""
        locations = frozenset([self.steps.start])
        facts, failures = [time(0) == 0, self._at(1, self.steps.start)], []
        facts += [time(index - 1) <= time(index) for index in range(1, len(servers))]
        for phase in range(1, 2 * len(servers)):
            fact, failure, locations = self._phase(
                phase, locations, servers[phase // 2] if phase % 2 else None
            )
            facts.append(fact)
            failures.append(failure)
        if self.steps.reads_came_within:
            facts += self._gaps(servers)
        online = [z3.Real(f"cost_{phase}") for phase in range(1, 2 * len(servers))]
        if self._question.allocated:
            online.append(overhang := z3.Real("overhang"))
            end, rates = 2 * len(servers), self._question.rates
            for location in locations:
                left = (
                    real(rates[s]) * (z3.Real(f"{deadline(s)}@{end}") - time(len(servers) - 1))
                    for s in location.queue
                    if s != servers[-1]
                )
                facts.append(z3.Implies(self._at(end, location), overhang <= sum(left, real(0))))
        offline = self._cover if len(set(self._question.rates)) == 1 else self._holders
        beaten = z3.Sum(online) > real(bound) * z3.Sum([real(0), *offline(servers, facts)])
        return [*facts, *self._predictions(servers), z3.Or(beaten, *failures)]

    def _at(self, phase: int, location: ControlLocation) -> Term:
        return z3.Bool(f"location_{self._numbers.setdefault(location, len(self._numbers))}@{phase}")

    def _in_order(self, locations: frozenset[ControlLocation]) -> list[ControlLocation]:
        return sorted(locations, key=self._numbers.__getitem__)

    def _make_phase(
        self, phase: int, locations: frozenset[ControlLocation], server: int | None
    ) -> _Piece:
        pieces = [self._piece(phase, s, server) for s in self._in_order(locations)]
        targets = frozenset().union(*(piece.targets for piece in pieces))
        flags = [self._at(phase + 1, location) for location in self._in_order(targets)]
        failure = z3.Or([piece.failure for piece in pieces])
        # Flags that nothing forces could fake a failure later on.
        alive = z3.And(
            z3.Not(failure),
            z3.Or([self._at(phase, location) for location in self._in_order(locations)]),
        )
        unique = z3.And(z3.AtMost(*flags, 1), z3.Implies(z3.Or(flags), alive)) if flags else True
        return _Piece(z3.And(*(piece.fact for piece in pieces), unique), failure, targets)

    def _make_piece(self, phase: int, location: ControlLocation, server: int | None) -> _Piece:
        index, here = phase // 2, self._at(phase, location)
        moves: list[tuple[Term, Transition]]
        if server is None:
            moves = [(here, move) for move in self.steps.wait(location)]
            names = [
                (NOW, time(index - 1)),
                (ARRIVAL, time(index)),
                (ITERATIONS, z3.Int(f"iterations_{index}")),
            ]
        else:
            moves = [
                (z3.And(here, within(index) == says), move)
                for says in (True, False)
                for move in self.steps.serve(location, server, says)
            ]
            names = [(NOW, time(index)), (CAME_WITHIN, came_within(index))]
        facts, failures, targets = [], [], set()
        for guard, (condition, target, values, cost) in moves:
            if target is None:
                failures.append(z3.And(guard, condition))
                continue
            targets.add(target)
            self._variables[target] = list(values)
            outcome = [z3.Real(f"{name}@{phase + 1}") == term for name, term in values.items()]
            outcome += [self._at(phase + 1, target), z3.Real(f"cost_{phase}") <= cost]
            facts.append(z3.Implies(z3.And(guard, condition), z3.And(outcome)))
        if server is None and location in self.steps.repeating:  # the count of iterations must fit
            facts.append(z3.Implies(here, z3.Or([move.condition for _, move in moves])))
        names += [(z3.Real(name), z3.Real(f"{name}@{phase}")) for name in self._variables[location]]
        return _Piece(
            z3.substitute(z3.And(facts), *names),
            z3.substitute(z3.Or(failures), *names),
            frozenset(targets),
        )

    def _gaps(self, servers: Sequence[int]) -> list[Term]:
        """Say for each request whether it came within λ of the previous one at its server."""
        facts, latest = [], dict[int, int]()
        for index, server in enumerate(servers):
            if server in latest:
                gap = time(index) - time(latest[server])
                facts.append(came_within(index) == (gap <= real(self._question.transfer_cost)))
            else:
                facts.append(z3.Not(came_within(index)))
            latest[server] = index
        return facts

    def _predictions(self, servers: Sequence[int]) -> list[Term]:
        if not self._question.correct:
            return []
        facts = []
        for index, server in enumerate(servers):
            if server in servers[index + 1 :]:
                gap = time(servers.index(server, index + 1)) - time(index)
                facts.append(within(index) == (gap <= real(self._question.transfer_cost)))
            else:
                facts.append(z3.Not(within(index)))
        return facts

    def _cover(self, servers: Sequence[int], facts: list[Term]) -> list[Term]:
        """Equal rates: a gap is kept or ends in a transfer; a step in no kept gap is paid too."""
        transfer, rate = real(self._question.transfer_cost), real(self._question.rates[0])
        costs, latest = [], {0: 0}
        kept_over: list[list[Term]] = [[] for _ in servers]
        for index, server in enumerate(servers[1:], 1):
            if server in latest:
                kept, cost = z3.Bool(f"kept_{index}"), z3.Real(f"gap_cost_{index}")
                storage = rate * (time(index) - time(latest[server]))
                facts += [z3.Implies(storage <= transfer, kept), z3.Implies(kept, cost >= storage)]
                facts.append(z3.Or(storage <= transfer, cost >= transfer))
                for step in range(latest[server] + 1, index + 1):
                    kept_over[step].append(kept)
            costs.append(cost if server in latest else transfer)
            latest[server] = index
        for step in range(1, len(servers)):
            costs.append(bridge := z3.Real(f"bridge_{step}"))
            paid = bridge >= rate * (time(step) - time(step - 1))
            facts += [bridge >= 0, z3.Or(paid, *kept_over[step])]
        return costs

    def _holders(self, servers: Sequence[int], facts: list[Term]) -> list[Term]:
        """Distinct rates: any set of holders between two requests."""
        transfer, rates = real(self._question.transfer_cost), self._question.rates
        costs, before = [], [z3.BoolVal(s == 0) for s in range(len(rates))]
        for index, server in enumerate(servers[1:], 1):
            held = z3.BoolVector(f"held_{index}", len(rates))
            facts.append(z3.Or(held))
            for s, rate in enumerate(rates):
                storage = real(rate) * (time(index) - time(index - 1))
                storage += z3.If(before[s], real(0), transfer)
                costs.append(z3.If(held[s], storage, transfer if s == server else real(0)))
            before = [z3.BoolVal(True) if s == server else held[s] for s in range(len(rates))]
        return costs
