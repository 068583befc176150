"""What a function's code mentions.

The code object lists the names, on every version of Python, and the source adds their roles and
lines. Where the source is missing or out of date, every name is taken to have every role.
"""

import ast
import dis
import importlib.util
import linecache
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from functools import lru_cache
from types import CodeType

from replication.extraction.set_order import (
    SetUsage,
    callee,
    iterates,
    shows_order,
    spells_out_text,
)

BY_NAME = {"getattr": 1, "hasattr": 1, "attrgetter": 0, "methodcaller": 0}
"""These functions take the name of an attribute, from this argument on."""
_GLOBAL_ACCESS = ("_GLOBAL", "_GLOBALS", "LOAD_NAME")  # how such instructions' names end
_FORMATTERS = ("format", "format_map")
_LOOK_UP_ERRORS = {"KeyError", "IndexError", "LookupError", "StopIteration", "ZeroDivisionError"}
_INTERFACE = "server servers state shared now holders rates drop transfer choose hit within".split()

Path = tuple[str, ...]
"""A variable and the attributes that follow it: `a.b.c` is ("a", "b", "c")."""


class Feature(StrEnum):
    """Something that code can do, and that an analysis must allow for."""

    CATCHING = "a handler for more than failed look-ups"
    COMPUTED_NAME = "an attribute whose name is computed"
    CONSTRUCTING = "a class that is found at run time"
    EXPOSED_SET = "a set that is not only asked what it holds"
    EXPOSED_SET_OF_TEXT = "such a set, written out with text in it"
    FORMATTING = "a value that is turned into text"
    IDENTITY = "a comparison by `is`"
    IDENTITY_OF_NUMBERS = "a comparison by `is` that two numbers could meet in"
    ITERATION = "anything that goes through a collection which could be a set"
    MODULO = "the operator %"
    ORDER = "an iteration that could show the order of a set"
    PATTERN = "a class pattern"
    SET = "a set"
    SET_OF_TEXT = "a set that is written out with text in it"
    TEMPLATE = "`format` on a text that is not written out in place"
    STORING = "an assignment to the policy's memory"


@dataclass
class Mentions:
    """Each dictionary gives the first line that has the key."""

    variables: dict[str, int] = field(default_factory=dict)
    paths: dict[Path, int] = field(default_factory=dict)
    attributes: dict[str, int] = field(default_factory=dict)
    imports: dict[str, int] = field(default_factory=dict)
    features: dict[Feature, int] = field(default_factory=dict)
    identity_tests: list[tuple[int, list[Path]]] = field(default_factory=list)
    """For each `is`: its line, and those of its operands that are not local variables."""
    exposed: set[str] = field(default_factory=set)
    """Variables and attributes whose value is used in a way that could show a set's order."""
    harmless: set[str] = field(default_factory=set)
    """Special names that are used only in a harmless way, as in `super().__init__`."""


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def mentions(code: CodeType) -> Mentions:
    source = "".join(linecache.getlines(code.co_filename))
    definitions = _definitions(source).get(_signature(code), [])
    names = {name for inner in nested(code) for name in inner.co_names}
    instructions = [each for inner in nested(code) for each in dis.get_instructions(inner)]
    variables = {each.argval for each in instructions if each.opname.endswith(_GLOBAL_ACCESS)}
    # `super()` makes `__class__` a free variable, although the code does not name it.
    variables |= set(code.co_freevars) - ({"__class__"} if "super" in names else set())
    found = Mentions()
    for definition in definitions:
        _SourceReader(definition, code, found).read()
    if definitions:
        placed = {*found.variables, *found.attributes, *found.imports, *found.harmless}
    else:
        placed = set()
        _assume_the_worst(code, names, {each.opname for each in instructions}, found)
    line = code.co_firstlineno
    for name in sorted(names - placed):  # sorted, so that every process walks in one order
        found.attributes[name] = line
    for name in sorted(variables.difference(found.variables)):
        found.variables[name] = found.paths[name,] = line
    found.exposed |= (names | variables) - placed
    if names & {"is_", "is_not"}:
        found.features.setdefault(Feature.IDENTITY, line)
        found.features.setdefault(Feature.IDENTITY_OF_NUMBERS, line)
    found.variables = {name: line for name, line in found.variables.items() if name in variables}
    return found


def format_attributes(text: str) -> list[str]:
    """The attributes that `str.format` could read, such as `now` for "{0.now}"."""
    return re.findall(r"\.(\w+)", text) if "{" in text else []


def _assume_the_worst(
    code: CodeType, names: set[str], operations: set[str], found: Mentions
) -> None:
    features = [Feature.IDENTITY, Feature.ORDER, Feature.ITERATION, Feature.FORMATTING]
    if "IS_OP" in operations:
        features.append(Feature.IDENTITY_OF_NUMBERS)
    if "type" in names:
        features.append(Feature.CONSTRUCTING)
    if "MATCH_CLASS" in operations or names & BY_NAME.keys():
        features.append(Feature.COMPUTED_NAME)
    if names.intersection(_FORMATTERS):
        features.append(Feature.TEMPLATE)
    if "BUILD_SET" in operations or names & {"set", "frozenset", "keys", "items"}:
        features += [Feature.SET, Feature.EXPOSED_SET]
    if any(type(each) is frozenset for inner in nested(code) for each in inner.co_consts):
        features.append(Feature.EXPOSED_SET_OF_TEXT)
    if any(inner.co_exceptiontable for inner in nested(code)):
        features.append(Feature.CATCHING)
    found.features = dict.fromkeys(features, code.co_firstlineno)
    for name in sorted(names.difference(_INTERFACE)):
        if "IMPORT_NAME" in operations and _is_module(name):
            found.imports[name] = code.co_firstlineno


def _is_module(name: str) -> bool:
    try:
        return bool(name) and importlib.util.find_spec(name.partition(".")[0]) is not None
    except ValueError:
        return True


def _signature(code: CodeType) -> object:
    """Enough to tell whether a source is still the one that was compiled."""
    spans = {span for inner in nested(code) for span in inner.co_positions()}
    return code.co_name, code.co_firstlineno, code.co_names, frozenset(spans)


@lru_cache(maxsize=64)
def _definitions(source: str) -> dict[object, list[ast.AST]]:
    """For each function that the source compiles to, the definitions that start on its line."""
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
    return {_signature(code): starting.get(code.co_firstlineno, []) for code in nested(module)}


class _SourceReader:
    """Adds what one definition mentions to `found`."""

    def __init__(self, definition: ast.AST, code: CodeType, found: Mentions) -> None:
        self._found = found
        # Its decorators and annotations ran when it was defined, so they do not count.
        body = getattr(definition, "body")  # noqa: B009
        roots = body if isinstance(body, list) else [body]
        self._nodes = [node for root in roots for node in ast.walk(root)]
        self._parents = {
            child: node for node in ast.walk(definition) for child in ast.iter_child_nodes(node)
        }
        self._locals = {n for inner in nested(code) for n in inner.co_varnames + inner.co_cellvars}
        self._sets = SetUsage(definition, self._parents, self._locals)

    def read(self) -> None:
        for node in self._nodes:
            line = getattr(node, "lineno", 0)
            self._read_names(node, line)
            for feature in self._features(node):
                self._found.features.setdefault(feature, line)

    def _read_names(self, node: ast.AST, line: int) -> None:
        found = self._found
        indirect: list[str] = []
        match node:
            case ast.Name(name):
                found.variables.setdefault(name, line)
                found.paths.setdefault((name, *self._attributes_after(node)), line)
                if not self._sets.hides_order(node):
                    found.exposed.add(name)
            case ast.Attribute(attr=name) if self._is_harmless(node):
                found.harmless.add(name)
            case ast.Attribute(attr=name):
                found.attributes.setdefault(name, line)
                if not self._sets.hides_order(node):
                    found.exposed.add(name)
            case ast.Import(aliases):
                found.imports |= {alias.name: line for alias in aliases}
            case ast.ImportFrom(module, aliases, level):
                found.imports["." * level + (module or "")] = line
                indirect = [alias.name for alias in aliases]
            case ast.AugAssign(op=ast.BitOr() | ast.BitXor() | ast.BitAnd()):
                indirect = ["update"]  # which is what these do to a set
            case ast.MatchClass(kwd_attrs=names):
                indirect = names
            case ast.Call(ast.Attribute(ast.Constant(str(text)), name)) if name in _FORMATTERS:
                indirect = format_attributes(text)
            case ast.Call():
                indirect = _literal_names(node)
            case ast.Compare():
                for pair in _identity_operands(node):
                    paths = filter(None, map(self._outer_path, pair))
                    found.identity_tests.append((line, list(paths)))
        for name in indirect:
            found.attributes.setdefault(name, line)
            found.exposed.add(name)

    def _features(self, node: ast.AST) -> Iterator[Feature]:
        parent = self._parents.get(node)
        if shows_order(node, parent):
            yield Feature.ORDER
        if iterates(node):
            yield Feature.ITERATION
        if self._sets.makes_set(node):
            is_exposed = not self._sets.stays_hidden(node)
            yield from [Feature.SET, Feature.EXPOSED_SET] if is_exposed else [Feature.SET]
            if spells_out_text(node):
                yield Feature.SET_OF_TEXT
                if is_exposed:
                    yield Feature.EXPOSED_SET_OF_TEXT
        match node:
            case ast.Name(name) | ast.Attribute(attr=name) if name in BY_NAME:
                call = self._parents[node]
                if not (isinstance(call, ast.Call) and call.func is node and _literal_names(call)):
                    yield Feature.COMPUTED_NAME
            case ast.Attribute(text, name) if name in _FORMATTERS:
                yield Feature.FORMATTING
                if not (isinstance(text, ast.Constant) and isinstance(parent, ast.Call)):
                    yield Feature.TEMPLATE
            case ast.Name("type") if not self._is_only_asked_for_a_name(node):
                yield Feature.CONSTRUCTING
            case ast.With():
                yield Feature.CATCHING
            case ast.Try(_, handlers, _, final) | ast.TryStar(_, handlers, _, final):
                yield Feature.FORMATTING  # an error's message can hold a repr
                if final or not all(map(_catches_only_look_ups, handlers)):
                    yield Feature.CATCHING
            case ast.FormattedValue():
                yield Feature.FORMATTING
            case ast.Mod():
                yield Feature.MODULO
            case ast.MatchClass():
                yield Feature.PATTERN
            case ast.Compare() if _identity_operands(node):
                yield Feature.IDENTITY
            case ast.Attribute(attr="shared", ctx=ast.Store()) | ast.Subscript(
                ast.Attribute(attr="state"), ctx=ast.Store()
            ):
                yield Feature.STORING

    def _attributes_after(self, node: ast.AST) -> Path:
        parent = self._parents[node]
        if isinstance(parent, ast.Attribute):
            return parent.attr, *self._attributes_after(parent)
        return ()

    def _outer_path(self, node: ast.expr) -> Path | None:
        match node:
            case ast.Name(name) if name not in self._locals:
                return (name,)
            case ast.Attribute(value, name) if path := self._outer_path(value):
                return *path, name
        return None

    def _is_harmless(self, node: ast.Attribute) -> bool:
        match node:
            case ast.Attribute(attr="__name__", ctx=ast.Load()):
                return True
            case ast.Attribute(ast.Name("self"), "__class__"):
                return self._attributes_after(node)[:1] not in [(), ("mro",)]
            case ast.Attribute(ast.Call(ast.Name("super"), []), "__init__"):
                return True
        return False

    def _is_only_asked_for_a_name(self, node: ast.AST) -> bool:
        call = self._parents[node]
        return isinstance(call, ast.Call) and self._attributes_after(call) == ("__name__",)


def _literal_names(call: ast.Call) -> list[str]:
    """The attributes that a call such as `getattr` takes, if they are written out."""
    if (first := BY_NAME.get(callee(call))) is None:
        return []
    named = call.args if callee(call) == "attrgetter" else call.args[first : first + 1]
    texts = [each.value for each in named if isinstance(each, ast.Constant)]
    if len(texts) < len(named) or any(isinstance(each, ast.Starred) for each in call.args):
        return []
    return [part for text in texts for part in str(text).split(".")]


def _identity_operands(comparison: ast.Compare) -> list[tuple[ast.expr, ast.expr]]:
    """Those of each `is`, unless one of them is None, True or False."""
    operands = [comparison.left, *comparison.comparators]
    return [
        (left, right)
        for operator, left, right in zip(comparison.ops, operands, operands[1:], strict=False)
        if isinstance(operator, ast.Is | ast.IsNot) and not any(map(_is_singleton, (left, right)))
    ]


def _is_singleton(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and type(node.value) in (bool, type(None))


def _catches_only_look_ups(handler: ast.ExceptHandler) -> bool:
    kinds = handler.type.elts if isinstance(handler.type, ast.Tuple) else [handler.type]
    return all(isinstance(kind, ast.Name) and kind.id in _LOOK_UP_ERRORS for kind in kinds)
