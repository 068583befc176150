"""Schedules in normal form, and that the recurrence's own schedule is one of them.

Such a schedule *keeps* some gaps: the server holds its copy from one request to its next. Every
other request takes a transfer. Where no kept gap covers the step between two requests, the earlier
request's server holds a *bridge*.

A step cannot see the future, so it guesses whether the gap that it opens is kept. A wrong guess
breaks a later assumption, and that run proves nothing.
"""

from typing import NamedTuple

import z3

from adversary.solver import Term, real, when
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import seen
from proofs.paper.s04_preliminaries import recurrence
from proofs.rules.induction import FIRST, Action, Fact, Induction, Part, State, implying, updated

FIRST_KEEP = z3.Bool("first_keep")


class View(NamedTuple):
    """The schedule between the previous request and this one."""

    old: State
    event: State

    @property
    def kept(self) -> Term:
        """Whether this request's gap is."""
        return self.old.keeps(self.event.server)

    @property
    def crossed(self) -> Term:
        """Whether a copy at another server crosses this request."""
        return z3.And(self.old.keeps(self.event.other), self.event.other != self.event.server)

    @property
    def crossed_twice(self) -> Term:
        server, other, third = self.event.server, self.event.other, self.event.third
        return z3.And(self.old.keeps(third), third != server, third != other)

    @property
    def bridged(self) -> Term:
        return z3.Not(z3.Or(self.kept, self.crossed))

    @property
    def long(self) -> Term:
        return online.gap(self.old, self.event) > 1

    @property
    def cost(self) -> Term:
        service = z3.If(self.kept, online.gap(self.old, self.event), real(1))
        return service + when(self.bridged, self.event.time - self.old.now)

    def holds(self, x: Term) -> Term:
        return z3.Or(self.old.keeps(x), z3.And(self.bridged, x == self.old.last))

    def alone(self, x: Term) -> Term:
        """Whether x's kept gap is the only copy, in this step or an earlier one."""
        company = z3.If(x == self.event.server, self.crossed, z3.Or(self.kept, self.crossed_twice))
        return z3.And(self.old.keeps(x), z3.Or(self.old.alone(x), z3.Not(company)))

    @property
    def is_normal(self) -> Term:
        server = self.event.server
        return z3.And(
            z3.Or(self.kept, self.long),
            z3.Implies(z3.And(self.kept, self.long), self.alone(server)),
            z3.Implies(self.bridged, server != self.old.last),
        )


def _choose(old: State, event: State) -> Action:
    view = View(old, event)

    def crosses(x: Term) -> Term:
        return z3.And(old.keeps(x), x != event.server)

    return Action(
        assumes=[
            lambda x: z3.Implies(crosses(x), view.crossed),
            lambda x: z3.Implies(z3.And(crosses(x), x != event.other), view.crossed_twice),
        ],
        sets={
            "keeps": updated(old.keeps, event.server, event.keep),
            "alone": updated(view.alone, event.server, z3.BoolVal(False)),
            "spent": old.spent + view.cost,
        },
    )


CHOICE = Part(
    start={
        "keeps": lambda x: z3.And(x == FIRST, FIRST_KEEP),  # the gap after x's latest request
        "alone": lambda x: z3.BoolVal(False),
        "spent": real(0),
    },
    event={
        "keep": z3.Bool("keep"),
        "other": z3.Int("other"),  # a server whose kept gap crosses the request, if any does
        "third": z3.Int("third"),  # a second one
    },
    step=_choose,
    at_the_end=lambda s: [lambda x: z3.Not(s.keeps(x))],
)
NORMAL = Part({}, lambda old, event: Action([View(old, event).is_normal], {}))
SCHEDULE = (online.REQUESTS, CHOICE, NORMAL)


def _backtrack(old: State, event: State) -> Action:
    """The backtracking, read forwards. It *stops* at r0, at the last request and at some between.

    From a stop it goes back by a bridge to the request before, or by the stop's own gap to the last
    request in that gap with the least cover. After each stop, the step guesses how it was reached.
    """
    view, cover = View(old, event), recurrence.next_cover(old, event)
    by_gap = z3.Or(z3.Not(old.stopped), event.by_gap)
    target = z3.If(old.stopped, event.target, old.target)
    stops = z3.Or(z3.Not(by_gap), event.server == target)
    rival = z3.If(z3.And(by_gap, event.other == target), event.third, event.other)
    return Action(
        assumes=[
            z3.Implies(by_gap, z3.And(old.keeps(target), old.least(target) == old.mark)),
            z3.If(stops, by_gap == recurrence.prefers_gap(old, event), cover > old.mark),
            view.kept == z3.Or(z3.Not(view.long), z3.And(stops, by_gap)),
        ],
        sets={
            "stopped": stops,
            "target": target,
            "mark": z3.If(stops, cover, old.mark),
            "normal": z3.And(old.normal, view.is_normal),
            "rival": z3.If(z3.And(old.stopped, z3.Not(_stuck(old))), rival, old.rival),
        },
    )


def _stuck(state: State) -> Term:
    """A kept gap that holds a cheaper cover than the latest stop can never end."""
    return z3.And(state.keeps(state.rival), state.least(state.rival) < state.mark)


BACKTRACKING = Part(
    start={
        "stopped": z3.BoolVal(True),  # at the latest request
        "target": FIRST,  # the server of the next stop
        "mark": real(0),  # the cover at the latest stop
        "normal": z3.BoolVal(True),  # so far
        "rival": FIRST,  # another kept gap in the step after that stop, if there is one
    },
    event={"by_gap": z3.Bool("by_gap"), "target": z3.Int("target")},
    step=_backtrack,
    at_the_end=lambda s: [s.stopped],
)


def _rivalled(state: State) -> Term:
    rival = state.rival
    return z3.And(state.keeps(rival), rival != state.target, state.least(rival) <= state.mark)


HISTORY = {
    "the latest request was just now": lambda s: z3.And(s.now >= 0, s.at(s.last) == s.now),
    "each server is unseen and keeps nothing, or has a past request": lambda s: (
        lambda x: z3.If(
            seen(s, x), s.at(x) <= s.now, z3.And(s.at(x) == online.NEVER, z3.Not(s.keeps(x)))
        )
    ),
}
ATTAINED = Induction.over(
    (online.REQUESTS, CHOICE, recurrence.RECURRENCE, BACKTRACKING),
    invariant={
        **HISTORY,
        "each least cover takes in the latest": lambda s: lambda x: s.least(x) <= s.cover,
        "a stop sets the mark": lambda s: z3.Implies(s.stopped, s.mark == s.cover),
        "between stops, the gap to the next has been the only copy, or has a rival": lambda s: (
            z3.Or(s.stopped, _stuck(s), s.alone(s.target), _rivalled(s))
        ),
        "the schedule is normal and costs the value at the stop, or a guess was wrong": lambda s: (
            z3.Or(_stuck(s), z3.And(s.normal, s.spent == s.own + s.mark))
        ),
    },
    conclusion=lambda s: z3.And(s.normal, s.spent == recurrence.value(s)),
)


def _source(view: View) -> Term:
    return z3.If(view.crossed, view.event.other, view.old.last)


def _feasible(old: State, event: State, new: State) -> dict[str, Fact]:
    view, server = View(old, event), event.server
    return {
        "some copy covers each step": view.holds(z3.If(view.kept, server, _source(view))),
        "a request without a copy has another server to send one": z3.Implies(
            z3.Not(view.holds(server)), z3.And(view.holds(_source(view)), _source(view) != server)
        ),
        "a transfer is paid for just if the request has no copy": view.kept == view.holds(server),
    }


def _transfers(old: State, event: State, new: State) -> dict[str, Fact]:
    """A bridge starts at the requested server by its definition."""
    return {
        "no copy starts but at the requested server": lambda x: z3.Implies(
            z3.And(new.keeps(x), x != event.server), View(old, event).holds(x)
        )
    }


def _old_copies(old: State, event: State, new: State) -> dict[str, Fact]:
    view = View(old, event)
    return {
        "a local copy is the request's kept gap": z3.Implies(
            view.holds(event.server), z3.And(view.kept, seen(old, event.server))
        ),
        "a kept gap stays until its server's request": lambda x: z3.Implies(
            x != event.server, z3.And(new.keeps(x) == old.keeps(x), new.at(x) == old.at(x))
        ),
    }


def _short_gaps(old: State, event: State, new: State) -> dict[str, Fact]:
    view = View(old, event)
    local = z3.And(view.kept, view.holds(event.server))
    return {"a gap of at most λ is kept": z3.Implies(online.gap(old, event) <= 1, local)}


def _bridges(old: State, event: State, new: State) -> dict[str, Fact]:
    view = View(old, event)
    uncrossed = z3.Not(z3.Or(view.holds(event.server), view.crossed))
    return {
        "the two requests arise at different servers": z3.Implies(
            uncrossed, old.last != event.server
        ),
        "the earlier one's server holds the only copy between them": implying(
            uncrossed, lambda x: view.holds(x) == (x == old.last)
        ),
    }


FEASIBLE = Induction.over(SCHEDULE, invariant=HISTORY, each_step=_feasible)
PROPOSITION_3 = Induction.over(SCHEDULE, each_step=_transfers)
PROPOSITION_4 = Induction.over(SCHEDULE, each_step=_old_copies)
PROPOSITION_5 = Induction.over(SCHEDULE, each_step=_short_gaps)
PROPOSITION_6 = Induction.over(SCHEDULE, each_step=_bridges)
