"""The consistency of `balanced`, on any number of servers, given the moves of `moves`.

Both sides store each busy server's copy. The proof counts that for at most two servers at a time,
since each further one only lowers cost - c·OPT. So

    cost = uncounted + counted + extra,   where extra is the transfers and the anchor's storage,
    OPT  ≥ uncounted + counted + due,     where due is the surpluses of the requested idle servers.

In quiet time, the one copy that must exist is counted on both sides.
"""

from proofs.beyond.balanced.model import (
    BALANCED,
    COST,
    HOLDERS,
    alarmed,
    anchor,
    capped_age,
    covered,
    has,
    is_busy,
    missed,
    oldest,
    storage,
    surplus,
)
from proofs.beyond.balanced.moves import (
    UNUSED,
    C,
    Idle,
    MoveLemma,
    anchored,
    at_rest,
    bare,
    busy_time,
    quiet_time,
    request_while_busy,
)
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
from proofs.rules.logic import And, If, Implies, Not, maximum, when
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import CORRECT, age, gap, last, now, pause, seen, server, soon, time
from proofs.rules.smt import Proof
from proofs.rules.sorts import Real, Server
from proofs.rules.unknowns import X, new_real, new_server

TRUSTED = Machine(BALANCED, CORRECT)

rises = new_real("rises")
"""Each request is charged its capped gap, and the optimum must cover the rest of the pause."""
_RISES = Part(start={rises: 0}, sets={rises: rises + capped_age(server, time) + pause - covered})
_FOLLOWED = Machine(TRUSTED, _RISES, RECURRENCE)
_lead = rises - own

SURPLUSES = Claim(
    id="balanced-surpluses",
    source=OURS,
    statement=(
        "With correct predictions the alarm of `balanced` never sounds, and OPT is at least the "
        "sum of the rises that its surpluses give."
    ),
    uses=(HOLDERS, NONE_IS_CHEAPER),
    evidence=Proof(
        [
            Induction(TRUSTED, invariant={"the alarm is silent": Not(alarmed)}),
            Induction(
                _FOLLOWED,
                invariant={
                    "the rises are within the recurrence's value": _lead <= cover,
                    "a cover through a server saves at most its lag": Implies(
                        seen(X),
                        _lead - (capped_age(X, now) - surplus(X))
                        <= least(X) + maximum(age(X) - 1, 0),
                    ),
                },
                conclusion={"the bound on the recurrence": rises <= value},
            ),
            Derivation(
                Machine(BESIDE_ANY_STRATEGY, _FOLLOWED.only_if(arises)),
                moving_if=arises,
                conclusion={"the bound on OPT": rises <= strategy_cost},
            ),
        ]
    ),
)


def _idle(x: Server) -> Idle:
    return Idle(capped_age(x, now), surplus(x))


second = new_server("second")
"""A busy server besides the oldest, if there is one."""
_is_crowded = And(soon(second), second != oldest)
_asked = _idle(server)
_paid = _asked.after_busy(pause).surplus
_anchor_stores = when(And(is_busy, Not(soon(anchor))), storage(anchor))

counted, extra, due, bank = map(new_real, ("counted", "extra", "due", "bank"))


def _at_most_twice(amount: Real) -> Real:
    return amount + when(_is_crowded, amount)


def _if_idle(while_busy: Real, in_quiet_time: Real) -> Real:
    return when(Not(soon(server)), If(is_busy, while_busy, in_quiet_time))


_ACCOUNTS = Part(
    constants=[C],
    start={counted: 0, extra: 0, due: 0, bank: 0},
    event=[second],
    assumes=[Implies(And(soon(X), X != oldest), _is_crowded)],
    sets={
        counted: counted + _at_most_twice(pause),
        extra: extra + _anchor_stores + missed,
        due: due + _if_idle(_paid, _asked.surplus),
        bank: bank
        + _at_most_twice(C * pause - pause)
        + _if_idle(C * _paid, C * _asked.surplus)
        - (_anchor_stores + missed),
    },
)
_AT_REST = MoveLemma(at_rest)
_IN_A_STEP = [
    MoveLemma(busy_time, (pause, _idle(anchor), _idle(X))),
    MoveLemma(request_while_busy, (_paid, _idle(X).after_busy(pause))),
    MoveLemma(quiet_time, (pause, _asked, _idle(X))),
]
MOVES = [_AT_REST, *_IN_A_STEP]
_MOVES_HOLD = Part(
    constants=[bare(*UNUSED), anchored(*UNUSED)],
    given=_AT_REST.assumed,
    assumes=[fact for move in _IN_A_STEP for fact in move.assumed],
)
_ACCOUNTED = Machine(TRUSTED, _RISES, _ACCOUNTS)

_OPEN = Total(new_real("open"), when(soon(X), age(X)))
"""The busy servers' storage, which `rises` takes in only at their next requests."""
_opened = _OPEN.after(_ACCOUNTED) - _OPEN + Total.only_at(server, when(soon(server), gap))
_uncounted = rises + _OPEN.value - counted - due
_anchors = Total.only_at(anchor, when(Not(soon(anchor)), storage(anchor)))
_term = If(soon(X), 2 - C, If(has(X), anchored(*_idle(X)), bare(*_idle(X))))

GIVEN_THE_MOVES = [
    Induction(
        _ACCOUNTED,
        totals=[COST, _OPEN],
        termwise=[
            _opened
            - Total.only_at(oldest, when(is_busy, pause))
            - Total.only_at(second, when(_is_crowded, pause)),
            _opened + _anchors + Total.only_at(server, missed) - (COST.after(_ACCOUNTED) - COST),
        ],
        invariant={
            "no more is counted than the busy servers store": _uncounted >= 0,
            "the cost adds up": COST.value <= _uncounted + counted + extra,
        },
        conclusion={
            "the same at the end": And(rises >= counted + due, COST.value <= rises - due + extra)
        },
    ),
    Induction(
        _ACCOUNTED,
        invariant={"the bank adds up": bank == C * (counted + due) - counted - extra},
        conclusion={"the same at the end": bank == C * (counted + due) - counted - extra},
    ),
    Induction(
        Machine(_ACCOUNTED, _MOVES_HOLD),
        opaque=[C * pause, C * _paid, C * _asked.surplus],
        invariant={
            "the bank is not negative": bank >= 0,
            "the bank holds each term but the newest server's": Implies(X != last, bank >= _term),
        },
        conclusion={"the bank ends at 0 or more": bank >= 0},
    ),
    Derivation(
        Machine(BESIDE_ANY_STRATEGY, Machine(_FOLLOWED, _ACCOUNTS, _MOVES_HOLD).only_if(arises)),
        moving_if=arises,
        totals=[COST],
        conclusion={"the bound by OPT": COST.value <= C * strategy_cost},
    ),
]
"""They hold for each c for which the moves do."""
