"""The robustness of `balanced`, against any schedule, by a potential that is a sum over servers.

A server's *liability* is what the policy may yet pay there, beyond what the schedule will pay for.
Let d be the duration after the alarm. Where the schedule has a copy, the adversary can cause a
transfer and d of storage for free. Before the alarm it can also wait for λ, and cause a transfer
that keeps the alarm silent.

r0's liability is 1 + d, but a run may end with only d. So the proof starts 1 in debt. The debt
shrinks with time, and the rest is paid at the alarm by a copy that the policy then has.
"""

from proofs.beyond.balanced.code import BALANCED_MODEL_IS_THE_CODE
from proofs.beyond.balanced.model import (
    BALANCED,
    COST,
    DURATION,
    HOLDERS,
    alarm,
    alarmed,
    anchor,
    bill,
    has,
    lasts,
    longest,
    storage,
)
from proofs.paper.s02_problem import (
    SCALING,
    SCHEDULE,
    STORAGE,
    THROUGH,
    TRANSFERS,
    held,
    schedule_cost,
    stored,
    through,
)
from proofs.paper.s04_preliminaries.normal import RECURRENCE_IS_THE_OPTIMUM
from proofs.paper.s04_preliminaries.recurrence import RECURRENCE, cover, least, own, value
from proofs.rules.arguments import ANYONE, Facts
from proofs.rules.claim import OURS, Claim, Scope
from proofs.rules.induction import Induction
from proofs.rules.limits import EPSILON, beats_any_lower_ratio
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, minimum, one, real, when
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import (
    age,
    first_within,
    last,
    pause,
    seen,
    server,
    soon,
    within,
)
from proofs.rules.smt import Proof
from proofs.rules.sorts import Real, Server
from proofs.rules.terms import at_server
from proofs.rules.unknowns import FIRST, X, new_real, new_server, numbered
from replication.policies.balanced import ALARMED_DURATION, ROBUSTNESS

RATIO = real(ROBUSTNESS)

_if_trusting = If(
    held(X),
    1 + DURATION + when(Not(soon(X)), minimum(age(X), 1)),
    maximum(If(soon(X), 1, DURATION) - age(X), 0),
)
_if_alarmed = If(
    held(X),
    If(has(X), minimum(DURATION + (RATIO - 1) * age(X), 1 + DURATION), 1 + DURATION),
    maximum(DURATION - age(X), 0),
)
_LIABILITY = Total(new_real("liability"), If(alarmed, _if_alarmed, _if_trusting))
_saving = If(
    held(X),
    maximum(1 - If(soon(X), (RATIO - 1) * age(X), (RATIO - 2) * age(X)), 0),
    when(soon(X), maximum(1 - DURATION - (RATIO - 2) * age(X), 0)),
)
"""A copy of the policy lowers its server's liability by at least this much at the alarm."""
balance = RATIO * schedule_cost - COST.value - _LIABILITY.value + DURATION

carrier = new_server("carrier")
"""A server at which the schedule has a copy until the request, if it has one anywhere."""
_MACHINE = Machine(
    BALANCED,
    THROUGH,
    SCHEDULE,
    Part(event=[carrier], assumes=[Implies(through(X), through(carrier))]),
)


def _times(factor: Real, total: Total) -> Total:
    return Total(factor * total.value, factor * total.term)


def _less_its_term(total: Total, x: Server) -> Total:
    return total - Total.only_at(x, at_server(total.term, x))


_owed = COST.after(_MACHINE) - COST + _LIABILITY.after(_MACHINE) - _LIABILITY
_EARNED = _times(RATIO, STORAGE + TRANSFERS) - _owed
"""What a step adds to the balance."""

# After the alarm, only the last copy is stored beyond its liability. The carrier pays for that, or
# else all the servers at which the schedule stores do.
_overtime = maximum(pause - DURATION, 0)
_AFTER_THE_ALARM = Induction(
    _MACHINE,
    totals=[COST, _LIABILITY],
    termwise=[
        _EARNED
        + Total.only_at(longest, _overtime)
        - Total.only_at(carrier, when(through(carrier), _overtime))
        - _times(one(Not(through(carrier))), STORAGE)
    ],
    each_step={"after the alarm, the balance never falls": Implies(alarmed, _EARNED.value >= 0)},
)


# Before it, the anchor and the last copy are, but never both at once. The schedule stores some copy
# all the time. A server's spare is what it earns once that storage is set aside to pay for them.
def _unpromised(x: Server) -> Real:
    return storage(x) - when(soon(x), minimum(pause, 1 - age(x)))


_SPARE = (
    _EARNED
    + Total.only_at(longest, _unpromised(longest))
    + Total.only_at(anchor, when(anchor != longest, _unpromised(anchor)))
    - _times(RATIO - 1, STORAGE)
)
_debt_is_gone = Or(_EARNED.value >= 1, And(has(anchor), at_server(_saving, anchor) == 0))
"""That holds if there is an anchor at which the schedule does not store throughout."""


def _before_the_alarm(followed: Server, facts: Facts) -> Induction:
    """These facts take a look at two servers: the followed one and the anchor."""
    beside_the_anchor = Total.only_at(followed, when(followed != anchor, stored(followed)))
    return Induction(
        _MACHINE,
        totals=[COST, _LIABILITY],
        termwise=[
            _less_its_term(_SPARE, followed),
            _less_its_term(_SPARE, anchor),
            _less_its_term(STORAGE, anchor) - beside_the_anchor,
        ],
        each_step=facts,
    )


_WHILE_TRUSTING = _before_the_alarm(
    ANYONE,
    {
        "until the alarm, the balance never falls": Implies(Not(alarmed), _EARNED.value >= 0),
        "it makes up for what a copy's saving loses": Implies(
            And(Not(alarm), X != server, lasts(X)),
            Or(_debt_is_gone, _saving <= _MACHINE.after(_saving) + _EARNED.value),
        ),
    },
)
_AT_THE_ALARM = _before_the_alarm(
    longest,
    {
        "the alarm earns the last copy's saving": Implies(
            And(Not(alarmed), alarm),
            Or(_debt_is_gone, at_server(_saving, longest) <= _EARNED.value),
        )
    },
)

ROBUST = Claim(
    id="balanced-robustness",
    source=OURS,
    statement=(
        f"For any predictions and on any number of servers, the horizon cost of `balanced` is at "
        f"most {ROBUSTNESS}·OPT, with no additive constant."
    ),
    uses=(BALANCED_MODEL_IS_THE_CODE, HOLDERS, SCALING),
    evidence=Proof(
        [
            _WHILE_TRUSTING,
            _AT_THE_ALARM,
            _AFTER_THE_ALARM,
            Induction(
                _MACHINE,
                totals=[COST, _LIABILITY],
                termwise=[_less_its_term(_LIABILITY, last)],
                invariant={
                    "the schedule has a copy at the latest server": held(last),
                    "the debt is at most 1": balance >= -1,
                    "each copy would pay the debt at the alarm": Implies(
                        And(Not(alarmed), has(X)), balance + _saving >= 0
                    ),
                    "after the alarm there is no debt": Implies(alarmed, balance >= 0),
                },
                conclusion={"the bound by OPT": COST.value <= RATIO * schedule_cost},
            ),
        ],
        slow=True,
    ),
)

# Section 6's family, with α = d. Every prediction is `beyond`. The two servers take turns, and each
# request comes d + ε after the previous one at its server. The second one sounds the alarm.
requests, _SECOND = new_real("requests"), numbered(1)
_other = If(last == FIRST, _SECOND, FIRST)
_TAKING_TURNS = Machine(
    BALANCED,
    RECURRENCE,
    Part(
        constants=[EPSILON],
        given=[EPSILON > 0, EPSILON <= 1 - DURATION, Not(first_within)],
        start={requests: 0},
        assumes=[Not(within), server == _other, pause == If(last == FIRST, EPSILON, DURATION)],
        sets={requests: requests + 1},
    ),
)
_cost = bill(FIRST) + bill(_SECOND)
_still_to_store = DURATION + when(has(_other), DURATION - age(_other))

ROBUSTNESS_TIGHT = Claim(
    id="balanced-robustness-tight",
    source=OURS,
    statement=(
        f"No ratio below {ROBUSTNESS} bounds the horizon cost of `balanced`, even on 2 servers and "
        f"with an additive constant. It fails on section 6's example with α = {ALARMED_DURATION}."
    ),
    uses=(BALANCED_MODEL_IS_THE_CODE, HOLDERS, RECURRENCE_IS_THE_OPTIMUM),
    evidence=Proof(
        [
            Induction(
                _TAKING_TURNS,
                invariant={
                    "two servers take turns, and say `beyond`": And(
                        Or(last == FIRST, last == _SECOND),
                        Not(soon(X)),
                        Implies(seen(X), Or(X == FIRST, X == _SECOND)),
                        If(
                            requests == 0,
                            And(last == FIRST, Not(alarmed), Not(seen(_SECOND))),
                            And(seen(_other), age(_other) == If(last == FIRST, DURATION, EPSILON)),
                        ),
                        Or(requests == 0, requests >= 1),
                    ),
                    "after the alarm each request costs 1 + d": If(
                        alarmed,
                        _cost + _still_to_store >= (1 + DURATION) * requests - 4,
                        And(_cost >= 0, requests <= 1),
                    ),
                    "the optimum keeps both copies": And(
                        own <= (DURATION + EPSILON) * requests + when(requests > 0, 1),
                        least(X) <= cover,
                        cover <= when(requests > 0, EPSILON),
                    ),
                },
                conclusion={
                    "the cost": And(_cost >= (1 + DURATION) * requests - 6, requests >= 0),
                    "the optimum": value <= (DURATION + EPSILON) * requests + 2,
                    "a small ε and enough requests beat any lower ratio": beats_any_lower_ratio(
                        _cost, value, RATIO, slope=5, size=DURATION * requests, start_up=12
                    ),
                },
            ),
        ],
        Scope(2),
    ),
)
