"""A sealed program as a policy, which the engine runs like any other."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, NamedTuple, cast

from replication.errors import LimitReached, at_line
from replication.policy import Arrival, Expiring, Policy, System
from replication.sealing.linking import Linked
from replication.sealing.program import ClosedProgram
from replication.system import checked_duration

_SHOWN = 80  # characters of a constant


class Description(NamedTuple):
    """How a policy is named in theorems and records. Never a path, never code."""

    name: str
    built_in: bool
    arguments: Mapping[str, Fraction | int | str]
    """Those that its constructor got, with the defaults. Any but a number is shown as text."""
    is_as_built: bool = True
    """False if those arguments do not give this policy, as when it was changed afterwards."""

    @property
    def numbers(self) -> dict[str, Fraction | int]:
        return {key: value for key, value in self.arguments.items() if not isinstance(value, str)}

    def title(self, *, without: str | None = None) -> str:
        if not self.is_as_built:
            return f"{self.name}(changed since it was built)"
        given = ", ".join(f"{k}={value}" for k, value in self.arguments.items() if k != without)
        return f"{self.name}({given})" if given else self.name

    def as_json(self) -> dict[str, Any]:
        numbers = self.numbers.items() if self.is_as_built else ()
        parameters = {key: str(value) for key, value in numbers}
        return {"name": self.name, "built_in": self.built_in, "parameters": parameters}

    def in_a_theorem(self, constants: Mapping[str, str]) -> str:
        """The title, and the constants that the arguments do not show."""
        shown = {f"self.{key}": str(value) for key, value in self.arguments.items()}
        news = [
            f"{name} = {text if len(text) <= _SHOWN else text[:_SHOWN] + '...'}"
            for name, text in constants.items()
            if not (self.built_in or (self.is_as_built and shown.get(name) == text))
        ]
        return f"{self.title()}, which reads {'; '.join(news)}," if news else self.title()

    def in_a_certificate(self, constants: Mapping[str, str]) -> dict[str, Any]:
        return self.as_json() | {"built_as": self.title(), "constants": dict(constants)}


class Sealing(NamedTuple):
    """All that a `SealedPolicy` is. Its program is plain data, which any process can have."""

    program: ClosedProgram
    description: Description
    class_name: str
    is_expiring: bool
    """Whether it has the hooks of `Expiring`, and so varies nothing but durations."""
    hears_of_special_copies: bool
    original: Callable[[], Policy] | None
    """Gives the user's own object. A built-in policy has none, and nor has a copy in a worker."""
    is_repeatable: bool = False
    """Whether its set-up is known to give this program every time."""
    changes_itself: bool = True
    shows_output: bool = False

    def __deepcopy__(self, memo: object) -> "Sealing":
        return self


class SealedPolicy(Policy):
    """Make one with `policy_of`."""

    def __init__(self, sealing: Sealing) -> None:
        self.sealing = sealing

    def __reduce__(self) -> tuple[Any, ...]:
        return policy_of, (self.sealing._replace(original=None),)

    @cached_property
    def linked(self) -> Linked:
        program, *_, changes_itself, shows_output = self.sealing
        return Linked(program, changes_itself=changes_itself, shows_output=shows_output)

    @property
    def in_a_theorem(self) -> str:
        return self.sealing.description.in_a_theorem(self.sealing.program.constants)

    @property
    def in_a_certificate(self) -> dict[str, Any]:
        return self.sealing.description.in_a_certificate(self.sealing.program.constants)

    @property
    def may_draw(self) -> bool:
        return "choose" in self.sealing.program.attributes

    def afresh(self, **changes: Any) -> "SealedPolicy":
        """A copy that no hook has run on, with these fields of its `Sealing` changed."""
        return policy_of(self.sealing._replace(**changes))

    def on_request(self, system: System, request: Arrival) -> None:
        self._call("on_request", system, request)

    def on_timer(self, system: System, server: int) -> None:
        self._call("on_timer", system, server)

    def _call(self, hook: str, *arguments: object) -> Any:
        linked = self.linked
        linked.primitives.laps = 0
        try:
            return getattr(linked.root, hook)(*arguments)
        except LimitReached as limit:
            raise LimitReached(f"in `{hook}`, {limit}").with_traceback(
                limit.__traceback__
            ) from None


class _SealedExpiring(SealedPolicy, Expiring):
    on_request, on_timer = Expiring.on_request, Expiring.on_timer

    def duration(self, system: System, request: Arrival) -> Fraction:
        duration: Any = self._call("duration", system, request)
        if duration is None or type(duration) is float:  # no traceback leads to the user's line
            code = getattr(self.linked.root.duration, "__code__", None)
            checked_duration(
                duration, at_line(code.co_filename, code.co_firstlineno) if code else ""
            )
        return cast(Fraction, duration)

    def _on_special(self, system: System) -> None:
        self._call("_on_special", system)


def policy_of(sealing: Sealing) -> SealedPolicy:
    return _named_class(sealing.class_name, sealing.is_expiring)(sealing)


@cache
def _named_class(name: str, is_expiring: bool) -> type[SealedPolicy]:
    """Messages call a policy by the name of its class."""
    return type(name, (_SealedExpiring if is_expiring else SealedPolicy,), {})
