"""The one interface through which a policy is simulated, searched and certified."""

import difflib
import sys
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from types import CodeType, FunctionType
from typing import Self

from replication.errors import InputError
from replication.system import Arrival, System

__all__ = [
    "Arrival",
    "Expiring",
    "Policy",
    "System",
    "arguments_of",
    "as_policy",
    "has_allocation",
    "hears_of_special_copies",
    "read_parameters",
]

HOOKS = ("on_request", "on_timer")
Arguments = tuple[tuple[object, ...], dict[str, object]]
_arguments: dict[int, Arguments] = {}


class Policy(ABC):
    """A state machine that hears of requests and of its own timers."""

    def __new__(cls, /, *positional: object, **named: object) -> Self:
        """Note the arguments, by which a theorem names the policy."""
        if (positional or named) and cls.__init__ is object.__init__:
            raise TypeError(f"{cls.__name__}() takes no arguments")
        _require_hooks_spelt_right(cls)
        policy = super().__new__(cls)
        _arguments[id(policy)] = positional, named
        weakref.finalize(policy, _arguments.pop, id(policy))
        return policy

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
        system.set_timer(request.server, self.duration(system, request))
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
_DEAF_CODE = Expiring._on_special.__code__  # noqa: SLF001
"""Taken now, since a user's file may patch the class later."""


def has_allocation(policy: Policy) -> bool:
    """Whether section 4.1's allocation applies: the policy varies nothing but durations."""
    hooks = (policy.on_request, policy.on_timer)
    return all(
        getattr(hook, "__code__", None) is code and getattr(hook, "__self__", None) is policy
        for hook, code in zip(hooks, _EXPIRING_CODE, strict=True)
    )


def hears_of_special_copies(policy: Policy) -> bool:
    """Whether it acts when its only copy expires, as the adapted algorithm does."""
    return getattr(getattr(policy, "_on_special", None), "__code__", None) is not _DEAF_CODE


def as_policy(policy: object) -> Policy:
    """Check an argument."""
    if isinstance(policy, type) and issubclass(policy, Policy):
        name = policy.__name__
        raise InputError(f"policy is the class {name}; pass an instance of it, such as {name}()")
    if not isinstance(policy, Policy):
        raise InputError(f"policy is {policy!r}; expected an instance of a Policy subclass")
    return policy


def arguments_of(policy: Policy) -> Arguments:
    """Those that its constructor was called with."""
    return _arguments.get(id(policy), ((), {}))


def _require_hooks_spelt_right(kind: type[Policy]) -> None:
    """A method that is meant as a hook, but that nothing calls, would make it another policy."""
    members = [member for base in kind.__mro__ for member in vars(base).items()]
    has_no_timer_hook = kind.on_timer is Policy.on_timer
    suspects = {
        name
        for name, member in members
        if type(member) is FunctionType and name not in (*HOOKS, "duration") and name[0] != "_"
        if _is_named_like_a_hook(name) or (has_no_timer_hook and _takes_a_timer(member))
    }
    if suspects:
        members += vars(sys.modules.get(kind.__module__, sys)).items()
        codes = [member.__code__ for _, member in members if type(member) is FunctionType]
        for code in codes:
            codes += [constant for constant in code.co_consts if type(constant) is CodeType]
            suspects -= set(code.co_names)
    if suspects:
        raise InputError(
            f"nothing calls {kind.__name__}.{min(suspects)}; the hooks are on_request and on_timer"
        )


def _is_named_like_a_hook(name: str) -> bool:
    return name.startswith("on_") or bool(difflib.get_close_matches(name, HOOKS, cutoff=0.7))


def _takes_a_timer(method: FunctionType) -> bool:
    return method.__code__.co_varnames[1 : method.__code__.co_argcount] == ("system", "server")
