"""The robustness of `wary`, by a potential function.

Write (3+α)/(1+α) as 2 + δ. Each server's first request puts δ aside. That pays for the one request
there that misses a short copy within λ, after which the server is *misled*. The server of r0 has no
first request, so the allocated cost can be δ above the bound. The horizon cost cannot, since it
leaves out the rest of the copies that are still running.
"""

from proofs.beyond.wary.consistency import (
    HISTORY,
    WARY,
    WARY_MODEL_IS_THE_CODE,
    misled,
    said_beyond,
)
from proofs.paper.s02_problem import schedule_cost
from proofs.paper.s03_algorithm.model import ALPHA, TOLD_RUN
from proofs.paper.s04_preliminaries.normal import RECURRENCE_IS_THE_OPTIMUM
from proofs.paper.s04_preliminaries.recurrence import RECURRENCE, cover, least, own, value
from proofs.paper.s08_mispredictions.adapted import REACH, REACH_IS_IN_RANGE, unreached
from proofs.paper.s08_mispredictions.ledger import (
    ANY_LEDGER,
    ANY_SCHEDULE,
    OFFLINE_LEDGER,
    OPTL,
    OPTL_IS_A_LOWER_BOUND,
    covering,
    lower,
    offline,
    prepaid,
)
from proofs.rules.arguments import Derivation
from proofs.rules.claim import OURS, Claim
from proofs.rules.induction import Induction
from proofs.rules.limits import EPSILON, beats_any_lower_ratio
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, minimum, one, when
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import (
    MOVED,
    age,
    at,
    first_within,
    gap,
    last,
    now,
    seen,
    server,
    time,
    within,
)
from proofs.rules.smt import Proof
from proofs.rules.sorts import Real, Server
from proofs.rules.unknowns import FIRST, X, bool_per_server, new_real, new_server

length, allocated = TOLD_RUN.length, TOLD_RUN.allocated
RATIO, DELTA = (3 + ALPHA) / (1 + ALPHA), new_real("delta")

bonus = new_real("bonus")
"""The part of δ·OPTL that the proof needs. It keeps the bank linear."""
_delta_times_alpha = 1 - ALPHA - DELTA
_BONUS = Part(
    constants=[DELTA],
    given=[DELTA * (1 + ALPHA) == 1 - ALPHA],
    start={bonus: 0},
    sets={bonus: bonus + If(gap > 1, DELTA, when(TOLD_RUN.missed, _delta_times_alpha))},
)
_ACCOUNTED = Machine(WARY, OPTL, REACH, _BONUS)


def _reserve(x: Server) -> Real:
    return unreached(x) + when(And(seen(x), Not(misled(x))), DELTA)


reserved = new_real("reserved")
_RESERVED = Total(reserved, _reserve(X), MOVED)
bank = 2 * lower + bonus + DELTA - allocated - reserved
"""What the bound on the allocated cost leaves, after all that may still fall due."""
_SOLVENT = {
    **HISTORY,
    **REACH_IS_IN_RANGE,
    "the bonus is covered": bonus <= DELTA * lower,
    "the bank is solvent": bank >= 0,
}

ALLOCATED = Claim(
    id="wary-allocated",
    source=OURS,
    statement=(
        "For any predictions, the allocated cost of `wary` is at most "
        "(3+α)/(1+α)·OPT + (1-α)/(1+α)·λ."
    ),
    uses=(WARY_MODEL_IS_THE_CODE, OPTL_IS_A_LOWER_BOUND),
    evidence=Proof(
        [
            Induction(
                _ACCOUNTED,
                totals=[_RESERVED],
                invariant=_SOLVENT,
                conclusion={"the bound by OPTL": allocated <= (2 + DELTA) * lower + DELTA},
            ),
            Derivation(
                Machine(_ACCOUNTED, ANY_SCHEDULE),
                conclusion={"the bound by OPT": allocated <= RATIO * schedule_cost + RATIO - 2},
            ),
        ]
    ),
)

# The horizon cost must win back r0's δ. If the latest server or its rival is not misled, its δ is
# still in reserve. Otherwise the rival's copy lasts for λ, and the horizon cost leaves out its
# rest. As that rest shrinks, the bank grows, or else the schedule pays for storage that OPTL does
# not count.
rival = new_server("rival")
"""The server that was requested last before the latest one, or that one while it is alone."""
holder = new_server("holder")
"""A server that kept a copy through the move from the rival to the latest server."""
_RIVALRY = Part(
    start={rival: FIRST, holder: FIRST},
    sets={rival: If(server != last, last, rival), holder: If(server != last, covering, holder)},
)
elsewhere = new_real("elsewhere")
_is_alone, _paid = rival == last, offline + prepaid(holder)
_waited = age(rival) - when(misled(last), ALPHA)
horizon = allocated - when(Not(_is_alone), maximum(TOLD_RUN.expiry(rival) - now, 0))
"""The horizon cost, or more."""

ROBUSTNESS = Claim(
    id="wary-robustness",
    source=OURS,
    statement=(
        "For any predictions, the horizon cost of `wary` is at most (3+α)/(1+α)·OPT. It applies "
        "section 8's idea, to stop trusting after a misprediction, to each server apart."
    ),
    uses=(WARY_MODEL_IS_THE_CODE, OFFLINE_LEDGER, OPTL_IS_A_LOWER_BOUND, ALLOCATED),
    evidence=Proof(
        [
            Induction(
                Machine(_ACCOUNTED, ANY_LEDGER, _RIVALRY),
                totals=[
                    _RESERVED,
                    Total(
                        elsewhere, when(And(X != last, X != rival), _reserve(X)), (*MOVED, rival)
                    ),
                ],
                invariant={
                    "there is a rival as soon as a second server is seen": If(
                        _is_alone, Implies(seen(X), X == last), seen(rival)
                    ),
                    "the reserve is the latest server's, the rival's and the rest": (
                        reserved
                        == elsewhere + _reserve(last) + when(Not(_is_alone), _reserve(rival))
                    ),
                    "the surplus grows with the time since the rival's request, up to δ": (
                        bank + _paid - lower
                        >= If(_is_alone, when(misled(last), DELTA), minimum(DELTA, _waited))
                    ),
                },
                conclusion={"the bound by the ledger": horizon <= (2 + DELTA) * _paid},
            ),
            Derivation(
                Machine(_ACCOUNTED, ANY_SCHEDULE, _RIVALRY),
                conclusion={"the bound by OPT": horizon <= RATIO * schedule_cost},
            ),
        ],
        slow=True,
    ),
    on_paper=(
        "The horizon cost is the allocated cost less the rest of each trailing copy, so taking off "
        "the rest of just one bounds it.",
    ),
)

# The worst family. Every prediction is `beyond`. The first round requests each server once, at
# distinct times. The second starts with r0's server, and requests each again α+ε after its first.
done = bool_per_server("done")
servers, waiting = new_real("servers"), new_real("waiting")
_gap, _is_waiting = ALPHA + EPSILON, And(seen(X), Not(done(X)))
_repeats = And(Not(done(server)), server != last, gap == _gap, Or(done(FIRST), server == FIRST))
_TWO_ROUNDS = Machine(
    WARY,
    RECURRENCE,
    Part(
        constants=[EPSILON],
        given=[EPSILON > 0, Or(_gap <= 1, ALPHA == 1), Not(first_within)],
        start={done(X): False},
        assumes=[time > now, Not(within), If(seen(server), _repeats, Not(done(FIRST)))],
        sets={done(server): seen(server)},
        at_the_end=[done(FIRST), Not(_is_waiting)],
    ),
)
_SERVERS = Total(servers, one(seen(X)), MOVED)
_optimum_so_far = own + If(done(FIRST), cover, least(FIRST))
"""In the first round, r0's gap has yet to cover the time."""

ROBUSTNESS_TIGHT = Claim(
    id="wary-robustness-tight",
    source=OURS,
    statement=(
        "No ratio below (3+α)/(1+α) bounds the horizon cost of `wary` on every number of servers, "
        "even with an additive constant that does not depend on that number."
    ),
    uses=(WARY_MODEL_IS_THE_CODE, RECURRENCE_IS_THE_OPTIMUM),
    evidence=Proof(
        [
            Induction(
                _TWO_ROUNDS,
                totals=[_SERVERS, Total(waiting, one(_is_waiting), MOVED)],
                invariant={
                    **TOLD_RUN.history(
                        And(
                            If(done(X), length(X) == 1, And(said_beyond(X), length(X) == ALPHA)),
                            Or(X == last, at(X) < now),
                            least(X) <= cover,
                        )
                    ),
                    "only a server that was seen is misled or done": And(
                        Implies(Or(misled(X), said_beyond(X), done(X)), seen(X)),
                        Implies(misled(X), done(X)),
                    ),
                    "r0's server is seen": seen(FIRST),
                    "a server costs 1+α in the first round, and 2 in the second": (
                        allocated + length(last) >= (3 + ALPHA) * servers - 2 * waiting - 1
                    ),
                    "the optimum pays a transfer for each server, and its gap": (
                        _optimum_so_far <= (1 + _gap) * servers - _gap * waiting - 1
                    ),
                },
                conclusion={
                    "the cost": And(allocated >= (3 + ALPHA) * servers - 2, servers >= 0),
                    "the optimum": value <= (1 + _gap) * servers - 1,
                },
            ),
            Derivation(
                _TWO_ROUNDS,
                totals=[_SERVERS],
                conclusion={
                    "a small ε and enough servers beat any lower ratio": beats_any_lower_ratio(
                        allocated, value + 1, RATIO, slope=3, size=servers, start_up=2
                    )
                },
            ),
        ]
    ),
    on_paper=(
        "The induction is about n servers that are each requested twice, αλ+ε apart. Such an "
        "instance exists for every n ≥ 2.",
        "One more request at the last server, λ later, lets the trailing copies run out. The "
        "horizon cost then includes them, and the optimum rises by at most λ.",
    ),
)
