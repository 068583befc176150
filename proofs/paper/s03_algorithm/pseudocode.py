"""Algorithm 1 as printed, one event at a time: a request arises, or a copy expires.

The model runs beside it, and moves only at requests. Copies that expire together may do so in any
order.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from proofs.paper.s02_problem import SCALING
from proofs.paper.s03_algorithm.model import (
    ALGORITHM_1,
    ALPHA,
    ANY_ALPHA,
    RUN,
    TIE_RULE,
    duration_for,
    expiry,
)
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, Or, one, real, when
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import NEVER, first_within, now, server, time, within
from proofs.rules.samples import Sample, Tested
from proofs.rules.scaling import Scaling
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Real, Server
from proofs.rules.unknowns import (
    FIRST,
    X,
    bool_per_server,
    new_bool,
    new_real,
    new_server,
    real_per_server,
)

clock = new_real("clock")
fired = new_real("fired")
"""When the latest copy expired."""
holds = bool_per_server("holds")
holder = new_server("holder")
"""One of the servers with a copy."""
tagged, ends = bool_per_server("tagged"), real_per_server("ends")
"""K_j and E_j."""
counter = new_real("counter")
"""c."""
arises = new_bool("arises")
"""A request arises at `server`. Otherwise its copy expires."""
other = new_server("other")
"""Any other holder, if there is one. It sends the transfer."""


def regular(x: Server) -> Bool:
    return And(holds(x), Not(tagged(x)))


is_local = Or(time <= ends(server), tagged(server))  # line 4
_serving = If(is_local, server, other)
special_for = when(tagged(_serving), time - ends(_serving))
_sends = And(arises, Not(is_local))
_hands_over = And(_sends, X == other, tagged(X))  # lines 15-19
_shared = And(holds(other), other != server)  # line 21, as its comment reads it


def _lines(transfer: Real | int) -> Part:
    return Part(
        start={
            clock: 0,
            fired: -transfer,
            holds(X): X == FIRST,
            holder: FIRST,
            tagged(X): False,
            ends(X): transfer * If(X == FIRST, duration_for(first_within), NEVER),
        },
        event=[arises, other],
        assumes=[
            time >= clock,
            Implies(regular(X), time <= ends(X)),
            Implies(And(holds(X), X != server), _shared),
            # A request comes before an expiry at the same instant.
            If(arises, time > fired, And(regular(server), time == ends(server))),
        ],
        sets={
            clock: time,
            fired: If(arises, fired, time),
            holds(X): If(X == server, Or(arises, Not(_shared)), And(holds(X), Not(_hands_over))),
            holder: If(Or(arises, Not(_shared)), server, other),
            tagged(X): If(X == server, Not(Or(arises, _shared)), And(tagged(X), Not(_hands_over))),
            ends(server): If(arises, time + transfer * duration_for(within), ends(server)),
        },
    )


def _alone(transfer: Real | int) -> Machine:
    given = Part(constants=[first_within], event=[time, server, within])
    return Machine(_lines(transfer), ANY_ALPHA, given)


# The model's assumptions are not made here. `MODEL_IS_THE_PSEUDOCODE` proves them.
_MODEL = Machine(*(replace(part, assumes=()) for part in ALGORITHM_1.parts))
PRINTED = Machine(_lines(1), _MODEL.only_if(arises))
_KEEPER = Part(
    assumes=[If(tagged(holder), RUN.keeper == holder, ends(X) <= ends(RUN.keeper))],
)
BESIDE_THE_MODEL = Machine(PRINTED, Machine(_KEEPER).only_if(arises))

_DROPS = If(arises, And(_sends, tagged(other)), _shared)
_COUNTER = Part(start={counter: 1}, sets={counter: counter + one(_sends) - one(_DROPS)})
_COPIES = Total(new_real("copies"), one(holds(X)), changes=(server, other))
_BESIDE_THOSE = _COPIES - Total.only_at(server, real(1)) - Total.only_at(other, one(_shared))


def _special_copies_are_alone(sample: Sample) -> Iterator[bool]:
    for a, b in combinations(sample.run.schedule.copies, 2):
        if a.special or b.special:
            yield a.end <= b.start or b.end <= a.start


PROPOSITION_1 = Claim(
    id="special-copies-are-alone",
    source="Proposition 1",
    statement="A special copy overlaps no other copy.",
    uses=(SCALING,),
    evidence=Proof(
        [
            Scaling("the printed algorithm", _alone, pure=[ALPHA]),
            Induction(
                PRINTED,
                invariant={
                    "some server holds a copy": holds(holder),
                    "a special copy is the only copy": And(
                        Implies(tagged(X), X == holder),
                        Implies(And(tagged(holder), holds(X)), X == holder),
                    ),
                    "a regular copy has not expired, and every other one has": And(
                        fired <= clock, If(regular(X), ends(X) >= clock, ends(X) <= fired)
                    ),
                },
                conclusion={
                    "no copy beside a special one": Implies(
                        tagged(holder), holds(X) == (X == holder)
                    ),
                    "no second special copy": Implies(tagged(X), X == holder),
                },
            ),
            Induction(
                Machine(PRINTED, _COUNTER),
                totals=[_COPIES],
                termwise=[_BESIDE_THOSE, -_BESIDE_THOSE],
                invariant={"c counts the copies": counter == _COPIES.value},
                each_step={
                    "when a copy expires, c is 1 just if it is the only one": Implies(
                        Not(arises), (counter == 1) == Not(_shared)
                    )
                },
            ),
        ],
        samples=Tested(_special_copies_are_alone),
    ),
    conventions=(TIE_RULE,),
)
MODEL_IS_THE_PSEUDOCODE = Claim(
    id="model-is-the-pseudocode",
    source="Algorithm 1",
    statement=(
        "On any number of servers, the printed algorithm serves each request as the model does: "
        "locally or not, and from a copy that has been special for as long."
    ),
    uses=(PROPOSITION_1,),
    evidence=Proof(
        [
            Induction(
                BESIDE_THE_MODEL,
                invariant={
                    **RUN.history(),
                    "the model has the same expiries": And(ends(X) == expiry(X), now <= clock),
                    "a special copy was the last to expire": Implies(
                        tagged(holder), ends(holder) == fired
                    ),
                },
                each_step={
                    "the model's assumptions hold": Implies(arises, And(*ALGORITHM_1.assumes)),
                    "the serving server holds a copy": Implies(arises, holds(_serving)),
                    "the same requests are local": Implies(arises, Not(RUN.missed) == is_local),
                    "the serving copy has been special for as long": Implies(
                        arises, RUN.special_time == special_for
                    ),
                },
            )
        ]
    ),
)
