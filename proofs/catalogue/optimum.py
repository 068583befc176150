"""Section 4.2: the optimum, and the shape of a schedule that attains it."""

from collections.abc import Iterator
from fractions import Fraction

from proofs.paper.s04_preliminaries import normal, recurrence
from proofs.rules.claim import SCALING, Claim
from proofs.rules.inductive import Inductive
from proofs.rules.samples import Sample, Tested
from replication.offline import optimal_spans, optimum
from replication.schedule import Schedule, validate


def _held(schedule: Schedule, server: int, start: Fraction, end: Fraction) -> bool:
    for copy in sorted(schedule.copies, key=lambda copy: copy.start):
        if copy.server == server and copy.start <= start < copy.end:
            start = copy.end
    return start >= end


def crossing(schedule: Schedule, time: Fraction) -> set[int]:
    before = {copy.server for copy in schedule.copies if copy.start < time <= copy.end}
    return before & {copy.server for copy in schedule.copies if copy.start <= time < copy.end}


def sources(sample: Sample) -> dict[int, int]:
    """For each request that the optimal schedule serves by a transfer, where it comes from."""
    index = {(r.time, r.server): i for i, r in enumerate(sample.instance.requests)}
    return {index[t, to]: source for t, source, to in sample.best.transfers if (t, to) in index}


def _kept_gap(sample: Sample, index: int) -> bool:
    time, server, _ = sample.instance.requests[index]
    gap = sample.instance.gap(index)
    return gap is not None and _held(sample.best, server, time - gap, time)


def _recurrence_is_the_code(sample: Sample) -> Iterator[bool]:
    instance, transfer = sample.instance, sample.instance.transfer_cost
    own, cover = Fraction(0), [Fraction(0)]
    for index, before in enumerate(instance.previous[1:], 1):
        ways = [cover[-1] + instance.requests[index].time - instance.requests[index - 1].time]
        if (gap := instance.gap(index)) is not None:
            ways.append(min(cover[before:]) + max(gap - transfer, Fraction(0)))
        own += transfer if gap is None else min(gap, transfer)
        cover.append(min(ways))
    yield own + cover[-1] == optimum(instance)


def _is_normal(sample: Sample) -> Iterator[bool]:
    instance = sample.instance
    gaps = [s for s in optimal_spans(instance) if s.server == instance.requests[s.last].server]
    covering = {i: [s for s in gaps if s.first < i <= s.last] for i in sample.shares}
    for index, copies in covering.items():
        own = [span for span in copies if span.last == index]
        if instance.is_long(index):
            yield not own or own in covering.values()
        else:
            yield bool(own)
        yield bool(copies) or instance.previous[index] != index - 1


def _transfers_meet_requests(sample: Sample) -> Iterator[bool]:
    yield validate(sample.instance, sample.best) == optimum(sample.instance)
    requested = {(request.time, request.server) for request in sample.instance.requests}
    for time, source, target in sample.best.transfers:
        yield (time, source) in requested or (time, target) in requested


def _bridges(sample: Sample) -> Iterator[bool]:
    for index, source in sources(sample).items():
        before, request = sample.instance.requests[index - 1 : index + 1]
        if not crossing(sample.best, request.time):
            kept = _held(sample.best, source, before.time, request.time)
            yield request.server != before.server == source and kept


NONE_IS_CHEAPER = Claim(
    id="no-schedule-beats-the-recurrence",
    source="Section 4",
    statement="At rates of 1, every feasible schedule costs at least the cover recurrence's value.",
    evidence=Inductive(recurrence.NONE_IS_CHEAPER),
    on_paper=(SCALING,),
)
NORMAL_FORM = Claim(
    id="recurrence-has-a-normal-schedule",
    source="Section 4",
    statement=(
        "The recurrence's own schedule costs its value, and is normal: it keeps every short gap, "
        "a long one only if that is the only copy at some time, and a bridge only between "
        "different servers."
    ),
    evidence=Inductive(normal.ATTAINED, samples=Tested(_is_normal)),
    on_paper=(
        SCALING,
        "The backtracking through the recurrence is one of the model's guesses.",
        "Kept gaps and bridges, with a transfer to each other request, denote a replication "
        "strategy in the paper's sense.",
    ),
)
RECURRENCE_IS_THE_OPTIMUM = Claim(
    id="recurrence-is-the-optimum",
    source="Section 4",
    statement=(
        "At rates of 1, the cover recurrence, which `optimum` computes, gives the least cost of "
        "any feasible schedule."
    ),
    uses=(NONE_IS_CHEAPER, NORMAL_FORM),
    evidence=Inductive(normal.FEASIBLE, samples=Tested(_recurrence_is_the_code)),
    on_paper=(
        "A schedule whose steps are all feasible is feasible, so the lower bound is attained.",
        "`optimum` finds each minimum of the recurrence by links; samples compare the two.",
    ),
)
TRANSFERS_MEET_REQUESTS = Claim(
    id="transfers-meet-requests",
    source="Proposition 3",
    statement=(
        "Some optimal schedule has a request at one end of each transfer: the normal one, by its "
        "construction. The paper's exchange argument is not checked."
    ),
    uses=(RECURRENCE_IS_THE_OPTIMUM,),
    evidence=Inductive(normal.PROPOSITION_3, samples=Tested(_transfers_meet_requests)),
)
LOCAL_COPIES_ARE_OLD = Claim(
    id="local-copies-are-old",
    source="Proposition 4",
    statement=(
        "In the normal optimal schedule, by its construction, a copy that serves r_i locally has "
        "been there since r_p(i)."
    ),
    uses=(RECURRENCE_IS_THE_OPTIMUM, TRANSFERS_MEET_REQUESTS),
    evidence=Inductive(
        normal.PROPOSITION_4,
        samples=Tested(lambda s: (_kept_gap(s, i) for i in s.shares.keys() - sources(s).keys())),
    ),
)
SHORT_GAPS_ARE_KEPT = Claim(
    id="short-gaps-are-kept",
    source="Proposition 5",
    statement=(
        "In the normal optimal schedule, by its construction, a server keeps its copy through "
        "each gap of at most λ."
    ),
    uses=(LOCAL_COPIES_ARE_OLD,),
    evidence=Inductive(
        normal.PROPOSITION_5,
        samples=Tested(lambda s: (_kept_gap(s, i) for i in s.shares if not s.instance.is_long(i))),
    ),
)
BRIDGES = Claim(
    id="bridges",
    source="Proposition 6",
    statement=(
        "In the normal optimal schedule, by its construction, a transfer that no copy crosses "
        "comes from the previous request's server, which is another one and has kept its copy."
    ),
    uses=(SHORT_GAPS_ARE_KEPT,),
    evidence=Inductive(normal.PROPOSITION_6, samples=Tested(_bridges)),
)
