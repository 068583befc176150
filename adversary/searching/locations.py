"""Split the engine and the policy into a control location and variables, and join them again."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import z3

from adversary.searching.symbolic import SymbolicPath, canonical, term_of
from adversary.solver import Term
from replication.engine import Engine, Snapshot, Timer
from replication.policy import Policy
from replication.sealing.memory import Memory, MemoryStore
from replication.sealing.unknown import Unknown
from replication.sealing.verdicts import seal

NOW = z3.Real("now")


class ControlLocation(NamedTuple):
    holders: tuple[int, ...]
    queue: tuple[int, ...]
    """The servers whose timers run, in the order of firing."""
    memory: Memory


def deadline(server: int) -> str:
    return f"deadline_{server}"


class ControlLocations:
    def __init__(self, policy: Policy, transfer_cost: Fraction, rates: Sequence[Fraction]) -> None:
        self.draws = 0
        sealed = seal(policy).afresh()
        self.engine = Engine(sealed, transfer_cost, rates, draw=self._draw)
        self.engine.knows_time = False
        self._store = MemoryStore(sealed.linked, self.engine.system)
        self.start, _ = self.freeze()

    def _draw(self, weights: object) -> int:
        self.draws += 1
        return 0

    def freeze(self) -> tuple[ControlLocation, dict[str, Term]]:
        """Beside symbolic numbers, computed Fractions become variables too, so locations merge."""
        engine = self.engine
        state, variables = self._store.freeze(lambda value: type(value) is Unknown)
        if variables:
            state, variables = self._store.freeze(lambda value: type(value) in (Unknown, Fraction))
        values: dict[str, Any] = {deadline(server): end for server, end in engine.timers}
        values |= {f"memory_{number}": value for number, value in enumerate(variables)}
        location = ControlLocation(engine.system.holders, tuple(engine.state.queue), state)
        return location, {name: canonical(term_of(value)) for name, value in values.items()}

    def thaw(self, location: ControlLocation, path: SymbolicPath) -> None:
        state, shared = self._store.thaw(
            location.memory, lambda n: path.number(z3.Real(f"memory_{n}"))
        )
        timers = tuple(Timer(s, path.number(z3.Real(deadline(s)))) for s in location.queue)
        self.engine.restore(Snapshot(path.number(NOW), location.holders, timers, state, shared))
