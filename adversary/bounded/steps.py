"""One step of the real engine and policy, as formulas.

A *shape* is the whole state of both with each symbolic number cut out. A step has two phases:
time passes up to `ARRIVAL`, and a request is served. Each phase is explored once for each shape.
"""

import enum
import io
import pickle
import types
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import z3

from adversary.behaviour.audit import Audit
from adversary.bounded.symbolic import Abandon, Path, Symbolic, explore, term_of
from adversary.solver import Term
from replication.engine import Clocked
from replication.errors import PolicyError, UnsupportedPolicy
from replication.policy import Policy

MAX_FIRINGS = 48
_SYSTEM = "system"
NOW, ARRIVAL = z3.Reals("now arrival")
LAPS = z3.Int("laps")


class Shape(NamedTuple):
    holders: tuple[int, ...]
    queue: tuple[int, ...]
    """The servers whose timers run, in the order of firing."""
    memory: bytes


class Move(NamedTuple):
    condition: Term
    target: Shape | None
    """None if the policy failed, or its timers neither settled nor repeated."""
    slots: dict[str, Term]
    cost: Term


def deadline(server: int) -> str:
    return f"deadline_{server}"


class _Watched(Clocked):
    _clock_was_read = False

    @property
    def now(self) -> Fraction:
        self._clock_was_read = True
        return self._now


class Summary:
    def __init__(self, policy: Policy, transfer_cost: Fraction, rates: Sequence[Fraction]) -> None:
        self._audit = Audit(policy)
        self._policy, self._prices = policy, (transfer_cost, rates)
        self._constants: dict[int, object] = {}
        self.start = self._freeze(_Watched(policy, transfer_cost, rates))[0]
        self.repeating: set[Shape] = set()
        """The shapes whose wait mentions `LAPS`."""
        self.wait = cache(self._wait)
        self.serve = cache(self._serve)

    def _serve(self, shape: Shape, server: int, within: bool) -> list[Move]:
        return self._moves(shape, lambda system, path: system._serve(server, within))

    def _wait(self, shape: Shape) -> list[Move]:
        return self._moves(shape, partial(self._pass_time, shape))

    def _pass_time(self, shape: Shape, system: _Watched, path: Path) -> None:
        """Timers that go round and round, like Wang's at s1, are summed up by a count of laps."""
        arrival = path.number(ARRIVAL)
        seen: dict[object, tuple[Fraction, Fraction]] = {}
        repeating = None
        for _ in range(MAX_FIRINGS):
            if not system._fire_next_before(arrival):
                system._pass_time(arrival)
                return
            if system._clock_was_read:
                seen, system._clock_was_read = {}, False
            if not system._timers:
                continue
            state = self._relative(system)
            if state == repeating:
                raise Abandon  # one more lap: covered by a larger count
            if repeating is None and state in seen:
                period, cost = (
                    _constant(b - a)
                    for a, b in zip(seen[state], (system._now, system._cost), strict=True)
                )
                if period and cost is not None:
                    repeating, laps = state, path.number(z3.ToReal(LAPS))
                    system._now += laps * period
                    system._cost += laps * cost
                    system._timers = {s: end + laps * period for s, end in system._timers.items()}
                    self.repeating.add(shape)
                    path.conditions += [LAPS >= 0, term_of(system._now) < ARRIVAL]
            seen[state] = system._now, system._cost
        raise PolicyError("too many timers")

    def _relative(self, system: _Watched) -> object:
        shape, slots = self._freeze(system)
        for server in shape.queue:
            slots[deadline(server)] -= term_of(system._now)
        return shape, tuple(_canonical(term).sexpr() for term in slots.values())

    def _moves(self, shape: Shape, phase: Callable[[_Watched, Path], None]) -> list[Move]:
        def run(path: Path) -> tuple[Shape | None, dict[str, Term], Term]:
            system = self.thaw(shape, path)
            attributes = {*vars(system), "_clock_was_read"}
            try:
                phase(system, path)
            except UnsupportedPolicy:
                raise
            except PolicyError as error:
                if isinstance(error.__cause__, TypeError):  # such as Fraction(system.now)
                    raise UnsupportedPolicy(
                        f"cannot run the policy on symbolic times: {error}"
                    ) from None
                return None, {}, term_of(0)
            finally:
                self._audit.require_unchanged()
            if extra := set(vars(system)) - attributes:
                raise UnsupportedPolicy(f"the policy keeps hidden state in `system.{min(extra)}`")
            return *self._freeze(system), _canonical(term_of(system._cost))

        ends = [NOW, *(z3.Real(deadline(server)) for server in shape.queue)]
        premises = [NOW <= ARRIVAL, *(early <= late for early, late in pairwise(ends))]
        return [Move(condition, *result) for condition, result in explore(run, premises)]

    def _freeze(self, system: _Watched, *, widen: bool = False) -> tuple[Shape, dict[str, Term]]:
        """Beside symbolic numbers, computed Fractions are cut out too: shapes then merge."""
        slots = {deadline(s): _canonical(term_of(system._timers[s])) for s in system._queue}

        def cut_out(value: Any) -> object:
            if value is system:  # a policy may hold on to it
                return _SYSTEM
            is_fraction = type(value) is Fraction
            if is_fraction and not hasattr(self, "start"):
                self._constants[id(value)] = value
            if isinstance(value, type | types.FunctionType | enum.Enum):
                name = getattr(value, "__qualname__", "")
                if "<locals>" in name and not self._audit.has_seen(value):
                    raise UnsupportedPolicy(
                        f"the policy stores {name}, whose captured state cannot be "
                        "followed; store plain values instead"
                    )
                self._constants[id(value)] = value
            if id(value) in self._constants:
                return id(value)
            if type(value) is Symbolic or (is_fraction and widen):
                name = f"memory_{len(slots) - len(system._queue)}"
                slots[name] = _canonical(term_of(value))
                return name
            return None

        buffer = io.BytesIO()
        pickler = type("Cutter", (pickle.Pickler,), {"persistent_id": staticmethod(cut_out)})
        try:
            pickler(buffer).dump((system._policy, system.state, system.shared))
        except (pickle.PicklingError, TypeError, AttributeError, RecursionError) as error:
            raise UnsupportedPolicy(f"cannot copy the policy's state: {error}") from None
        if len(slots) > len(system._queue) and not widen:
            return self._freeze(system, widen=True)
        return Shape(system.holders, tuple(system._queue), buffer.getvalue()), slots

    def thaw(self, shape: Shape, path: Path) -> _Watched:
        system = _Watched(self._policy, *self._prices)

        def fill_in(name: str | int) -> Any:
            if name == _SYSTEM:
                return system
            return self._constants[name] if isinstance(name, int) else path.number(z3.Real(name))

        reader = type("Filler", (pickle.Unpickler,), {"persistent_load": staticmethod(fill_in)})
        system._policy, system.state, system.shared = reader(io.BytesIO(shape.memory)).load()
        system._now = path.number(NOW)
        system._holders, system._queue = set(shape.holders), list(shape.queue)
        system._timers = {server: fill_in(deadline(server)) for server in shape.queue}
        system._storage_rate = sum((system.rates[s] for s in shape.holders), Fraction(0))
        return system


def _canonical(term: Term) -> Term:
    return z3.simplify(term, som=True, sort_sums=True)


def _constant(value: Fraction) -> Fraction | None:
    term = _canonical(term_of(value))
    return Fraction(term.as_string()) if z3.is_rational_value(term) else None
