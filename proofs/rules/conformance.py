"""The one conformance harness: the real engine and policy take the steps of a machine.

It is a forward simulation, by symbolic execution. For every order of the running timers and every
requested server: if the engine's state matches the machine's before a request, it does so
afterwards. A `Refinement` says what matching means for one policy.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations, product
from typing import NamedTuple, cast

import z3

from adversary.searching.symbolic import SymbolicPath
from proofs.rules.arguments import Argument, Lemma, ManyPaths, Obligation
from proofs.rules.claim import Scope
from proofs.rules.execution import as_time, on_every_path, symbolic_engine, time_term
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, real
from proofs.rules.machine import Machine
from proofs.rules.requests import (
    CORRECT,
    REQUESTS,
    at,
    first_within,
    now,
    seen,
    server,
    time,
    within,
)
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Expr, Server, Sort
from proofs.rules.terms import Assignment, instantiated, is_server, name_of, simplified
from proofs.rules.unknowns import X, numbered
from replication.engine import Engine, Snapshot
from replication.policy import Policy


class Configured(NamedTuple):
    """What is fixed in one obligation."""

    servers: int
    queue: tuple[int, ...]
    """The servers whose timers run before the request, in order."""
    requested: int

    @property
    def everyone(self) -> list[Server]:
        return [numbered(each) for each in range(self.servers)]


class Moment:
    """Gives a term about the machine's state its value at one moment. Many paths ask the same."""

    def __init__(self, *steps: Assignment) -> None:
        self._steps, self._known = steps, dict[int, tuple[Expr, Expr]]()

    def __call__(self, term: Sort) -> Sort:
        if (key := term.get_id()) not in self._known:
            value = term
            for step in self._steps:
                value = step(value)
            self._known[key] = term, simplified(value)  # the term keeps its id in use
        return cast(Sort, self._known[key][1])


class Refinement(ABC):
    """How the engine's state, with one policy, corresponds to a machine's."""

    machine: Machine
    fewest_timers = 0

    @abstractmethod
    def policy(self, path: SymbolicPath, *, at_r0: bool) -> Policy:
        """The policy, with unknown parameters."""

    @abstractmethod
    def choices(self, case: Configured) -> Mapping[Expr, Expr]:
        """A value for each event of the machine but the request and its prediction."""

    @abstractmethod
    def has_timers(self, case: Configured) -> Bool:
        """Say that the machine's state stands for an engine with this queue of timers."""

    @abstractmethod
    def snapshot(self, path: SymbolicPath, state: Moment, case: Configured) -> Snapshot:
        """Any state of the engine that matches. The harness fills in `requested_at`."""

    @abstractmethod
    def matches(self, engine: Engine, state: Moment, case: Configured) -> list[Bool]:
        """Say that the engine's cost, copies, timers and memory match, just after the request."""

    def steps_alike(self, engine: Engine, before: Moment) -> list[Bool]:
        """What else must agree, about the step that the engine has just taken."""
        return []


@dataclass(frozen=True)
class Conformance(Argument):
    """On 2 to `servers` servers. It assumes the invariants of its lemmas about the machine."""

    refinement: Refinement
    servers: int
    every_order_up_to: int
    """On more servers than this, they are numbered in the order of their timers."""
    method = "Z3, symbolic run"

    def obligations(self, lemmas: Sequence[Lemma] = ()) -> Iterator[Obligation]:
        machine = self.refinement.machine
        machine.check_names()
        usable = [each for each in Induction(machine).usable(lemmas) if isinstance(each, Induction)]
        invariant = [fact for lemma in usable for fact in lemma.invariant.values()]
        for servers in range(2, self.servers + 1):
            yield self._first_request(Configured(servers, (), 0))
            for length in range(self.refinement.fewest_timers, servers + 1):
                orders = list(permutations(range(servers), length))
                if servers > self.every_order_up_to:
                    orders = orders[:1]
                for queue, requested in product(orders, range(servers)):
                    yield self._later_request(Configured(servers, queue, requested), invariant)

    def _first_request(self, case: Configured) -> Obligation:
        refinement, machine = self.refinement, self.refinement.machine
        start = Moment(Assignment({each: machine.initially(each) for each in machine.variables}))

        def run(path: SymbolicPath) -> list[Bool]:
            engine = symbolic_engine(refinement.policy(path, at_r0=True), case.servers)
            engine.run([(as_time(path, real(0)), 0, path.decide(first_within))], 1)
            untouched = all(memory is None for memory in engine.system.state[1:])
            return [And(untouched), *self._matches(engine, start, case)]

        goal = on_every_path(run, machine.given)
        return Obligation(f"r0 on {case.servers} servers", machine.given, goal)

    def _later_request(self, case: Configured, invariant: Sequence[Bool]) -> Obligation:
        refinement, machine = self.refinement, self.refinement.machine
        requested = numbered(case.requested)
        fixed = (
            Assignment(refinement.choices(case)),
            Assignment({server: requested, **_finite(machine, case)}),
        )
        step = Assignment({each: machine.after(each) for each in machine.variables})
        before, after = Moment(*fixed), Moment(step, *fixed)

        def stated(facts: Sequence[Bool]) -> Bool:
            return before(And(*instantiated(facts, case.everyone)))

        # The input is given. That the other parts allow this step is among the goals.
        given = [part for part in machine.parts if part in (REQUESTS, CORRECT)]
        chosen = [part for part in machine.parts if part not in given]
        named = [cast(Server, each) for each in machine.variables if is_server(each)]
        in_range = And(*(And(each >= 0, each < case.servers) for each in named))
        premises = [
            *machine.given,
            in_range,
            stated([*invariant, *Machine(*given).assumes, refinement.has_timers(case)]),
        ]
        was_seen, previous = before(seen(requested)), before(at(requested))

        def run(path: SymbolicPath) -> list[Bool]:
            engine = symbolic_engine(refinement.policy(path, at_r0=False), case.servers)
            clocks = [(case.requested, as_time(path, previous))] if path.decide(was_seen) else []
            snapshot = refinement.snapshot(path, before, case)
            engine.restore(snapshot._replace(requested_at=tuple(clocks)))
            engine.run([(as_time(path, time), case.requested, path.decide(within))], 1)
            return [*self._matches(engine, after, case), *refinement.steps_alike(engine, before)]

        goal = And(stated(Machine(*chosen).assumes), after(in_range), on_every_path(run, premises))
        name = f"{case.servers} servers, timers in the order {case.queue}, server {case.requested}"
        return ManyPaths(name, premises, goal)

    def _matches(self, engine: Engine, state: Moment, case: Configured) -> list[Bool]:
        clocks = engine.state.requested_at
        return [
            And(clocks.keys() == {case.requested}),
            time_term(clocks.get(case.requested, 0)) == state(now),
            time_term(engine.state.now) == state(now),
            *self.refinement.matches(engine, state, case),
        ]


def _finite(machine: Machine, case: Configured) -> dict[Expr, Expr]:
    """One unknown for each server, in place of each function of a server. Z3 is faster so."""
    tables = {}
    for variable in machine.variables:
        if variable.children():
            names = [f"{name_of(variable)}.{number}" for number in range(case.servers)]
            value, *others = (z3.Const(name, variable.sort()) for name in names)
            for each, other in zip(case.everyone[1:], others, strict=True):
                value = If(X == each, other, value)
            tables[variable] = value
    return tables


def conformance_proof(
    refinement: Refinement, *lemmas: Induction, servers: int, deep_order_up_to: int = 4
) -> Proof:
    """Up to `servers`, of which the most have one order of the timers; with `--deep`, up to 4."""
    return Proof(
        [*lemmas, Conformance(refinement, servers, servers - 1)],
        Scope(servers),
        deep_arguments=[*lemmas, Conformance(refinement, 4, deep_order_up_to)],
        deep_covers=Scope(4),
        slow=True,
    )
