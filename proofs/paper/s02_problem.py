"""Section 2: what a replication strategy is, and what it costs. All storage rates are 1.

`MOVES` is the definition: any sequence of fetches, drops and requests. `SCHEDULE` looks at a
strategy only from one request to the next, and assumes no more than each strategy must meet.
"""

from collections.abc import Mapping

from proofs.rules.claim import Claim
from proofs.rules.logic import TRUE, And, If, Implies, Not, Or, when
from proofs.rules.machine import Machine, Part, Total, Walk
from proofs.rules.requests import PREDICTIONS, correct, pause, requests, server, time
from proofs.rules.scaling import Scaling
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Expr, Real, Server
from proofs.rules.terms import Value, at_server
from proofs.rules.unknowns import (
    FIRST,
    X,
    bool_per_server,
    new_bool,
    new_real,
    new_server,
    real_per_server,
)

clock, paid = new_real("clock"), new_real("paid")
holds = bool_per_server("holds")
since = real_per_server("since")
"""A holder's storage from then on is not yet paid for."""
arises = new_bool("arises")
"""A request arises at `server`. Otherwise that drops its copy, or fetches one if it has none."""
remaining = new_server("remaining")
"""A holder that remains after a drop."""

fetches = Not(holds(server))
drops = Not(Or(arises, fetches))


def _moves(transfer: Real | int) -> Part:
    """Storage is paid for at each request at its server, and when the copy is dropped."""
    return Part(
        start={clock: 0, paid: 0, holds(X): X == FIRST, since(X): 0},
        event=[arises, remaining],
        assumes=[
            time >= clock,
            Implies(arises, holds(server)),
            Implies(drops, And(holds(remaining), remaining != server)),
        ],
        sets={
            clock: time,
            paid: paid + If(fetches, transfer, time - since(server)),
            holds(server): Not(drops),
            since(server): time,
        },
    )


MOVES = _moves(1)
_WHEN_AND_WHERE = Part(event=[time, server])


def unpaid(x: Server) -> Real:
    return when(holds(x), clock - since(x))


class Strategy(Walk):
    """A strategy that is written out move by move. It is feasible if all it has `assumed` holds."""

    def __init__(self, state: Mapping[Expr, Value] | None = None) -> None:
        super().__init__(Machine(MOVES, _WHEN_AND_WHERE), state)

    def serve(self, moment: Real, where: Server) -> None:
        """Serve a request, after a transfer if its server has no copy."""
        event: dict[Expr, Value] = {time: moment, server: where, remaining: where}
        self.step({**event, arises: False}, only_if=Not(self._holds(where)))
        self.step({**event, arises: True})

    def drop(self, moment: Real, where: Server, leaving: Server, only_if: Bool = TRUE) -> None:
        self.assumed.append(Implies(only_if, self._holds(where)))
        self.step({time: moment, server: where, remaining: leaving, arises: False}, only_if)

    def _holds(self, where: Server) -> Bool:
        return at_server(self(holds(X)), where)


held = bool_per_server("held")
"""Whether a server has a copy at the latest request."""
schedule_cost = new_real("schedule_cost")
through, held_next = bool_per_server("through"), bool_per_server("held_next")
"""Whether a server has a copy all the time up to the next request, and at that request."""
stored, fetched = real_per_server("stored"), real_per_server("fetched")
"""What a server pays until then, for storage and for the transfers that it receives."""
STORAGE = Total(new_real("storage"), stored(X))
TRANSFERS = Total(new_real("transfers"), fetched(X))
THROUGH = Part(event=[through(X)])


def _schedule(transfer: Real | int) -> Part:
    return Part(
        start={held(X): X == FIRST, schedule_cost: 0},
        event=[held_next(X), stored(X), fetched(X), STORAGE.value, TRANSFERS.value],
        assumes=[
            And(stored(X) >= 0, stored(X) <= pause),
            Or(fetched(X) == 0, fetched(X) >= transfer),
            Implies(through(X), And(held(X), stored(X) == pause)),
            Implies(held_next(X), Or(through(X), fetched(X) >= transfer)),
            held_next(server),
            STORAGE.value >= pause,  # some copy exists at all times
        ],
        sets={
            held(X): held_next(X),
            schedule_cost: schedule_cost + STORAGE.value + TRANSFERS.value,
        },
    )


SCHEDULE = _schedule(1)
"""A bound by `schedule_cost` holds for every strategy, so it is a bound by OPT."""

SCALING = Claim(
    id="scaling",
    source="Section 2",
    statement=(
        "With all times multiplied by λ, the strategies and the correct predictions for a transfer "
        "cost of 1 become just those for the transfer cost λ, and each cost is multiplied by λ."
    ),
    evidence=Proof(
        [
            Scaling("a strategy", lambda transfer: Machine(_moves(transfer), _WHEN_AND_WHERE)),
            Scaling(
                "an instance and its schedule",
                lambda transfer: Machine(
                    requests(transfer), PREDICTIONS, correct(transfer), THROUGH, _schedule(transfer)
                ),
            ),
        ]
    ),
)
