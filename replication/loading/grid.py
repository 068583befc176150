"""Several policies, each on the grid of those parameters that it has (a grid search)."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import product
from math import prod
from typing import NamedTuple

from replication.errors import InputError, ReplicheckError
from replication.exact import Number, exact
from replication.loading.classes import accepts, load_policy, policy_class, signature_of
from replication.policies import BUILT_IN
from replication.policy import Policy, as_policy
from replication.sealing.running import Runnable, seeded_globals

MAX_SETTINGS = 10_000
"""Of one policy."""

Numbers = Number | Iterable[Number]
PolicySource = str | type[Policy] | Policy
"""A built-in name or `file.py:Name`, a class, or an instance. An instance cannot be varied."""
Axes = Mapping[str, Sequence[Fraction]]
"""The values of each parameter that is varied."""


class Variant(NamedTuple):
    """A policy at one setting of its parameters."""

    family: "PolicyFamily"
    fixed: Mapping[str, Fraction]
    varied: Mapping[str, Fraction]
    policy: Policy | None
    """None if the policy rejects the setting; `refusal` then says why."""
    runnable: Runnable | None = None
    """It was sealed before the next setting was built, which could change what the two share."""
    refusal: ReplicheckError | None = None


@dataclass(frozen=True)
class PolicyFamily:
    """A policy as it was given, under a name that no other one in the comparison has."""

    name: str
    source: PolicySource
    kind: type[Policy]

    def names(self, parameter: str) -> bool:
        """Whether its constructor has a parameter of this name."""
        if isinstance(self.source, Policy):
            return False
        return parameter in signature_of(self.kind).parameters

    def accepts(self, parameter: str) -> bool:
        """Whether its constructor takes this parameter, if only among its `**options`."""
        return not isinstance(self.source, Policy) and accepts(self.kind, parameter)

    def variants(
        self, fixed: Mapping[str, Fraction], axes: Axes, seed: int | None = None
    ) -> list[Variant]:
        """One for each point of the grid. What the policy does not accept is passed over.

        With a `seed`, that decides what the constructor draws from the global generators.
        """
        if isinstance(self.source, Policy):
            return [Variant(self, {}, {}, self.source, Runnable.of(self.source))]
        axes = {key: values for key, values in axes.items() if self.accepts(key)}
        fixed = {key: v for key, v in fixed.items() if self.accepts(key) and key not in axes}
        if (size := prod(map(len, axes.values()))) > MAX_SETTINGS:
            raise InputError(f"{self.name} has {size:,} settings; the limit is {MAX_SETTINGS:,}")
        found = []
        for values in product(*axes.values()):
            varied = dict(zip(axes, values, strict=True))
            build: Callable[[], Policy] = partial(load_policy, self.source, fixed | varied)
            if seed is not None:
                build = partial(_built_with_seed, build, seed)
            try:
                policy = build()
            except InputError as error:
                found.append(Variant(self, fixed, varied, None, refusal=error))
            else:
                found.append(Variant(self, fixed, varied, policy, Runnable.of(policy, build)))
        return found


def _built_with_seed(build: Callable[[], Policy], seed: int) -> Policy:
    with seeded_globals(seed):
        return build()


def policy_families(given: PolicySource | Iterable[PolicySource]) -> list[PolicyFamily]:
    """Load one policy or several. One that is given twice counts once."""
    sources: list[PolicySource] = []
    for source in [given] if isinstance(given, str) or not isinstance(given, Iterable) else given:
        if not any(_is_same(source, each) for each in sources):
            sources.append(source)
    kinds = [_class_of(source) for source in sources]
    names = distinct_names(sources, kinds, built_in=BUILT_IN)
    return [PolicyFamily(*each) for each in zip(names, sources, kinds, strict=True)]


def _is_same(one: PolicySource, other: PolicySource) -> bool:
    """A user's policy may inherit an `==` that knows nothing of its own attributes."""
    is_plain = type(one) is type(other) and type(one) in (str, *BUILT_IN.values())
    return one == other if is_plain else one is other


def _class_of(source: PolicySource) -> type[Policy]:
    if isinstance(source, str):
        return policy_class(source)
    if isinstance(source, type) and issubclass(source, Policy):
        return source
    return type(as_policy(source))


def distinct_names(
    sources: Sequence[object], kinds: Sequence[type], *, built_in: Mapping[str, type]
) -> list[str]:
    """Each class's own name. Namesakes get their file, or else a number."""
    own = {kind: name for name, kind in built_in.items()}
    plain = [own.get(kind, kind.__name__) for kind in kinds]
    names, seen = [], Counter[str]()
    for source, kind, name in zip(sources, kinds, plain, strict=True):
        seen[name] += 1
        if kind in own or (plain.count(name) == 1 and name not in built_in):
            names.append(name)
        else:
            names.append(source if isinstance(source, str) else f"{name} #{seen[name]}")
    return names


def read_numbers(values: Numbers, name: str) -> tuple[Fraction, ...]:
    """Read a number, a list of them, or text such as `0,1/2`."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = str(values).split(",")
    if not (numbers := tuple(exact(value, name) for value in values)):
        raise InputError(f"{name} is empty; expected at least one number")
    return numbers


def read_axes(vary: Mapping[str, Numbers] | None) -> dict[str, tuple[Fraction, ...]]:
    """Read the values of each parameter. One that is given twice counts once."""
    if vary is not None and not isinstance(vary, Mapping):
        raise InputError(f"vary is {vary!r}; expected a mapping such as {{'alpha': [0, '1/2']}}")
    return {
        name: tuple(dict.fromkeys(read_numbers(values, name)))
        for name, values in (vary or {}).items()
    }


def require_takers(
    families: Sequence[PolicyFamily], *, fixed: Collection[str] = (), varied: Collection[str] = ()
) -> None:
    """Refuse a parameter that no policy has."""
    for key in (*varied, *fixed):
        if not any(family.accepts(key) for family in families):
            raise InputError("; ".join(_lacks(family, key) for family in families))


def _lacks(family: PolicyFamily, key: str) -> str:
    if isinstance(family.source, Policy):
        return f"{family.name} is an instance, so {key!r} cannot be set; pass its class"
    present = list(signature_of(family.kind).parameters)
    return f"{family.name} has no parameter {key!r}; it has {present}"


def setting_text(parameters: Mapping[str, object]) -> str:
    """Write a setting as `low=1/4, high=1/2`."""
    return ", ".join(f"{key}={value}" for key, value in parameters.items())
