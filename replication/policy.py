"""The one interface through which a policy is simulated, searched and certified."""

import dis
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from replication.errors import InexactNumber, InputError, PolicyError, at_line
from replication.system import USE_A_FRACTION, Arrival, System

__all__ = [
    "Arrival",
    "Expiring",
    "Policy",
    "System",
    "as_policy",
    "has_allocation",
    "read_parameters",
]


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
    def on_request(self, system: System, request: Arrival) -> None:
        """A request has just been served, by a transfer if need be."""

    def on_timer(self, system: System, server: int) -> None:  # noqa: B027
        """The timer of `server` ran out. A request at the same instant comes first."""


class Expiring(Policy):
    """Algorithm 1 with the intended duration left open.

    A holder without a timer is one that the paper tags with K_j = 1: it has the special copy.
    """

    @abstractmethod
    def duration(self, system: System, request: Arrival) -> Fraction:
        """How long the regular copy after this request is meant to stay."""

    def on_request(self, system: System, request: Arrival) -> None:
        duration: Any = self.duration(system, request)
        if duration is None:
            raise PolicyError(f"`duration` returned None, not a number{_float_in(self.duration)}")
        if type(duration) is float:
            raise InexactNumber(
                f"the duration {duration} {USE_A_FRACTION}{_float_in(self.duration)}"
            )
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


_EXPIRING_CODE = Expiring.on_request.__code__, Expiring.on_timer.__code__
"""Taken now, since a user's file may patch the class later."""


def has_allocation(policy: Policy) -> bool:
    """Whether section 4.1's allocation applies: the policy varies nothing but durations."""
    hooks = (policy.on_request, policy.on_timer)
    return all(
        getattr(hook, "__code__", None) is code and getattr(hook, "__self__", None) is policy
        for hook, code in zip(hooks, _EXPIRING_CODE, strict=True)
    )


def as_policy(policy: object) -> Policy:
    """Check an argument."""
    if isinstance(policy, type) and issubclass(policy, Policy):
        name = policy.__name__
        raise InputError(f"policy is the class {name}; pass an instance of it, such as {name}()")
    if not isinstance(policy, Policy):
        raise InputError(f"policy is {policy!r}; expected an instance of a Policy subclass")
    return policy


def _float_in(function: object) -> str:
    """Name the line of the function's first float, or else the one that defines it."""
    if (code := getattr(function, "__code__", None)) is None:
        return ""
    floats = (each for each in dis.get_instructions(code) if type(each.argval) is float)
    lines = (each.positions.lineno for each in floats if each.positions)
    return at_line(code.co_filename, next(lines, code.co_firstlineno))
