"""Section 4.2: Propositions 3 to 6 hold of the normal optimal schedule."""

from collections.abc import Iterator
from fractions import Fraction

from proofs.paper.s04_preliminaries.normal import (
    NORMAL_SCHEDULE,
    RECURRENCE_IS_THE_OPTIMUM,
    crossed,
    has_copy,
    is_kept,
    keeps,
)
from proofs.rules.arguments import Facts
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import And, Implies, Not, Or
from proofs.rules.requests import at, gap, last, seen, server
from proofs.rules.samples import Sample, Tested
from proofs.rules.smt import Proof
from proofs.rules.unknowns import X
from replication.offline import optimum
from replication.schedule import Schedule, validate

after = NORMAL_SCHEDULE.after


def _in_each_step(facts: Facts, samples: Tested) -> Proof:
    return Proof([Induction(NORMAL_SCHEDULE, each_step=facts)], samples=samples)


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


PROPOSITION_3 = Claim(
    id="transfers-meet-requests",
    source="Proposition 3",
    statement=(
        "Some optimal schedule has a request at one end of each transfer: the normal one, by its "
        "construction. The paper's exchange argument is not checked."
    ),
    uses=(RECURRENCE_IS_THE_OPTIMUM,),
    # A bridge starts at the requested server by its definition.
    evidence=_in_each_step(
        {
            "no copy starts but at the requested server": Implies(
                And(after(keeps(X)), X != server), has_copy(X)
            )
        },
        Tested(_transfers_meet_requests),
    ),
)
PROPOSITION_4 = Claim(
    id="local-copies-are-old",
    source="Proposition 4",
    statement=(
        "In the normal optimal schedule, by its construction, a copy that serves r_i locally has "
        "been there since r_p(i)."
    ),
    uses=(RECURRENCE_IS_THE_OPTIMUM, PROPOSITION_3),
    evidence=_in_each_step(
        {
            "a local copy is the request's kept gap": Implies(
                has_copy(server), And(is_kept, seen(server))
            ),
            "a kept gap stays until its server's request": Implies(
                X != server, And(after(keeps(X)) == keeps(X), after(at(X)) == at(X))
            ),
        },
        Tested(lambda s: (_kept_gap(s, i) for i in s.shares.keys() - sources(s).keys())),
    ),
)
PROPOSITION_5 = Claim(
    id="short-gaps-are-kept",
    source="Proposition 5",
    statement=(
        "In the normal optimal schedule, by its construction, a server keeps its copy through "
        "each gap of at most λ."
    ),
    uses=(PROPOSITION_4,),
    evidence=_in_each_step(
        {"a gap of at most λ is kept": Implies(gap <= 1, And(is_kept, has_copy(server)))},
        Tested(lambda s: (_kept_gap(s, i) for i in s.shares if not s.instance.is_long(i))),
    ),
)
_uncrossed = Not(Or(has_copy(server), crossed))
PROPOSITION_6 = Claim(
    id="bridges",
    source="Proposition 6",
    statement=(
        "In the normal optimal schedule, by its construction, a transfer that no copy crosses "
        "comes from the previous request's server, which is another one and has kept its copy."
    ),
    uses=(PROPOSITION_5,),
    evidence=_in_each_step(
        {
            "the two requests arise at different servers": Implies(_uncrossed, last != server),
            "the earlier one's server holds the only copy between them": Implies(
                _uncrossed, has_copy(X) == (X == last)
            ),
        },
        Tested(_bridges),
    ),
)
