"""One step of the engine from any configuration, with no clock."""

from collections.abc import Mapping
from fractions import Fraction

from adversary.tables.table import Situation
from replication.engine import Engine, Snapshot, Timer
from replication.errors import Unsealable
from replication.runtime.deadline import seconds_left

_RUNNING = -1  # the end of a timer that was set in an earlier step


def take_step(
    engine: Engine, situation: Situation, memories: Mapping[str, object]
) -> tuple[tuple[int, Fraction], ...]:
    """Return the timers that the step starts. `memories` has the value behind each name."""
    seconds_left()
    slots, shared = situation.before
    holders = tuple([server for server, slot in enumerate(slots) if slot.holds])
    timers = tuple([Timer(server, _RUNNING) for server, slot in enumerate(slots) if slot.running])
    state = [memories[slot.memory] for slot in slots]
    engine.restore(Snapshot(0, holders, timers, state, memories[shared]))
    engine.handle(situation.event, situation.came_within)
    if engine.system.state is not state or len(state) != len(slots):
        raise Unsealable("`system.state` must stay the list with an entry for each server")
    ends = engine.state.timers.items()
    return tuple([(server, Fraction(end)) for server, end in ends if end is not _RUNNING])
