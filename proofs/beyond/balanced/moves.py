"""The potential of `balanced` under correct predictions, and the arithmetic of each move.

The potential is the most by which cost - c·OPT can still rise. It is the greatest of 0 and the
terms of single servers: 2 - c for a busy one, `anchored` for the anchor, and `bare` for any other.
So a move involves only the anchor, the requested server and one other.

Each move is stated once, of unknown functions. The induction assumes it of the model's servers.
Here it is proved of any numbers, with the functions' definitions put in.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import z3

from proofs.beyond.balanced.model import ANY_LIMIT, limit
from proofs.rules.arguments import Facts, Obligation, goals
from proofs.rules.logic import And, If, Implies, maximum, minimum, real
from proofs.rules.sorts import Bool, Real
from proofs.rules.terms import Assignment
from proofs.rules.unknowns import new_real
from replication.policies.balanced import Segment, segments, surplus_limit, turning_points

C = new_real("c")
_REALS = [z3.RealSort()] * 3
bare: Callable[[Real, Real], Real] = z3.Function("bare", *_REALS)
anchored: Callable[[Real, Real], Real] = z3.Function("anchored", *_REALS)


class Idle(NamedTuple):
    """An idle server."""

    age: Real
    surplus: Real

    @property
    def time_left(self) -> Real:
        return limit(self.age - self.surplus) - self.surplus

    def is_possible(self, has_copy: bool) -> Bool:
        in_range = And(self.surplus >= 0, self.surplus <= self.age, self.age <= 1)
        return And(in_range, self.time_left >= 0) if has_copy else in_range

    def term(self, has_copy: bool) -> Real:
        return (anchored if has_copy else bare)(*self)

    def after_busy(self, pause: Real) -> "Idle":
        return Idle(minimum(self.age + pause, 1), minimum(self.surplus + pause, 1))

    def after_quiet(self, pause: Real) -> "Idle":
        return Idle(minimum(self.age + pause, 1), self.surplus)

    def term_after(self, requested: "Idle", has_copy: bool) -> Real:
        """After a request at another idle server. An anchor whose time is up is dropped."""
        new = Idle(self.age, minimum(self.surplus + 1 - requested.surplus, self.age))
        return If(new.time_left >= 0, anchored(*new), bare(*new)) if has_copy else bare(*new)

    def gain(self, has_copy: bool) -> Real:
        """What a request here adds to cost - c·OPT."""
        return int(not has_copy) - C * self.surplus


NEWEST, UNUSED = Idle(real(0), real(0)), Idle(real(1), real(1))
_HOLDINGS = ((False, False), (False, True), (True, False))
"""Whether the requested server and another idle one have copies. At most one has."""


def at_rest() -> Facts:
    return {
        "c is in range": And(2 * C >= 3, C <= 2),
        "the limit is one of the model's": And(*ANY_LIMIT.given),
        "an unused server has no term": bare(*UNUSED) <= 0,
        "a server that has just become idle has a busy one's term": bare(*NEWEST) <= 2 - C,
    }


def busy_time(pause: Real, anchor: Idle, other: Idle) -> Facts:
    """Time passes while one server is busy. Each further one only adds (1 - c) times the pause."""
    stored = minimum(pause, anchor.time_left)
    gain, before = pause - C * pause + stored, anchored(*anchor)
    aged, other_aged = anchor.after_busy(pause), other.after_busy(pause)
    is_anchor, is_other = And(pause >= 0, anchor.is_possible(True)), other.is_possible(False)
    return {
        "the optimum pays for time": Implies(pause >= 0, 2 * (C * pause) >= 3 * pause),
        "the anchor's term pays for its storage": Implies(
            is_anchor, And(gain <= before, 2 - C <= before)
        ),
        "an anchor ages": Implies(
            And(is_anchor, pause <= anchor.time_left),
            And(aged.time_left >= 0, gain + anchored(*aged) <= before),
        ),
        "an anchor expires": Implies(
            And(is_anchor, pause > anchor.time_left), gain + bare(*aged) <= before
        ),
        "a server ages": Implies(And(pause >= 0, is_other), bare(*other_aged) <= bare(*other)),
        "a server ages beside the anchor": Implies(
            And(is_anchor, is_other), gain + bare(*other_aged) <= maximum(bare(*other), before)
        ),
    }


def request_while_busy(surplus: Real, other: Idle) -> Facts:
    """An idle server with this surplus is requested, while another server is busy."""
    asked, facts = Idle(real(1), surplus), {}
    for hit in (False, True):
        facts[f"a request beside a busy server, with {hit=}"] = Implies(
            asked.is_possible(hit), asked.gain(hit) + 2 - C <= asked.term(hit)
        )
    for hit, kept in _HOLDINGS:
        facts[f"a request beside an idle server, with {hit=} and {kept=}"] = Implies(
            And(asked.is_possible(hit), other.is_possible(kept)),
            asked.gain(hit) + other.term_after(asked, kept)
            <= maximum(asked.term(hit), other.term(kept)),
        )
    return facts


def quiet_time(pause: Real, asked: Idle, other: Idle) -> Facts:
    """No server is busy, and after a pause one is requested."""

    def standing(idle: Idle, has_copy: bool, is_newest: bool) -> tuple[Bool, Real]:
        """The newest server has no term. But if it has no copy, then there is an anchor."""
        if is_newest:
            return And(idle.age == 0, idle.surplus == 0), real(0) if has_copy else 2 - C
        return idle.is_possible(has_copy), idle.term(has_copy)

    is_ripe, facts = And(pause >= 0, asked.age + pause >= 1), {}
    for hit, again in product((False, True), repeat=2):
        is_asked, term = standing(asked, hit, again)
        facts[f"a request after quiet time, with {hit=} and {again=}"] = Implies(
            And(is_ripe, is_asked), pause - C * pause + asked.gain(hit) <= maximum(term, 0)
        )
    for (hit, kept), (again, newest) in product(_HOLDINGS, _HOLDINGS):
        is_asked, term = standing(asked, hit, again)
        is_other, others_term = standing(other, kept, newest)
        after = other.after_quiet(pause).term_after(asked, kept)
        facts[f"another server then, with {hit=}, {again=}, {kept=} and {newest=}"] = Implies(
            And(is_ripe, is_asked, is_other),
            pause - C * pause + asked.gain(hit) + after <= maximum(maximum(term, others_term), 0),
        )
    return facts


def pieces(concave: Sequence[Segment]) -> list[Segment]:
    """The same segments, as terms."""
    return [Segment(*map(_as_term, piece)) for piece in concave]


def _as_term(number: Any) -> Any:
    return number if z3.is_expr(number) else real(number)


def _least(concave: Sequence[Segment], argument: Real) -> Real:
    lines: list[Real] = [intercept + slope * argument for intercept, slope in pieces(concave)]
    return reduce(minimum, lines)


def defined(c: Fraction | Real) -> Callable[[Bool], Bool]:
    """Return what puts `c`, and the definitions of the three functions for it, into a formula."""
    age, surplus = z3.Var(0, z3.RealSort()), z3.Var(1, z3.RealSort())
    curve = segments(turning_points(c))
    # The adversary asks a bare server as soon as it may, or later.
    soon = 2 - C + C * (_least(curve, age) - surplus)
    later = C * _least(curve, 1 - surplus) - (C - 1) * (1 - surplus)
    # It waits for the anchor's timer, or asks a third server.
    timed = (2 - C) * (1 + _least(surplus_limit(c), age - surplus) - surplus)
    crowded = 5 - 3 * C + (C - 1) * age - C * surplus
    definitions = [
        (limit, _least(surplus_limit(c), z3.Var(0, z3.RealSort()))),
        (bare, maximum(soon, later)),
        (anchored, maximum(timed, crowded)),
    ]
    return lambda fact: Assignment({C: c})(z3.substitute_funs(fact, *definitions))


class MoveLemma(NamedTuple):
    """Facts that are proved of any arguments, and assumed of these."""

    facts: Callable[..., Facts]
    arguments: Sequence[Real | Idle] = ()

    @property
    def assumed(self) -> list[Bool]:
        return list(self.facts(*self.arguments).values())

    def obligations(self, c: Fraction | Real) -> Iterator[Obligation]:
        """Yield what shows that they hold for the parameter `c`."""
        unknowns = [
            Idle(new_real(f"age.{place}"), new_real(f"surplus.{place}"))
            if isinstance(argument, Idle)
            else new_real(f"number.{place}")
            for place, argument in enumerate(self.arguments)
        ]
        facts, with_definitions = self.facts(*unknowns), defined(c)
        return goals([], {name: with_definitions(fact) for name, fact in facts.items()})
