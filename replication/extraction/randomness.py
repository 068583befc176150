"""Find the chance in a policy that does not come from `system.choose`."""

import ast
import linecache
import os
import sys
import warnings
from collections.abc import Iterator
from fractions import Fraction
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType

from replication.errors import UnsupportedPolicy, at_line, is_users_file
from replication.extraction import trusted
from replication.extraction.objects import contents, native_base
from replication.extraction.reach import CONSTRUCTORS, Reach
from replication.extraction.reached import Reached
from replication.extraction.set_order import ORDER_BLIND, callee, lists_a_set
from replication.extraction.source import Feature

_GENERATORS = ("random", "_random", "secrets", "uuid", "numpy.random", "scipy.stats")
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
        if is_definition and getattr(statement, "name", "") not in CONSTRUCTORS:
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


def hash_order(reach: Reach) -> str | None:
    """The line at which the hooks could depend on the order of a set of text or objects."""
    shown = reach.features.get(Feature.ITERATION, reach.features.get(Feature.FORMATTING))
    if shown is None:
        shown = next((reach.where(each) for each in _iterating_functions(reach)), None)
    if shown is None:
        return None
    # Under an order of the user's own, even `sorted` and `min` can meet ties.
    classes = (each.value for each in reach.found.values() if isinstance(each.value, type))
    has_ties = any(
        {"__lt__", "__gt__"} & vars(k).keys() for k in classes if not reach.is_library(k)
    )
    for reached, holder in reach.sets:
        is_exposed = has_ties or holder is None or holder in reach.exposed
        if is_exposed and not _has_fixed_order(reached.value, reach):
            return reach.where(reached) or shown
    for alias in filter(None, (reach.holds(set), reach.holds(frozenset))):
        if alias.name not in ("set", "frozenset") and alias.where:
            return alias.where
    if not (reach.sets or Feature.SET in reach.features):
        return None
    return reach.features.get(Feature.SET_OF_TEXT if has_ties else Feature.EXPOSED_SET)


def _iterating_functions(reach: Reach) -> Iterator[Reached]:
    """A library's function may iterate over what it is given, whatever the code calls it."""
    for found in reach.found.values():
        if trusted.is_trusted(found.value) and found.where:
            name = found.value.__name__
            is_blind = name in (*ORDER_BLIND, *_TAKE_NO_SETS) and found.name.endswith(name)
            if not is_blind and found.name != "self":
                yield found


def _has_fixed_order(value: object, reach: Reach) -> bool:
    if native_base(type(value)) is set and "pop" in reach.attributes:
        return False  # a set remembers where its last `pop` stopped
    return all(map(_hashes_alike_everywhere, contents(value).items))


def _hashes_alike_everywhere(value: object) -> bool:
    if type(value) in (tuple, frozenset):
        return all(map(_hashes_alike_everywhere, contents(value).items))
    return type(value) in (bool, int, Fraction)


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
    if (where := hash_order(reach)) is not None:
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
