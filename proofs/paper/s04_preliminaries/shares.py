"""Section 4.1 on the model of Algorithm 1: each request's type, and the cost allocated to it."""

from typing import NamedTuple

import z3

from adversary.solver import Term, real, when
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import ALPHA, FIRST_WITHIN, duration_for, seen
from proofs.rules.induction import FIRST, Action, Fact, Induction, Part, State, updated


class SymbolicShare(NamedTuple):
    """As in `replication.analysis.allocation`."""

    local: Term
    special: Term  # t_i - t'_i
    intended: Term  # l_i
    gap: Term

    def is_type(self, *types: int) -> Term:
        served = {False: z3.Not(self.local), True: self.local}
        waited = {False: self.special <= 0, True: self.special > 0}
        return z3.Or([z3.And(served[kind > 2], waited[kind % 2 == 0]) for kind in types])

    @property
    def cost(self) -> Term:
        return z3.If(self.local, self.gap, self.special + self.intended + 1)


def share(state: State, request: State) -> SymbolicShare:
    server = request.server
    return SymbolicShare(
        local=z3.Not(online.missed(state, request)),
        special=online.special_time(state, request),
        intended=z3.If(seen(state, server), state.length(server), duration_for(request.inherits)),
        gap=online.gap(state, request),
    )


PREDICTIONS = Part(
    start={"said": lambda x: z3.And(x == FIRST, FIRST_WITHIN)},  # x's latest prediction is `within`
    # A first request takes over a trailing copy. This is the prediction before that copy.
    event={"inherits": z3.Bool("inherits")},
    step=lambda old, event: Action([], {"said": updated(old.said, event.server, event.within)}),
)


def _correct(old: State, event: State) -> Action:
    """No `within` is left at the end, so each trailing copy follows a `beyond`."""
    also = [z3.Not(event.inherits), online.latest_keeps_ties(old, event)]
    return online.both(online.keep_promises(old, event), Action(also, {}))


CORRECT = Part(online.PROMISES, _correct, at_the_end=online.nothing_promised)
ANY_RUN = (online.REQUESTS, online.ALGORITHM, PREDICTIONS)
CORRECT_RUN = (*ANY_RUN, CORRECT)


def _types(old: State, event: State, new: State) -> dict[str, Fact]:
    own, known = share(old, event), seen(old, event.server)
    return {
        "l_i follows the prediction": z3.Implies(
            known, own.intended == duration_for(old.said(event.server))
        ),
        "Type 3 is a gap of at most l_i": own.is_type(3) == (own.gap <= own.intended),
        "a first request takes a transfer": z3.Implies(z3.Not(known), own.is_type(1, 2)),
        "a special copy starts after the previous request's regular copy": z3.Implies(
            own.is_type(2, 4), own.special + ALPHA <= event.time - old.now
        ),
    }


TYPES = Induction.over(
    ANY_RUN,
    invariant=online.basic_invariant(lambda s, x: s.length(x) == duration_for(s.said(x))),
    each_step=_types,
)


def _durations(old: State, event: State, new: State) -> dict[str, Fact]:
    own = share(old, event)
    return {
        "Types 1, 2 and 4": z3.Implies(
            own.is_type(1, 2, 4), z3.And(own.gap > 1, own.intended == ALPHA)
        ),
        "Type 3": z3.Implies(own.is_type(3), z3.And(own.gap <= 1, own.intended == 1)),
    }


PROPOSITION_8 = Induction.over(
    CORRECT_RUN,
    invariant={
        "each prediction is a promise": lambda s: (
            lambda x: s.soon(x) == z3.And(seen(s, x), s.said(x))
        )
    },
    each_step=_durations,
    conclusion=lambda s: {
        "each trailing copy is short": lambda x: z3.Implies(
            online.trailing(s, x), s.length(x) == ALPHA
        )
    },
)


def one(condition: Term) -> Term:
    """1 or 0, for counting."""
    return when(condition, real(1))
