"""Section 8's bound: two runs on the same requests, the baseline `RUN` and the `TOLD_RUN`."""

from collections.abc import Iterator

from proofs.paper.s02_problem import schedule_cost
from proofs.paper.s03_algorithm.code import MODEL_IS_THE_CODE
from proofs.paper.s03_algorithm.model import (
    ALGORITHM_1,
    ALPHA,
    AS_PREDICTED,
    RUN,
    TIE_RULE,
    TOLD,
    TOLD_RUN,
    allocated,
    duration_for,
    first_told,
    told,
)
from proofs.paper.s08_mispredictions.ledger import ANY_SCHEDULE, OPTL, OPTL_IS_A_LOWER_BOUND, lower
from proofs.rules.arguments import Derivation
from proofs.rules.claim import Claim, Correction, Kind, as_printed
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, one, when
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import (
    CORRECT,
    MOVED,
    at,
    first_within,
    gap,
    last,
    now,
    seen,
    server,
    soon,
    time,
    within,
)
from proofs.rules.samples import Sample, Tested
from proofs.rules.smt import Proof
from proofs.rules.terms import at_server
from proofs.rules.unknowns import FIRST, X, bool_per_server, new_bool, new_real, real_per_server
from replication.analysis.allocation import mispredictions

said = bool_per_server("said")
"""Whether the told run's latest prediction at a server is `within`."""
penalty = new_real("penalty")
"""λ|M2| + (2-α)λ|M3|."""
too_short, too_long = And(soon(X), Not(said(X))), And(said(X), Not(soon(X)))

_in_m2 = And(at_server(too_short, server), gap > ALPHA)
PENALTY = Part(
    start={
        said(X): And(X == FIRST, first_told),
        penalty: when(And(first_told, Not(first_within)), 2 - ALPHA),
    },
    sets={
        said(server): told,
        penalty: penalty + one(_in_m2) + when(And(told, Not(within)), 2 - ALPHA),
    },
)

owed = real_per_server("owed")
"""The special time that a server's short copy has caused."""
displaced = bool_per_server("displaced")
"""Whether its long copy has turned a Type-4 request into a transfer, which it can do only once."""
_extra = maximum(TOLD_RUN.special_time - RUN.special_time, 0)
_displaces = And(server == RUN.keeper, Not(soon(server)), TOLD_RUN.missed)
_BLAME = Part(
    start={owed(X): 0, displaced(X): False},
    sets={
        owed(X): when(X != server, owed(X) + when(X == RUN.keeper, _extra)),
        displaced(X): And(X != server, Or(displaced(X), And(X == TOLD_RUN.keeper, _displaces))),
    },
)
TWO_RUNS = Machine(ALGORITHM_1, RUN.ties, TOLD, TOLD_RUN.ties, PENALTY, _BLAME)

reserved = new_real("reserved")
"""What the difference between the runs may still grow by."""
_RESERVED = Total(
    reserved,
    when(too_long, when(X == last, 1 - ALPHA) + one(Not(displaced(X))))
    + when(too_short, when(X != last, 1 - ALPHA) - owed(X)),
    changes=(*MOVED, RUN.keeper, TOLD_RUN.keeper),
)
_past_expiry = now - TOLD_RUN.expiry(X)
_INVARIANT = {
    **AS_PREDICTED,
    "the second run follows what it was told": If(
        seen(X),
        TOLD_RUN.length(X) == duration_for(said(X)),
        And(TOLD_RUN.length(X) == 0, Not(said(X))),
    ),
    "special time is owed only since the short copy expired": owed(X) <= maximum(_past_expiry, 0),
    "a copy that displaced a request has expired": Implies(displaced(X), _past_expiry > 0),
    "the penalty covers the difference and the reserves": (
        TOLD_RUN.allocated - allocated + reserved <= penalty
    ),
    "the penalty is not negative": penalty >= 0,
}
_BOUND = {"the bound": And(TOLD_RUN.allocated <= allocated + penalty, penalty >= 0)}

# The paper's baseline corrects only what a later request proves wrong. A server's last request is
# marked `final`. Its prediction is the same in both runs, and promises nothing.
final, first_final = new_bool("final"), new_bool("first_final")
finished = bool_per_server("finished")
JUDGED = Part(
    constants=[first_final],
    given=[Implies(first_final, first_told == first_within)],
    start={finished(X): And(X == FIRST, first_final)},
    event=[final],
    assumes=[
        Implies(And(soon(X), Not(finished(X))), time <= at(X) + 1),
        Or(soon(server), gap > 1),
        Not(finished(server)),
        Implies(final, told == within),
    ],
    sets={finished(server): final},
    at_the_end=[finished(X) == seen(X)],
)

MISPREDICTION_BOUND_AS_STATED = Claim(
    id="misprediction-bound-as-stated",
    source="Section 8",
    statement=(
        "Mispredicted requests add at most λ|M2| + (2-α)λ|M3| to the allocated cost. The baseline "
        "corrects just their predictions, and keeps the one after each server's last request."
    ),
    uses=(MODEL_IS_THE_CODE,),
    evidence=Proof(
        [
            Induction(
                Machine(TWO_RUNS, JUDGED),
                totals=[_RESERVED],
                invariant={
                    **_INVARIANT,
                    "both runs were told the same at a server's last request": Implies(
                        finished(X), said(X) == soon(X)
                    ),
                },
                conclusion=_BOUND,
            )
        ]
    ),
    conventions=(TIE_RULE,),
)
MISPREDICTION_BOUND = Claim(
    id="misprediction-bound",
    source="Section 8",
    statement=(
        "Our extension: if the baseline also turns a `within` after a server's last request into "
        "`beyond`, the bound λ|M2| + (2-α)λ|M3| holds with each of those counted in M3."
    ),
    uses=(MODEL_IS_THE_CODE,),
    evidence=Proof(
        [
            Induction(
                Machine(TWO_RUNS, CORRECT),
                totals=[_RESERVED],
                invariant=_INVARIANT,
                conclusion=_BOUND,
            )
        ]
    ),
    conventions=(TIE_RULE,),
)

_EQUATION_11 = Implies(
    lower > 0, TOLD_RUN.allocated / schedule_cost - allocated / schedule_cost <= penalty / lower
)
EQUATION_11 = Claim(
    id="misprediction-ratio",
    source="Equation 11",
    statement=(
        "The ratio rises by at most (λ|M2| + (2-α)λ|M3|)/OPTL, with the paper's baseline and M3, "
        "and with those of our extension."
    ),
    uses=(MISPREDICTION_BOUND_AS_STATED, MISPREDICTION_BOUND, OPTL_IS_A_LOWER_BOUND),
    evidence=Proof(
        [
            Derivation(
                Machine(TWO_RUNS, baseline, OPTL, ANY_SCHEDULE), conclusion={name: _EQUATION_11}
            )
            for name, baseline in (("as stated", JUDGED), ("as extended", CORRECT))
        ]
    ),
)


def _printed_penalty_suffices(sample: Sample) -> Iterator[bool]:
    instance, alpha = sample.instance, sample.alpha
    wrong = mispredictions(instance, alpha)
    judged = len(set(wrong.too_long) & set(instance.previous))
    penalty = instance.transfer_cost * (len(wrong.too_short) + (2 - alpha) * judged)
    right = Sample(alpha, instance.with_predictions(instance.truth))
    yield (sample.run.allocated_cost or 0) <= (right.run.allocated_cost or 0) + penalty


UNJUDGED_PREDICTIONS = as_printed(
    "misprediction-bound",
    Kind.READING,
    "Section 8",
    "Mispredicted requests add at most λ|M2| + (2-α)λ|M3| to the allocated cost of a run that is "
    "also told `beyond` after each server's last request.",
    Tested(_printed_penalty_suffices),
    Correction(
        "Section 8, the bound before Equation 11",
        "The paper bounds the increase due to mispredicted requests, and that bound holds. The "
        "witness has none: its runs differ only in a prediction that no request judges.",
        by="misprediction-bound-as-stated",
    ),
)
