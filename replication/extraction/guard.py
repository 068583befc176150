"""The one way in which an analysis runs a policy's hooks."""

import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from fractions import Fraction
from types import FrameType, MappingProxyType
from typing import Any, TypeVar

from replication.engine import Engine, no_draws
from replication.extraction.audit import Audit
from replication.extraction.canonical import Canonicaliser, CanonicalState
from replication.extraction.checkpoint import Checkpoint
from replication.extraction.output import quietly, receivers
from replication.extraction.purity import refusal
from replication.extraction.randomness import warn_of_chance_in_set_up
from replication.policy import Policy, as_policy
from replication.system import Draw

Result = TypeVar("Result")


class _TracedEngine(Engine):
    """Notes any method that runs although the audit had left it unread."""

    unread: Mapping[int, str] = MappingProxyType({})
    has_run: str | None = None

    def serve(self, server: int, within: bool, came_within: bool | None = None) -> None:
        self._traced(super().serve, server, within, came_within)

    def fire(self, server: int) -> None:
        self._traced(super().fire, server)

    def _traced(self, step: Callable[..., None], *arguments: object) -> None:
        before = sys.gettrace()
        sys.settrace(self._on_call if self.unread else before)
        try:
            step(*arguments)
        finally:
            sys.settrace(before)

    def _on_call(self, frame: FrameType, event: str, argument: object) -> None:
        if id(frame.f_code) in self.unread:
            self.has_run = self.unread[id(frame.f_code)]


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
        self.engine = _TracedEngine(running, transfer_cost, rates, scale=scale, draw=draw)
        self.engine.knows_time = False
        self._checkpoint, self._has_text_methods = Checkpoint(policy), False
        self._policy = policy
        self._entered: list[ExitStack] = []
        system, real_receivers = self.engine.system, receivers()
        followed = self._checkpoint.objects if follow_attributes else []
        constants = [system.transfer_cost, system.rates, *system.rates]
        warn_of_chance_in_set_up(policy)
        with self:
            self._audit = Audit(policy, followed, real_receivers)
            self.reach = self._audit.reach
            if follow_attributes:
                changeable = [system.state, *followed]
                self.states = Canonicaliser(self.reach, [system, *constants], changeable)
            else:
                self.states = Canonicaliser(self.reach, constants)
        self._has_text_methods = self.reach.has_text_methods
        self.engine.unread = self.reach.dormant_code()

    def __enter__(self) -> "Guard":
        with ExitStack() as stack:
            stack.enter_context(self._checkpoint)
            stack.enter_context(quietly(format_records=self._has_text_methods))
            self._entered.append(stack.pop_all())
        return self

    def __exit__(self, *_: object) -> None:
        self._entered.pop().close()

    def run(self, step: Callable[[], Result]) -> Result:
        """Take a step of the engine. Hidden state is refused, even if the step fails."""
        try:
            return step()
        finally:
            self.require_unchanged()

    def require_unchanged(self) -> None:
        self._audit.require_unchanged(self.engine.system)
        if self.engine.has_run:
            cause = f"`{self.engine.has_run}` in a way that the audit cannot follow"
            raise refusal(self._policy, cause, "call it, or its class, by name")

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
