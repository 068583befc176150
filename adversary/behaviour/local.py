"""A policy whose durations depend on the request and its own server's memory alone.

Its `duration` is run on every memory with a system that shows nothing else, and with a server that
can only be used as an index. So the rule holds for any server among any number.
"""

from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

from adversary.behaviour.automaton import Automaton
from adversary.behaviour.events import Kind
from replication.errors import PolicyError, UnsupportedPolicy
from replication.policy import Arrival, Expiring, Policy, System, as_policy, has_allocation


class LocalStep(NamedTuple):
    memory: str
    duration: Fraction


class LocalRule(NamedTuple):
    start: str
    steps: dict[tuple[str, bool, bool], LocalStep]
    """By memory, `within` and `hit`."""
    fingerprint: str


class _NotLocal(BaseException):
    """Not an Exception, so that neither the policy nor the engine catches it."""


class _Closed:
    """Has only the attributes that it is given. Any other use is noted, and ends the run."""

    def __init__(self, what: str, uses: list[str], **attributes: object) -> None:
        vars(self).update(attributes, _what=what, _uses=uses)

    def _refuse(self, detail: str = "") -> NoReturn:
        self._uses.append(f"{self._what}{detail}")
        raise _NotLocal

    def __getattr__(self, name: str) -> NoReturn:
        self._refuse(f".{name}")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        self._refuse(f".{name}")


for _operation in (
    "eq ne lt le gt ge hash bool int index float str repr format len iter contains reversed neg "
    "add radd sub rsub mul rmul truediv rtruediv floordiv rfloordiv mod rmod pow rpow and rand or "
    "ror xor rxor lshift rlshift rshift rrshift reduce_ex"
).split():
    setattr(_Closed, f"__{_operation}__", lambda self, *_: self._refuse())


class _OwnEntry(_Closed):
    """A list of which only the requested server's entry shows."""

    def __getitem__(self, server: object) -> Any:
        if server is not self._server:
            self._refuse(" of another server")
        return self._entries[self._place]

    def __setitem__(self, server: object, value: object) -> None:
        self[server]
        self._entries[self._place] = value


class _Blinkered(Expiring):
    def __init__(self, policy: Expiring, uses: list[str]) -> None:
        self._policy, self._uses = policy, uses

    def duration(self, system: System, request: Arrival) -> Fraction:
        server: Any = _Closed("the number in request.server", self._uses)
        lists = {
            name: _OwnEntry(
                f"system.{name}",
                self._uses,
                _server=server,
                _entries=entries,
                _place=request.server,
            )
            for name, entries in (("state", system.state), ("rates", system.rates))
        }
        view: Any = _Closed("system", self._uses, transfer_cost=system.transfer_cost, **lists)
        try:
            return self._policy.duration(view, Arrival(server, request.within, request.hit))
        finally:
            if self._uses:
                raise _NotLocal


def local_rule(policy: Policy, transfer_cost: Fraction) -> LocalRule:
    """Raise UnsupportedPolicy, with the reason, unless the policy is such a rule."""

    def refuse(reason: str) -> NoReturn:
        raise UnsupportedPolicy(
            f"{type(policy).__name__} {reason}. A ratio for any number of servers needs a "
            "deterministic `Expiring` policy whose `duration` reads only the request, λ and "
            "`system.state[request.server]`; for others, give a number of servers"
        ) from None

    if not (isinstance(as_policy(policy), Expiring) and has_allocation(policy)):
        refuse("has hooks of its own")
    assert isinstance(policy, Expiring)
    uses: list[str] = []
    try:
        automaton = Automaton(policy, transfer_cost, [Fraction(1)] * 2, _Blinkered(policy, uses))
    except _NotLocal:
        refuse(f"uses {uses[0]}")
    if any("_on_special" in vars(kind) for kind in type(policy).__mro__ if kind is not Expiring):
        refuse("acts when a copy becomes special")
    steps = {}
    for (before, (kind, server)), outcomes in automaton.table.items():
        if isinstance(outcomes, PolicyError):
            raise outcomes
        if kind != Kind.TIMER:
            [(_, _, effect)], slot = outcomes, before.servers[server]
            step = LocalStep(effect.after.servers[server].memory, dict(effect.timers)[server])
            steps[slot.memory, kind == Kind.WITHIN, slot.holds] = step
    return LocalRule(automaton.start.servers[0].memory, steps, automaton.fingerprint)
