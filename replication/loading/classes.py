"""Policies by name: the built-in ones, and `path/to/file.py:Name`."""

import hashlib
import importlib.util
import inspect
import sys
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from types import ModuleType
from typing import Any

from replication.errors import InputError, blame
from replication.loading.sources import imported_files
from replication.policies import BUILT_IN
from replication.policy import Policy

USER_MODULE = "replicheck_policy_"
_BUILT_IN_PARAMETERS = ("alpha", "beta", "warm_up", "ttl")


def load_policy(
    policy: str | type[Policy],
    parameters: Mapping[str, Any],
    *,
    needs: str | None = None,
    defaults: Mapping[str, Any] | None = None,
) -> Policy:
    """An option of another built-in policy is only warned of, unless the caller `needs` it."""
    kind = policy_class(policy) if isinstance(policy, str) else policy
    name = policy if isinstance(policy, str) else policy.__name__
    accepted = inspect.signature(kind).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in accepted.values())
    given = {**(defaults or {}), **parameters}
    used = {key: value for key, value in given.items() if key in accepted or takes_any}
    for key in parameters.keys() - used.keys():
        if key not in _BUILT_IN_PARAMETERS or key == needs:
            raise InputError(f"{name} has no parameter {key!r}; it has {list(accepted)}")
        warnings.warn(f"{name} has no parameter {key}", stacklevel=1)
    for key, value in used.items():
        # A Fraction keeps `value / 2` exact; a count must stay an int.
        if key in accepted and int in (type(accepted[key].default), accepted[key].annotation):
            used[key] = int(value) if value == int(value) else value
    with users_code(f"cannot create {name}"):
        return kind(**used)


def describe_policy(policy: Policy) -> dict[str, Any]:
    """The name and the plain parameters, for records. Never a path, never code."""
    names = {kind: name for name, kind in BUILT_IN.items()}
    parameters = {
        key: str(value)
        for key in inspect.signature(type(policy)).parameters
        if type(value := getattr(policy, key, None)) in (Fraction, int)
    }
    return {
        "name": names.get(type(policy), type(policy).__name__),
        "built_in": type(policy) in names,
        "parameters": parameters,
    }


def policy_title(policy: Policy, *, without: str | None = None) -> str:
    described = describe_policy(policy)
    described["parameters"].pop(without, None)
    return described_title(described)


def described_title(described: Mapping[str, Any]) -> str:
    parameters = ", ".join(f"{key}={value}" for key, value in described["parameters"].items())
    return f"{described['name']}({parameters})" if parameters else str(described["name"])


@contextmanager
def users_code(failure: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        where = blame(traceback.extract_tb(error.__traceback__))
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
        if file.endswith(".py"):
            digest = hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()
            module = run_module(USER_MODULE + digest[:16], path)
        else:
            module = importlib.import_module(file)
    kinds = {k: v for k, v in vars(module).items() if isinstance(v, type) and issubclass(v, base)}
    if attribute not in kinds:
        what = "class" if base is object else f"subclass of replication.{base.__name__}"
        cause = f"has no {what} named {attribute!r}"
        usable = [f"{file}:{key}" for key, kind in kinds.items() if not inspect.isabstract(kind)]
        hint = f"; try {' or '.join(usable)}" if usable else ""
        raise InputError(f"{file} {cause if attribute else 'needs a class name'}{hint}")
    return kinds[attribute]


def run_module(name: str, path: Path) -> ModuleType:
    """Run a file as a module, once. It may import the files beside it."""
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        try:
            # Not through the loader, whose bytecode cache can miss an edit within a second.
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def loaded_sources() -> dict[str, bytes]:
    """The files that were loaded by name, and those that they import, by relative path."""
    found = {}
    for name, module in list(sys.modules.items()):
        if name.startswith(USER_MODULE) and Path(module.__file__ or "").is_file():
            for each, file in imported_files(name, Path(module.__file__ or ""))[0].items():
                tail = f"/{file.name}" if file.stem == "__init__" else "".join(file.suffixes)
                found[each.replace(".", "/") + tail] = file.read_bytes()
    return found
