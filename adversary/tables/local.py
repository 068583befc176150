"""A policy whose durations depend on the request and its own server's memory alone.

Its `duration` is run on every memory with stand-ins: a system that shows nothing else, and a server
that can only be used as an index. Code that could tell a stand-in from the real thing, without
using it, is refused. So the rule holds for any server among any number.
"""

import dis
import operator
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from inspect import getattr_static
from types import FunctionType
from typing import Any, NoReturn

from adversary.tables.fingerprint import fingerprint_of
from adversary.tables.graphs import reachable
from adversary.tables.local_rule import LocalReaction, LocalRule, LocalSituation
from adversary.tables.symmetry import distribution
from adversary.tables.table import Reactions, Table
from adversary.tables.tabulating import extract_table
from replication.errors import PolicyError, UnsupportedPolicy
from replication.events import EventKind
from replication.extraction.reach import Reach
from replication.extraction.source import Feature, nested
from replication.extraction.trusted import is_helper
from replication.policy import Arrival, Expiring, Policy, System, as_policy

_HOOKS = ("on_request", "on_timer", "_on_special", "__getattribute__")
_BINARY = "add sub mul truediv floordiv mod divmod pow and or xor lshift rshift".split()
_OPERATIONS = (
    *_BINARY,
    *(f"r{name}" for name in _BINARY),
    *"eq ne lt le gt ge hash bool int index float str repr format neg pos abs invert round".split(),
    *"trunc len iter contains reversed getitem setitem delitem delattr".split(),
)


class _NotLocal(BaseException):
    """Not an Exception, so that the engine does not take it for the policy's error."""


class _Restricted:
    """Has only the attributes that it is given. Any other use ends the run."""

    def __init__(self, what: str, **shown: object) -> None:
        _inside(self).update(what=what, shown=shown)

    def __getattribute__(self, name: str) -> object:
        """`isinstance` comes here too, for `__class__`."""
        if name not in _inside(self)["shown"]:
            _refuse_use(self, "" if name.startswith("__") else f".{name}")
        return _inside(self)["shown"][name]

    def __setattr__(self, name: str, value: object) -> None:
        _refuse_use(self, f".{name}")


def _inside(closed: _Restricted) -> dict[str, Any]:
    return object.__getattribute__(closed, "__dict__")  # type: ignore[no-any-return]


def _refuse_use(closed: _Restricted, detail: str = "") -> NoReturn:
    raise _NotLocal(f"uses {_inside(closed)['what']}{detail}")


for _operation in _OPERATIONS:
    setattr(_Restricted, f"__{_operation}__", lambda self, *_: _refuse_use(self))


def _own_entry(what: str, entries: Any, place: int, server: _Restricted) -> _Restricted:
    """A list of which only the requested server's entry shows."""
    view = _OwnEntry(what)
    _inside(view).update(entries=entries, place=place, server=server)
    return view


@Sequence.register  # so that a pattern such as `[a, b, c]` asks for the length
class _OwnEntry(_Restricted):
    def __getitem__(self, server: object) -> Any:
        if server is not _inside(self)["server"]:
            _refuse_use(self, " of another server")
        return _inside(self)["entries"][_inside(self)["place"]]

    def __setitem__(self, server: object, value: object) -> None:
        self[server]
        _inside(self)["entries"][_inside(self)["place"]] = value


class _LocalView(Expiring):
    def __init__(self, policy: Expiring) -> None:
        self._policy = policy

    def duration(self, system: System, request: Arrival) -> Fraction:
        server: Any = _Restricted("the number in request.server")
        view: Any = _Restricted(
            "system",
            transfer_cost=system.transfer_cost,
            choose=system.choose,
            state=_own_entry("system.state", system.state, request.server, server),
            rates=_own_entry("system.rates", system.rates, request.server, server),
        )
        return self._policy.duration(view, replace(request, server=server))


def local_rule(policy: Policy, transfer_cost: Fraction) -> LocalRule:
    """Raise UnsupportedPolicy, with the reason, unless the policy is such a rule."""
    try:
        return _tabulated(as_policy(policy), transfer_cost)
    except _NotLocal as reason:
        raise UnsupportedPolicy(
            f"{type(policy).__name__} {reason}. A ratio for any number of servers needs an "
            "`Expiring` policy whose `duration` uses only the request, λ, `system.choose` and "
            "`system.state[request.server]`; for others, give a number of servers"
        ) from None


def _tabulated(policy: Policy, transfer_cost: Fraction) -> LocalRule:
    """Two servers meet every case: that of r0, and one that starts without a copy."""
    if not isinstance(policy, Expiring) or any(
        getattr_static(policy, hook) is not getattr_static(Expiring, hook) for hook in _HOOKS
    ):
        raise _NotLocal("has hooks of its own")
    _require_blind(Reach(policy))
    rates = [Fraction(1)] * 2
    try:
        return _read(extract_table(policy, transfer_cost, rates, stand_in=_LocalView(policy)))
    except PolicyError:
        pass
    # A fault of the policy's own is raised here, under its own name.
    _read(extract_table(policy, transfer_cost, rates))
    raise _NotLocal("uses request.server other than as an index, or a list as a whole")


def _read(table: Table) -> LocalRule:
    """Project a table of two servers on the requested one."""
    rows: dict[LocalSituation, tuple[LocalReaction, ...] | str] = {}
    for (before, (kind, server), came_within), row in table.rows.items():
        if kind == EventKind.TIMER:
            continue
        slot = before.servers[server]
        situation = LocalSituation(slot.memory, kind == EventKind.WITHIN, slot.holds, came_within)
        projected = row if isinstance(row, str) else _projected(row, server)
        known = rows.setdefault(situation, projected)
        if known != projected and tuple in (type(known), type(projected)):
            raise _NotLocal(
                f"stores different values that all read as {slot.memory}; "
                "store numbers, text or tuples instead"
            )
    start = table.start.servers[0].memory
    met: dict[LocalSituation, tuple[LocalReaction, ...]] = {}

    def memories_after(memory: str | None) -> Iterator[str]:
        """None stands for a server that has had no request, so that none can come within λ."""
        for situation, row in rows.items():
            is_first = memory is None and situation.memory == start and not situation.came_within
            if is_first or situation.memory == memory:
                if isinstance(row, str):
                    raise PolicyError(row)
                met[situation] = row
                yield from (reaction.memory for reaction in row)

    list(reachable([None], memories_after))
    return LocalRule(table.transfer_cost, start, met, fingerprint_of(table))


def _projected(row: Reactions, server: int) -> tuple[LocalReaction, ...]:
    return tuple(
        LocalReaction(chance, effect.after.servers[server].memory, dict(effect.timers)[server])
        for effect, chance in distribution(row).items()
    )


def _require_blind(reach: Reach) -> None:
    """A stand-in cannot notice `is`, `type`, or a TypeError that is caught."""
    if reach.patched:
        raise _NotLocal(f"has hooks of its own, since `{reach.patched[0].name}` has been patched")
    if found := reach.holds(type, operator.is_, operator.is_not):
        name, where = found.value.__name__, reach.where(found)
        raise _NotLocal(f"uses `{name}`{where}, which could single out a server")
    if (where_is := reach.features.get(Feature.IDENTITY_OF_NUMBERS)) is not None:
        raise _NotLocal(f"uses `is`{where_is}, which could single out a server; write ==")
    for value, *_ in reach.found.values():
        if isinstance(value, FunctionType) and not reach.is_library(value) and not is_helper(value):
            used = {op.opname for code in nested(value.__code__) for op in dis.Bytecode(code)}
            if "PUSH_EXC_INFO" in used:
                raise _NotLocal(f"has `try` or `with` in {value.__name__}, which could hide a read")
