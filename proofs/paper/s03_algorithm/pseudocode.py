"""Algorithm 1 as printed, one event at a time: a request arises, or a copy expires.

The model of `online` runs beside it, and moves only at requests. Copies that expire together may do
so in any order. The test c = 1 is read as its comment says: no other server holds a copy.
"""

import z3

from adversary.solver import Term, real, when
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import FIRST_WITHIN, duration_for, expiry, seen, trailing
from proofs.paper.s04_preliminaries.shares import one, share
from proofs.rules.induction import (
    FIRST,
    Action,
    Fact,
    Induction,
    Part,
    State,
    Total,
    implying,
    only_if,
    updated,
)


def _regular(state: State, x: Term) -> Term:
    return z3.And(state.holds(x), z3.Not(state.tagged(x)))


def _local(old: State, event: State) -> Term:
    """Line 4."""
    return z3.Or(event.time <= old.ends(event.server), old.tagged(event.server))


def _serving(old: State, event: State) -> Term:
    return z3.If(_local(old, event), event.server, event.other)


def _special_for(old: State, event: State) -> Term:
    serving = _serving(old, event)
    return when(old.tagged(serving), event.time - old.ends(serving))


def _lines(old: State, event: State) -> Action:
    server, other, time, arises = event.server, event.other, event.time, event.arises
    shared = z3.And(old.holds(other), other != server)
    sends = z3.And(arises, z3.Not(_local(old, event)))

    def hands_over(x: Term) -> Term:
        """Lines 15-19."""
        return z3.And(sends, x == other, old.tagged(x))

    return Action(
        assumes=[
            time >= old.clock,
            lambda x: z3.Implies(_regular(old, x), time <= old.ends(x)),
            lambda x: z3.Implies(z3.And(old.holds(x), x != server), shared),
            # A request comes before an expiry at the same instant.
            z3.If(
                arises, time > old.fired, z3.And(_regular(old, server), time == old.ends(server))
            ),
        ],
        sets={
            "clock": time,
            "fired": z3.If(arises, old.fired, time),
            "holds": lambda x: z3.If(
                x == server,
                z3.Or(arises, z3.Not(shared)),
                z3.And(old.holds(x), z3.Not(hands_over(x))),
            ),
            "tagged": lambda x: z3.If(
                x == server,
                z3.Not(z3.Or(arises, shared)),
                z3.And(old.tagged(x), z3.Not(hands_over(x))),
            ),
            "ends": updated(
                old.ends, server, z3.If(arises, time + duration_for(event.within), old.ends(server))
            ),
            "holder": z3.If(z3.Or(arises, z3.Not(shared)), server, other),
        },
    )


def _model(old: State, event: State) -> Action:
    """The model's assumptions are not made here. `MODEL` proves them."""
    special = old.tagged(old.holder)
    keeper = [
        z3.Implies(special, event.keeper == old.holder),
        lambda x: z3.Or(special, old.ends(x) <= old.ends(event.keeper)),
    ]
    return only_if(event.arises, old, Action(keeper, online.algorithm_1(old, event).sets))


LINES = Part(
    parameters=online.ANY_ALPHA,
    start={
        "clock": real(0),
        "fired": real(-1),  # when the latest copy expired
        "holds": lambda x: x == FIRST,
        "tagged": lambda x: z3.BoolVal(False),  # K_x
        "ends": lambda x: z3.If(x == FIRST, duration_for(FIRST_WITHIN), online.NEVER),  # E_x
        "holder": FIRST,  # one of them
    },
    event={
        **{name: online.REQUEST[name] for name in ("time", "server", "within")},
        "arises": z3.Bool("arises"),  # else the server's copy expires
        "other": z3.Int("other"),  # any other holder, if there is one; it sends the transfer
    },
    step=_lines,
)
BESIDE = Part(
    online.start(duration_for(FIRST_WITHIN)),
    _model,
    {"keeper": online.REQUEST["keeper"], "inherits": z3.Bool("inherits")},
)

PROPOSITION_1 = Induction.over(
    (LINES,),
    invariant={
        "some server holds a copy": lambda s: s.holds(s.holder),
        "a special copy is the only copy": lambda s: (
            lambda x: z3.And(
                z3.Implies(s.tagged(x), x == s.holder),
                z3.Implies(z3.And(s.tagged(s.holder), s.holds(x)), x == s.holder),
            )
        ),
        "a regular copy has not expired, and every other one has": lambda s: (
            lambda x: z3.And(
                s.fired <= s.clock,
                z3.If(_regular(s, x), s.ends(x) >= s.clock, s.ends(x) <= s.fired),
            )
        ),
    },
    conclusion=lambda s: {
        "no copy beside a special one": lambda x: z3.Implies(
            s.tagged(s.holder), s.holds(x) == (x == s.holder)
        ),
        "no second special copy": lambda x: z3.Implies(s.tagged(x), x == s.holder),
    },
)


def _same_service(old: State, event: State, new: State) -> dict[str, Fact]:
    own, (in_order, ends_last) = share(old, event), online.algorithm_1(old, event).assumes
    facts = {
        "requests come in order": in_order,
        "the keeper's copy ends last": ends_last,
        "the serving server holds a copy": old.holds(_serving(old, event)),
        "the same requests are local": own.local == _local(old, event),
        "the serving copy has been special for as long": own.special == _special_for(old, event),
    }
    return {name: implying(event.arises, fact) for name, fact in facts.items()}


MODEL = Induction.over(
    (LINES, BESIDE),
    invariant={
        **online.basic_invariant(online.short_or_full),
        "the model has the same expiries": lambda s: (
            lambda x: z3.And(s.ends(x) == expiry(s, x), s.now <= s.clock)
        ),
        "a special copy was the last to expire": lambda s: z3.Implies(
            s.tagged(s.holder), s.ends(s.holder) == s.fired
        ),
    },
    each_step=_same_service,
)


def _bill(old: State, event: State) -> Action:
    """A regular or special copy is paid for when it ends. First requests' l_i are set aside."""
    server, own = event.server, share(old, event)
    regular = when(_regular(old, server), event.time - old.at(server))
    service = _special_for(old, event) + one(z3.Not(_local(old, event)))
    first = z3.And(event.arises, z3.Not(seen(old, server)))
    return Action(
        [],
        {
            "paid": old.paid + regular + when(event.arises, service),
            "shares": old.shares + when(event.arises, own.cost) - when(first, own.intended),
            "firsts": old.firsts + one(first),
        },
    )


BILL = Part(
    start=dict.fromkeys(("paid", "shares", "firsts"), real(0)),
    step=_bill,
    totals={
        "tails": Total(lambda s, x: when(trailing(s, x), s.length(x))),
        "tail_count": Total(lambda s, x: one(trailing(s, x))),
        "running": Total(lambda s, x: when(_regular(s, x), s.length(x))),
    },
)


def _formulas(old: State, event: State, new: State) -> dict[str, Fact]:
    own = share(old, event)
    printed = (
        own.intended + 1,
        own.special + own.intended + 1,
        own.gap,
        own.special + own.intended,
    )
    return {
        f"Type {kind}": z3.Implies(z3.And(event.arises, own.is_type(kind)), own.cost == cost)
        for kind, cost in enumerate(printed, 1)
    }


PROPOSITION_2 = Induction.over(
    (LINES, BESIDE, BILL),
    invariant={
        "the allocated cost is what is paid, and the running copies but the latest": lambda s: (
            s.allocated == s.paid + s.running - s.length(s.last)
        ),
        "it is also the shares and the trailing copies": lambda s: (
            s.allocated == s.shares + s.tails
        ),
        "there is one trailing copy for each first request": lambda s: s.firsts == s.tail_count,
    },
    each_step=_formulas,
    conclusion=lambda s: z3.And(
        s.shares + s.tails == s.paid + s.running - s.length(s.last),
        s.shares + s.tails == s.allocated,
        s.firsts == s.tail_count,
    ),
)
