"""The tables of a local rule for every value of one parameter, by symbolic execution.

The sealed constructor and `duration` run on an unknown parameter. Where a comparison changes its
answer, the interval is split. So all the values in one interval take the same paths through the
code. At two of them, the result is compared with the policy that the user's own constructor builds.
"""

import operator
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NoReturn

from adversary.tables.affine import Affine, Interval
from adversary.tables.graphs import reachable
from adversary.tables.local import local_rule
from adversary.tables.local_rule import (
    AffineRule,
    LocalReaction,
    LocalRule,
    LocalSituation,
    as_affine,
)
from replication.errors import InputError, LimitReached, Unsealable, blame
from replication.loading.classes import describe_class, is_count, typed_arguments, users_code
from replication.policy import Policy
from replication.sealing.capturing import capture_class
from replication.sealing.linking import Linked
from replication.sealing.local import START, decisions, possible_requests
from replication.sealing.program import ClosedProgram
from replication.sealing.sealed import SealedPolicy
from replication.sealing.set_up import Recipe, digests_of
from replication.sealing.unknown import Operation, Unknown, term_of
from replication.sealing.verdicts import sealed_as_it_is

MAX_TABLES = 200
_WHAT_WORKS = (
    "A proof for every value needs a deterministic `Expiring` policy whose `duration` reads only "
    "the request, λ and `system.state[request.server]`, and which only adds, scales and compares "
    "its parameter. For other policies, leave out --for, and give a number of servers"
)


class Branched(BaseException):
    """The policy's code takes different paths on the two sides of this value."""

    def __init__(self, value: Fraction) -> None:
        self.value = value


class _OnAnInterval:
    """The domain of numbers that are affine in the parameter."""

    def __init__(self, name: str, interval: Interval) -> None:
        self.subject, self._interval = f"the unknown {name}", interval

    def number(self, term: Affine) -> Fraction:
        if self._interval.is_point or not term.slope:
            return term.at(self._interval.low)
        return Unknown(term, self)

    def constant(self, value: Fraction) -> Affine:
        return Affine(value)

    def apply(self, operation: Operation, left: Affine, right: Affine) -> Fraction:
        if operation is not operator.mul:
            return self.number(Affine(*map(operation, left, right)))
        if left.slope and right.slope:
            raise Unsealable(f"it multiplies {self.subject} by itself")
        slope = left.constant * right.slope + left.slope * right.constant
        return self.number(Affine(left.constant * right.constant, slope))

    def holds(self, comparison: Operation, left: Affine, right: Affine) -> bool:
        difference = Affine(*map(operator.sub, left, right))
        low, high = map(difference.at, self._interval)
        if low * high < 0:
            raise Branched(-difference.constant / difference.slope)
        return bool(comparison(low + high, 0))


class OneParameterFamily:
    """The policies `kind(**fixed, name=value)`, for a transfer cost."""

    def __init__(
        self, kind: type[Policy], name: str, fixed: Mapping[str, Any], transfer_cost: Fraction
    ) -> None:
        self.kind, self.name, self.transfer_cost = kind, name, transfer_cost
        typed_arguments(kind, kind.__name__, {name: Fraction(0)})
        self.fixed = typed_arguments(kind, kind.__name__, fixed)
        if name in fixed:
            raise InputError(f"{name} is both given a value and ranged over; leave out the value")
        if is_count(kind, name):  # other commands would pass its whole values as ints
            raise InputError(
                f"{name} is a whole number in {kind.__name__}; to range over it, declare it and "
                "its default as a Fraction"
            )
        described = describe_class(kind, (), self.fixed)
        others = {key: value for key, value in described.arguments.items() if key != name}
        self.description = described._replace(arguments=others)
        self._shadowed: set[str] = set()

    @cached_property
    def program(self) -> ClosedProgram:
        """The class with its constructor, and the other arguments."""
        program = capture_class(self.kind, self.fixed)
        program.require_no_stale_cache()
        recipe = Recipe((), self.fixed, is_run=False)
        if not self.description.built_in and digests_of(self.kind, [recipe]) != [program.digest]:
            self._refuse("has been changed since its file was loaded, perhaps by an instance")
        return program

    @property
    def constants(self) -> dict[str, str]:
        """Those of `program`, without a class's that the members so far have replaced."""
        hidden = {f"{base.__name__}.{key}" for base in self.kind.__mro__ for key in self._shadowed}
        return {name: text for name, text in self.program.constants.items() if name not in hidden}

    def member(self, value: Fraction) -> SealedPolicy:
        """Its set-up is that of `program`, which has no chance in it."""
        with users_code(f"cannot create {self.kind.__name__} with {self.name} = {value}"):
            policy = self.kind(**self.fixed, **{self.name: value})
        self._shadowed.update(getattr(policy, "__dict__", ()))
        return sealed_as_it_is(policy).afresh(is_repeatable=True)

    def rules(self, interval: Interval) -> dict[Interval, AffineRule]:
        """Divide the interval into those on which the code takes the same paths."""
        found, waiting = {}, deque([interval])
        while waiting:
            each = waiting.popleft()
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
        linked = Linked(self.program, changes_itself=False, shows_output=False)
        # With two values, it shows if one instance leaves something behind for the next.
        values = {interval.middle, (interval.low + interval.middle) / 2}
        concrete = {value: self.rule_of(self.member(value)) for value in sorted(values)}
        try:
            rule = self._symbolic_rule(linked, _OnAnInterval(self.name, interval))
        except Unsealable as error:
            self._refuse(f"cannot run on an unknown {self.name}: {error}{blame(error)}")
        if not all(agree(rule, each, [value]) for value, each in concrete.items()):
            self._refuse(f"behaves in another way on an unknown {self.name} than on a number")
        return rule

    def rule_of(self, policy: Policy) -> AffineRule:
        """Return the table of one policy."""
        rule = local_rule(policy, self.transfer_cost, _WHAT_WORKS)
        if rule.is_random:
            self._refuse("draws at random")
        return _simplified(as_affine(rule))

    def _symbolic_rule(self, linked: Linked, domain: _OnAnInterval) -> AffineRule:
        parameter = domain.number(Affine(Fraction(0), Fraction(1)))
        rows: dict[LocalSituation, tuple[LocalReaction[Affine], ...]] = {}
        with users_code(f"cannot run {self.kind.__name__}"):
            duration = linked.construct({self.name: parameter}).duration
            for seen, memory, length in decisions(duration, linked.primitives, self.transfer_cost):
                share = length / self.transfer_cost
                term = term_of(share) if type(share) is Unknown else Affine(share)
                rows[LocalSituation(*seen)] = (LocalReaction(memory, term),)
        return _simplified(LocalRule(START, rows))

    def _refuse(self, cause: str) -> NoReturn:
        raise Unsealable(f"{self.kind.__name__} {cause}. {_WHAT_WORKS}")


def agree(one: AffineRule, other: AffineRule, values: Sequence[Fraction]) -> bool:
    """Tell whether both give every server the same durations, at these values of the parameter.

    This is a bisimulation, so the memories may have different names.
    """
    differences = []

    def successors(memories: tuple[str, str] | None) -> Iterator[tuple[str, str]]:
        pairs = list(zip((one, other), memories or (one.start, other.start), strict=True))
        for within, hit, came_within in possible_requests(is_first=memories is None):
            ours, theirs = (
                rule.certain.get(
                    LocalSituation(memory, within, hit, came_within and rule.reads_came_within)
                )
                for rule, memory in pairs
            )
            if ours and theirs and all(ours[1].at(v) == theirs[1].at(v) for v in values):
                yield ours.memory, theirs.memory
            else:
                differences.append(memories)

    list(reachable([None], successors))
    return not differences


def _simplified(rule: AffineRule) -> AffineRule:
    """Leave out `came_within` if it never makes a difference."""
    plain = {seen: row for seen, row in rule.rows.items() if not seen.came_within}
    rows = rule.rows.items()
    is_blind = all(plain[seen._replace(came_within=False)] == row for seen, row in rows)
    return LocalRule(rule.start, plain) if is_blind else rule
