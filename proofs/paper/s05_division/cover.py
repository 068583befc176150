"""Section 5: the partitions of a normal schedule, their cover Q, and their running `Quantities`.

A request that no other server's copy crosses is a *cut*. The quantities start afresh after each.
"""

from typing import Any, NamedTuple

import z3

from adversary.solver import Term, real, when
from proofs.paper.s03_algorithm.online import ALPHA
from proofs.paper.s04_preliminaries import normal, shares
from proofs.paper.s04_preliminaries.normal import View
from proofs.paper.s04_preliminaries.shares import one, share
from proofs.rules.induction import FIRST, Action, Fact, Induction, Part, State
from replication.analysis.inequalities import Quantities

_INDEX = z3.IntSort()
START, END = z3.Ints("d e")
_UNTIL = z3.Function("until", _INDEX, _INDEX)
"""The request at which the kept gap after a request ends; the request itself if none is kept."""


def _crosses(opening: Term, request: Term) -> Term:
    return z3.And(opening < request, request < _UNTIL(opening))


def _pick(old: State, event: State) -> Action:
    return Action(
        assumes=[
            old.picked > START,
            _crosses(event.earliest, old.picked),
            lambda x: z3.Implies(_crosses(x, old.picked), event.earliest <= x),
            lambda x: z3.Not(z3.Or(_crosses(x, START), _crosses(x, END))),
            lambda x: z3.Implies(
                z3.And(x < _UNTIL(x), _UNTIL(x) == _UNTIL(event.earliest)), x == event.earliest
            ),
        ],
        sets={"picked": event.earliest, "following": old.picked},
    )


_LAST_OPENING = z3.Int("p_e")
BACKWARDS = Induction(
    # Here the rule's "servers" are the indices of requests, and a period is named by its opening.
    parameters=[START <= _LAST_OPENING, _LAST_OPENING < END, _UNTIL(_LAST_OPENING) == END],
    start={"picked": _LAST_OPENING, "following": END},
    event={"earliest": z3.Int("earliest")},
    step=_pick,
    invariant={
        "the period lies in the partition": lambda s: z3.And(
            s.picked >= START, s.picked < _UNTIL(s.picked), _UNTIL(s.picked) <= END
        ),
        "it reaches the one that follows, and no earlier gap crosses that one's start": lambda s: (
            lambda x: z3.And(
                s.picked < s.following,
                s.following <= _UNTIL(s.picked),
                z3.Or(s.following == END, z3.Implies(_crosses(x, s.following), s.picked <= x)),
            )
        ),
    },
    each_step=lambda old, event, new: {
        "the new period crosses the start of the last, and ends before it does": z3.And(
            _crosses(new.picked, old.picked), _UNTIL(new.picked) < _UNTIL(old.picked)
        ),
        "no three periods overlap": _UNTIL(new.picked) <= old.following,
    },
    conclusion=lambda s: z3.Implies(s.picked <= START, s.picked == START),
)


class Role(NamedTuple):
    """What a request is to Q. The *current* period is the one that started last."""

    picks: Term
    """The next period starts here."""
    ends_current: Term
    ends_earlier: Term

    @classmethod
    def of(cls, old: State, event: State) -> "Role":
        view, server = View(old, event), event.server
        return cls(
            picks=z3.And(event.picks, view.crossed),
            ends_current=z3.And(server == old.current, view.kept),
            ends_earlier=z3.And(old.overlap, server == old.earlier),
        )

    @property
    def sentinel(self) -> Term:
        return z3.Or(self.ends_current, self.ends_earlier)


def _follow(old: State, event: State) -> Action:
    """Q, read forwards. It is guessed, and all that is assumed of it is what `BACKWARDS` shows."""
    role, crossed = Role.of(old, event), View(old, event).crossed
    overlap = z3.And(old.overlap, z3.Not(role.ends_earlier))
    return Action(
        assumes=[
            z3.Implies(crossed, z3.Not(role.ends_current)),
            z3.Implies(role.picks, z3.And(event.keep, z3.Not(overlap))),
        ],
        sets={
            "cut": z3.Not(crossed),
            "begin": z3.If(old.cut, old.now, old.begin),
            "current": z3.If(z3.Or(role.picks, z3.Not(crossed)), event.server, old.current),
            "earlier": z3.If(role.picks, old.current, old.earlier),
            "overlap": z3.Or(role.picks, overlap),
        },
    )


COVER = Part(
    start={
        "cut": z3.BoolVal(True),  # the latest request is one
        "begin": real(0),  # t_d
        "current": FIRST,  # the server of the current period; after a cut, of the next one
        "earlier": FIRST,  # that of the period before
        "overlap": z3.BoolVal(False),  # which has not ended yet
    },
    event={"picks": z3.Bool("picks")},
    step=_follow,
)


def _marks(old: State, event: State) -> Term:
    return z3.Or(old.marked, share(old, event).is_type(2, 4))


def in_x(old: State, event: State) -> Term:
    role = Role.of(old, event)
    return z3.Or(
        z3.And(role.ends_current, _marks(old, event)), z3.And(role.ends_earlier, old.earlier_marked)
    )


def transferred(old: State, event: State) -> Term:
    """Whether the request is in R_T."""
    return z3.And(View(old, event).long, z3.Not(Role.of(old, event).sentinel))


def added(old: State, event: State) -> Quantities:
    """What one request adds to the quantities of its partition."""
    own, view, role = share(old, event), View(old, event), Role.of(old, event)
    r1, r2, r3, r4 = (own.is_type(kind) for kind in (1, 2, 3, 4))
    sentinel, x, expired = role.sentinel, in_x(old, event), z3.Not(r3)
    other = z3.And(sentinel, expired, z3.Not(x))
    sent = transferred(old, event)
    return Quantities(
        alpha=ALPHA,
        transfer=real(1),
        online=own.cost,
        offline=view.cost,
        span=event.time - old.now,
        r1=one(r1),
        r2=one(r2),
        r4=one(r4),
        periods=one(z3.And(old.cut, z3.Not(view.bridged))) + one(role.picks),
        x=one(x),
        special_time=own.special,
        intended_expired=when(expired, own.intended),
        intended_x=when(x, own.intended),
        regular_gaps=when(r3, own.gap),
        x_gaps=when(x, own.gap),
        kept_gaps=when(z3.Not(sent), own.gap),
        other_gaps=when(other, own.gap),
        others=one(other),
        transferred=one(sent),
        regular_sentinels=one(z3.And(sentinel, r3)),
        regular_in_x=one(z3.And(x, r3)),
        transfer_sentinels=one(z3.And(sentinel, z3.Or(r1, r2))),
        special_sentinels=one(z3.And(sentinel, r4)),
    )


_SUMS = Quantities._fields[2:]


def quantities(state: State) -> Quantities:
    """Of the latest request's partition, so far."""
    return Quantities(ALPHA, real(1), *(getattr(state, name) for name in _SUMS))


def _tally(old: State, event: State) -> Action:
    role, marks, more = Role.of(old, event), _marks(old, event), added(old, event)
    goes_on = z3.Not(old.cut)
    sets: dict[str, Any] = {
        name: when(goes_on, getattr(old, name)) + getattr(more, name) for name in _SUMS
    }
    sets["marked"] = z3.And(marks, View(old, event).crossed, z3.Not(role.picks))
    sets["earlier_marked"] = z3.If(
        role.picks, marks, z3.And(old.earlier_marked, z3.Not(role.ends_earlier))
    )
    return Action([], sets)


TALLY = Part(
    start={
        **dict.fromkeys(_SUMS, real(0)),
        "marked": z3.BoolVal(False),  # the current period is in X
        "earlier_marked": z3.BoolVal(False),  # the earlier one is, and has not ended
    },
    step=_tally,
)
ANY_PREDICTIONS = (*shares.ANY_RUN, normal.CHOICE, normal.NORMAL, COVER, TALLY)
CORRECT_PREDICTIONS = (*ANY_PREDICTIONS, shares.CORRECT)


def _cases(old: State, event: State, new: State) -> dict[str, Fact]:
    view = View(old, event)
    return {
        "a cut that takes a transfer follows a cut, and has no Q": z3.Implies(
            z3.And(new.cut, z3.Not(view.kept)), z3.And(old.cut, new.periods == 0)
        ),
        "a cut that is served locally ends the last period of Q": z3.Implies(
            z3.And(new.cut, view.kept), z3.And(Role.of(old, event).ends_current, new.periods >= 1)
        ),
    }


CHAIN = Induction.over(
    ANY_PREDICTIONS,
    invariant={
        "at a cut, no other server keeps a gap, and no period is left": lambda s: (
            lambda x: z3.Implies(
                s.cut,
                z3.And(
                    z3.Implies(s.keeps(x), x == s.last),
                    s.current == s.last,
                    z3.Not(z3.Or(s.overlap, s.marked)),
                ),
            )
        ),
        "between cuts, the current period runs": lambda s: z3.Or(
            s.cut, z3.And(s.keeps(s.current), s.periods >= 1)
        ),
        "an earlier period that has not ended runs at another server": lambda s: z3.If(
            s.overlap, z3.And(s.keeps(s.earlier), s.earlier != s.current), z3.Not(s.earlier_marked)
        ),
    },
    each_step=_cases,
)


def _close(old: State, event: State) -> Action:
    return Action(
        [],
        {
            "shares": old.shares + share(old, event).cost,
            "closed_online": old.closed_online + when(old.cut, old.online),
            "closed_offline": old.closed_offline + when(old.cut, old.offline),
        },
    )


CLOSED = Part(dict.fromkeys(("shares", "closed_online", "closed_offline"), real(0)), _close)
TILING = Induction.over(
    (*ANY_PREDICTIONS, CLOSED),
    invariant={
        "the earlier partitions and this one make up both totals": lambda s: z3.And(
            s.closed_online + s.online == s.shares, s.closed_offline + s.offline == s.spent
        ),
        "the partition spans the time since t_d": lambda s: s.span == s.now - s.begin,
        "no kept gap starts before t_d": lambda s: (
            lambda x: z3.Implies(s.keeps(x), z3.And(s.at(x) >= s.begin, s.begin <= s.now))
        ),
    },
    each_step=lambda old, event, new: {
        "a gap that OPT(d,e) pays for lies after t_d": z3.Implies(
            View(old, event).kept, old.at(event.server) >= new.begin
        )
    },
    conclusion=lambda s: {
        "the last request is a cut": s.cut,
        "the partitions make up both totals": z3.And(
            s.closed_online + s.online == s.shares,
            s.closed_offline + s.offline == s.spent,
            s.span == s.now - s.begin,
        ),
    },
)
