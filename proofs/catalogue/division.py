"""Section 5: the partitions, and the cover of each."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from proofs.catalogue.optimum import BRIDGES, RECURRENCE_IS_THE_OPTIMUM, crossing, sources
from proofs.catalogue.structure import ALLOCATION, TYPES_FOLLOW_DURATIONS
from proofs.paper.s04_preliminaries import shares
from proofs.paper.s05_division import cover, partitions
from proofs.rules.claim import Claim
from proofs.rules.derivation import WELL_FORMED
from proofs.rules.induction import Part
from proofs.rules.inductive import Inductive
from proofs.rules.samples import Sample, Tested
from proofs.rules.smt import Proof
from replication.analysis import inequalities
from replication.analysis.inequalities import Statement
from replication.offline import optimum

SETTING = "For a normal optimal schedule, and a Q of which no three periods overlap"
"""The partitions for which the paper's route is proved. Its theorems need no others."""


def at_each_cut(
    *statements: Statement,
    by: partitions.Invariant | None = None,
    parts: Sequence[Part] = cover.ANY_PREDICTIONS,
) -> Inductive:
    """Without an invariant to prove them `by`, they must hold at each request of a partition."""
    invariant = partitions.throughout(*statements) if by is None else by
    predictions = "correct" if shares.CORRECT in parts else "any"
    return Inductive(
        partitions.at_each_cut(statements, parts, invariant),
        statements,
        samples=Tested.on_partitions(*statements, predictions=predictions),
    )


def _partitions_tile(sample: Sample) -> Iterator[bool]:
    requests, parts = sample.instance.requests, sample.partitions
    cuts = [i for i, r in enumerate(requests) if crossing(sample.best, r.time) <= {r.server}]
    yield [(part.start, part.end) for part in parts] == list(pairwise(cuts))
    yield sum(part.offline for part in parts) == optimum(sample.instance)
    yield sum(part.online for part in parts) == sample.run.allocated_cost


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


BACKWARD_PICKS = Claim(
    id="picks-reach-the-start",
    source="Section 5",
    statement=(
        "Going back from r_e by the crossing copy that starts first, each period starts and ends "
        "before the last, no three overlap, and the picks stop at r_d."
    ),
    uses=(BRIDGES,),
    evidence=Proof(cover.BACKWARDS, "Z3 induction"),
)
COVERS_CHAIN = Claim(
    id="covers-chain",
    source="Section 5",
    statement=(
        "For a normal optimal schedule: in Case A, d = e-1. In Case B, picking at each turn the "
        "crossing copy that starts first gives gaps Q that run from t_d to t_e, each crossing the "
        "start of the next."
    ),
    uses=(BACKWARD_PICKS,),
    evidence=Inductive(cover.CHAIN, samples=Tested(_covers_chain)),
    on_paper=("Read forwards, the picks of Q are one of the model's guesses.",),
)
GROUNDS = (TYPES_FOLLOW_DURATIONS, RECURRENCE_IS_THE_OPTIMUM, COVERS_CHAIN)
"""The invariants of the algorithm, the schedule and the cover, on which the partitions' rest."""
PARTITIONS_TILE = Claim(
    id="partitions-tile",
    source="Section 5",
    statement="Online(d,e) and OPT(d,e) add up, over the partitions, to the two total costs.",
    uses=(ALLOCATION, *GROUNDS),
    evidence=Inductive(cover.TILING, samples=Tested(_partitions_tile)),
)
QUANTITIES = Claim(
    id="quantities-are-well-formed",
    source="Section 5",
    statement="No sum over a partition is negative, and each count is 0, 1, or at least 2.",
    uses=GROUNDS,
    evidence=Inductive(
        partitions.at_each_cut(
            [WELL_FORMED], cover.ANY_PREDICTIONS, partitions.throughout(WELL_FORMED)
        ),
        (WELL_FORMED,),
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
