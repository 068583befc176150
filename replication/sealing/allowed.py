"""All that a sealed hook may use. The manual shows the names, and points here for the methods.

Each entry is deterministic, keeps no state, and finds no object that it was not given.
"""

import ast
import builtins
from collections import Counter, OrderedDict, defaultdict, deque
from fractions import Fraction
from importlib import import_module
from types import MappingProxyType

from replication.sealing.containers import SET_CHANGES, SET_METHODS, FrozenSet, MutableSet
from replication.sealing.text import LOG_METHODS
from replication.system import Arrival, System

SYNTAX = (
    *(ast.FunctionDef, ast.Lambda, ast.arguments, ast.arg, ast.Return, ast.Yield, ast.YieldFrom),
    *(ast.Expr, ast.Pass, ast.Assign, ast.AugAssign, ast.AnnAssign, ast.NamedExpr, ast.Delete),
    *(ast.If, ast.IfExp, ast.For, ast.While, ast.Break, ast.Continue),
    *(ast.Assert, ast.Raise, ast.Try, ast.ExceptHandler),
    *(ast.Match, ast.match_case, ast.MatchValue, ast.MatchSingleton, ast.MatchSequence),
    *(ast.MatchAs, ast.MatchOr),
    *(ast.BoolOp, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call, ast.keyword, ast.Starred),
    *(ast.Name, ast.Constant, ast.JoinedStr, ast.FormattedValue, ast.Attribute, ast.Subscript),
    *(ast.Slice, ast.Tuple, ast.List, ast.Dict, ast.Set),
    *(ast.ListComp, ast.DictComp, ast.SetComp, ast.GeneratorExp, ast.comprehension),
    *(ast.boolop, ast.operator, ast.unaryop, ast.cmpop, ast.expr_context),
)

NAMES = {
    "builtins": "abs all any bool dict divmod enumerate filter float frozenset int isinstance iter "
    "len list map max min next object pow print range repr reversed round set sorted str sum "
    "super tuple type zip NotImplemented",
    "bisect": "bisect_left bisect_right",
    "collections": "Counter OrderedDict defaultdict deque",
    "dataclasses": "replace",
    "enum": "Enum Flag IntEnum IntFlag StrEnum",
    "fractions": "Fraction",
    "functools": "partial reduce",
    "itertools": "accumulate chain combinations dropwhile groupby islice pairwise permutations "
    "product takewhile zip_longest",
    "logging": f"getLogger {' '.join(LOG_METHODS)}",
    "math": "ceil comb exp factorial floor gcd isfinite isinf isqrt lcm log log2 perm prod sqrt "
    "trunc",
    "numbers": "Integral Number Rational Real",
    "operator": "add eq ge gt itemgetter le lt mul ne neg sub truediv",
    "statistics": "mean median median_high median_low",
    "warnings": "warn",
    "replication.errors": "InputError PolicyError",
    "replication.exact": "exact non_negative positive proportion whole",
    "replication.system": "Arrival",
}
ERRORS = {
    f"builtins.{name}": kind
    for name, kind in vars(builtins).items()
    if isinstance(kind, type) and issubclass(kind, Exception)
}
LISTED: dict[str, object] = ERRORS | {
    f"{module}.{name}": getattr(import_module(module), name)
    for module, names in NAMES.items()
    for name in names.split()
}

CATCHABLE = (AssertionError, LookupError, StopIteration, ValueError, ZeroDivisionError)
"""With their subclasses. Any other error could come from the seal, and not from the policy."""

_LOOKUPS = "copy get items keys values"
_METHODS = {
    System: "cancel_timer choose drop holders now rates servers set_timer shared state transfer "
    "transfer_cost untimed",
    Arrival: "came_within hit server within",
    Fraction: "as_integer_ratio denominator limit_denominator numerator",
    int: "as_integer_ratio bit_count bit_length denominator numerator",
    bool: "as_integer_ratio denominator numerator",
    str: "count endswith find format index isalpha isdigit join lower lstrip partition "
    "removeprefix removesuffix replace rstrip split startswith strip upper",
    range: "count index start stop",
    tuple: "count index",
    list: "copy count index",
    deque: "copy count index maxlen",
    dict: _LOOKUPS,
    OrderedDict: _LOOKUPS,
    defaultdict: _LOOKUPS,
    MappingProxyType: _LOOKUPS,
    Counter: f"{_LOOKUPS} most_common total",
    FrozenSet: " ".join(SET_METHODS),
    MutableSet: " ".join(SET_METHODS),
}
READING = {kind: frozenset(names.split()) for kind, names in _METHODS.items()}
"""The attributes of values that are not the user's. None of these changes its value."""
CHANGING = frozenset(
    "append appendleft extend insert move_to_end pop popitem popleft reverse rotate setdefault "
    "sort subtract".split()
).union(SET_CHANGES)
"""The methods of a container that a hook may call only if it may change that container."""
