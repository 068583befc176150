"""Section 4.1: each request's type, and the cost that is allocated to it."""

from collections.abc import Iterator
from typing import NamedTuple

from proofs.paper.s03_algorithm.code import MODEL_IS_THE_CODE
from proofs.paper.s03_algorithm.model import (
    ALGORITHM_1,
    ALPHA,
    AS_PREDICTED,
    RUN,
    ModelRun,
    allocated,
    duration_for,
    expiry,
    length,
    trailing,
)
from proofs.paper.s03_algorithm.pseudocode import (
    BESIDE_THE_MODEL,
    MODEL_IS_THE_PSEUDOCODE,
    PROPOSITION_1,
    arises,
    is_local,
    regular,
    special_for,
)
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, minimum, one, when
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import (
    MOVED,
    REQUESTS,
    at,
    gap,
    last,
    now,
    pause,
    seen,
    server,
    soon,
    time,
)
from proofs.rules.samples import Sample, Tested
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Real
from proofs.rules.unknowns import X, new_bool, new_real, real_per_server
from replication.schedule import validate

inherits = new_bool("inherits")
"""A first request takes over a trailing copy. This is the prediction before that copy."""
INHERITING = Part(event=[inherits])
ANY_RUN = Machine(ALGORITHM_1, INHERITING)


class SymbolicShare(NamedTuple):
    """The next request's share, as in `replication.analysis.allocation`."""

    local: Bool
    special: Real  # t_i - t'_i
    intended: Real  # l_i

    @classmethod
    def of(cls, run: ModelRun) -> "SymbolicShare":
        intended = If(seen(server), run.length(server), duration_for(inherits))
        return cls(Not(run.missed), run.special_time, intended)

    def is_type(self, *types: int) -> Bool:
        served = {False: Not(self.local), True: self.local}
        waited = {False: self.special <= 0, True: self.special > 0}
        return Or(*(And(served[kind > 2], waited[kind % 2 == 0]) for kind in types))

    @property
    def cost(self) -> Real:
        return If(self.local, gap, self.special + self.intended + 1)


share = SymbolicShare.of(RUN)

paid = new_real("paid")
"""A regular or special copy is paid for when it ends."""
shares, firsts = new_real("shares"), new_real("firsts")
"""The sum of the shares but for the l_i of the first requests, and the number of those."""
_is_first = And(arises, Not(seen(server)))
_BILL = Part(
    start={paid: 0, shares: 0, firsts: 0},
    sets={
        paid: paid
        + when(regular(server), time - at(server))
        + when(arises, special_for + one(Not(is_local))),
        shares: shares + when(arises, share.cost) - when(_is_first, share.intended),
        firsts: firsts + one(_is_first),
    },
)
tails, tail_count, running = new_real("tails"), new_real("tail_count"), new_real("running")


def _allocation_adds_up(sample: Sample) -> Iterator[bool]:
    instance, run = sample.instance, sample.run
    end, last = instance.requests[-1][:2]
    latest = {r.server: (r.time, r.within) for r in instance.requests if r.server != last}
    durations = {True: instance.transfer_cost, False: sample.alpha * instance.transfer_cost}
    overhang = sum(max(time + durations[within], end) - end for time, within in latest.values())
    total = sum(share.cost for share in sample.shares.values())
    yield total == validate(instance, run.schedule) + overhang == run.allocated_cost
    for share in sample.shares.values():
        yield share.type != 4 or share.cost == share.special + share.intended


_PRINTED_COSTS = {
    1: share.intended + 1,
    2: share.special + share.intended + 1,
    3: gap,
    4: share.special + share.intended,
}
PROPOSITION_2 = Claim(
    id="allocation",
    source="Proposition 2",
    statement="The costs allocated to Types 1-4 add up to the schedule's cost and trailing copies.",
    uses=(PROPOSITION_1, MODEL_IS_THE_PSEUDOCODE),
    evidence=Proof(
        [
            Induction(
                Machine(BESIDE_THE_MODEL, INHERITING, _BILL),
                totals=[
                    Total(tails, when(trailing(X), length(X)), MOVED),
                    Total(tail_count, one(trailing(X)), MOVED),
                    Total(running, when(regular(X), length(X)), MOVED),
                ],
                invariant={
                    "the allocated cost is what is paid, and the running copies but the latest": (
                        allocated == paid + running - length(last)
                    ),
                    "it is also the shares and the trailing copies": allocated == shares + tails,
                    "there is one trailing copy for each first request": firsts == tail_count,
                },
                each_step={
                    f"Type {kind}": Implies(And(arises, share.is_type(kind)), share.cost == cost)
                    for kind, cost in _PRINTED_COSTS.items()
                },
                conclusion={
                    "the shares add up": And(
                        shares + tails == paid + running - length(last),
                        shares + tails == allocated,
                        firsts == tail_count,
                    )
                },
            )
        ],
        samples=Tested(_allocation_adds_up),
    ),
    on_paper=(
        "There are as many trailing copies as first requests, so any matching of the two gives "
        "each first request its l_i.",
    ),
)


def _types_follow_durations(sample: Sample) -> Iterator[bool]:
    requests, transfer = sample.instance.requests, sample.instance.transfer_cost
    for index, share in sample.shares.items():
        before, gap = sample.instance.previous[index], sample.instance.gap(index)
        yield share.special < requests[index].time - requests[index - 1].time
        if before is None or gap is None:
            yield share.type in (1, 2) and share.intended in (transfer, sample.alpha * transfer)
        else:
            intended = transfer * (1 if requests[before].within else sample.alpha)
            yield share.intended == intended and (share.type == 3) == (gap <= intended)


TYPES_FOLLOW_DURATIONS = Claim(
    id="types-follow-durations",
    source="Section 4",
    statement=(
        "l_i is λ after `within` and αλ after `beyond`; a request is of Type 3 just if its gap is "
        "at most l_i; the special copy that serves it starts after the previous request."
    ),
    uses=(MODEL_IS_THE_PSEUDOCODE,),
    evidence=Proof(
        [
            Induction(
                ANY_RUN,
                invariant=AS_PREDICTED,
                each_step={
                    "l_i follows the prediction": Implies(
                        seen(server), share.intended == duration_for(soon(server))
                    ),
                    "Type 3 is a gap of at most l_i": share.is_type(3) == (gap <= share.intended),
                    "a first request takes a transfer": Implies(
                        Not(seen(server)), share.is_type(1, 2)
                    ),
                    "a special copy starts after the previous request's regular copy": Implies(
                        share.is_type(2, 4), share.special + ALPHA <= pause
                    ),
                },
            )
        ],
        samples=Tested(_types_follow_durations),
    ),
)


def _horizon_within_allocated() -> Induction:
    """The horizon cost is `service`, for transfers and special copies, and the `storage`."""
    duration, first_duration = new_real("duration"), new_real("first_duration")
    run = ModelRun("", duration, first_duration)
    service, storage, bills = new_real("service"), new_real("storage"), new_real("bills")
    stored, billed = real_per_server("stored"), real_per_server("billed")
    overhang = when(X != last, maximum(expiry(X) - now, 0))
    refund = when(X == server, maximum(expiry(X) - time, 0))
    accounts = Part(
        constants=[first_duration],
        given=[first_duration >= 0],
        start={service: 0, stored(X): 0, billed(X): 0},
        event=[duration],
        assumes=[duration >= 0],
        sets={
            service: service + run.service,
            stored(X): stored(X) + maximum(minimum(time, expiry(X)) - now, 0),
            billed(X): billed(X) + when(X == last, length(X)) - refund,
        },
    )
    totals = Total(bills, billed(X), MOVED), Total(storage, stored(X))
    return Induction(
        Machine(REQUESTS, run.part, accounts),
        totals=totals,
        termwise=[totals[0] - totals[1]],
        invariant={
            "the latest copy starts now": And(at(last) == now, length(last) >= 0),
            "the allocated cost is the service and the bills": allocated == service + bills,
            "a bill is the storage and what is left of the copy": billed(X) == stored(X) + overhang,
        },
        conclusion={"the horizon cost is within the allocated": service + storage <= allocated},
    )


HORIZON_WITHIN_ALLOCATED = Claim(
    id="horizon-within-allocated",
    source="Section 4",
    statement="The horizon cost is at most the allocated cost, for any intended durations.",
    uses=(MODEL_IS_THE_CODE,),
    evidence=Proof([_horizon_within_allocated()]),
)
