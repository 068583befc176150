"""Run a sealed `duration` so that it sees one server only.

It gets opaque stand-ins: a system that shows nothing else, and a server that can only be used as an
index. So whatever it does, it does for any server among any number.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import product
from typing import Any

from replication.engine import no_draws
from replication.errors import Unsealable
from replication.policy import Arrival, System
from replication.sealing.opaque import Opaque, inside
from replication.sealing.primitives import Primitives
from replication.sealing.sealed import SealedPolicy
from replication.sealing.values import ValueNames
from replication.system import EngineState, checked_duration

MAX_MEMORIES = 500
START = "None"
"""The name of a server's memory before its first request."""
Seen = tuple[str, bool, bool, bool]
"""What a rule reacts to: its server's memory, `within`, `hit` and `came_within`."""


class NotLocal(Unsealable):
    """A policy looks at more than a local rule may."""


class _Hidden(Opaque):
    refusal = NotLocal


class _System(_Hidden):
    def __getattribute__(self, name: str) -> Any:
        shown = inside(self)["shown"]
        if name not in shown:
            raise NotLocal(f"it uses system.{name}")
        return shown[name]


class _OwnEntry(_Hidden):
    """A list of which only the requested server's entry shows."""

    def __init__(self, name: str, entries: Any, place: int, server: Opaque) -> None:
        super().__init__(f"it uses {name} of another server, or as a whole")
        inside(self).update(entries=entries, place=place, server=server)

    def __getitem__(self, server: object) -> Any:
        own = inside(self)
        if server is not own["server"]:
            raise NotLocal(own["cause"])
        return own["entries"][own["place"]]

    def __setitem__(self, server: object, value: object) -> None:
        self[server]
        inside(self)["entries"][inside(self)["place"]] = value


def seen_locally(system: System, request: Arrival) -> tuple[Any, Arrival]:
    """The arguments of `duration`, with only what a local rule may see."""
    server: Any = _Hidden("it uses the number in request.server")
    view = _System(
        "it changes the system, or uses it as a whole",
        transfer_cost=system.transfer_cost,
        choose=system.choose,
        state=_OwnEntry("system.state", system.state, request.server, server),
        rates=_OwnEntry("system.rates", system.rates, request.server, server),
    )
    return view, Arrival(server, request.within, request.hit, came_within=request.came_within)


def require_only_durations(sealed: SealedPolicy) -> None:
    if not sealed.sealing.is_expiring or sealed.sealing.hears_of_special_copies:
        raise NotLocal(f"{type(sealed).__name__} has hooks of its own")


def possible_requests(*, is_first: bool) -> Iterator[tuple[bool, bool, bool]]:
    """Yield each `within`, `hit` and `came_within` that a request can have."""
    return product((False, True), (False, True), (False,) if is_first else (False, True))


def decisions(
    duration: Callable[[Any, Arrival], Any],
    primitives: Primitives,
    transfer_cost: Fraction,
    rate: Fraction = Fraction(1),
) -> Iterator[tuple[Seen, str, Any]]:
    """Yield all that a deterministic rule can see, each with its next memory and its duration."""
    system = System(EngineState(transfer_cost, (rate,), 1, no_draws))
    names, values = ValueNames(primitives, "it remembers"), dict[str, object]()
    waiting: list[tuple[object, bool]] = [(None, True)]
    for memory, is_first in waiting:
        for within, hit, came_within in possible_requests(is_first=is_first):
            system.state[0], primitives.laps = memory, 0
            request = Arrival(0, within, hit, came_within=came_within)
            length = duration(*seen_locally(system, request))
            if (name := names.name(system.state[0])) not in values:
                values[name] = system.state[0]
                waiting.append((system.state[0], False))
            if len(values) > MAX_MEMORIES:
                raise names.unbounded(f"{MAX_MEMORIES} different memories")
            yield (names.name(memory), within, hit, came_within), name, checked_duration(length)


def decisions_of(
    policy: SealedPolicy, transfer_cost: Fraction, rate: Fraction = Fraction(1)
) -> list[tuple[Seen, str, Fraction]] | None:
    """Return None unless the policy is a deterministic local rule that never fails."""
    rule: Any = policy.afresh(changes_itself=False, shows_output=False)
    try:
        require_only_durations(rule)
        return list(decisions(rule.duration, rule.linked.primitives, transfer_cost, rate))
    except Exception:  # the user's code; a run or a table that meets the error reports it
        return None
