"""Two cycles on two servers, whose ratios tend to the two branches of the consistency."""

from collections.abc import Iterator

from proofs.beyond.anchored.model import ANY_LINGER, FALLING, LINGER, RATIO, RATIO_IN_WORDS, RISING
from proofs.paper.families import PlannedRequest, Stretch, TightFamily
from proofs.paper.s04_preliminaries.normal import RECURRENCE_IS_THE_OPTIMUM
from proofs.rules.arguments import Direct, Obligation
from proofs.rules.claim import OURS, Claim, Scope, Witness
from proofs.rules.limits import EPSILON
from proofs.rules.logic import And, Or, real
from proofs.rules.smt import Proof
from replication.policies import Anchored

_MEMBERS = [("2/5", "1/100"), ("0", "1/100"), ("5/12", "1/100"), ("3/4", "1/100")]

# The anchor lingers in vain, and its server is asked just after it has gone.
_IN_VAIN = Stretch(
    [
        PlannedRequest(1 - LINGER + EPSILON, 1, within=True),
        PlannedRequest(LINGER + EPSILON, 0),
        PlannedRequest(real(0), 1),
        PlannedRequest(1 + EPSILON, 0),
    ],
    online=5 + LINGER + 3 * EPSILON,
    optimum=3 + LINGER + 4 * EPSILON,
)
TOO_BRIEFLY = TightFamily(
    policy=Anchored,
    parameter=LINGER,
    parameters=And(LINGER >= 0, LINGER < 1),
    largest_epsilon=1 - LINGER,
    opening=[_IN_VAIN],
    cycle=[_IN_VAIN],
    limit=FALLING,
    slope=real(2),
    correct=True,
    members=_MEMBERS,
)


def _misplaced(at: int) -> Stretch:
    """The anchor lingers until the other copy is dropped, and then sits at the wrong server."""
    requests = [
        PlannedRequest(real(0), at, within=True),
        PlannedRequest(LINGER, at),
        PlannedRequest(1 + EPSILON, at),
    ]
    return Stretch(requests, online=3 + 2 * LINGER + EPSILON, optimum=2 + LINGER + EPSILON)


TOO_LONG = TightFamily(
    policy=Anchored,
    parameter=LINGER,
    parameters=And(*ANY_LINGER),
    largest_epsilon=real(1),
    opening=[_misplaced(1), _misplaced(0)],
    cycle=[_misplaced(1), _misplaced(0)],
    limit=RISING,
    slope=real(2),
    correct=True,
    members=_MEMBERS,
)


def tight_for_each_linger(*families: TightFamily) -> Proof:
    def one_has_the_ratio() -> Iterator[Obligation]:
        reached = Or(*(And(family.parameters, family.limit == RATIO) for family in families))
        yield Obligation("for each linger, a cycle has the ratio as its limit", ANY_LINGER, reached)

    def replay() -> Witness:
        shown, *_ = (family.replay() for family in families)
        return shown

    # Two servers are enough for a lower bound on any number.
    return Proof([*families, Direct(one_has_the_ratio)], Scope(2), replay=replay)


TIGHT = Claim(
    id="anchored-tight",
    source=OURS,
    statement=(
        f"For every linger ℓ in [0, 1], the consistency of `anchored` on 2 servers is at least "
        f"{RATIO_IN_WORDS}, even with an additive constant."
    ),
    uses=(RECURRENCE_IS_THE_OPTIMUM,),
    evidence=tight_for_each_linger(TOO_BRIEFLY, TOO_LONG),
)
