"""Sections 3 to 5: the shape of the algorithm's schedule, and of an optimal one."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, pairwise

from proofs.claim import Claim
from proofs.evidence.grid import Sample, Tested
from replication.analysis import inequalities
from replication.offline import optimum
from replication.schedule import Schedule, validate


def _held(schedule: Schedule, server: int, start: Fraction, end: Fraction) -> bool:
    for copy in sorted(schedule.copies, key=lambda copy: copy.start):
        if copy.server == server and copy.start <= start < copy.end:
            start = copy.end
    return start >= end


def _crossing(schedule: Schedule, time: Fraction) -> set[int]:
    before = {copy.server for copy in schedule.copies if copy.start < time <= copy.end}
    return before & {copy.server for copy in schedule.copies if copy.start <= time < copy.end}


def _sources(sample: Sample) -> dict[int, int]:
    """For each request that the optimal schedule serves by a transfer, where it comes from."""
    index = {(r.time, r.server): i for i, r in enumerate(sample.instance.requests)}
    return {index[t, to]: source for t, source, to in sample.best.transfers if (t, to) in index}


def _kept_gap(sample: Sample, index: int) -> bool:
    time, server, _ = sample.instance.requests[index]
    gap = sample.instance.gap(index)
    return gap is not None and _held(sample.best, server, time - gap, time)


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


def _transfers_meet_requests(sample: Sample) -> Iterator[bool]:
    yield validate(sample.instance, sample.best) == optimum(sample.instance)
    requested = {(request.time, request.server) for request in sample.instance.requests}
    for time, source, target in sample.best.transfers:
        yield (time, source) in requested or (time, target) in requested


def _bridges(sample: Sample) -> Iterator[bool]:
    for index, source in _sources(sample).items():
        before, request = sample.instance.requests[index - 1 : index + 1]
        if not _crossing(sample.best, request.time):
            kept = _held(sample.best, source, before.time, request.time)
            yield request.server != before.server == source and kept


def _partitions_tile(sample: Sample) -> Iterator[bool]:
    requests, parts = sample.instance.requests, sample.partitions
    cuts = [i for i, r in enumerate(requests) if _crossing(sample.best, r.time) <= {r.server}]
    yield [(part.start, part.end) for part in parts] == list(pairwise(cuts))
    yield sum(part.offline for part in parts) == optimum(sample.instance)
    yield sum(part.online for part in parts) == sample.run.allocated_cost


def _covers_chain(sample: Sample) -> Iterator[bool]:
    for part in sample.partitions:
        yield (part.case == "A") == (part.end in _sources(sample))
        if part.case == "A":
            yield part.start == part.end - 1
            continue
        yield (part.cover[0].first, part.cover[-1].last) == (part.start, part.end)
        yield all(sample.instance.previous[span.last] == span.first for span in part.cover)
        yield all(a.first < b.first < a.last < b.last for a, b in pairwise(part.cover))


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
    evidence=Tested(_special_copies_are_alone),
)
ALLOCATION = Claim(
    id="allocation",
    source="Proposition 2",
    statement="The costs allocated to Types 1-4 add up to the schedule's cost and trailing copies.",
    evidence=Tested(_allocation_adds_up),
)
TYPES_FOLLOW_DURATIONS = Claim(
    id="types-follow-durations",
    source="Section 4",
    statement=(
        "l_i is λ after `within` and αλ after `beyond`; a request is of Type 3 just if its gap is "
        "at most l_i; the special copy that serves it starts after the previous request."
    ),
    evidence=Tested(_types_follow_durations),
)
TRANSFERS_MEET_REQUESTS = Claim(
    id="transfers-meet-requests",
    source="Proposition 3",
    statement="Some optimal schedule has a request at one end of each transfer.",
    evidence=Tested(_transfers_meet_requests),
)
LOCAL_COPIES_ARE_OLD = Claim(
    id="local-copies-are-old",
    source="Proposition 4",
    statement="In that schedule, a copy that serves r_i locally has been there since r_p(i).",
    uses=(TRANSFERS_MEET_REQUESTS,),
    evidence=Tested(lambda s: (_kept_gap(s, i) for i in s.shares.keys() - _sources(s).keys())),
)
SHORT_GAPS_ARE_KEPT = Claim(
    id="short-gaps-are-kept",
    source="Proposition 5",
    statement="In that schedule, a server keeps its copy through each gap of at most λ.",
    uses=(LOCAL_COPIES_ARE_OLD,),
    evidence=Tested(lambda s: (_kept_gap(s, i) for i in s.shares if not s.instance.is_long(i))),
)
BRIDGES = Claim(
    id="bridges",
    source="Proposition 6",
    statement=(
        "In that schedule, a transfer that no copy crosses comes from the previous request's "
        "server, which is another one and has kept its copy."
    ),
    uses=(SHORT_GAPS_ARE_KEPT,),
    evidence=Tested(_bridges),
)
PARTITIONS_TILE = Claim(
    id="partitions-tile",
    source="Section 5",
    statement="Online(d,e) and OPT(d,e) add up, over the partitions, to the two total costs.",
    uses=(ALLOCATION, BRIDGES),
    evidence=Tested(_partitions_tile),
)
COVERS_CHAIN = Claim(
    id="covers-chain",
    source="Section 5",
    statement=(
        "In Case A, d = e-1. In Case B, picking at each turn the crossing copy that starts first "
        "gives gaps Q that run from t_d to t_e, each crossing the start of the next."
    ),
    uses=(BRIDGES,),
    evidence=Tested(_covers_chain),
)
CASE_A_OPTIMUM = Claim(
    id="case-a-optimum",
    source="Section 5",
    statement="In Case A, OPT(d,e) = (t_e - t_(e-1)) + λ.",
    uses=(COVERS_CHAIN,),
    evidence=Tested.on_partitions(inequalities.CASE_A),
)
