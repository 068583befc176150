"""Section 5: the cuts of a normal schedule, and the cover Q of each partition.

A request that no other server's copy crosses is a *cut*. A partition runs from one to the next.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise

import z3

from proofs.paper.s04_preliminaries.allocation import ANY_RUN, share
from proofs.paper.s04_preliminaries.normal import (
    NORMAL_SCHEDULE,
    bridged,
    crossed,
    is_kept,
    is_long,
    keep,
    keeps,
)
from proofs.paper.s04_preliminaries.optimal import PROPOSITION_6, sources
from proofs.rules.claim import Claim, Correction, Kind, Witness, as_printed
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, Or, one, when
from proofs.rules.machine import Machine, Part
from proofs.rules.requests import last, now, server
from proofs.rules.samples import Sample, Tested
from proofs.rules.search import recorded
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Server
from proofs.rules.unknowns import FIRST, X, new_bool, new_real, new_server
from replication.analysis.partitions import partitions
from replication.model import Instance
from replication.offline import Span, optimal_spans
from replication.policies import Predictive
from replication.simulation import Run

# Case B picks Q backwards. Here the rule's "servers" are the indices of requests, and a period is
# named by the request at which it opens.
d, e, p_e = new_server("d"), new_server("e"), new_server("p_e")
until: Callable[[Server], Server] = z3.Function("until", z3.IntSort(), z3.IntSort())
"""The request at which the kept gap after a request ends; the request itself if none is kept."""
picked, following, earliest = new_server("picked"), new_server("following"), new_server("earliest")


def _crosses(opening: Server, request: Server) -> Bool:
    return And(opening < request, request < until(opening))


PICKING = Part(
    constants=[d, e, p_e, until(X)],
    given=[d <= p_e, p_e < e, until(p_e) == e],
    start={picked: p_e, following: e},
    event=[earliest],
    assumes=[
        picked > d,
        _crosses(earliest, picked),
        Implies(_crosses(X, picked), earliest <= X),
        Not(Or(_crosses(X, d), _crosses(X, e))),
        Implies(And(X < until(X), until(X) == until(earliest)), X == earliest),
    ],
    sets={picked: earliest, following: picked},
)
BACKWARD_PICKS = Claim(
    id="picks-reach-the-start",
    source="Section 5",
    statement=(
        "Going back from r_e by the crossing copy that starts first, each period starts and ends "
        "before the last, no three overlap, and the picks stop at r_d."
    ),
    uses=(PROPOSITION_6,),
    evidence=Proof(
        [
            Induction(
                Machine(PICKING),
                invariant={
                    "the period lies in the partition": And(
                        picked >= d, picked < until(picked), until(picked) <= e
                    ),
                    "it reaches the next one, and no earlier gap crosses that one's start": (
                        And(
                            picked < following,
                            following <= until(picked),
                            Or(following == e, Implies(_crosses(X, following), picked <= X)),
                        )
                    ),
                },
                each_step={
                    "the new period crosses the start of the last, and ends before it does": And(
                        _crosses(earliest, picked), until(earliest) < until(picked)
                    ),
                    "no three periods overlap": until(earliest) <= following,
                },
                conclusion={"the picks stop at r_d": Implies(picked <= d, picked == d)},
            )
        ]
    ),
)

# Q, read forwards. It is guessed, and all that is assumed of it is what the backward picks show.
cut, begin = new_bool("cut"), new_real("begin")
"""Whether the latest request is a cut, and t_d."""
current, earlier = new_server("current"), new_server("earlier")
"""The servers of the period that started last, and of the one before. After a cut, `current` is
that of the next period."""
overlap = new_bool("overlap")
"""The earlier period has not ended yet."""
periods = new_real("periods")
"""|Q|, so far."""
guessed_pick = new_bool("guessed_pick")

picks = And(guessed_pick, crossed)
"""The next period starts at this request."""
ends_current = And(server == current, is_kept)
ends_earlier = And(overlap, server == earlier)
is_sentinel = Or(ends_current, ends_earlier)
new_periods = one(And(cut, Not(bridged))) + one(picks)
_still_overlaps = And(overlap, Not(ends_earlier))

COVER = Part(
    start={cut: True, begin: 0, current: FIRST, earlier: FIRST, overlap: False, periods: 0},
    event=[guessed_pick],
    assumes=[Implies(crossed, Not(ends_current)), Implies(picks, And(keep, Not(_still_overlaps)))],
    sets={
        cut: Not(crossed),
        begin: If(cut, now, begin),
        current: If(Or(picks, Not(crossed)), server, current),
        earlier: If(picks, current, earlier),
        overlap: Or(picks, _still_overlaps),
        periods: when(Not(cut), periods) + new_periods,
    },
)

marked, earlier_marked = new_bool("marked"), new_bool("earlier_marked")
"""The current period is in X: it has a special copy. The earlier one is, and has not ended."""

_marks = Or(marked, share.is_type(2, 4))
in_x = Or(And(ends_current, _marks), And(ends_earlier, earlier_marked))
"""Whether the request is in R_X."""
is_transferred = And(is_long, Not(is_sentinel))
"""Whether it is in R_T."""
_MARKING = Part(
    start={marked: False, earlier_marked: False},
    sets={
        marked: And(_marks, crossed, Not(picks)),
        earlier_marked: If(picks, _marks, And(earlier_marked, Not(ends_earlier))),
    },
)
COVERED = Machine(ANY_RUN, NORMAL_SCHEDULE, COVER, _MARKING)


def _covers_chain(sample: Sample) -> Iterator[bool]:
    for part in sample.partitions:
        yield (part.case == "A") == (part.end in sources(sample))
        if part.case == "A":
            yield part.start == part.end - 1
            continue
        yield (part.cover[0].first, part.cover[-1].last) == (part.start, part.end)
        yield all(sample.instance.previous[span.last] == span.first for span in part.cover)
        yield all(a.first < b.first < a.last < b.last for a, b in pairwise(part.cover))
        yield all(a.last <= c.first for a, c in zip(part.cover, part.cover[2:], strict=False))


COVERS_CHAIN = Claim(
    id="covers-chain",
    source="Section 5",
    statement=(
        "For a normal optimal schedule: in Case A, d = e-1. In Case B, picking at each turn the "
        "crossing copy that starts first gives gaps Q that run from t_d to t_e, each crossing the "
        "start of the next."
    ),
    uses=(BACKWARD_PICKS,),
    evidence=Proof(
        [
            Induction(
                COVERED,
                invariant={
                    "at a cut, no other server keeps a gap, and no period is left": Implies(
                        cut,
                        And(
                            Implies(keeps(X), X == last), current == last, Not(Or(overlap, marked))
                        ),
                    ),
                    "between cuts, the current period runs": Or(
                        cut, And(keeps(current), periods >= 1)
                    ),
                    "an earlier period that has not ended runs at another server": If(
                        overlap, And(keeps(earlier), earlier != current), Not(earlier_marked)
                    ),
                },
                each_step={
                    "Case A: a cut that takes a transfer follows a cut, and has no Q": Implies(
                        And(Not(crossed), Not(is_kept)), And(cut, COVERED.after(periods) == 0)
                    ),
                    "Case B: a cut that is served locally ends the last period of Q": Implies(
                        And(Not(crossed), is_kept), And(ends_current, COVERED.after(periods) >= 1)
                    ),
                },
            )
        ],
        samples=Tested(_covers_chain),
    ),
    on_paper=("Read forwards, the picks of Q are one of the model's guesses.",),
)


def _any_crossing_copy_will_do(run: Run, _: Fraction) -> bool:
    """Backtrack as section 5 does, but by the crossing copy that starts last."""
    spans = optimal_spans(run.instance)
    for part in partitions(run):
        cover: list[Span] = list(part.cover[-1:])
        while cover and cover[0].first > part.start:
            crossing = (span for span in spans if span.first < cover[0].first < span.last)
            cover.insert(0, max(crossing, key=lambda span: span.first))
        if any(earlier.last > later.last for earlier, later in pairwise(cover)):
            return False
    return True


ANY_COPY_WILL_DO = as_printed(
    "cover",
    Kind.READING,
    "Section 5",
    "Whichever crossing copy the backtracking picks, k_1 < k_2 < … < k_|Q|.",
    recorded(
        lambda: Witness(
            Predictive(Fraction(1, 2)),
            Instance.of((Fraction(i, 10), s) for i, s in enumerate("123213")),
        ),
        _any_crossing_copy_will_do,
    ),
    Correction(
        "Section 5, Case B, where Q is defined",
        "The paper does not say which crossing copy to pick, nor that any will do. The one that "
        "starts first gives the stated order, and the proofs go through.",
        by="covers-chain",
    ),
)
