"""One step of the real engine and policy, as the formulas of a symbolic transition system.

A step has two phases: time passes up to `ARRIVAL`, and a request is served. Each phase is explored
once for each location.
"""

import random
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import z3

from adversary.question import Question
from adversary.searching.acceleration import ARRIVAL, Wait
from adversary.searching.differential import Expectation, Observation, Script
from adversary.searching.locations import NOW, ControlLocation, ControlLocations, deadline
from adversary.searching.symbolic import SymbolicPath, canonical, explore, term_of
from adversary.solver import Solver, Term, real
from replication.engine import Timer
from replication.errors import PolicyError, UnsupportedPolicy
from replication.events import Event, EventKind

CAME_WITHIN = z3.Bool("came_within")


class Transition(NamedTuple):
    condition: Term
    target: ControlLocation | None
    """None if the policy failed, or its timers neither settled nor repeated."""
    values: dict[str, Term]
    cost: Term

    @property
    def identity(self) -> object:
        """Z3 gives equal terms one number, for as long as one of them lives."""
        values = {name: term.get_id() for name, term in self.values.items()}
        return self.condition.get_id(), self.target, values, self.cost.get_id()


class Steps:
    def __init__(self, question: Question, max_polls: int) -> None:
        self._question, self._max_polls = question, max_polls
        self._locations = ControlLocations(question.policy, question.transfer_cost, question.rates)
        self.start = self._locations.start
        self.repeating: set[ControlLocation] = set()
        """The locations whose wait mentions `ITERATIONS`."""
        self.was_impatient = False
        """Whether some path ended at `max_polls`."""
        self.reads_came_within = False
        """Whether the condition of some request so far mentions `CAME_WITHIN`."""
        self.refusal: UnsupportedPolicy | None = None
        """Why some request that came within could not be followed."""
        self.wait = cache(self._wait)
        self.serve = cache(self._serve)

    def _serve(self, location: ControlLocation, server: int, within: bool) -> list[Transition]:
        def served(came_within: bool) -> list[Transition]:
            engine = self._locations.engine
            return self._transitions(location, lambda _: engine.serve(server, within, came_within))

        late = served(came_within=False)
        try:
            soon = served(came_within=True)
        except UnsupportedPolicy as error:
            # No real run may come within here, as at a first request. The solver finds out.
            self.refusal, soon = error, [Transition(z3.BoolVal(True), None, {}, term_of(0))]
        if [each.identity for each in late] == [each.identity for each in soon]:
            return late
        self.reads_came_within = True
        return [
            transition._replace(condition=z3.And(case, transition.condition))
            for case, transitions in ((z3.Not(CAME_WITHIN), late), (CAME_WITHIN, soon))
            for transition in transitions
        ]

    def _wait(self, location: ControlLocation) -> list[Transition]:
        def pass_time(path: SymbolicPath) -> None:
            wait = Wait(self._locations, path, self._max_polls)
            try:
                wait.run()
            finally:
                if wait.polls > self._max_polls:
                    self.was_impatient = True
                if wait.repeating:
                    self.repeating.add(location)

        return self._transitions(location, pass_time)

    def _transitions(
        self, location: ControlLocation, phase: Callable[[SymbolicPath], None]
    ) -> list[Transition]:
        locations = self._locations

        def run(path: SymbolicPath) -> tuple[ControlLocation | None, dict[str, Term], Term]:
            locations.thaw(location, path)
            try:
                phase(path)
            except UnsupportedPolicy:
                raise
            except PolicyError as error:
                if isinstance(error.__cause__, TypeError):  # such as range(system.now)
                    raise UnsupportedPolicy(
                        f"cannot run the policy on symbolic times: {error}; a time is a Fraction "
                        "already, so only add, scale and compare it"
                    ) from None
                return None, {}, term_of(0)
            finally:
                if locations.draws:
                    raise UnsupportedPolicy(
                        "the policy draws at random, which `search` follows only on the graph of "
                        "`ratio`; use timers and finite state, and the method `auto`"
                    )
            return *locations.freeze(), canonical(term_of(locations.engine.cost))

        ends = [NOW, *(z3.Real(deadline(server)) for server in location.queue)]
        premises = [NOW <= ARRIVAL, *(early <= late for early, late in pairwise(ends))]
        return [Transition(condition, *result) for condition, result in explore(run, premises)]

    def script(self, requests: int, seed: int) -> Script:
        """What the formulas say of one seeded run, with times that often meet a timer's end."""
        chance, transfer = random.Random(seed), self._question.transfer_cost
        location, values, steps = self.start, dict[str, Fraction](), list[Expectation]()
        now = cost = Fraction(0)
        requested_at: dict[int, Fraction] = {}
        for index in range(requests + 1):
            time = now + transfer * Fraction(
                chance.randrange(chance.choice([4, 13, 40, 40, 999])), 12
            )
            time = chance.choice([time, time, *(values[deadline(s)] for s in location.queue[:1])])
            server, within = chance.randrange(len(self._question.rates)), chance.random() < 0.5
            if index == 0:
                time, server = Fraction(0), 0
            came_within = server in requested_at and time - requested_at[server] <= transfer
            requested_at[server] = time
            for is_wait in (True, False) if index else (False,):
                known = [z3.Real(name) == real(value) for name, value in values.items()]
                known.append(z3.BoolVal(came_within) == CAME_WITHIN)
                solver = Solver(*known, real(now) == NOW, real(time) == ARRIVAL, incremental=True)
                options = self.wait(location) if is_wait else self.serve(location, server, within)
                taken = next(each for each in options if solver.satisfiable(each.condition))
                if taken.target is None:
                    return steps
                values = {name: solver.value(term) for name, term in taken.values.items()}
                location, now, cost = taken.target, time, cost + solver.value(taken.cost)
            timers = tuple(Timer(s, values[deadline(s)]) for s in location.queue)
            event = Event(EventKind.WITHIN if within else EventKind.BEYOND, server)
            steps.append(Expectation(time, event, Observation(location.holders, timers, cost)))
        return steps
