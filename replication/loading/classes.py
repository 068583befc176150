"""Policies by name: the built-in ones, and `path/to/file.py:Name`."""

import importlib
import inspect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from types import MethodType
from typing import Any

from replication.errors import InputError, ReplicheckError, blame
from replication.exact import native
from replication.loading.modules import run_module
from replication.policies import BUILT_IN
from replication.policy import Policy, arguments_of
from replication.sealing.sealed import Description, SealedPolicy


def load_policy(
    policy: str | type[Policy],
    parameters: Mapping[str, Any],
    *,
    defaults: Mapping[str, Any] | None = None,
) -> Policy:
    """Build a policy. Of the `defaults`, it gets only those that it has parameters for."""
    kind = policy_class(policy) if isinstance(policy, str) else policy
    name = policy if isinstance(policy, str) else policy.__name__
    given = {key: value for key, value in (defaults or {}).items() if accepts(kind, key)}
    with users_code(f"cannot create {name}"):
        return kind(**typed_arguments(kind, name, given | dict(parameters)))


def signature_of(kind: type[Policy]) -> inspect.Signature:
    """That of its constructor, without `self`."""
    if kind.__init__ is object.__init__:
        return inspect.Signature()
    return inspect.signature(MethodType(kind.__init__, kind))


def accepts(kind: type[Policy], parameter: str) -> bool:
    """Whether its constructor takes this parameter, if only among its `**options`."""
    declared = signature_of(kind).parameters
    return parameter in declared or any(p.kind is p.VAR_KEYWORD for p in declared.values())


def is_count(kind: type[Policy], parameter: str) -> bool:
    declared = signature_of(kind).parameters.get(parameter)
    return declared is not None and (
        type(declared.default) is int or declared.annotation in (int, "int")
    )


def typed_arguments(kind: type[Policy], name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """A Fraction keeps `value / 2` exact, but a count must stay an int."""
    for key in given:
        if not accepts(kind, key):
            declared = list(signature_of(kind).parameters)
            raise InputError(f"{name} has no parameter {key!r}; it has {declared}")
    return {
        key: int(value) if is_count(kind, key) and value == int(value) else value
        for key, value in given.items()
    }


def description_of(policy: Policy) -> Description:
    """A built-in policy is named by its exact parameters, and a user's by what it was given."""
    if isinstance(policy, SealedPolicy):
        return policy.sealing.description
    kind, (positional, named) = type(policy), arguments_of(policy)
    if kind in BUILT_IN.values():
        return describe_class(
            kind, (), {key: vars(policy)[key] for key in signature_of(kind).parameters}
        )
    return describe_class(kind, positional, named)


def named_arguments(policy: Policy) -> dict[str, Any]:
    """Those that its constructor was called with, each under its name."""
    positional, named = arguments_of(policy)
    return dict(zip(signature_of(type(policy)).parameters, positional, strict=False)) | named


def describe_class(
    kind: type[Policy], positional: Sequence[object], named: Mapping[str, object]
) -> Description:
    names = {each: name for name, each in BUILT_IN.items()}
    bound = signature_of(kind).bind_partial(*positional, **named)
    bound.apply_defaults()
    arguments: dict[str, object] = {}
    for key, value in bound.arguments.items():
        has_many = bound.signature.parameters[key].kind is inspect.Parameter.VAR_KEYWORD
        arguments |= value if has_many else {key: value}
    return Description(
        names.get(kind, kind.__name__),
        kind in names,
        {key: _shown(value) for key, value in arguments.items()},
    )


def _shown(value: object) -> Fraction | int | str:
    if isinstance(value, Fraction | int) and not isinstance(value, bool):
        return native(value) if isinstance(value, Fraction) else int(value)
    return (
        repr(value)[:60]
        if type(value) in (type(None), bool, float, str)
        else f"<{type(value).__name__}>"
    )


def describe_policy(policy: Policy) -> dict[str, Any]:
    """The name and the numbers that it was built with, for records."""
    return description_of(policy).as_json()


def policy_title(policy: Policy, *, without: str | None = None) -> str:
    return description_of(policy).title(without=without)


def described_title(described: Mapping[str, Any]) -> str:
    return Description(str(described["name"]), False, described["parameters"]).title()


@contextmanager
def users_code(failure: str) -> Iterator[None]:
    try:
        yield
    except (ReplicheckError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        where = blame(error)
        raise InputError(f"{failure}: {type(error).__name__}: {error}{where}") from error


def policy_class(name: str) -> type[Policy]:
    if name in BUILT_IN:
        return BUILT_IN[name]
    if not (name.endswith(".py") or ":" in name):
        raise InputError(
            f"policy is {name!r}; expected one of {', '.join(BUILT_IN)}, or path/to/file.py:Name"
        )
    kind: type[Policy] = load_class(name, Policy, "policy")
    return kind


def load_class(name: str, base: type = object, role: str = "class") -> Any:
    """From `path/to/file.py:Name`, or `package.module:Name` for one that is installed."""
    file, _, attribute = (name, "", "") if name.endswith(".py") else name.rpartition(":")
    path = Path(file).resolve()
    if not (
        path.is_file() if file.endswith(".py") else all(map(str.isidentifier, file.split(".")))
    ):
        raise InputError(f"there is no {role} file {file or name}; expected path/to/file.py:Name")
    with users_code(f"cannot load {file}"):
        module = run_module(path) if file.endswith(".py") else importlib.import_module(file)
    kinds = {k: v for k, v in vars(module).items() if isinstance(v, type) and issubclass(v, base)}
    if attribute not in kinds:
        what = "class" if base is object else f"subclass of replication.{base.__name__}"
        cause = f"has no {what} named {attribute!r}"
        usable = [f"{file}:{key}" for key, kind in kinds.items() if not inspect.isabstract(kind)]
        hint = f"; try {' or '.join(usable)}" if usable else ""
        raise InputError(f"{file} {cause if attribute else 'needs a class name'}{hint}")
    return kinds[attribute]
