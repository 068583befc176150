"""The tables of a local rule for every value of one parameter, by symbolic execution.

The constructor and `duration` run on an unknown parameter. Where a comparison changes its answer,
the interval is split. So all the values in one interval take the same paths through the code, and
auditing the policy at one of them audits it at all. The constructor is held to the audit too.
"""

import enum
import inspect
import math
import operator
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import product
from types import SimpleNamespace
from typing import Any, NoReturn

from adversary.tables.affine import Affine, AffineReaction, AffineRule, Interval, Seen
from adversary.tables.graphs import reachable
from adversary.tables.local import local_rule
from adversary.tables.unknown import RunEnded, SymbolicRun, UnknownFraction, affine_of
from replication.engine import Engine
from replication.errors import TIME_LIMIT, InputError, LimitReached, UnsupportedPolicy
from replication.exact import simplest
from replication.extraction.objects import ATOMS, contents, is_immutable, parts
from replication.extraction.output import quietly
from replication.extraction.purity import PurityCheck
from replication.extraction.reach import Reach
from replication.extraction.shared_caches import leaking_cache
from replication.extraction.shared_writes import shared_write
from replication.extraction.source import Feature
from replication.extraction.watch import Watch
from replication.loading.classes import users_code
from replication.policy import Arrival, Policy

MAX_TABLES = 200
MAX_MEMORIES = 500
_WHAT_WORKS = (
    "A proof for every value needs a deterministic `Expiring` policy whose `duration` reads only "
    "the request, λ and `system.state[request.server]`, and which only adds, scales and compares "
    "its parameter. For other policies, leave out --for and prove one value at a time"
)


class Branched(Exception):
    """The policy's code takes different paths on the two sides of this value."""

    def __init__(self, value: Fraction) -> None:
        self.value = value


class OneParameterFamily:
    """The policies `kind(**fixed, name=value)`, for a transfer cost."""

    def __init__(
        self, kind: type[Policy], name: str, fixed: Mapping[str, Fraction], transfer_cost: Fraction
    ) -> None:
        self.kind, self.name, self.transfer_cost = kind, name, transfer_cost
        accepted = inspect.signature(kind).parameters
        takes_any = any(each.kind is each.VAR_KEYWORD for each in accepted.values())
        for key in (name, *fixed):
            if key not in accepted and not takes_any:
                raise InputError(
                    f"{kind.__name__} has no parameter {key!r}; it has {list(accepted)}"
                )
        if name in fixed:
            raise InputError(f"{name} is both given a value and ranged over; leave out the value")
        counts = [key for key, p in accepted.items() if int in (type(p.default), p.annotation)]
        if name in counts:  # other commands would pass its whole values as ints
            raise InputError(
                f"{name} is a whole number in {kind.__name__}; to range over it, declare it and "
                "its default as a Fraction"
            )
        self.fixed = {key: simplest(v) if key in counts else v for key, v in fixed.items()}
        self.defaults = {
            key: each.default
            for key, each in accepted.items()
            if key != name and type(each.default) in (Fraction, int)
        }

    def member(self, value: Fraction) -> Policy:
        with users_code(f"cannot create {self.kind.__name__} with {self.name} = {value}"):
            return self._construct(value)

    def _construct(self, value: Fraction) -> Policy:
        return self.kind(**self.fixed, **{self.name: value})

    def rules(self, interval: Interval, deadline: float = math.inf) -> dict[Interval, AffineRule]:
        """Divide the interval into those on which the code takes the same paths.

        The deadline is a time of `time.monotonic`.
        """
        found, waiting = {}, deque([interval])
        while waiting:
            each = waiting.popleft()
            if time.monotonic() > deadline:
                raise LimitReached(TIME_LIMIT)
            try:
                found[each] = self.rule(each)
            except Branched as branch:
                waiting += each.split(branch.value)
            if len(found) + len(waiting) > MAX_TABLES:
                raise LimitReached(
                    f"{self.kind.__name__} branches on {self.name} too often: the limit is "
                    f"{MAX_TABLES} intervals"
                )
        return found

    def rule(self, interval: Interval) -> AffineRule:
        """Return the one table for the interval, or raise Branched."""
        shared = self._constructor_reach(None)
        if (where := shared_write(shared)) is not None:
            self._refuse(f"may change what its instances share{where}")
        self._require_no_leak(shared)
        watch = Watch(shared.watched.values())
        sample = self.member(interval.middle)
        if change := watch.changed():
            watch.undo()
            self._refuse(f"changes `{change[1] or change[0].name}` when it is created")
        self._require_no_leak(shared)  # before the audit empties the caches
        concrete = self.rule_of(sample)
        self._audit_constructor(sample)
        self._require_no_leak(shared)
        rule = concrete if interval.is_point else self._symbolic_rule(interval)
        if type(sample) is not self.kind or not agree(rule, concrete, [interval.middle]):
            self._refuse(f"behaves in another way on an unknown {self.name} than on a number")
        return rule

    def rule_of(self, policy: Policy) -> AffineRule:
        """Return the table of one policy, under the audit."""
        try:
            rule = local_rule(policy, self.transfer_cost)
        except UnsupportedPolicy as error:
            reason = str(error).partition(". A ratio for any number")[0]
            raise UnsupportedPolicy(f"{reason}. {_WHAT_WORKS}") from None
        if rule.is_random:
            self._refuse("draws at random")
        rows: dict[Seen, AffineReaction] = {
            situation: AffineReaction(step.memory, Affine(step.duration / self.transfer_cost))
            for situation, [step] in rule.rows.items()
        }
        return _simplified(rule.start, rows)

    def _require_no_leak(self, shared: Reach) -> None:
        if cache := leaking_cache(shared):
            self._refuse(
                f"has a cache on `{cache.name}`{shared.where(cache)}, which could hand one "
                "instance the values of another; cache only functions of numbers, text and tuples"
            )

    def _constructor_reach(self, policy: Policy | None) -> Reach:
        # Whatever holds the class can call it. This holder counts as being of the policy's package.
        members = {"__module__": self.kind.__module__}
        holder = type(self.kind.__name__, (), members)()
        vars(holder).update(policy=policy, kind=self.kind)
        return Reach(holder)

    def _audit_constructor(self, policy: Policy) -> None:
        reach = self._constructor_reach(policy)
        reach.attributes.pop("__setattr__", None)  # how a frozen dataclass sets its own fields
        try:
            PurityCheck(policy, reach, ()).run()
        except UnsupportedPolicy as error:
            cause = str(error).rpartition("; ")[0]
            raise UnsupportedPolicy(
                f"{cause}. A proof for every value of {self.name} runs the constructor too, so "
                "the constructor may use only what `duration` may"
            ) from None
        if found := reach.holds(type, operator.is_, operator.is_not):
            self._refuse(f"uses `{found.name}`{reach.where(found)}, which could spot an unknown")
        if (where := reach.features.get(Feature.IDENTITY_OF_NUMBERS)) is not None:
            self._refuse(f"uses `is`{where}, which could spot an unknown; write ==")

    def _symbolic_rule(self, interval: Interval) -> AffineRule:
        run, rule = SymbolicRun(interval), None
        with suppress(RunEnded), quietly(), users_code(f"cannot run {self.kind.__name__}"):
            policy = self._construct(run.number(Affine(Fraction(0), Fraction(1))))
            rule = _tabulated(policy, run, self.transfer_cost)
        if run.turning_point is not None:
            raise Branched(run.turning_point)
        if run.refusal or rule is None:
            self._refuse(f"cannot run on an unknown {self.name}: it {run.refusal}")
        return rule

    def _refuse(self, cause: str) -> NoReturn:
        raise UnsupportedPolicy(f"{self.kind.__name__} {cause}. {_WHAT_WORKS}")


def agree(one: AffineRule, other: AffineRule, values: Sequence[Fraction]) -> bool:
    """Tell whether both give every server the same durations, at these values of the parameter.

    This is a bisimulation, so the memories may have different names.
    """
    differences = []

    def successors(memories: tuple[str, str] | None) -> Iterator[tuple[str, str]]:
        pairs = list(zip((one, other), memories or (one.start, other.start), strict=True))
        for within, hit, came_within in _requests(is_first=memories is None):
            ours, theirs = (
                rule.rows.get((memory, within, hit, came_within and rule.reads_came_within))
                for rule, memory in pairs
            )
            if ours and theirs and all(ours[1].at(v) == theirs[1].at(v) for v in values):
                yield ours.memory, theirs.memory
            else:
                differences.append(memories)

    list(reachable([None], successors))
    return not differences


def _requests(*, is_first: bool) -> Iterator[tuple[bool, bool, bool]]:
    """Yield each `within`, `hit` and `came_within` that a request can have."""
    return product((False, True), (False, True), (False,) if is_first else (False, True))


def _simplified(start: str, rows: dict[Seen, AffineReaction]) -> AffineRule:
    """Leave out `came_within` if it never makes a difference."""
    plain = {seen: row for seen, row in rows.items() if not seen[3]}
    is_blind = all(plain[(*seen[:3], False)] == row for seen, row in rows.items())
    return AffineRule(start, plain if is_blind else rows)


def _tabulated(policy: Any, run: SymbolicRun, transfer_cost: Fraction) -> AffineRule:
    """Run `duration` on every memory. The audit has shown that it looks at one server only."""
    names: dict[object, str] = {}
    values: dict[str, object] = {}
    real = Engine(policy, transfer_cost, [Fraction(1)] * 2).system
    shown = {"transfer_cost": real.transfer_cost, "rates": real.rates, "choose": real.choose}
    rows: dict[Seen, AffineReaction] = {}

    def named(memory: object) -> str:
        key, text = _identity(memory, run)
        if key not in names:
            if len(names) >= MAX_MEMORIES:
                run.refuse(f"has over {MAX_MEMORIES} different memories")
            names[key] = text if text not in values else f"{text} #{len(values)}"
            values[names[key]] = memory
        return names[key]

    def memories_after(name: str | None) -> Iterator[str]:
        """None stands for a server that has had no request."""
        for within, hit, came_within in _requests(is_first=name is None):
            state = [values[name or start]]
            system = SimpleNamespace(**shown, state=state)
            returned = policy.duration(system, Arrival(0, within, hit, came_within=came_within))
            if (length := affine_of(returned)) is None:
                run.refuse(f"returns a {type(returned).__name__}")
            run.sign(length)  # split where it turns negative, so that the engine meets that
            duration = Affine(length.constant / transfer_cost, length.slope / transfer_cost)
            reaction = AffineReaction(named(state[0]), duration)
            rows[name or start, within, hit, came_within] = reaction
            yield reaction.memory

    start = named(None)
    list(reachable([None], memories_after))
    return _simplified(start, rows)


def _identity(memory: Any, run: SymbolicRun) -> tuple[object, str]:
    """Return a key that only memories which act alike share, and a text for people."""
    kind = type(memory)
    if kind is UnknownFraction:
        return (kind, affine_of(memory)), str(affine_of(memory))
    if kind in ATOMS:
        return (kind, repr(memory)), str(memory) if kind is Fraction else repr(memory)
    if issubclass(kind, enum.Enum) or kind is object:
        return id(memory), f"{kind.__name__}.{getattr(memory, '_name_', 'marker')}"
    if not is_immutable(memory) or callable(memory):
        run.refuse(f"stores a {kind.__name__}, not a number, text, tuple or frozen dataclass")
    held = contents(memory)
    inner = [_identity(part, run) for part in parts(held)]
    key = kind, tuple(held.attributes), tuple(key for key, _ in inner)
    return key, f"({', '.join(text for _, text in inner)})"
