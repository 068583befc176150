"""Sections 3 and 4.1: the shape of the algorithm's schedule, and the cost of each request."""

from collections.abc import Iterator
from itertools import combinations

from proofs.paper.s03_algorithm import pseudocode
from proofs.paper.s04_preliminaries import shares
from proofs.rules.claim import SCALING, TIE_RULE, Claim
from proofs.rules.inductive import Inductive
from proofs.rules.samples import Sample, Tested
from replication.schedule import validate


def _special_copies_are_alone(sample: Sample) -> Iterator[bool]:
    for a, b in combinations(sample.run.schedule.copies, 2):
        if a.special or b.special:
            yield a.end <= b.start or b.end <= a.start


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


SPECIAL_COPIES_ARE_ALONE = Claim(
    id="special-copies-are-alone",
    source="Proposition 1",
    statement="A special copy overlaps no other copy.",
    evidence=Inductive(pseudocode.PROPOSITION_1, samples=Tested(_special_copies_are_alone)),
    on_paper=(
        SCALING,
        TIE_RULE,
        "The pseudocode's counter c is the number of servers with a copy.",
    ),
)
MODEL_IS_THE_PSEUDOCODE = Claim(
    id="model-is-the-pseudocode",
    source="Algorithm 1",
    statement=(
        "On any number of servers, the printed algorithm serves each request as the model does: "
        "locally or not, and from a copy that has been special for as long."
    ),
    uses=(SPECIAL_COPIES_ARE_ALONE,),
    evidence=Inductive(pseudocode.MODEL),
)
ALLOCATION = Claim(
    id="allocation",
    source="Proposition 2",
    statement="The costs allocated to Types 1-4 add up to the schedule's cost and trailing copies.",
    uses=(SPECIAL_COPIES_ARE_ALONE, MODEL_IS_THE_PSEUDOCODE),
    evidence=Inductive(pseudocode.PROPOSITION_2, samples=Tested(_allocation_adds_up)),
    on_paper=(
        "There are as many trailing copies as first requests, so any matching of the two gives "
        "each first request its l_i.",
    ),
)
TYPES_FOLLOW_DURATIONS = Claim(
    id="types-follow-durations",
    source="Section 4",
    statement=(
        "l_i is λ after `within` and αλ after `beyond`; a request is of Type 3 just if its gap is "
        "at most l_i; the special copy that serves it starts after the previous request."
    ),
    uses=(MODEL_IS_THE_PSEUDOCODE,),
    evidence=Inductive(shares.TYPES, samples=Tested(_types_follow_durations)),
)
