"""The Python code of Algorithm 1 follows the model. So do policies that only vary its durations."""

from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from typing import Any

from adversary.searching.symbolic import SymbolicPath
from proofs.paper.s03_algorithm.model import ALGORITHM_1, ALPHA, RUN, ModelRun
from proofs.rules.arguments import Facts
from proofs.rules.claim import Claim
from proofs.rules.conformance import Configured, Moment, Refinement, conformance_proof
from proofs.rules.execution import as_time, time_term, with_parameters
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If, when
from proofs.rules.machine import Machine
from proofs.rules.requests import last, now
from proofs.rules.sorts import Bool, Expr, Real, Server
from proofs.rules.unknowns import numbered
from replication.engine import Engine, Snapshot, Timer
from replication.policies import Predictive
from replication.policy import Policy


class PredictiveRefinement(Refinement):
    """The engine holds just the unexpired copies, with the model's expiries.

    Algorithm 1 remembers nothing else. A subclass says what its policy remembers.
    """

    run = RUN
    machine = Machine(ALGORITHM_1, RUN.ties)
    fewest_timers = 1

    def policy(self, path: SymbolicPath, *, at_r0: bool) -> Policy:
        return with_parameters(Predictive(), path, alpha=ALPHA)

    def memory(self, path: SymbolicPath, state: Moment, x: Server) -> tuple[object, object]:
        """The memory of server `x`, and the shared one, that stand for the state on this path."""
        return None, None

    def remembers(self, state: Moment, x: Server, own: Any, shared: Any) -> list[Bool]:
        """Say that these memories stand for the state, just after a request at `x`."""
        return [And(own is None and shared is None)]

    def choices(self, case: Configured) -> Mapping[Expr, Expr]:
        return {self.run.keeper: numbered(case.queue[-1])}

    def has_timers(self, case: Configured) -> Bool:
        return _in_order(self.run, case.servers, case.queue)

    def snapshot(self, path: SymbolicPath, state: Moment, case: Configured) -> Snapshot:
        own, shared = self.memory(path, state, numbered(case.requested))
        memories: Any = _OneEntry(case.requested, own)
        timers = (Timer(x, as_time(path, state(_end(self.run, x)))) for x in case.queue)
        cost = as_time(path, state(_horizon_cost(self.run, case.queue)))
        return Snapshot(as_time(path, state(now)), case.queue, (*timers,), memories, shared, cost)

    def matches(self, engine: Engine, state: Moment, case: Configured) -> list[Bool]:
        queue, system = tuple(engine.state.queue), engine.system
        own = system.state[case.requested]
        return [
            And(set(system.holders) == set(queue)),
            state(_in_order(self.run, case.servers, queue)),
            *(time_term(end) == state(_end(self.run, x)) for x, end in engine.timers),
            time_term(engine.cost + engine.overhang(case.requested)) == state(self.run.allocated),
            *self.remembers(state, numbered(case.requested), own, system.shared),
        ]

    def steps_alike(self, engine: Engine, before: Moment) -> list[Bool]:
        transfers = engine.state.transfers
        return [And(transfers <= 1, before(self.run.missed) == (transfers == 1))]


@cache
def _end(run: ModelRun, x: int) -> Real:
    return run.expiry(numbered(x))


@cache
def _in_order(run: ModelRun, servers: int, queue: tuple[int, ...]) -> Bool:
    """Just these copies have not expired. On a tie, the latest request's timer fires last."""
    ends = [_end(run, x) for x in range(servers)]
    return And(
        *(end >= now if x in queue else And(end < now, last != x) for x, end in enumerate(ends)),
        *(If(last == a, ends[a] < ends[b], ends[a] <= ends[b]) for a, b in pairwise(queue)),
    )


@cache
def _horizon_cost(run: ModelRun, queue: tuple[int, ...]) -> Real:
    return run.allocated - sum(when(last != x, _end(run, x) - now) for x in queue)


class _OneEntry:
    """Stands in for `system.state`. Code that touches another server's memory is refused."""

    def __init__(self, server: int, memory: object) -> None:
        self._server, self._memory = server, memory

    def __getitem__(self, server: int) -> object:
        self._allow(server)
        return self._memory

    def __setitem__(self, server: int, memory: object) -> None:
        self._allow(server)
        self._memory = memory

    def _allow(self, server: int) -> None:
        if server != self._server:
            raise LookupError(f"it touches the memory of server {server}, and the model does not")


def conformance_claim(
    id: str,
    source: str,
    policy: str,
    refinement: PredictiveRefinement,
    history: Facts,
    *,
    servers: int = 3,
    uses: tuple[Claim, ...] = (),
) -> Claim:
    """Claim that the engine, with the policy of this name, takes the steps of a model.

    `history` is an invariant of the model. Without `--deep`, the check stops at `servers`.
    """
    reachable = Induction(refinement.machine, invariant=history)
    return Claim(
        id=id,
        source=source,
        statement=(
            f"For every λ, a step of `{policy}` in the engine is the model's step: on 2 to "
            f"{servers} servers, of which {servers} are numbered in the order of their timers, and "
            "with --deep on 2 to 4 in every order."
        ),
        uses=uses,
        evidence=conformance_proof(refinement, reachable, servers=servers),
        on_paper=("The code treats all servers alike, so a few stand for any number.",),
        on_paper_unless_deep=("On the most servers, one numbering of them stands for all.",),
        shows_conformance=True,
    )


MODEL_IS_THE_CODE = conformance_claim(
    "model-is-the-code",
    "Algorithm 1",
    "predictive",
    PredictiveRefinement(),
    RUN.history(),
    servers=4,
)
