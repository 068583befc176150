"""Schedules in normal form, and that the recurrence's own schedule is one of them.

Such a schedule *keeps* some gaps: the server holds its copy from one request to its next. Every
other request takes a transfer. Where no kept gap covers the step between two requests, the earlier
request's server holds a *bridge*.

A step cannot see the future, so it guesses whether the gap that it opens is kept. A wrong guess
breaks a later assumption, and that run proves nothing.
"""

from collections.abc import Iterator
from fractions import Fraction

from proofs.paper import s02_problem as problem
from proofs.paper.s04_preliminaries.recurrence import (
    NONE_IS_CHEAPER,
    RECURRENCE,
    cover,
    least,
    next_cover,
    own,
    prefers_gap,
    value,
)
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, Or, when
from proofs.rules.machine import Machine, Part
from proofs.rules.requests import (
    JUST_NOW,
    NEVER,
    REQUESTS,
    at,
    gap,
    last,
    now,
    pause,
    seen,
    server,
    time,
)
from proofs.rules.samples import Sample, Tested
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Server
from proofs.rules.unknowns import FIRST, X, bool_per_server, new_bool, new_real, new_server
from replication.offline import optimal_spans, optimum

keeps = bool_per_server("keeps")
"""Whether the gap after a server's latest request is kept."""
alone = bool_per_server("alone")
"""Whether that gap has been the only copy at some time."""
spent = new_real("spent")
keep, first_keep = new_bool("keep"), new_bool("first_keep")
other, third = new_server("other"), new_server("third")
"""A server whose kept gap crosses the request, if any does, and a second one."""

is_kept, is_long = keeps(server), gap > 1
crossed = And(keeps(other), other != server)
_crossed_twice = And(keeps(third), third != server, third != other)
bridged = Not(Or(is_kept, crossed))
offline_share = If(is_kept, gap, 1) + when(bridged, pause)


def has_copy(x: Server) -> Bool:
    """Between the previous request and this one."""
    return Or(keeps(x), And(bridged, x == last))


def _has_been_alone(x: Server) -> Bool:
    company = If(x == server, crossed, Or(is_kept, _crossed_twice))
    return And(keeps(x), Or(alone(x), Not(company)))


CHOICE = Part(
    constants=[first_keep],
    start={keeps(X): And(X == FIRST, first_keep), alone(X): False, spent: 0},
    event=[keep, other, third],
    assumes=[
        Implies(And(keeps(X), X != server), crossed),
        Implies(And(keeps(X), X != server, X != other), _crossed_twice),
    ],
    sets={
        keeps(server): keep,
        alone(X): And(X != server, _has_been_alone(X)),
        spent: spent + offline_share,
    },
    at_the_end=[Not(keeps(X))],
)
is_normal = And(
    Or(is_kept, is_long),
    Implies(And(is_kept, is_long), _has_been_alone(server)),
    Implies(bridged, server != last),
)
"""Every short gap is kept. A long one is kept only if its copy is once the only copy. A bridge
leads to another server."""
NORMAL = Part(assumes=[is_normal])
NORMAL_SCHEDULE = Machine(REQUESTS, CHOICE, NORMAL)
_HISTORY = {
    **JUST_NOW,
    "each server is unseen and keeps nothing, or has a past request": If(
        seen(X), at(X) <= now, And(at(X) == NEVER, Not(keeps(X)))
    ),
}

# The backtracking through the recurrence *stops* at r0, at the last request and at some between.
# From a stop it goes back by a bridge to the request before, or by the stop's own gap to the last
# request in that gap with the least cover. After each stop, a step guesses how it was reached.
stopped, normal = new_bool("stopped"), new_bool("normal")
"""It stops at the latest request. The schedule is normal so far."""
target, mark = new_server("target"), new_real("mark")
"""The server of the next stop, and the cover at the latest one."""
rival = new_server("rival")
"""Another kept gap in the step after that stop, if there is one."""
guessed_gap, guessed_target = new_bool("guessed_gap"), new_server("guessed_target")

_by_gap = Or(Not(stopped), guessed_gap)
_target = If(stopped, guessed_target, target)
_stops = Or(Not(_by_gap), server == _target)
_stuck = And(keeps(rival), least(rival) < mark)
"""A kept gap that holds a cheaper cover than the latest stop can never end."""
_rivalled = And(keeps(rival), rival != target, least(rival) <= mark)

_BACKTRACKING = Part(
    start={stopped: True, normal: True, target: FIRST, mark: 0, rival: FIRST},
    event=[guessed_gap, guessed_target],
    assumes=[
        Implies(_by_gap, And(keeps(_target), least(_target) == mark)),
        If(_stops, _by_gap == prefers_gap, next_cover > mark),
        is_kept == Or(Not(is_long), And(_stops, _by_gap)),
    ],
    sets={
        stopped: _stops,
        normal: And(normal, is_normal),
        target: _target,
        mark: If(_stops, next_cover, mark),
        rival: If(
            And(stopped, Not(_stuck)), If(And(_by_gap, other == _target), third, other), rival
        ),
    },
    at_the_end=[stopped],
)
BACKTRACKED = Machine(REQUESTS, CHOICE, RECURRENCE, _BACKTRACKING)


def _is_normal(sample: Sample) -> Iterator[bool]:
    instance = sample.instance
    gaps = [s for s in optimal_spans(instance) if s.server == instance.requests[s.last].server]
    covering = {i: [s for s in gaps if s.first < i <= s.last] for i in sample.shares}
    for index, copies in covering.items():
        own = [span for span in copies if span.last == index]
        if instance.is_long(index):
            yield not own or own in covering.values()
        else:
            yield bool(own)
        yield bool(copies) or instance.previous[index] != index - 1


NORMAL_FORM = Claim(
    id="recurrence-has-a-normal-schedule",
    source="Section 4",
    statement=(
        "The recurrence's own schedule costs its value, and is normal: it keeps every short gap, "
        "a long one only if that is the only copy at some time, and a bridge only between "
        "different servers."
    ),
    uses=(problem.SCALING,),
    evidence=Proof(
        [
            Induction(
                BACKTRACKED,
                invariant={
                    **_HISTORY,
                    "each least cover takes in the latest": least(X) <= cover,
                    "a stop sets the mark": Implies(stopped, mark == cover),
                    "between stops, the gap to the next has been the only copy, or has a rival": Or(
                        stopped, _stuck, alone(target), _rivalled
                    ),
                    "it is normal and costs the value at the stop, or a guess was wrong": (
                        Or(_stuck, And(normal, spent == own + mark))
                    ),
                },
                conclusion={"it is normal, and costs the value": And(normal, spent == value)},
            )
        ],
        samples=Tested(_is_normal),
    ),
    on_paper=("The backtracking through the recurrence is one of the model's guesses.",),
)

feasible = new_bool("feasible")
_source = If(crossed, other, last)


def _carried_out() -> Part:
    """The moves of section 2 that carry out the schedule, from one request to the next."""
    strategy = problem.Strategy()
    strategy.drop(now, last, leaving=If(is_kept, server, other), only_if=Not(has_copy(last)))
    strategy.serve(time, server)
    strategy.drop(time, last, leaving=server, only_if=bridged)
    return Part(
        start={**problem.MOVES.start, feasible: True},
        sets={**strategy.state, feasible: And(feasible, *strategy.assumed)},
    )


def _recurrence_is_the_code(sample: Sample) -> Iterator[bool]:
    instance, transfer = sample.instance, sample.instance.transfer_cost
    own, cover = Fraction(0), [Fraction(0)]
    for index, before in enumerate(instance.previous[1:], 1):
        ways = [cover[-1] + instance.requests[index].time - instance.requests[index - 1].time]
        if (gap := instance.gap(index)) is not None:
            ways.append(min(cover[before:]) + max(gap - transfer, Fraction(0)))
        own += transfer if gap is None else min(gap, transfer)
        cover.append(min(ways))
    yield own + cover[-1] == optimum(instance)


RECURRENCE_IS_THE_OPTIMUM = Claim(
    id="recurrence-is-the-optimum",
    source="Section 4",
    statement=(
        "At rates of 1, the cover recurrence, which `optimum` computes, gives the least cost of "
        "any feasible schedule."
    ),
    uses=(NONE_IS_CHEAPER, NORMAL_FORM),
    evidence=Proof(
        [
            Induction(
                NORMAL_SCHEDULE,
                invariant=_HISTORY,
                each_step={
                    "some copy covers each step": has_copy(If(is_kept, server, _source)),
                    "a request without a copy has another server to send one": Implies(
                        Not(has_copy(server)), And(has_copy(_source), _source != server)
                    ),
                    "a transfer is paid for just if the request has no copy": (
                        is_kept == has_copy(server)
                    ),
                },
            ),
            Induction(
                Machine(BACKTRACKED, _carried_out()),
                invariant={
                    "the strategy holds the kept gaps, and the latest request's copy": Implies(
                        normal,
                        And(
                            problem.holds(X) == Or(keeps(X), X == last),
                            Implies(problem.holds(X), problem.since(X) == at(X)),
                        ),
                    ),
                    "its moves are feasible, and cost what the schedule does": Implies(
                        normal, And(feasible, problem.clock == now, problem.paid == spent)
                    ),
                },
                conclusion={
                    "a strategy attains the value": And(
                        feasible, problem.paid == value, problem.unpaid(X) == 0
                    )
                },
            ),
        ],
        samples=Tested(_recurrence_is_the_code),
    ),
    on_paper=("`optimum` finds each minimum of the recurrence by links; samples compare the two.",),
)
