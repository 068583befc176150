"""What a function's code mentions.

Its code object lists the names, on every version of Python. Its source adds their roles and lines.
Where the source is missing or out of date, every name is taken to have every role.
"""

import ast
import importlib.util
import linecache
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType

_ALWAYS_ORDERED = {"sorted", "range", "items", "keys", "values"}
_IGNORE_ORDER = {"sorted", "min", "max", "any", "all", "sum", "set", "frozenset"}
_SHOW_ORDER = set(
    "iter list tuple zip enumerate map filter deque fromkeys extend join str repr reduce chain "
    "islice product pairwise accumulate combinations permutations cycle Counter".split()
)
_LOOK_UP_ERRORS = {"KeyError", "IndexError", "LookupError", "StopIteration", "ZeroDivisionError"}
BY_NAME = {"getattr": 1, "hasattr": 1, "attrgetter": 0, "methodcaller": 0}
"""These take an attribute's name, from this argument on."""
_INTERFACE = "server servers state shared now holders rates drop transfer choose hit within".split()


@dataclass
class Mentions:
    """The first line with each."""

    variables: dict[str, int] = field(default_factory=dict)
    paths: dict[tuple[str, ...], int] = field(default_factory=dict)
    """Each use of a variable, with the attributes that follow it: `a.b.c`."""
    attributes: dict[str, int] = field(default_factory=dict)
    imports: dict[str, int] = field(default_factory=dict)
    features: dict[str, int] = field(default_factory=dict)
    """`identity`, a comparison by `is`; `order`, which may show a set's; `pattern`; `float`;
    `catching`, a handler for more than failed look-ups; `computed`, an attribute's name that is."""
    harmless: set[str] = field(default_factory=set)
    """Names in the code that are none of these."""


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def mentions(code: CodeType) -> Mentions:
    names = {name for inner in nested(code) for name in inner.co_names} | set(code.co_freevars)
    source = "".join(linecache.getlines(code.co_filename))
    definitions = _definitions(source).get(_outline(code), [])
    found = Mentions()
    for definition in definitions:
        _read(definition, found)
    if not definitions:
        found.features = dict.fromkeys(("identity", "order"), code.co_firstlineno)
        if any(inner.co_exceptiontable for inner in nested(code)):
            found.features["catching"] = code.co_firstlineno
        if names & BY_NAME.keys():
            found.features["computed"] = code.co_firstlineno
        for name in sorted(names.difference(_INTERFACE)):
            if _is_module(name):
                found.imports[name] = code.co_firstlineno
    names -= {"__class__"} - {name for inner in nested(code) for name in inner.co_names}  # super()
    names -= found.harmless - {*found.variables}
    placed = {*found.variables, *found.attributes, *(definitions and found.imports)}
    for name in sorted(names - placed):  # so that every process walks in one order
        found.variables[name] = found.attributes[name] = found.paths[name,] = code.co_firstlineno
    if names & {"is_", "is_not"}:
        found.features.setdefault("identity", code.co_firstlineno)
    found.variables = {name: line for name, line in found.variables.items() if name in names}
    return found


def _is_module(name: str) -> bool:
    try:
        return bool(name) and importlib.util.find_spec(name.partition(".")[0]) is not None
    except ValueError:
        return True


def _outline(code: CodeType) -> object:
    """Enough to tell whether a source is still the one that was compiled."""
    spans = {span for inner in nested(code) for span in inner.co_positions()}
    return code.co_name, code.co_firstlineno, code.co_names, frozenset(spans)


@lru_cache(maxsize=64)
def _definitions(source: str) -> dict[object, list[ast.AST]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
            module = compile(tree, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    except (SyntaxError, ValueError):
        return {}
    starting: dict[int, list[ast.AST]] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
            first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
            starting.setdefault(first, []).append(node)
    return {_outline(code): starting.get(code.co_firstlineno, []) for code in nested(module)}


def _read(definition: ast.AST, found: Mentions) -> None:
    harmless: set[ast.AST] = set()
    following: dict[ast.AST, tuple[str, ...]] = {}
    for node in ast.walk(definition):
        line = getattr(node, "lineno", 0)
        if isinstance(node, ast.Call) and (literal := _literal_names(node)):
            found.attributes = dict.fromkeys(literal, line) | found.attributes
            harmless.add(node.func)
        if isinstance(node, ast.Name):
            found.variables.setdefault(node.id, line)
            found.paths.setdefault((node.id, *following.get(node, ())), line)
        elif isinstance(node, ast.Attribute):
            if ast.unparse(node) == "self.__class__" and following.get(node) == ("__name__",):
                found.harmless.add(node.attr)
            else:
                found.attributes.setdefault(node.attr, line)
            following[node.value] = (node.attr, *following.get(node, ()))
        elif isinstance(node, ast.Import):
            found.imports |= {alias.name: line for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found.imports["." * node.level + (node.module or "")] = line
            found.attributes |= {alias.name: line for alias in node.names}
        elif isinstance(node, ast.Call) and _callee(node) in _IGNORE_ORDER and not _has_key(node):
            harmless.update(node.args)
        if node not in harmless and (feature := _feature(node)):
            found.features.setdefault(feature, line)


def _feature(node: ast.AST) -> str | None:
    match node:
        case ast.Constant(float()):
            return "float"
        case ast.Name(name) | ast.Attribute(attr=name) if name in BY_NAME:
            return "computed"
        case ast.Try(handlers=handlers) | ast.TryStar(handlers=handlers):
            caught = [getattr(each.type, "elts", [each.type]) for each in handlers]
            kinds = {getattr(kind, "id", None) for group in caught for kind in group}
            return None if kinds <= _LOOK_UP_ERRORS else "catching"
        case ast.MatchClass():
            return "pattern"
        case ast.Compare(left, operators, others):
            sides = zip(operators, [left, *others], others, strict=False)
            for operator, *pair in sides:
                if isinstance(operator, ast.Is | ast.IsNot) and not any(map(_is_unique, pair)):
                    return "identity"
        case ast.For(iter=source) | ast.Starred(source) | ast.YieldFrom(source):
            return None if _is_ordered(source) else "order"
        case ast.Assign([ast.Tuple() | ast.List()], source):
            return None if _is_ordered(source) else "order"
        case ast.GeneratorExp(_, loops) | ast.ListComp(_, loops) | ast.DictComp(generators=loops):
            return None if all(_is_ordered(loop.iter) for loop in loops) else "order"
        case ast.Call(args=[]) if _callee(node) == "pop":
            return "order"
        case ast.Call(args=arguments) if _callee(node) in _SHOW_ORDER or _has_key(node):
            return None if all(map(_is_ordered, arguments)) else "order"
    return None


def _literal_names(call: ast.Call) -> list[str]:
    """The attributes that a call such as `getattr` takes, if they are written out."""
    if (first := BY_NAME.get(_callee(call))) is None:
        return []
    named = call.args if _callee(call) == "attrgetter" else call.args[first : first + 1]
    texts = [each.value for each in named if isinstance(each, ast.Constant)]
    is_plain = len(texts) == len(named) and ast.Starred not in map(type, call.args)
    return [part for text in texts for part in str(text).split(".")] if is_plain else []


def _is_unique(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and any(node.value is v for v in (None, True, False))


def _is_ordered(node: ast.expr) -> bool:
    if isinstance(node, ast.Attribute):
        return ast.unparse(node) in ("system.servers", "system.holders", "system.untimed")
    if isinstance(node, ast.Call):
        return _callee(node) in _ALWAYS_ORDERED
    return isinstance(node, ast.Tuple | ast.List | ast.Constant)


def _callee(call: ast.Call) -> str:
    return str(getattr(call.func, "id", None) or getattr(call.func, "attr", ""))


def _has_key(call: ast.Call) -> bool:
    return any(keyword.arg == "key" for keyword in call.keywords)
