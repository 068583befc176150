"""Let symbolic time pass, with loop acceleration: a count stands for timers that repeat."""

from fractions import Fraction

import z3

from adversary.searching.locations import ControlLocations, deadline
from adversary.searching.symbolic import Abandon, SymbolicPath, canonical, term_of
from replication.engine import Snapshot, Timer
from replication.errors import PolicyError

MAX_FIRINGS = 48
ARRIVAL, ITERATIONS = z3.Real("arrival"), z3.Int("iterations")


class Wait:
    """One path up to `ARRIVAL`. At most `max_polls` of its timers may read the clock."""

    def __init__(self, locations: ControlLocations, path: SymbolicPath, max_polls: int) -> None:
        self._locations, self._path, self._max_polls = locations, path, max_polls
        self._seen: dict[object, Snapshot] = {}
        self._fired, self._reads = 0, locations.engine.state.clock_reads
        self.polls = 0
        self.repeating: object = None

    def run(self) -> None:
        self._locations.engine.advance(self._path.number(ARRIVAL), self._after_a_timer)

    def _after_a_timer(self) -> bool:
        engine = self._locations.engine
        self._fired += 1
        if polled := engine.state.clock_reads > self._reads:
            self._seen, self._reads, self.polls = {}, engine.state.clock_reads, self.polls + 1
        if self._fired >= MAX_FIRINGS or self.polls > self._max_polls:
            raise PolicyError("too many timers")
        if engine.state.queue and not polled:
            state = self._relative()
            if state == self.repeating:
                raise Abandon  # one more iteration: covered by a larger count
            if self.repeating is None and state in self._seen:
                self._accelerate(state)
            self._seen[state] = engine.snapshot()
        return False

    def _accelerate(self, state: object) -> None:
        engine, earlier = self._locations.engine, self._seen[state]
        later = engine.snapshot()
        period, cost = _constant(later.now - earlier.now), _constant(later.cost - earlier.cost)
        if period and cost is not None:
            self.repeating, iterations = state, self._path.number(z3.ToReal(ITERATIONS))
            timers = tuple(Timer(server, end + iterations * period) for server, end in later.timers)
            now = later.now + iterations * period
            engine.restore(
                later._replace(now=now, timers=timers, cost=later.cost + iterations * cost)
            )
            self._path.assume(ITERATIONS >= 0, term_of(now) < ARRIVAL)

    def _relative(self) -> object:
        location, values = self._locations.freeze()
        for server in location.queue:
            values[deadline(server)] -= term_of(self._locations.engine.state.now)
        return location, tuple(canonical(term).sexpr() for term in values.values())


def _constant(value: object) -> Fraction | None:
    term = canonical(term_of(value))
    return Fraction(term.as_string()) if z3.is_rational_value(term) else None
