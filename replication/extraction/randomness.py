"""Find the chance in a policy that does not come from `system.choose`."""

import ast
import dataclasses
import linecache
import os
import sys
import warnings
from collections.abc import ItemsView, Iterator, KeysView
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType

from replication.errors import UnsupportedPolicy, at_line, is_users_file
from replication.extraction import trusted
from replication.extraction.reach import CONSTRUCTORS, Reach
from replication.extraction.reached import Reached
from replication.extraction.set_order import ORDER_BLIND, callee, lists_a_set
from replication.extraction.source import Feature
from replication.extraction.tracing import has_fixed_order

_GENERATORS = ("random", "_random", "secrets", "uuid", "numpy.random", "scipy.stats")
_SET_CHANGES = {"add", "update", "pop", "discard", "remove", "clear", "symmetric_difference_update"}
_TAKE_NO_SETS = ("Fraction", "abs", "int", "print", "range", "round", "super", "warn", "replace")


def module_of(value: object) -> str:
    """The module that a function, a class or an instance says that it comes from."""
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, MethodType | BuiltinFunctionType) and value.__self__ is not None:
        return module_of(value.__self__)
    named = isinstance(value, type | FunctionType | BuiltinFunctionType)
    return getattr(value if named else type(value), "__module__", None) or ""


def is_generator(value: object) -> bool:
    """This only chooses the words of a refusal: the audit trusts none of these anyway."""
    packages = tuple(f"{package}." for package in _GENERATORS)
    return value is os.urandom or f"{module_of(value)}.".startswith(packages)


def stray_chance(reach: Reach) -> str | None:
    """Name a source of randomness in the hooks, with its line."""
    found = next((each for each in reach.found.values() if is_generator(each.value)), None)
    return f"`{found.name}`{reach.where(found)}" if found else None


def unseeded_constructor(policy: object) -> str | None:
    """A policy that draws while it is made is a randomized one, of which we see one outcome."""
    reach = Reach(policy, from_constructors=True)
    for found in reach.found.values():
        # The functions of `random` and `numpy.random` are methods of one hidden generator.
        is_method = callable(found.value) and hasattr(found.value, "__self__") and found.where
        if is_method and is_generator(found.value) and "seed" not in reach.attributes:
            return f"`{found.name}`{reach.where(found)}"
    return None


def warn_of_chance_in_set_up(policy: object) -> None:
    """What a module or a constructor has made is a constant here, but another one next time."""
    for kind in type(policy).__mro__:
        file = getattr(sys.modules.get(kind.__module__), "__file__", None) or ""
        if file and is_users_file(file) and (line := _chance_in_set_up(kind, file)):
            warnings.warn(
                f"the set-up of {type(policy).__name__} may differ from run to run"
                f"{at_line(file, line)}, so a verdict holds only for this outcome of it; sort the "
                "set, or draw with `system.choose`",
                stacklevel=2,
            )
            return


def _chance_in_set_up(kind: type, file: str) -> int | None:
    """The line at which the module or the class's constructor lists a set or draws unseeded."""
    source = "".join(linecache.getlines(file))
    try:
        statements = ast.parse(source).body
    except (SyntaxError, ValueError):
        return None
    for definition in [each for each in statements if isinstance(each, ast.ClassDef)]:
        if definition.name == kind.__name__:
            statements += definition.body
    for statement in statements:
        is_definition = isinstance(statement, ast.FunctionDef | ast.ClassDef)
        decorators = map(ast.unparse, getattr(statement, "decorator_list", []))
        runs_once = any(each.endswith("cached_property") for each in decorators)
        if is_definition and not (runs_once or getattr(statement, "name", "") in CONSTRUCTORS):
            continue
        for node in ast.walk(statement):
            if lists_a_set(node) or (_draws_unseeded(node) and "seed(" not in source):
                return getattr(node, "lineno", statement.lineno)
    return None


def _draws_unseeded(node: ast.AST) -> bool:
    if not isinstance(node, ast.Call):
        return False
    if callee(node) in ("Random", "default_rng", "RandomState"):
        return not (node.args or node.keywords)
    return ast.unparse(node.func).split(".")[-2:-1] == ["random"]


def sees_order_of_old_sets(reach: Reach) -> str | None:
    """The line at which the hooks could see the order of a set of text that exists already."""
    if (shown := _first_iteration(reach)) is None:
        return None
    for reached in _exposed_sets(reach):
        # A set that is changed, and changed back, still remembers some of that in its order.
        may_change = isinstance(reached.value, set) and reach.attributes.keys() & _SET_CHANGES
        if may_change:
            return shown
        if not has_fixed_order(reached.value):
            return reach.where(reached) or shown
    if _has_ties(reach) and Feature.SET_OF_TEXT in reach.features:
        return reach.features[Feature.SET_OF_TEXT]
    return reach.features.get(Feature.EXPOSED_SET_OF_TEXT)


def may_see_order_of_new_sets(reach: Reach) -> str | None:
    """The line at which the hooks could see the order of any set that they make."""
    if (shown := _first_iteration(reach)) is None:
        return None
    for value, _, where in reach.found.values():
        is_view = isinstance(value, KeysView | ItemsView)
        makes_views = callable(value) and getattr(value, "__name__", "") in ("keys", "items")
        if is_view or makes_views:
            return where or shown
    if reach.has_set_factory or _exposed_sets(reach):
        return shown
    return reach.features.get(Feature.SET if _has_ties(reach) else Feature.EXPOSED_SET)


def _first_iteration(reach: Reach) -> str | None:
    for feature in (Feature.ITERATION, Feature.FORMATTING):
        if feature in reach.features:
            return reach.features[feature]
    return next((reach.where(each) for each in _iterating_functions(reach)), None)


def _exposed_sets(reach: Reach) -> list[Reached]:
    """Those that are not only asked what they hold."""
    shows_all = _has_ties(reach) or reach.holds(dataclasses.asdict, dataclasses.astuple)
    return [
        reached
        for reached, holder in reach.sets
        if shows_all or holder is None or holder in reach.exposed
    ]


def _has_ties(reach: Reach) -> bool:
    """Under a partial order, as of sets or of a user's class, even `min` shows a set's order."""
    has_inner_sets = reach.holds(frozenset) or any(holder is None for _, holder in reach.sets)
    if has_inner_sets and reach.holds(min, max, sorted):
        return True
    classes = (each.value for each in reach.found.values() if isinstance(each.value, type))
    own = (kind for kind in classes if not reach.is_library(kind))
    return any(name in vars(kind) for kind in own for name in ("__lt__", "__gt__"))


def _iterating_functions(reach: Reach) -> Iterator[Reached]:
    """A library's function may iterate over what it is given, whatever the code calls it."""
    for found in reach.found.values():
        if trusted.is_trusted(found.value) and found.where:
            name = found.value.__name__
            is_blind = name in (*ORDER_BLIND, *_TAKE_NO_SETS) and found.name.endswith(name)
            if not is_blind and found.name != "self":
                yield found


def warn_of_stray_chance(policy: object) -> None:
    """For a plain run, which does what Python does, but whose cost may then not repeat."""
    reach, name = Reach(policy), type(policy).__name__
    if source := stray_chance(reach):
        warnings.warn(
            f"{name} draws at random through {source}, so no seed repeats its cost, and its "
            "expectation is unknown; draw with `system.choose` instead, as in "
            "system.choose({value: weight})",
            stacklevel=2,
        )
    if (where := sees_order_of_old_sets(reach)) is not None:
        warnings.warn(
            f"{name} may depend on the order of a set{where}, which changes with Python's hash "
            "seed, so its cost may differ from run to run; use a tuple or sorted() instead",
            stacklevel=2,
        )


def refuse_chance(policy: object, draws: int = 0) -> None:
    """For an adversary that watches the policy. Call it first, and then with the run's `draws`."""
    if source := "`system.choose`" if draws else stray_chance(Reach(policy)):
        raise UnsupportedPolicy(
            f"{type(policy).__name__} draws at random, through {source}. This adversary reacts to "
            "one run, and its instance says nothing of other draws; it proves a bound for "
            "deterministic policies only. For a randomized policy that draws with "
            "`system.choose`, `replicheck ratio` finds the worst instance"
        )
