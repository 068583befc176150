"""The one interface through which a policy is simulated, searched and certified."""

import traceback
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from replication.errors import PolicyError, UnsupportedPolicy, blame, blame_float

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


class Policy(ABC):
    """A state machine that hears of requests and of its own timers."""

    def __init_subclass__(cls, **options: Any) -> None:
        """A misspelt hook would silently earn the verdict of another policy."""
        super().__init_subclass__(**options)
        codes = (getattr(member, "__code__", None) for member in vars(cls).values())
        called = {name for code in codes if code for name in code.co_names}
        for name in vars(cls).keys() - called - set(dir(cls.__base__)):
            if name.startswith("on_"):
                warnings.warn(
                    f"nothing calls {cls.__name__}.{name}; the hooks are on_request and on_timer",
                    stacklevel=1,
                )

    @abstractmethod
    def on_request(self, system: "System", request: Arrival) -> None: ...

    def on_timer(self, system: "System", server: int) -> None:  # noqa: B027
        """The timer of `server` ran out. A request at the same instant comes first."""


class System(ABC):
    """What a policy sees and does. Each analysis supplies its own idea of time."""

    _timers: Collection[int]

    def __init__(self, policy: Policy, transfer_cost: Fraction, rates: Sequence[Fraction]) -> None:
        self._policy = policy
        self._transfer_cost = transfer_cost
        self._rates = tuple(rates)
        self._holders = {0}
        self.state: list[Any] = [None] * len(rates)
        """The policy's memory for each server."""
        self.shared: Any = None
        """The policy's memory for the system as a whole."""

    @property
    def transfer_cost(self) -> Fraction:
        return self._transfer_cost

    @property
    def rates(self) -> tuple[Fraction, ...]:
        return self._rates

    @property
    def servers(self) -> range:
        return range(len(self._rates))

    @property
    def holders(self) -> tuple[int, ...]:
        return tuple(sorted(self._holders))

    @property
    def untimed(self) -> tuple[int, ...]:
        """The holders whose timer is not running."""
        return tuple(sorted(self._holders.difference(self._timers)))

    @property
    @abstractmethod
    def now(self) -> Fraction: ...

    def set_timer(self, server: int, duration: Fraction | int) -> None:
        """Start or restart the server's timer. Timers that end together fire as they were set."""
        if isinstance(duration, float):
            raise UnsupportedPolicy(f"the duration {duration} {USE_A_FRACTION}")
        if duration < 0:
            raise PolicyError("a timer was set to a negative duration")
        if isinstance(duration, Fraction) and duration.denominator >> MAX_DURATION_BITS:
            raise PolicyError("its timers shrink without end, so that time stops passing")
        self.cancel_timer(server)
        self._start_timer(server, duration)

    def cancel_timer(self, server: int) -> None:
        if self._known(server) in self._timers:
            self._stop_timer(server)

    def drop(self, server: int) -> None:
        """Delete the server's copy and cancel its timer."""
        if self._known(server) not in self._holders:
            raise PolicyError(f"server {server} has no copy to drop")
        if len(self._holders) == 1:
            raise PolicyError(f"it dropped the last copy, at server {server}")
        self.cancel_timer(server)
        self._holders.remove(server)

    def transfer(self, server: int) -> None:
        """Pay λ to give the server a copy."""
        if self._known(server) in self._holders:
            raise PolicyError(f"it sent a copy to server {server}, which holds one")
        self._holders.add(server)

    @abstractmethod
    def _start_timer(self, server: int, duration: Fraction | int) -> None: ...

    @abstractmethod
    def _stop_timer(self, server: int) -> None: ...

    def _known(self, server: int) -> int:
        if type(server) is not int or not 0 <= server < len(self._rates):
            raise PolicyError(f"there is no server {server!r} among 0 to {len(self._rates) - 1}")
        return server

    def _serve(self, server: int, within: bool) -> None:
        hit = server in self._holders
        if not hit:
            self.transfer(server)
        self._call(self._policy.on_request, Arrival(server, within, hit), "a request", server)

    def _fire(self, server: int) -> None:
        self._stop_timer(server)
        self._call(self._policy.on_timer, server, "the timer", server)

    def _moment(self) -> str:
        return ""

    def _call(self, hook: Callable[..., None], argument: object, event: str, server: int) -> None:
        try:
            hook(self, argument)
        except Exception as error:
            ours = isinstance(error, PolicyError)
            cause = str(error) if ours else f"{type(error).__name__}: {error}"
            raise (type(error) if ours else PolicyError)(
                f"{type(self._policy).__name__}, on {event} at server {server}{self._moment()}: "
                f"{cause}{blame(traceback.extract_tb(error.__traceback__)[1:])}"
            ) from error


class Expiring(Policy):
    """Algorithm 1 with the intended duration left open.

    A holder without a timer is one that the paper tags with K_j = 1: it has the special copy.
    """

    @abstractmethod
    def duration(self, system: System, request: Arrival) -> Fraction:
        """How long the regular copy after this request is meant to stay."""

    def on_request(self, system: System, request: Arrival) -> None:
        duration = self.duration(system, request)
        if isinstance(duration, float):
            where = blame_float(self.duration.__code__)
            raise UnsupportedPolicy(f"the duration {duration} {USE_A_FRACTION}{where}")
        system.set_timer(request.server, duration)
        for special in system.untimed:
            system.drop(special)

    def on_timer(self, system: System, server: int) -> None:
        if len(system.holders) > 1:
            system.drop(server)
        else:
            self._on_special(system)

    def _on_special(self, system: System) -> None:
        """The only copy has outlived its intended duration."""


def read_parameters(policy: Policy, **readers: Callable[[object, str], object]) -> None:
    """Check the named parameters and store them as exact numbers."""
    for name, reader in readers.items():
        object.__setattr__(policy, name, reader(getattr(policy, name), name))


def has_allocation(policy: Policy) -> bool:
    """Whether section 4.1's allocation applies: the policy varies nothing but durations."""
    kind = type(policy)
    return kind.on_request is Expiring.on_request and kind.on_timer is Expiring.on_timer
