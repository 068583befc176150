"""A timer policy as a finite table, made by running its own code on every configuration."""

import dataclasses
import enum
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from adversary.behaviour.audit import Audit
from replication.errors import LimitReached, PolicyError, UnsupportedPolicy
from replication.policy import USE_A_FRACTION, Policy, System

MAX_SERVERS = 8
MAX_MEMORY_VALUES = 500
MAX_MEMORY_TEXT = 2000
MAX_CONFIGURATIONS = 50_000

Event = tuple[str, int]
"""`within` or `beyond` for a request, or `timer`; and the server."""


class Configuration(NamedTuple):
    servers: tuple[tuple[bool, str, bool], ...]
    """For each: whether it holds a copy, its memory as text, and whether its timer runs."""
    shared: str


class Effect(NamedTuple):
    after: Configuration
    timers: tuple[tuple[int, Fraction], ...]
    """Those that were set, in order, with their durations."""
    transfers: int


class _Timeless(System):
    _timers: dict[int, Fraction | None]
    _paid_transfers = 0
    _clock_was_read = False

    @property
    def now(self) -> Fraction:
        self._clock_was_read = True
        raise UnsupportedPolicy("it does arithmetic on times, through `system.now`")

    def transfer(self, server: int) -> None:
        super().transfer(server)
        self._paid_transfers += 1

    def _start_timer(self, server: int, duration: Fraction | int) -> None:
        self._timers[server] = Fraction(duration)

    def _stop_timer(self, server: int) -> None:
        del self._timers[server]


class Automaton:
    """Time is ignored here: any running timer may fire. So the table is a superset of all runs."""

    def __init__(self, policy: Policy, transfer_cost: Fraction, rates: Sequence[Fraction]) -> None:
        self.transfer_cost, self.rates = transfer_cost, tuple(rates)
        self._policy = deepcopy(policy)
        self._values: dict[str, Any] = {"None": None}
        self._table: dict[tuple[Configuration, Event], Effect | PolicyError] = {}
        self.start = Configuration(
            tuple((s == 0, "None", False) for s in range(len(rates))), "None"
        )
        try:
            self._audit = Audit(self._policy)
            reached = [(key, self._effect(*key)) for key in self._closure(())]
        except UnsupportedPolicy as error:
            if USE_A_FRACTION in str(error):  # `search` would refuse this too
                raise
            raise UnsupportedPolicy(
                f"{error}. An exact ratio needs a policy of timers and finite state, kept in "
                "`system.state` and `system.shared`; for others, try `replicheck search`"
            ) from None
        effects = [(key, effect) for key, effect in reached if isinstance(effect, Effect)]
        self.durations = {duration for _, effect in effects for _, duration in effect.timers}
        rows = sorted(
            f"{before.servers} {before.shared} {event} {after.servers} {after.shared} "
            f"{[(server, str(duration)) for server, duration in timers]} {transfers}"
            for (before, event), (after, timers, transfers) in effects
        )
        self.fingerprint = hashlib.sha256("\n".join(rows).encode()).hexdigest()
        """Of the behaviour, so that it survives comments, renaming and upgrades."""

    def step(self, configuration: Configuration, event: Event) -> Effect:
        effect = self._effect(configuration, event)
        if isinstance(effect, PolicyError):
            raise effect
        return effect

    def interchangeable(self) -> list[list[int]]:
        """Groups of servers whose renaming provably commutes with every step."""
        for apart in ((), (0,), (self.rates.index(min(self.rates)),)):
            groups: dict[object, list[int]] = {}
            for server, rate in enumerate(self.rates):
                groups.setdefault((rate, server in apart), []).append(server)
            if self.commutes(groups.values()):
                return [group for group in groups.values() if len(group) > 1]
        return []

    def commutes(self, groups: Iterable[Sequence[int]]) -> bool:
        """Swaps of neighbours generate all renamings, and the set checked is closed under them."""
        swaps = [{a: b, b: a} for group in groups for a, b in pairwise(group)]
        if any(self.rates[a] != self.rates[b] for swap in swaps for a, b in swap.items()):
            return False
        try:
            for before, (kind, server) in self._closure(swaps):
                effect = self._effect(before, (kind, server))
                for swap in swaps:
                    twin = self._effect(_swapped(before, swap), (kind, swap.get(server, server)))
                    if isinstance(effect, Effect):
                        timers = tuple((swap.get(s, s), time) for s, time in effect.timers)
                        if twin != (_swapped(effect.after, swap), timers, effect.transfers):
                            return False
        except (UnsupportedPolicy, LimitReached):
            return False
        return True

    def _closure(self, swaps: Sequence[dict[int, int]]) -> Iterator[tuple[Configuration, Event]]:
        seen, waiting = {self.start}, [self.start]
        while waiting:
            before = waiting.pop()
            found = [_swapped(before, swap) for swap in swaps]
            for server, (_, _, running) in enumerate(before.servers):
                for kind in ("within", "beyond", "timer")[: 2 + running]:
                    yield before, (kind, server)
                    if isinstance(effect := self._effect(before, (kind, server)), Effect):
                        found.append(effect.after)
            waiting += [each for each in dict.fromkeys(found) if each not in seen]
            seen.update(found)
            if len(seen) > MAX_CONFIGURATIONS:
                raise LimitReached(f"the policy has over {MAX_CONFIGURATIONS:,} configurations")

    def _effect(self, before: Configuration, event: Event) -> Effect | PolicyError:
        if (before, event) not in self._table:
            self._table[before, event] = self._run(before, *event)
        return self._table[before, event]

    def _run(self, before: Configuration, kind: str, server: int) -> Effect | PolicyError:
        system = _Timeless(self._policy, self.transfer_cost, self.rates)
        system._holders = {s for s, (holds, _, _) in enumerate(before.servers) if holds}
        system._timers = {s: None for s, (_, _, running) in enumerate(before.servers) if running}
        system.state = [self._values[memory] for _, memory, _ in before.servers]
        system.shared = self._values[before.shared]
        attributes = {*vars(system), "_paid_transfers"}
        try:
            system._fire(server) if kind == "timer" else system._serve(server, kind == "within")
        except UnsupportedPolicy:
            raise
        except PolicyError as error:
            if not system._clock_was_read:
                return error  # raised only if a timed run gets here
        finally:
            self._audit.require_unchanged()
        if system._clock_was_read:
            raise UnsupportedPolicy("the policy does arithmetic on times, through `system.now`")
        if extra := set(vars(system)) - attributes:
            raise UnsupportedPolicy(
                f"the policy keeps hidden mutable state in `system.{min(extra)}`"
            )
        if type(system.state) is not list or len(system.state) != len(self.rates):
            raise UnsupportedPolicy(
                "`system.state` must stay a list with one entry for each server"
            )
        servers = tuple(
            (s in system._holders, self._remember(system.state[s]), s in system._timers)
            for s in system.servers
        )
        timers = tuple((s, time) for s, time in system._timers.items() if time is not None)
        return Effect(
            Configuration(servers, self._remember(system.shared)), timers, system._paid_transfers
        )

    def _remember(self, value: object) -> str:
        text = _text(value)
        known = self._values.setdefault(text, value)
        if type(known) is not type(value) or known != value:
            raise UnsupportedPolicy(f"two different values in the policy's state both read {text}")
        if len(self._values) > MAX_MEMORY_VALUES or len(text) > MAX_MEMORY_TEXT:
            raise UnsupportedPolicy(
                f"the policy seems to have unbounded state: it grew to {text[:60]} "
                f"(the limit is {MAX_MEMORY_VALUES} different values)"
            )
        return text


def _swapped(configuration: Configuration, swap: dict[int, int]) -> Configuration:
    servers = configuration.servers
    return configuration._replace(
        servers=tuple(servers[swap.get(s, s)] for s in range(len(servers)))
    )


def _text(value: Any, depth: int = 0) -> str:
    """A name for an immutable value that is the same in every process and release."""
    kind = type(value)
    if depth > 100 or (kind in (int, Fraction) and max(map(abs, value.as_integer_ratio())) >> 2000):
        raise UnsupportedPolicy("the policy seems to have unbounded state")
    if value is None or kind in (bool, int, str, Fraction):
        return repr(value)
    if isinstance(value, enum.Enum):
        return f"{kind.__name__}.{value.name}"
    if kind is frozenset:
        return "{" + ",".join(sorted(_text(part, depth + 1) for part in value)) + "}"
    if dataclasses.is_dataclass(kind) and kind.__dataclass_params__.frozen:  # type: ignore[attr-defined]
        value = tuple(getattr(value, field.name) for field in dataclasses.fields(kind))
    if isinstance(value, tuple):
        return f"{kind.__name__}({','.join(_text(part, depth + 1) for part in value)})"
    raise UnsupportedPolicy(f"the policy's state holds a mutable or inexact {kind.__name__}")
