"""`anchored` under correct predictions, one request at a time, and a lower bound on the optimum."""

from proofs.paper.s02_problem import arises
from proofs.paper.s04_preliminaries.recurrence import (
    BESIDE_ANY_STRATEGY,
    NONE_IS_CHEAPER,
    RECURRENCE,
    cover,
    least,
    own,
    strategy_cost,
    value,
)
from proofs.rules.arguments import Derivation
from proofs.rules.claim import OURS, Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, minimum, one, when
from proofs.rules.machine import Machine, Part
from proofs.rules.requests import (
    CORRECT,
    JUST_NOW,
    NEVER,
    PREDICTIONS,
    REQUESTS,
    age,
    at,
    first_within,
    gap,
    last,
    now,
    pause,
    seen,
    server,
    soon,
    time,
    within,
)
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Server
from proofs.rules.unknowns import FIRST, X, new_bool, new_real, new_server, real_per_server

LINGER = new_real("linger")
ANY_LINGER = [LINGER >= 0, LINGER <= 1]
FALLING = (5 + LINGER) / (3 + LINGER)
RISING = (3 + 2 * LINGER) / (2 + LINGER)
RATIO = maximum(FALLING, RISING)
RATIO_IN_WORDS = "max{(5+ℓ)/(3+ℓ), (3+2ℓ)/(2+ℓ)}"

oldest = new_server("oldest")
"""The server that has been open longest, if any is open."""
other = new_server("other")
"""The same, of the servers besides the requested one."""
is_busy = soon(oldest)
_another_is_open = And(soon(other), other != server)
other_is_the_oldest = Implies(And(soon(X), X != server), And(_another_is_open, at(other) <= at(X)))
_OPEN_SERVERS = Part(
    start={oldest: FIRST},
    event=[other],
    assumes=[other_is_the_oldest],
    sets={oldest: If(_another_is_open, other, server)},
)

short, long = new_real("short"), new_real("long")
"""The length of the short gaps that have ended, and the number of long gaps."""
busy, free = new_real("busy"), new_real("free")
"""The busy time, and the recurrence's cover if a bridge over busy time were free."""
least_free = real_per_server("least_free")
"""The least `free` since a server's latest request."""
_by_bridge = free + when(Not(is_busy), pause)
_next_free = If(soon(server), _by_bridge, minimum(_by_bridge, least_free(server) + gap - 1))
_ACCOUNTS = Part(
    start={short: 0, long: 0, busy: 0, free: 0, least_free(X): 0},
    sets={
        short: short + when(soon(server), gap),
        long: long + one(Not(soon(server))),
        busy: busy + when(is_busy, pause),
        free: _next_free,
        least_free(X): If(X == server, _next_free, minimum(least_free(X), _next_free)),
    },
)
_OPENED = Machine(REQUESTS, PREDICTIONS, CORRECT, _OPEN_SERVERS, _ACCOUNTS)
INSTANCE = Machine(_OPENED, RECURRENCE)

extra = new_real("extra")
armed = new_bool("armed")
"""`system.shared`: the next transfer would move the anchor."""
has_anchor, anchor = new_bool("has_anchor"), new_server("anchor")
until, recent = new_real("until"), new_bool("recent")
"""The end of the anchor's timer, and whether its `beyond` set that, and not a call to linger."""


def is_anchor(x: Server) -> Bool:
    return And(has_anchor, x == anchor)


def holds_copy(x: Server) -> Bool:
    return Or(soon(x), is_anchor(x))


_survives = And(has_anchor, Or(Not(is_busy), time <= until))
_hit = Or(soon(server), And(_survives, server == anchor))
_active = Or(_another_is_open, And(_survives, recent, time <= until))
_stays = And(_survives, server != anchor, Or(_hit, Not(armed)))
_lingers = And(_stays, Not(_hit), within)
_takes_over = Not(Or(within, _another_is_open, _stays))
POLICY = Part(
    constants=[LINGER],
    given=ANY_LINGER,
    start={
        extra: 0,
        armed: False,
        has_anchor: Not(first_within),
        anchor: FIRST,
        recent: True,
        until: 1 - LINGER,
    },
    sets={
        extra: extra + when(has_anchor, If(_survives, time, until) - now) + one(Not(_hit)),
        armed: If(_hit, armed, Or(_active, Not(armed))),
        has_anchor: Or(_stays, _takes_over),
        anchor: If(_takes_over, server, anchor),
        recent: Or(_takes_over, And(recent, Not(_lingers))),
        until: If(_takes_over, time + 1 - LINGER, If(_lingers, time + LINGER, until)),
    },
)
ANCHORED = Machine(_OPENED, POLICY)

_HISTORY = {
    **JUST_NOW,
    "no server has been open longer than the oldest": And(
        at(X) <= now,
        Or(seen(X), And(at(X) == NEVER, Not(soon(X)))),
        Implies(soon(X), And(is_busy, at(oldest) <= at(X))),
    ),
}
_is_lingering = And(armed, Not(recent), now <= until, until <= now + LINGER)

HOLDERS = Claim(
    id="anchored-holders",
    source=OURS,
    statement=(
        "With correct predictions, the model of `anchored` always has a copy. Beside a server that "
        "awaits its `within`, the anchor stays for at most ℓλ, ℓ being the linger."
    ),
    evidence=Proof(
        [
            Induction(
                ANCHORED,
                invariant={
                    **_HISTORY,
                    "some copy exists": Or(has_anchor, is_busy),
                    "beside an open server, the anchor only lingers": Implies(
                        has_anchor,
                        And(
                            Not(soon(anchor)),
                            Implies(recent, until == at(anchor) + 1 - LINGER),
                            Implies(anchor == last, recent),
                            Implies(is_busy, _is_lingering),
                        ),
                    ),
                    "unless armed, only the latest server holds a copy": Implies(
                        And(Not(armed), holds_copy(X)), X == last
                    ),
                },
            )
        ]
    ),
)
FREE_COVER = Claim(
    id="anchored-free-cover",
    source=OURS,
    statement=(
        "OPT is at least the short gaps, λ for each long gap, and the least cover of the time "
        "outside the short gaps."
    ),
    uses=(NONE_IS_CHEAPER,),
    evidence=Proof(
        [
            Induction(
                INSTANCE,
                invariant={
                    **_HISTORY,
                    "each free cover is within the recurrence's": And(
                        least_free(X) <= minimum(free, least(X)),
                        Or(seen(X), free <= least_free(X) + age(X) - 1),
                        Implies(soon(X), free <= least(X)),
                    ),
                    "the sums are within the recurrence's": And(
                        own == short + long, free <= cover, least_free(last) == free
                    ),
                    "the short gaps cover the busy time": busy
                    <= short + when(is_busy, age(oldest)),
                },
                conclusion={
                    "the bound on the recurrence": And(value >= short + long + free, short >= busy)
                },
            ),
            Derivation(
                Machine(BESIDE_ANY_STRATEGY, INSTANCE.only_if(arises)),
                moving_if=arises,
                conclusion={"the bound on OPT": strategy_cost >= short + long + free},
            ),
        ]
    ),
)
