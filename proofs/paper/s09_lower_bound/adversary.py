"""Section 9's adversary, against any deterministic algorithm on two servers.

After r_(i-1), the adversary looks at the *other* server at the time t', and may then watch it:

    K1a, K1b  it has no copy at t', and is asked at once. In K1b, t' is just ε after r_(i-1).
    K1c       it drops its copy while it is watched, and is asked ε later.
    K2        it keeps its copy until λ after r_(i-1), whose own server is asked ε later.
"""

from adversary.instances.k1k2 import attack
from proofs.policies import Refetch, sealed
from proofs.rules.claim import Claim, Correction, Kind, Scope, Witness, as_printed
from proofs.rules.induction import Induction
from proofs.rules.limits import EPSILON
from proofs.rules.logic import And, If, Implies, Not, Or, maximum, real, when
from proofs.rules.machine import Machine, Part
from proofs.rules.scaling import Scaling
from proofs.rules.search import recorded
from proofs.rules.smt import Proof
from proofs.rules.sorts import Real
from proofs.rules.unknowns import new_bool, new_real

TWO_SERVERS = Scope(servers=2)

label = new_real("label")
K1A, K1B, K1C, K2 = (label == number for number in range(4))
step, cost = new_real("step"), new_real("cost")
"""t_i - t_(i-1), and online(r_(i-1), r_i)."""
age = new_real("age")
"""The time from the other server's last request to r_(i-1)."""
watch = new_real("watch")
"""When the adversary stops watching. Like t', it counts from t_(i-1)."""


def _requests(transfer: Real | int) -> Part:
    """The run starts after r1, which comes ε after r0."""
    return Part(
        constants=[EPSILON],
        given=[EPSILON > 0, EPSILON < transfer],
        start={age: EPSILON},
        event=[label, step, cost],
        sets={age: If(K2, age + step, step)},
    )


def _look(transfer: Real | int) -> Real:
    """t'."""
    return maximum(EPSILON, transfer + EPSILON - age)


def _rules(transfer: Real | int) -> Part:
    look = _look(transfer)
    rules = Or(
        And(If(age <= transfer, K1A, K1B), watch == look, step == look),
        And(K1C, look <= watch, watch < transfer, step == watch + EPSILON),
        And(K2, watch == transfer, step == transfer + EPSILON),
    )
    return Part(event=[watch], assumes=[rules])


def _any_behaviour(transfer: Real | int) -> Part:
    """Three stretches: up to t', the watch, and up to t_i. Anything feasible may happen in each.

    `holds` is for the four moments that bound them. `stored` and `fetched` are their costs.
    """
    look, sides = _look(transfer), ("same", "other")
    holds = [{side: new_bool(f"{side}_holds_{n}") for side in sides} for n in range(4)]
    stored = [{side: new_real(f"{side}_stored_{n}") for side in sides} for n in range(3)]
    fetched = [{side: new_real(f"{side}_fetched_{n}") for side in sides} for n in range(3)]

    feasible = []
    for n, duration in enumerate((look, watch - look, step - watch)):
        for side in sides:
            has_stayed = And(holds[n][side], stored[n][side] == duration)
            feasible += [
                And(stored[n][side] >= 0, stored[n][side] <= duration),
                Or(fetched[n][side] == 0, fetched[n][side] >= transfer),
                Implies(And(holds[n + 1][side], fetched[n][side] == 0), has_stayed),
            ]
        feasible += [sum(stored[n].values(), real(0)) >= duration, Or(*holds[n + 1].values())]

    observed = [
        holds[1]["other"] == Or(K1C, K2),
        Implies(Or(K1C, K2), stored[1]["other"] == watch - look),
        Implies(K1C, Not(holds[2]["other"])),
    ]
    spent = [amount for stretch in (*stored, *fetched) for amount in stretch.values()]
    is_local = If(K2, holds[3]["same"], holds[3]["other"])
    return Part(
        event=[*spent, *(each for moment in holds for each in moment.values())],
        assumes=[*feasible, *observed, cost == sum(spent) + when(Not(is_local), transfer)],
    )


ADVERSARYS_REQUESTS = _requests(1)  # λ = 1
_ADVERSARY = Machine(ADVERSARYS_REQUESTS, _rules(1))
GAME = Machine(_ADVERSARY, _any_behaviour(1))
_RULES_SCALE = Scaling("the rules", lambda unit: Machine(_requests(unit), _rules(unit)), [label])
_GAME_SCALES = Scaling(
    "the game", lambda unit: Machine(_requests(unit), _rules(unit), _any_behaviour(unit)), [label]
)
_OLD_ENOUGH = {"the other server's last request came at least ε before": age >= EPSILON}

K1_TIMING = Part(
    assumes=[
        And(Or(K1A, K1B, K1C, K2), step >= EPSILON),
        Implies(Not(K2), step < 1 + EPSILON),
        Implies(K1A, age + step == 1 + EPSILON),
        Implies(Or(K1B, K1C), age + step > 1 + EPSILON),
    ]
)
OBSERVATION_1 = Claim(
    id="k1-timing",
    source="Observation 1",
    statement="A K1 request follows within λ+ε. Its gap is λ+ε for K1a, and more for K1b and K1c.",
    evidence=Proof(
        [_RULES_SCALE, Induction(_ADVERSARY, invariant=_OLD_ENOUGH, establishes=[K1_TIMING])],
        TWO_SERVERS,
    ),
)

K2_TIMING = Part(assumes=[Implies(K2, step == 1 + EPSILON)])
OBSERVATION_2 = Claim(
    id="k2-timing",
    source="Observation 2",
    statement="A K2 request follows after λ+ε.",
    evidence=Proof([_RULES_SCALE, Induction(_ADVERSARY, establishes=[K2_TIMING])], TWO_SERVERS),
)

LEAST_COSTS = Part(
    assumes=[
        Implies(K1A, cost >= step + 1),
        Implies(K1B, cost >= 2 * step + 1 - EPSILON),
        Implies(K1C, cost >= 2 * step + 1 - EPSILON),
        Implies(K2, cost >= 2 + EPSILON),
    ]
)
OBSERVATION_3 = Claim(
    id="online-cost-per-request",
    source="Observation 3",
    statement=(
        "Whatever an algorithm does in the time Δ between two requests, it pays at least Δ+λ for "
        "K1a, 2Δ+λ-ε for K1b and K1c, and 2λ+ε for K2."
    ),
    evidence=Proof(
        [_GAME_SCALES, Induction(GAME, establishes=[LEAST_COSTS])],
        TWO_SERVERS,
    ),
)


def _first_k1c() -> Witness:
    policy = sealed(Refetch())
    labels = attack(policy, 10, epsilon="1/100").labels
    first = min(index for index, label in labels.items() if label == "K1c")
    return Witness(Refetch(), attack(policy, first, epsilon="1/100").instance)


K1C_NEEDS_A_TRANSFER = as_printed(
    "k1c-transfer",
    Kind.SLIP,
    "Section 9",
    "A K1c request must be served by a transfer.",
    recorded(_first_k1c, lambda run, _: not run.services[-1].hit),
    Correction(
        "Section 9, the adversary's second rule, and Appendix H",
        "However small ε is, an algorithm may fetch its copy back just before the request. That "
        "transfer costs as much, so Observation 3 holds.",
        by="online-cost-per-request",
    ),
)
