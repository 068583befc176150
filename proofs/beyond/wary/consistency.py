"""`wary` is Algorithm 1, `told` a `within` at each server that a wrong `beyond` has misled."""

from collections.abc import Mapping
from typing import Any

from adversary.searching.symbolic import SymbolicPath
from proofs.paper.s02_problem import schedule_cost
from proofs.paper.s03_algorithm.code import PredictiveRefinement, conformance_claim
from proofs.paper.s03_algorithm.model import (
    ALGORITHM_1,
    ALPHA,
    AS_PREDICTED,
    RUN,
    TOLD,
    TOLD_RUN,
    allocated,
    duration_for,
    first_told,
    length,
    told,
)
from proofs.paper.s07_consistency import theorem, tight
from proofs.paper.s08_mispredictions.ledger import ANY_SCHEDULE
from proofs.rules.arguments import Derivation
from proofs.rules.claim import OURS, Claim, Scope
from proofs.rules.conformance import Configured, Moment
from proofs.rules.execution import with_parameters
from proofs.rules.induction import Induction
from proofs.rules.logic import And, Implies, Not, Or
from proofs.rules.machine import Machine, Part
from proofs.rules.requests import CORRECT, first_within, gap, seen, server, soon, within
from proofs.rules.smt import Proof
from proofs.rules.sorts import Bool, Expr, Server
from proofs.rules.unknowns import FIRST, X, bool_per_server
from replication.policies.wary import MISLED, SAID_BEYOND, Wary
from replication.policy import Policy

misled = bool_per_server("misled")
said_beyond = bool_per_server("said_beyond")
"""A server's latest prediction is `beyond`, and it is not misled."""

_is_misled = Or(misled(server), And(said_beyond(server), gap <= 1))
_follows = Or(_is_misled, within)
MEMORY = Part(
    given=[first_told == first_within],
    start={misled(X): False, said_beyond(X): And(X == FIRST, Not(first_within))},
    assumes=[told == _follows],
    sets={misled(server): _is_misled, said_beyond(server): Not(told)},
)
WARY = Machine(TOLD, MEMORY)
HISTORY = {
    **TOLD_RUN.history(TOLD_RUN.length(X) == duration_for(Not(said_beyond(X)))),
    "only a server that was seen remembers something, and one thing at most": And(
        Not(And(misled(X), said_beyond(X))), Implies(Or(misled(X), said_beyond(X)), seen(X))
    ),
}


class WaryRefinement(PredictiveRefinement):
    run = TOLD_RUN
    machine = Machine(WARY, TOLD_RUN.ties)

    def policy(self, path: SymbolicPath, *, at_r0: bool) -> Policy:
        return with_parameters(Wary(), path, alpha=ALPHA)

    def choices(self, case: Configured) -> Mapping[Expr, Expr]:
        return {**super().choices(case), told: _follows}

    def memory(self, path: SymbolicPath, state: Moment, x: Server) -> tuple[object, object]:
        if path.decide(state(misled(x))):
            return MISLED, None
        if path.decide(state(said_beyond(x))):
            return SAID_BEYOND, None
        return None, None

    def remembers(self, state: Moment, x: Server, own: Any, shared: Any) -> list[Bool]:
        return [
            And(shared is None and own in (None, MISLED, SAID_BEYOND)),
            state(misled(x)) == (own == MISLED),
            state(said_beyond(x)) == (own == SAID_BEYOND),
        ]


WARY_MODEL_IS_THE_CODE = conformance_claim(
    "wary-model-is-the-code", OURS, "wary", WaryRefinement(), HISTORY
)

_BESIDE_ALGORITHM_1 = Machine(WARY, TOLD_RUN.ties, ALGORITHM_1, RUN.ties, CORRECT)
FOLLOWS_ALGORITHM_1 = Induction(
    _BESIDE_ALGORITHM_1,
    invariant={
        **AS_PREDICTED,
        "no server is misled": Not(misled(X)),
        "no request is due within λ of a `beyond`": Not(And(said_beyond(X), soon(X))),
        "both runs have the same durations": TOLD_RUN.length(X) == length(X),
        "both runs have the same cost": TOLD_RUN.allocated == allocated,
    },
    conclusion={"it costs what Algorithm 1 does": TOLD_RUN.allocated == allocated},
)
CONSISTENCY = Claim(
    id="wary-consistency",
    source=OURS,
    statement=(
        "With correct predictions `wary` runs as Algorithm 1 does, so its allocated cost is at "
        "most (5+α)/3·OPT."
    ),
    uses=(WARY_MODEL_IS_THE_CODE, theorem.CONSISTENCY),
    evidence=Proof(
        [
            FOLLOWS_ALGORITHM_1,
            Derivation(
                Machine(_BESIDE_ALGORITHM_1, theorem.BANKED, ANY_SCHEDULE),
                conclusion={
                    "the bound by OPT": TOLD_RUN.allocated <= (5 + ALPHA) / 3 * schedule_cost
                },
            ),
        ]
    ),
)
CONSISTENCY_TIGHT = Claim(
    id="wary-consistency-tight",
    source=OURS,
    statement=(
        "With correct predictions, no ratio below (5+α)/3 bounds the cost of `wary`, even with an "
        "additive constant."
    ),
    uses=(WARY_MODEL_IS_THE_CODE, tight.CONSISTENCY_TIGHT),
    evidence=Proof([FOLLOWS_ALGORITHM_1], Scope(2)),
    on_paper=("On two servers, the allocated and the horizon cost differ by at most λ.",),
)
