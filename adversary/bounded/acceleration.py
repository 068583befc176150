"""Let symbolic time pass. Timers that go round and round are summed up by a count of laps."""

from fractions import Fraction

import z3

from adversary.bounded.locations import ControlLocations, deadline
from adversary.bounded.symbolic import Abandon, Path, canonical, term_of
from replication.engine import Snapshot, Timer
from replication.errors import PolicyError

MAX_FIRINGS = 48
ARRIVAL, LAPS = z3.Real("arrival"), z3.Int("laps")


class Wait:
    """One path up to `ARRIVAL`. At most `max_polls` of its timers may read the clock."""

    def __init__(self, forms: ControlLocations, path: Path, max_polls: int) -> None:
        self._forms, self._path, self._max_polls = forms, path, max_polls
        self._seen: dict[object, Snapshot] = {}
        self._fired, self._reads = 0, forms.engine.state.clock_reads
        self.polls = 0
        self.repeating: object = None

    def run(self) -> None:
        self._forms.engine.advance(self._path.number(ARRIVAL), self._after_a_timer)

    def _after_a_timer(self) -> bool:
        engine = self._forms.engine
        self._fired += 1
        if polled := engine.state.clock_reads > self._reads:
            self._seen, self._reads, self.polls = {}, engine.state.clock_reads, self.polls + 1
        if self._fired >= MAX_FIRINGS or self.polls > self._max_polls:
            raise PolicyError("too many timers")
        if engine.state.queue and not polled:
            state = self._relative()
            if state == self.repeating:
                raise Abandon  # one more lap: covered by a larger count
            if self.repeating is None and state in self._seen:
                self._skip_laps(state)
            self._seen[state] = engine.snapshot()
        return False

    def _skip_laps(self, state: object) -> None:
        engine, earlier = self._forms.engine, self._seen[state]
        later = engine.snapshot()
        period, cost = _constant(later.now - earlier.now), _constant(later.cost - earlier.cost)
        if period and cost is not None:
            self.repeating, laps = state, self._path.number(z3.ToReal(LAPS))
            timers = tuple(Timer(server, end + laps * period) for server, end in later.timers)
            now = later.now + laps * period
            engine.restore(later._replace(now=now, timers=timers, cost=later.cost + laps * cost))
            self._path.conditions += [LAPS >= 0, term_of(now) < ARRIVAL]

    def _relative(self) -> object:
        form, slots = self._forms.freeze()
        for server in form.queue:
            slots[deadline(server)] -= term_of(self._forms.engine.state.now)
        return form, tuple(canonical(term).sexpr() for term in slots.values())


def _constant(value: object) -> Fraction | None:
    term = canonical(term_of(value))
    return Fraction(term.as_string()) if z3.is_rational_value(term) else None
