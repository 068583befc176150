"""With correct predictions, allocated ≤ 5/3·offline + α/3·(long gaps), which is linear in α.

The potential is the `bank`, the difference of the two sides. docs/proofs.md has the idea.
"""

from fractions import Fraction

from proofs.paper.s02_problem import schedule_cost
from proofs.paper.s03_algorithm.code import MODEL_IS_THE_CODE
from proofs.paper.s03_algorithm.model import (
    ALGORITHM_1,
    ALPHA,
    AS_PREDICTED,
    allocated,
    length,
    trailing,
)
from proofs.paper.s08_mispredictions.ledger import (
    ANY_LEDGER,
    ANY_SCHEDULE,
    OFFLINE_LEDGER,
    kept,
    offline,
    prepaid,
)
from proofs.rules.arguments import Derivation
from proofs.rules.claim import Claim, Correction, Kind, Witness, as_printed
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, real, when
from proofs.rules.machine import Machine, Part, Total
from proofs.rules.requests import CORRECT, MOVED, age, last, seen, server, soon
from proofs.rules.search import recorded, up_to
from proofs.rules.smt import Proof
from proofs.rules.sorts import Real, Server
from proofs.rules.unknowns import FIRST, X, new_real, new_server
from replication.analysis.bounds import consistency
from replication.model import Instance
from replication.policies import Predictive

HALF = Fraction(1, 2)

bonus = new_real("bonus")
"""α/3 for each long gap."""
refundable = new_real("refundable")
"""What the trailing copies after a `within` are charged beyond αλ."""
debtor = new_server("debtor")
"""The server whose kept copy backs the bank's debt."""
_unit, _rate = (1 - ALPHA) / 3, real(Fraction(5, 3))


def _refund(x: Server) -> Real:
    return length(x) - ALPHA


def _room(x: Server) -> Real:
    """The special time that could still pass before this server's gap reaches λ."""
    return maximum(1 - maximum(age(x), ALPHA), 0)


bank = _rate * offline + bonus - (allocated - refundable)
_BANK = Part(
    start={bonus: 0, refundable: 0, debtor: FIRST},
    sets={
        bonus: bonus + when(Not(soon(server)), ALPHA / 3),
        refundable: refundable + _refund(last) - when(seen(server), _refund(server)),
        debtor: If(bank < 0, debtor, last),
    },
)
BANKED = Machine(ALGORITHM_1, CORRECT, _BANK)
_REFUNDS = Total(new_real("refunds"), when(trailing(X), _refund(X)), MOVED)
_backed = And(debtor != last, kept(debtor), Not(soon(debtor)), bank + _unit >= _room(debtor))

CONSISTENCY = Claim(
    id="consistency",
    source="Section 7",
    statement=(
        "With correct predictions, `beyond` after each server's last request among them, "
        "Algorithm 1's allocated cost is at most (5+α)/3·OPT."
    ),
    uses=(MODEL_IS_THE_CODE, OFFLINE_LEDGER),
    evidence=Proof(
        [
            Induction(
                Machine(BANKED, ANY_LEDGER),
                totals=[_REFUNDS],
                invariant={
                    **AS_PREDICTED,
                    "what is refundable is a sum over the servers": refundable == _REFUNDS.value,
                    "the bonus is covered": bonus <= ALPHA / 3 * offline,
                    "the bank is solvent, or a kept copy backs its debt": Or(bank >= 0, _backed),
                    "the bank is prepared for every other server": Implies(
                        X != last, bank >= If(soon(X), _unit, _room(X) - 2 * _unit)
                    ),
                },
                conclusion={
                    "the bound by the ledger": (
                        allocated <= (_rate + ALPHA / 3) * (offline + prepaid(debtor))
                    )
                },
            ),
            Derivation(
                Machine(BANKED, ANY_SCHEDULE),
                conclusion={"the bound by OPT": allocated <= (5 + ALPHA) / 3 * schedule_cost},
            ),
        ],
        slow=True,
    ),
)
SMALL_INSTANCES = Claim(
    id="consistency-small",
    source="Section 7",
    statement="No small instance with correct predictions has an allocated cost above (5+α)/3·OPT.",
    evidence=up_to((2, 3), Predictive(HALF), consistency(HALF), "correct", deep_size=(3, 4)),
)
TRAILING_PREDICTIONS = as_printed(
    "consistency",
    Kind.READING,
    "Section 7",
    "The allocated cost is at most (5+α)/3·OPT if no request turns out to be mispredicted.",
    recorded(
        lambda: Witness(Predictive(HALF), Instance.of([(0, 1, "within"), ("1/20", 2, "beyond")])),
        lambda run, best: (run.allocated_cost or 0) <= consistency(HALF) * best,
    ),
    Correction(
        "Section 7, first sentence, with section 8's mispredicted requests",
        "Section 7 assumes that all predictions are correct, and then the theorem holds. They "
        "include the one after a server's last request, which no request judges.",
        by="consistency",
    ),
)
