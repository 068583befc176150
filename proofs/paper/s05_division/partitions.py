"""Section 5: Algorithm 1 beside a normal schedule, with the sums and counts of each partition.

They are the `Quantities` that `run --explain` shows, and start afresh after each cut. The paper's
statements about them are in `replication.analysis.inequalities`.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from proofs.paper.s03_algorithm.model import ALPHA
from proofs.paper.s04_preliminaries.allocation import (
    PROPOSITION_2,
    TYPES_FOLLOW_DURATIONS,
    share,
)
from proofs.paper.s04_preliminaries.normal import (
    RECURRENCE_IS_THE_OPTIMUM,
    is_kept,
    keeps,
    offline_share,
    spent,
)
from proofs.paper.s04_preliminaries.optimal import crossing
from proofs.paper.s05_division.cover import (
    COVERED,
    COVERS_CHAIN,
    begin,
    current,
    cut,
    earlier,
    earlier_marked,
    in_x,
    is_sentinel,
    is_transferred,
    marked,
    new_periods,
    periods,
)
from proofs.rules.arguments import Derivation, Facts
from proofs.rules.claim import Claim
from proofs.rules.induction import Induction
from proofs.rules.logic import TRUE, And, Implies, Not, Or, one, real, when
from proofs.rules.machine import Machine, Part
from proofs.rules.requests import CORRECT, at, gap, now, pause, server
from proofs.rules.samples import Sample, Tested
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Real, Server
from proofs.rules.unknowns import X, new_real
from replication.analysis import inequalities
from replication.analysis.inequalities import Quantities, Statement
from replication.offline import optimum

SETTING = "For a normal optimal schedule, and a Q of which no three periods overlap"
"""The partitions for which the paper's route is proved. Its theorems need no others."""

q = Quantities(ALPHA, real(1), *map(new_real, Quantities._fields[2:]))
"""Those of the latest request's partition, so far."""


def _added() -> Quantities[Real]:
    r1, r2, r3, r4 = (share.is_type(kind) for kind in (1, 2, 3, 4))
    is_other = And(is_sentinel, Not(r3), Not(in_x))
    return Quantities(
        alpha=ALPHA,
        transfer=real(1),
        online=share.cost,
        offline=offline_share,
        span=pause,
        r1=one(r1),
        r2=one(r2),
        r4=one(r4),
        periods=new_periods,
        x=one(in_x),
        special_time=share.special,
        intended_expired=when(Not(r3), share.intended),
        intended_x=when(in_x, share.intended),
        regular_gaps=when(r3, gap),
        x_gaps=when(in_x, gap),
        kept_gaps=when(Not(is_transferred), gap),
        other_gaps=when(is_other, gap),
        others=one(is_other),
        transferred=one(is_transferred),
        regular_sentinels=one(And(is_sentinel, r3)),
        regular_in_x=one(And(in_x, r3)),
        transfer_sentinels=one(And(is_sentinel, Or(r1, r2))),
        special_sentinels=one(And(is_sentinel, r4)),
    )


added = _added()
"""What one request adds to the quantities of its partition."""
_SUMS = [pair for pair in zip(q[2:], added[2:], strict=True) if not pair[0].eq(periods)]
_TALLY = Part(
    start={total: 0 for total, _ in _SUMS},
    sets={total: when(Not(cut), total) + more for total, more in _SUMS},
)
PARTITIONED = Machine(COVERED, _TALLY)


def sides(statement: Statement, of: Quantities[Real] = q) -> tuple[Real, Real]:
    left, _, right = statement.sides(of)
    return left, right


def stated(statements: Sequence[Statement], case: Bool = TRUE) -> Facts:
    """Each holds of a partition that has just ended, if it applies to that."""
    return {s.name: Implies(And(cut, s.applies(q), case), s.holds(q)) for s in statements}


def so_far(*statements: Statement) -> Facts:
    """They hold of the partition so far, at each request before its end."""
    return {f"{s.name}, so far": Or(cut, s.holds(q)) for s in statements}


def with_slack(statement: Statement, slack: Real) -> Bool:
    left, right = sides(statement)
    return Or(cut, left <= right + slack)


def stretches_of_x(start: Callable[[Server], Real]) -> Real:
    """In each open period of X, the time up to the next period's start, or up to now."""
    return when(earlier_marked, at(current) - start(earlier)) + when(marked, now - start(current))


def at_each_cut(
    *statements: Statement, by: Facts | None = None, machine: Machine = PARTITIONED
) -> Proof:
    """Prove them of each partition, `by` an invariant. Without one, they hold of it so far too."""
    invariant = so_far(*statements) if by is None else by
    predictions = "correct" if CORRECT in machine.parts else "any"
    return Proof(
        [Induction(machine, invariant=invariant, always=stated(statements))],
        samples=Tested.on_partitions(*statements, predictions=predictions),
    )


def by_algebra(
    *statements: Statement,
    case: Bool = TRUE,
    machine: Machine = PARTITIONED,
    samples: Tested | None = None,
) -> Proof:
    """Derive them, in one `case`, from what the used claims state of each partition."""
    return Proof([Derivation(machine, always=stated(statements, case))], samples=samples)


GROUNDS = (TYPES_FOLLOW_DURATIONS, RECURRENCE_IS_THE_OPTIMUM, COVERS_CHAIN)
"""The invariants of the algorithm, the schedule and the cover, on which the partitions' rest."""

shares = new_real("shares")
closed_online, closed_offline = new_real("closed_online"), new_real("closed_offline")
_CLOSED = Part(
    start={shares: 0, closed_online: 0, closed_offline: 0},
    sets={
        shares: shares + share.cost,
        closed_online: closed_online + when(cut, q.online),
        closed_offline: closed_offline + when(cut, q.offline),
    },
)
_make_up_the_totals = And(closed_online + q.online == shares, closed_offline + q.offline == spent)


def _partitions_tile(sample: Sample) -> Iterator[bool]:
    requests, parts = sample.instance.requests, sample.partitions
    cuts = [i for i, r in enumerate(requests) if crossing(sample.best, r.time) <= {r.server}]
    yield [(part.start, part.end) for part in parts] == list(pairwise(cuts))
    yield sum(part.offline for part in parts) == optimum(sample.instance)
    yield sum(part.online for part in parts) == sample.run.allocated_cost


PARTITIONS_TILE = Claim(
    id="partitions-tile",
    source="Section 5",
    statement="Online(d,e) and OPT(d,e) add up, over the partitions, to the two total costs.",
    uses=(PROPOSITION_2, *GROUNDS),
    evidence=Proof(
        [
            Induction(
                Machine(PARTITIONED, _CLOSED),
                invariant={
                    "the earlier partitions and this one make up both totals": _make_up_the_totals,
                    "the partition spans the time since t_d": q.span == now - begin,
                    "no kept gap starts before t_d": Implies(
                        keeps(X), And(at(X) >= begin, begin <= now)
                    ),
                },
                each_step={
                    "a gap that OPT(d,e) pays for lies after t_d": Implies(
                        is_kept, at(server) >= COVERED.after(begin)
                    )
                },
                conclusion={
                    "the last request is a cut": cut,
                    "the partitions make up both totals": And(
                        _make_up_the_totals, q.span == now - begin
                    ),
                },
            )
        ],
        samples=Tested(_partitions_tile),
    ),
)

_COUNTS = (
    *(q.r1, q.r2, q.r4, q.periods, q.x, q.others, q.transferred),
    *(q.regular_sentinels, q.transfer_sentinels, q.special_sentinels),
)
# Counts are reals, which keeps the logic decidable. No more is used of whole numbers than this.
_well_formed = And(
    *(Or(count == 0, count == 1, count >= 2) for count in _COUNTS), *(total >= 0 for total in q)
)
QUANTITIES = Claim(
    id="quantities-are-well-formed",
    source="Section 5",
    statement="No sum over a partition is negative, and each count is 0, 1, or at least 2.",
    uses=GROUNDS,
    evidence=Proof(
        [
            Induction(
                PARTITIONED,
                invariant={"that holds so far": Or(cut, _well_formed)},
                always={"no sum is negative, and each count is whole": Implies(cut, _well_formed)},
            )
        ]
    ),
)
CASE_A_OPTIMUM = Claim(
    id="case-a-optimum",
    source="Section 5",
    statement="In Case A, OPT(d,e) = (t_e - t_(e-1)) + λ.",
    uses=(COVERS_CHAIN,),
    evidence=at_each_cut(inequalities.CASE_A, by={}),
)
CASE_A_ONLINE = Claim(
    id="case-a-is-one-request",
    source="Section 5",
    statement=(
        "In Case A, Online(d,e) has the terms of r_e alone: its l_e or Type-3 gap is at most λ, "
        "and its special copy starts after t_d."
    ),
    uses=GROUNDS,
    evidence=at_each_cut(*inequalities.ONE_REQUEST, by={}),
)
