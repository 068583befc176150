"""Refinement mappings: how each policy's memory in the engine corresponds to its model's state."""

from collections.abc import Callable, Mapping
from typing import Any

import z3

from adversary.searching.symbolic import SymbolicPath, term_of
from adversary.solver import Term
from proofs.beyond import wary
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import ALPHA, BETA, seen
from proofs.paper.s08_mispredictions import adapted
from proofs.rules.induction import Action, Fact, State
from replication.policies.paper import Adaptive, Monitor, Predictive
from replication.policies.wary import MISLED, SAID_BEYOND, Wary
from replication.policy import Policy


class PredictiveRefinement:
    """Algorithm 1 remembers nothing. The other mappings override what differs."""

    policy: type[Policy] = Predictive

    def starts(self) -> list[tuple[dict[str, int], Mapping[str, Any]]]:
        """List the policy's other parameters, each with the model's state after r0."""
        return [({}, online.start(online.duration_for(online.FIRST_WITHIN)))]

    def step(self, state: State, request: State) -> Action:
        return online.algorithm_1(state, request)

    def basic_invariant(self) -> Mapping[str, Callable[[State], Fact]]:
        """Give what holds of every state that the model reaches."""
        return online.basic_invariant(online.short_or_full)

    def symbolic_policy(self, path: SymbolicPath, **parameters: object) -> Policy:
        policy = self.policy()
        vars(policy).update(alpha=path.number(ALPHA), beta=path.number(BETA), **parameters)
        return policy

    def memory(self, state: State, server: Term, path: SymbolicPath) -> tuple[object, object]:
        """Give the server's memory and the shared one that stand for `state` on this path."""
        return None, None

    def remembers(self, state: State, server: Term, own: Any, shared: Any) -> list[Term]:
        """Say that these memories stand for `state`, just after a request at `server`."""
        return [z3.BoolVal(own is None and shared is None)]


class AdaptiveRefinement(PredictiveRefinement):
    """A warm-up of one request is the choice that r0 follows its prediction."""

    policy = Adaptive

    def starts(self) -> list[tuple[dict[str, int], Mapping[str, Any]]]:
        return [({"warm_up": 0}, adapted.START), ({"warm_up": 1}, adapted.START_TRUSTING)]

    def step(self, state: State, request: State) -> Action:
        return adapted.adapted(state, request)

    def memory(self, state: State, server: Term, path: SymbolicPath) -> tuple[object, object]:
        upper, lower, latest = map(path.number, (state.upper, state.lower, state.now))
        monitor = Monitor(upper, lower, latest, warm_up_left=0)
        if not path.decide(seen(state, server)):
            return None, monitor
        return (path.number(state.at(server)), path.number(state.length(server))), monitor

    def remembers(self, state: State, server: Term, own: Any, shared: Any) -> list[Term]:
        before, length = own
        return [
            z3.BoolVal(shared.special_since is None and shared.warm_up_left == 0),
            term_of(shared.online_upper) == state.upper,
            term_of(shared.optimum_lower) == state.lower,
            term_of(shared.latest_request) == state.now,
            term_of(before) == state.at(server),
            term_of(length) == state.length(server),
        ]


class WaryRefinement(PredictiveRefinement):
    """Each server remembers one of three things."""

    policy = Wary

    def starts(self) -> list[tuple[dict[str, int], Mapping[str, Any]]]:
        return [({}, wary.START)]

    def step(self, state: State, request: State) -> Action:
        return wary.wary(state, request)

    def basic_invariant(self) -> Mapping[str, Callable[[State], Fact]]:
        return wary.HISTORY

    def memory(self, state: State, server: Term, path: SymbolicPath) -> tuple[object, object]:
        if path.decide(state.misled(server)):
            return MISLED, None
        if path.decide(state.said_beyond(server)):
            return SAID_BEYOND, None
        return None, None

    def remembers(self, state: State, server: Term, own: Any, shared: Any) -> list[Term]:
        return [
            z3.BoolVal(shared is None and own in (None, MISLED, SAID_BEYOND)),
            state.misled(server) == (own == MISLED),
            state.said_beyond(server) == (own == SAID_BEYOND),
        ]


PREDICTIVE, ADAPTIVE, WARY = PredictiveRefinement(), AdaptiveRefinement(), WaryRefinement()
