"""The one way in which an analysis runs a policy's hooks."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from fractions import Fraction
from typing import Any, TypeVar

from replication.engine import no_draws
from replication.extraction.audit import Audit
from replication.extraction.canonical import Canonicaliser, CanonicalState
from replication.extraction.checkpoint import Checkpoint
from replication.extraction.output import quietly, receivers
from replication.extraction.purity import hash_seed_refusal, refusal
from replication.extraction.randomness import may_see_order_of_new_sets, warn_of_chance_in_set_up
from replication.extraction.source import nested
from replication.extraction.tracing import TracedEngine, Tracer, can_see_sets
from replication.policy import Policy, as_policy
from replication.system import Draw

Result = TypeVar("Result")


class Guard:
    """An engine for the policy, under the audit. Making one raises UnsupportedPolicy if need be.

        guard = Guard(policy, transfer_cost, rates)
        with guard:
            guard.run(lambda: guard.engine.serve(0, within=True))
            state, _ = guard.freeze([guard.engine.system.shared])

    Outside `with`, the policy is as its owner left it. With `follow_attributes`, the hooks may
    change `system.state` in place and the policy's own attributes, and `freeze` stores those too.
    A `stand_in` runs in the policy's place, and must call it.
    """

    def __init__(
        self,
        policy: Policy,
        transfer_cost: Fraction,
        rates: Sequence[Fraction],
        *,
        draw: Draw = no_draws,
        scale: int = 1,
        follow_attributes: bool = False,
        stand_in: Policy | None = None,
    ) -> None:
        running = as_policy(policy) if stand_in is None else stand_in
        self.engine = TracedEngine(running, transfer_cost, rates, scale=scale, draw=draw)
        self.engine.knows_time = False
        self._checkpoint, self._has_text_methods = Checkpoint(policy), False
        self._policy = policy
        self._prefilled: list[tuple[dict[str, Any], str, object]] = []
        self._entered: list[ExitStack] = []
        system, real_receivers = self.engine.system, receivers()
        followed = self._checkpoint.objects if follow_attributes else []
        constants = [system.transfer_cost, system.rates, *system.rates]
        warn_of_chance_in_set_up(policy)
        with self:
            self._audit = Audit(policy, followed, real_receivers)
            self.reach, self._prefilled = self._audit.reach, self._audit.prefilled
            if follow_attributes:
                changeable = [system.state, *followed]
                self.states = Canonicaliser(self.reach, [system, *constants], changeable)
            else:
                self.states = Canonicaliser(self.reach, constants)
        self._has_text_methods = self.reach.has_text_methods
        self.engine.tracer = Tracer(self.reach.dormant_code(), self._code_with_exposed_sets())

    def _code_with_exposed_sets(self) -> set[int]:
        """All the hooks' code, if they could see the order of a set that they make."""
        if (where := may_see_order_of_new_sets(self.reach)) is None:
            return set()
        if not can_see_sets():
            raise hash_seed_refusal(self._policy, where)
        return {id(code) for function in self.reach.functions for code in nested(function.__code__)}

    def __enter__(self) -> "Guard":
        with ExitStack() as stack:
            stack.enter_context(self._checkpoint)
            stack.enter_context(quietly(format_records=self._has_text_methods))
            for attributes, name, value in self._prefilled:
                attributes[name] = value
            stack.callback(self._empty_prefilled)
            self._entered.append(stack.pop_all())
        return self

    def __exit__(self, *_: object) -> None:
        self._entered.pop().close()

    def _empty_prefilled(self) -> None:
        for attributes, name, _ in self._prefilled:
            attributes.pop(name, None)

    def run(self, step: Callable[[], Result]) -> Result:
        """Take a step of the engine. Hidden state is refused, even if the step fails."""
        try:
            return step()
        finally:
            self.require_unchanged()

    def require_unchanged(self) -> None:
        self._audit.require_unchanged(self.engine.system)
        tracer = self.engine.tracer
        if tracer.has_run:
            cause = f"`{tracer.has_run}` in a way that the audit cannot follow"
            raise refusal(self._policy, cause, "call it, or its class, by name")
        if tracer.set_of_text:
            raise hash_seed_refusal(self._policy, tracer.set_of_text)

    def freeze(
        self, values: Sequence[object], is_variable: Callable[[Any], bool] = lambda value: False
    ) -> tuple[CanonicalState, list[Any]]:
        """The canonical state of the values, and the symbolic variables that were cut out of it."""
        state, variables = self.states.freeze(values, is_variable)
        if any(state.objects[1:]):  # the first is `system.state`
            self._audit.require_no_caches()
        return state, variables

    def thaw(self, state: CanonicalState, variable: Callable[[int], Any] = int) -> list[Any]:
        """The values again, with `variable(n)` in the place of the nth symbolic variable."""
        return self.states.thaw(state, variable)
