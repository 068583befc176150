"""Make sure that a policy's behaviour depends on nothing but what the analysis controls.

The audit follows every value that the policy's code can name, and accepts only what it knows to
be deterministic. It guards against mistakes; it is not a sandbox for hostile code.
"""

import builtins
import dataclasses
import dis
import enum
import functools
import linecache
import operator
import random
import sys
import types
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from replication.errors import UnsupportedPolicy, is_users_file
from replication.policies import Adaptive
from replication.policy import Policy

_PLAIN = (type(None), bool, int, float, str, bytes, Fraction, range, slice, type(Ellipsis))
_CONTAINERS = (tuple, frozenset, list, set, dict, deque)
_PURE_BUILTINS = (
    "abs all any bool dict divmod enumerate filter float frozenset int iter len list map max min "
    "next object pow print range reversed round set sorted str sum super tuple zip"
).split()
_PURE_MODULES = (
    "abc bisect _bisect collections copy dataclasses enum fractions _functools heapq _heapq "
    "itertools math operator _operator typing"
).split()
_TRUSTED_MODULES = tuple(
    f"replication.{name}"
    for name in ("policy", "policies.paper", "policies.baselines", "policies.anchored", "exact")
)
_CAUSES = {
    "randomness": ("random", "_random", "secrets", "uuid", "numpy.random"),
    "the wall clock": ("time", "datetime"),
}
_HARMLESS_DUNDERS = ("__init__", "__name__")
_ENGINE_INTERNALS = (
    "_clock_was_read _cost _holders _now _open _paid_transfers _queue _storage_rate _timers"
).split()
_RUNS_ONCE = ("__init__", "__post_init__", "__new__")
_BOOKKEEPING = (
    "_abc_impl _field_defaults __annotations__ "
    "__annotate_func__ __dataclass_fields__ __dataclass_params__ __dict__ __orig_bases__ "
    "__weakref__"
).split()


class Audit:
    """Raises UnsupportedPolicy for impure code, and watches all the state that it can reach."""

    def __init__(self, policy: Policy, constructor: object = None) -> None:
        """A `constructor` runs before any analysis, so only chance and the clock matter in it."""
        self._policy, self._lenient = policy, constructor is not None
        self._seen: dict[int, object] = {}
        self._mutable: list[tuple[str, Any, list[object]]] = []
        self._uses: dict[str, str] = {}
        self._attributes: deque[tuple[str, object]] = deque()
        self._inspects_types: list[tuple[str, str]] = []
        self._visit(constructor or policy, "self", "")
        while self._attributes:  # last, so that the line that uses each one is known
            name, value = self._attributes.popleft()
            self._visit(value, name, self._uses.get(name, ""))
        if "now" in self._uses or isinstance(policy, Adaptive):
            for name, where in self._inspects_types:
                self._refuse(f"{name}, which could tell a symbolic time from a real one", where)

    def has_seen(self, value: object) -> bool:
        return id(value) in self._seen

    def require_unchanged(self) -> None:
        for name, container, before in self._mutable:
            now = _contents(container)
            if len(now) != len(before) or not all(map(operator.is_, now, before)):
                if isinstance(container, dict | types.MappingProxyType):
                    old = dict(zip(before[::2], before[1::2], strict=True))
                    changed = (k for k, v in container.items() if k not in old or old[k] is not v)
                    name = str(key) if (key := next(changed, None)) in self._uses else name
                self._refuse(f"hidden mutable state in `{name}`", self._uses.get(name, ""))

    def _refuse(self, cause: str, where: str) -> None:
        if not self._lenient or cause.startswith(tuple(_CAUSES)):
            raise UnsupportedPolicy(f"{type(self._policy).__name__} uses {cause}{where}")

    def _visit(self, value: Any, name: str, where: str) -> None:
        if type(value) in _PLAIN or id(value) in self._seen:
            return
        if any(value is each for each in (isinstance, issubclass, type, repr)):
            self._inspects_types.append((f"`{name}`", where))
            return
        self._seen[id(value)] = value
        if isinstance(value, types.FunctionType) and _is_generated(value):
            return
        if isinstance(value, types.FunctionType) and not _is_library(value):
            self._visit_function(value)
        elif isinstance(value, enum.Enum):
            self._attributes += [(name, type(value)), (name, value.value)]
        elif isinstance(value, type) and not _is_library(value):
            self._visit_class(value)
        elif parts := _wrapped(value):
            for part in parts:
                self._visit(part, name, where)
        elif isinstance(value, type | types.FunctionType | types.BuiltinFunctionType):
            self._require_pure(value, name, where)
        elif isinstance(value, types.ModuleType):
            self._refuse(_cause(value.__name__, name), where)
        else:
            self._visit(type(value), name, where)
            if isinstance(value, _CONTAINERS):
                self._watch(name, value)
                for item in [*_contents(value), getattr(value, "default_factory", None)]:
                    self._visit(item, name, where)
            elif isinstance(value, Iterator) or type(value).__module__ == "builtins":
                self._refuse(f"hidden mutable state in `{name}`", where)
            if hasattr(value, "__dict__"):
                self._watch(name, vars(value))
                self._attributes.extend(vars(value).items())
            if _slots(value):
                self._watch(name, value)
                self._attributes.extend(_slots(value).items())

    def _watch(self, name: str, container: Any) -> None:
        self._mutable.append((name, container, _contents(container)))

    def _require_pure(self, value: Any, name: str, where: str) -> None:
        if self._lenient and value is random.Random:
            return  # a seeded generator may fill a table once
        owner = None if isinstance(value, type) else getattr(value, "__self__", None)
        if owner is not None and not isinstance(owner, types.ModuleType):
            self._visit(owner, name, where)
            return
        module = value.__module__ or ""
        is_error = isinstance(value, type) and issubclass(value, Exception)
        builtin = module == "builtins" and (value.__name__ in _PURE_BUILTINS or is_error)
        if not (builtin or module in _PURE_MODULES or module in _TRUSTED_MODULES):
            self._refuse(_cause(module, name), where)

    def _visit_class(self, kind: type) -> None:
        for base in kind.__bases__:
            self._visit(base, base.__name__, "")
        self._watch(kind.__name__, vars(kind))
        is_policy = issubclass(kind, Policy)
        for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
            if field.default_factory is not dataclasses.MISSING:
                self._visit_maker(field.default_factory, field.name, runs_once=is_policy)
        for name, member in vars(kind).items():
            function = getattr(member, "__func__", member)
            if name in _BOOKKEEPING or _is_field(member):
                continue
            if isinstance(function, types.FunctionType):
                if not (_is_library(function) and name.startswith("_") and name.endswith("_")):
                    self._visit_maker(function, name, runs_once=is_policy and name in _RUNS_ONCE)
            elif not (name.startswith("_") and name.endswith("_")):
                self._attributes.append((name, member))

    def _visit_maker(self, function: object, name: str, *, runs_once: bool) -> None:
        if runs_once and not self._lenient:
            Audit(self._policy, constructor=function)
        else:
            self._attributes.append((name, function))

    def _visit_function(self, function: types.FunctionType) -> None:
        code = function.__code__
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        self._watch(function.__name__, vars(function))
        self._attributes.extend(vars(function).items())
        defaults = (function.__defaults__, function.__kwdefaults__)
        self._visit(defaults, "a default argument", _line(code, code.co_firstlineno))
        for inner in _code_objects(code):
            steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
            for position, step in enumerate(steps):
                name, kind = step.argval, step.opname
                where = _line(inner, step.positions and step.positions.lineno)
                if kind.endswith(("_ATTR", "_METHOD")):
                    self._uses.setdefault(name, where)
                    is_dunder = name[:2] == name[-2:] == "__" and name not in _HARMLESS_DUNDERS
                    if is_dunder or (
                        name in _ENGINE_INTERNALS and steps[position - 1].argval != "self"
                    ):
                        self._refuse(f"`{name}`, which cannot be analysed", where)
                elif kind in ("STORE_GLOBAL", "DELETE_GLOBAL") or (
                    kind in ("STORE_DEREF", "DELETE_DEREF") and name in cells
                ):
                    self._refuse(f"hidden mutable state in `{name}`", where)
                elif kind == "IMPORT_NAME" and name not in _PURE_MODULES:
                    self._refuse(_cause(name, f"import {name}"), where)
                elif kind == "MATCH_CLASS":
                    self._inspects_types.append(("a class pattern", where))
                elif kind == "LOAD_GLOBAL" or (kind == "LOAD_DEREF" and name in cells):
                    self._uses.setdefault(name, where)
                    scope = {**vars(builtins), **function.__globals__}
                    value = cells[name].cell_contents if kind == "LOAD_DEREF" else scope.get(name)
                    for after in steps[position + 1 :]:
                        is_attribute = after.opname in ("LOAD_ATTR", "LOAD_METHOD")
                        if not (isinstance(value, types.ModuleType) and is_attribute):
                            break
                        value, name = getattr(value, after.argval, None), f"{name}.{after.argval}"
                    self._visit(value, name, where)


def _is_library(value: Any) -> bool:
    if isinstance(value, types.FunctionType):
        file = value.__code__.co_filename
        return not (is_users_file(file) or file.startswith("<"))
    file = getattr(sys.modules.get(value.__module__), "__file__", None) or ""
    if not file:
        return value.__module__.partition(".")[0] in sys.stdlib_module_names
    return value.__module__ != "__main__" and not is_users_file(file)


def _is_generated(function: types.FunctionType) -> bool:
    """Methods that `dataclass` and `NamedTuple` write."""
    code = function.__code__
    return "__create_fn__" in code.co_qualname or "_tuple_new" in code.co_names


def _is_field(member: object) -> bool:
    return isinstance(member, types.MemberDescriptorType) or type(member).__name__ == "_tuplegetter"


def _wrapped(value: object) -> tuple[object, ...]:
    if isinstance(value, staticmethod | classmethod):
        return (value.__func__,)
    if isinstance(value, types.MethodType):
        return (value.__self__, value.__func__)
    if isinstance(value, property):
        return (value.fget, value.fset)
    if isinstance(value, functools.partial):
        return (value.func, value.args, value.keywords)
    return ()


def _slots(value: object) -> dict[str, object]:
    members = (
        member
        for kind in type(value).__mro__
        if not _is_library(kind)
        for member in vars(kind).values()
    )
    names = (m.__name__ for m in members if isinstance(m, types.MemberDescriptorType))
    return {name: getattr(value, name, None) for name in names}


def _contents(container: Any) -> list[object]:
    if isinstance(container, dict | types.MappingProxyType):
        pairs = (pair for pair in container.items() if pair[0] != "__slotnames__")  # pickle's cache
        return [part for pair in pairs for part in pair]
    return list(container if isinstance(container, _CONTAINERS) else _slots(container).values())


def _code_objects(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _code_objects(constant)


def _line(code: types.CodeType, number: int | None) -> str:
    source = linecache.getline(code.co_filename, number or 0).strip()
    return f" ({code.co_filename}, line {number}: {source})"


def _cause(module: str, name: str) -> str:
    for cause, modules in _CAUSES.items():
        if any(module == each or module.startswith(each + ".") for each in modules):
            return f"{cause}, through `{name}`"
    return f"`{name}`, which is not known to be exact and deterministic"
