"""What a policy sees and does."""

from bisect import insort
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import product
from numbers import Integral, Rational
from typing import Any, TypeAlias, TypeVar, cast

from replication.errors import TRY_SEARCH, InexactNumber, PolicyError, Unsealable
from replication.exact import FractionStandIn, native, simplest
from replication.history import DROP, TRANSFER

Ticks: TypeAlias = Fraction | int
"""A time, multiplied by the state's `scale`. Whole numbers are the fast case."""
Draw = Callable[[Sequence[Fraction | int]], int]
"""Picks the place of one of several positive weights."""
Value = TypeVar("Value")

MAX_DURATION_BITS = 2048
USE_A_FRACTION = "is a float; use a Fraction, such as Fraction(1, 2)"


@dataclass(frozen=True, slots=True)
class Arrival:
    """A request that has just been served: its server now holds a copy."""

    server: int
    within: bool
    """The prediction: will the next request at this server come within λ?"""
    hit: bool
    """False if it took a transfer."""
    # Left out of == and repr, so that a policy that never asks for it is not affected by it.
    came_within: bool = field(default=False, compare=False, repr=False, kw_only=True)
    """Whether it came within λ of the previous request at its server. False for the first."""


@cache
def arrivals(server: int) -> tuple[Arrival, ...]:
    """Those that the engine hands out. The index is `within`, `hit` and `came_within` in binary."""
    return tuple(
        Arrival(server, within, hit, came_within=came_within)
        for within, hit, came_within in product((False, True), repeat=3)
    )


@dataclass(slots=True)
class EngineState:
    """The copies, the timers and the bill. The policy moves on it, and the engine keeps time."""

    transfer_cost: Fraction
    rates: tuple[Fraction, ...]
    scale: int
    draw: Draw
    stored: dict[int, Ticks] = field(default_factory=lambda: defaultdict(int))
    """For each server: how long it has held the copies that it has dropped."""
    now: Ticks = 0
    since: dict[int, Ticks] = field(default_factory=lambda: {0: 0})
    """For each holder."""
    holders: list[int] = field(default_factory=lambda: [0])
    """In order."""
    timers: dict[int, Ticks] = field(default_factory=dict)
    """Their ends, in the order in which they were set."""
    queue: list[int] = field(default_factory=list)
    """The servers whose timers run, in the order of firing."""
    untimed: set[int] = field(default_factory=lambda: {0})
    requested_at: dict[int, Ticks] = field(default_factory=dict)
    """The time of each server's latest request."""
    transfers: int = 0
    clock_reads: int = 0
    shows_clock: bool = True
    """False in an analysis that keeps no times."""
    log: list[Any] = field(default_factory=list)
    """For `History`."""
    transfer_ticks: Ticks = field(init=False)

    def __post_init__(self) -> None:
        self.transfer_ticks = simplest(self.transfer_cost * self.scale)


class System:
    """What a policy sees and does. Servers are numbered from 0."""

    def __init__(self, state: EngineState) -> None:
        self.__engine_state = state
        self.state: list[Any] = [None] * len(state.rates)
        """The policy's memory for each server."""
        self.shared: Any = None
        """The policy's memory for the system as a whole."""

    @property
    def transfer_cost(self) -> Fraction:
        """The paper's λ."""
        return self.__engine_state.transfer_cost

    @property
    def rates(self) -> tuple[Fraction, ...]:
        """What a copy costs at each server, for a unit of time."""
        return self.__engine_state.rates

    @property
    def servers(self) -> range:
        """All of them. Server 0 has the initial copy."""
        return range(len(self.__engine_state.rates))

    @property
    def holders(self) -> tuple[int, ...]:
        """The servers with a copy."""
        return tuple(self.__engine_state.holders)

    @property
    def untimed(self) -> tuple[int, ...]:
        """The holders whose timer is not running."""
        untimed = self.__engine_state.untimed
        return tuple(sorted(untimed)) if untimed else ()

    @property
    def now(self) -> Fraction:
        """The time since r0."""
        state = self.__engine_state
        if not state.shows_clock:
            raise Unsealable(
                "it does arithmetic on times, through `system.now`; let a timer tell when the time "
                f"is up, or ask `request.came_within` whether the gap was at most λ; {TRY_SEARCH}"
            )
        state.clock_reads += 1
        return Fraction(state.now, state.scale) if state.scale > 1 else state.now * Fraction(1)

    def set_timer(self, server: int, duration: Fraction | int) -> None:
        """Start or restart the server's timer. Timers that end together fire as they were set."""
        state = self.__engine_state
        timers, queue, scale = state.timers, state.queue, state.scale
        if duration is state.transfer_cost:
            length = state.transfer_ticks
        elif type(duration) is Fraction:
            numerator, denominator = duration.as_integer_ratio()
            is_native = type(numerator) is int and type(denominator) is int
            is_whole = is_native and numerator >= 0 and not scale % denominator
            length = (
                scale // denominator * numerator if is_whole else checked_duration(duration) * scale
            )
        else:
            length = checked_duration(duration) * scale
        if type(server) is not int or not 0 <= server < len(state.rates):
            raise _unknown(server, state)
        if server in timers:
            del timers[server]
            queue.remove(server)
        else:
            state.untimed.discard(server)
        timers[server] = end = state.now + length
        if queue and end < timers[queue[-1]]:
            insort(queue, server, key=timers.__getitem__)
        else:
            queue.append(server)

    def cancel_timer(self, server: int) -> None:
        """Stop the server's timer, if it is running."""
        state = self.__engine_state
        if type(server) is not int or not 0 <= server < len(state.rates):
            raise _unknown(server, state)
        if server in state.timers:
            del state.timers[server]
            state.queue.remove(server)
            if server in state.since:
                state.untimed.add(server)

    def drop(self, server: int) -> None:
        """Delete the server's copy and cancel its timer."""
        state = self.__engine_state
        if type(server) is not int or server not in state.untimed:
            self.cancel_timer(server)
            if server not in state.since:
                raise PolicyError(f"server {server} has no copy to drop")
        if len(state.holders) == 1:
            raise PolicyError(f"it dropped the last copy, at server {server}")
        state.untimed.remove(server)
        state.holders.remove(server)
        state.stored[server] += state.now - state.since.pop(server)
        state.log += DROP, server, state.now

    def transfer(self, server: int) -> None:
        """Pay λ to give the server a copy."""
        state = self.__engine_state
        if type(server) is not int or not 0 <= server < len(state.rates):
            raise _unknown(server, state)
        if server in state.since:
            raise PolicyError(f"it sent a copy to server {server}, which holds one")
        state.since[server] = state.now
        insort(state.holders, server)
        state.transfers += 1
        if server not in state.timers:
            state.untimed.add(server)
        state.log += TRANSFER, server, state.now

    def choose(self, weights: Mapping[Value, Fraction | int]) -> Value:
        """Draw one of the keys, with a chance proportional to its weight."""
        if not isinstance(weights, Mapping):
            raise PolicyError(
                "`system.choose` takes values with their weights, such as {1: 3, 2: 1}"
            )
        for weight in weights.values():
            if isinstance(weight, float):
                raise InexactNumber(f"the weight {weight} {USE_A_FRACTION}")
            if not isinstance(weight, Rational) or weight < 0:
                raise PolicyError(f"the weight {weight} is not a Fraction or an int of 0 or more")
        values = [value for value, weight in weights.items() if weight]
        if not values:
            raise PolicyError("`system.choose` needs a weight above 0")
        if len(values) == 1:
            return values[0]
        positive = [_native_weight(weight) for weight in weights.values() if weight]
        return values[self.__engine_state.draw(positive)]


def _native_weight(weight: Fraction | int) -> Fraction | int:
    return native(weight) if isinstance(weight, Fraction) else int(weight)


def checked_duration(duration: Any, where: str = "") -> Fraction | int:
    if isinstance(duration, float):
        raise InexactNumber(f"the duration {duration} {USE_A_FRACTION}{where}")
    if duration is None:
        raise PolicyError(f"the duration is None, not a number; is a `return` missing?{where}")
    if duration < 0:
        raise PolicyError("a timer was set to a negative duration")
    if isinstance(duration, FractionStandIn):
        return duration
    if issubclass(type(duration), Fraction):
        duration = native(cast(Fraction, duration))
        if duration.denominator >> MAX_DURATION_BITS:
            raise PolicyError("its timers shrink without end, so that time stops passing")
    # Adding a Fraction rejects what is no exact number, such as a Decimal.
    return int(duration) if issubclass(type(duration), Integral) else Fraction(0) + duration


def _unknown(server: object, state: EngineState) -> PolicyError:
    return PolicyError(f"there is no server {server!r} among 0 to {len(state.rates) - 1}")
