"""Check a function's syntax, and send all that could reach outside through a primitive.

`self.alpha` becomes `__get(self, "alpha")`, for example. The primitives are in `primitives.py`.
"""

import ast
import copy
import symtable
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType
from typing import Any, NoReturn

from replication.errors import Unsealable, at_line
from replication.sealing.allowed import SYNTAX
from replication.sealing.source import FunctionSource, source_of

PREFIX, OWN_CLASS = "__", "__class__"
_SPECIAL_ATTRIBUTES = ("__class__", "__name__", "__init__", "__post_init__", "__setattr__")
_NO_PARAMETERS = ast.arguments([], [], None, [], [], None, [])
_INSTEAD = {
    ast.Global: "keep memory in `system.state` or `system.shared`",
    ast.Nonlocal: "keep memory in `system.state` or `system.shared`",
    ast.Import: "import at the top of the file",
    ast.ImportFrom: "import at the top of the file",
    ast.ClassDef: "define the class at the top of the file",
    ast.MatchClass: "use `isinstance`",
}


@dataclass(frozen=True)
class Rewritten:
    """A function without its defaults. Every name that it does not bind itself is a global."""

    text: str
    tree: ast.Module = field(repr=False, compare=False)
    file: str = field(repr=False)
    outer_names: tuple[str, ...] = field(repr=False)
    attributes: frozenset[str] = field(repr=False)
    """Those that it reads, of whatever value."""

    @property
    def code(self) -> CodeType:
        return _compiled(self, self.tree.body[0].lineno)


@lru_cache(maxsize=4096)
def _compiled(function: Rewritten, line: int) -> CodeType:
    module = compile(function.tree, function.file, "exec", dont_inherit=True)
    return next(constant for constant in module.co_consts if type(constant) is CodeType)


@lru_cache(maxsize=4096)
def rewritten(code: CodeType, file: str) -> Rewritten:
    """Raise Unsealable, with the line, at any syntax that is not allowed."""
    source = source_of(code)
    rewriter = _Rewriter(source, file)
    tree = ast.fix_missing_locations(ast.Module([rewriter.outermost()], []))
    text = ast.unparse(tree)
    names = set(_global_names(symtable.symtable(text, file, "exec").get_children()))
    outer = sorted(name for name in names if not name.startswith(PREFIX) or name == OWN_CLASS)
    return Rewritten(text, tree, file, tuple(outer), frozenset(rewriter.attributes))


def _global_names(scopes: list[symtable.SymbolTable]) -> Iterator[str]:
    for scope in scopes:
        yield from (symbol.get_name() for symbol in scope.get_symbols() if symbol.is_global())
        yield from _global_names(scope.get_children())


def _name(name: str, context: type[ast.expr_context] = ast.Load) -> ast.Name:
    return ast.Name(PREFIX + name, context())


def _call(primitive: str, *arguments: ast.expr | str | int) -> ast.Call:
    nodes = [each if isinstance(each, ast.expr) else ast.Constant(each) for each in arguments]
    return ast.Call(_name(primitive), nodes, [])


class _Rewriter(ast.NodeTransformer):
    def __init__(self, source: FunctionSource, file: str) -> None:
        self._source, self._file = source, file
        self._line = source.definition.lineno
        self.attributes: set[str] = set()

    def outermost(self) -> ast.stmt:
        """Its decorators and defaults have been evaluated already."""
        definition = copy.deepcopy(self._source.definition)
        definition.args.defaults = []
        definition.args.kw_defaults = [None] * len(definition.args.kwonlyargs)
        if isinstance(definition, ast.Lambda):
            return ast.copy_location(ast.Expr(self.visit(definition)), definition)
        definition.decorator_list, definition.returns = [], None
        self.generic_visit(definition)
        return definition

    def visit(self, node: ast.AST) -> Any:
        self._line = getattr(node, "lineno", self._line)
        if not isinstance(node, SYNTAX):
            instead = _INSTEAD.get(type(node), "do that in the constructor, or leave it out")
            self._refuse(f"the syntax `{type(node).__name__}`", instead)
        for key in ("id", "arg", "name"):
            if (name := getattr(node, key, None) or "").startswith(PREFIX):
                self._refuse(f"the name `{name}`", "use a name without `__`")
        result = super().visit(node)
        for each in result if isinstance(result, list) else [result]:
            ast.copy_location(each, node)
        return result

    def _refuse(self, what: str, instead: str) -> NoReturn:
        raise Unsealable(f"it uses {what}{at_line(self._file, self._line)}; {instead}")

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.arg:
        return ast.arg(node.arg)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        return self.visit(ast.Assign([node.target], node.value)) if node.value else ast.Pass()

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        owner, name = self.visit(node.value), self._attribute(node)
        if isinstance(node.ctx, ast.Load):
            self.attributes.add(name)
            return _call("get", owner, name)
        return ast.Attribute(_call("assignable", owner, name), name, node.ctx)

    def _attribute(self, node: ast.Attribute) -> str:
        name, enclosing = node.attr, self._source.enclosing_class
        if name.startswith("_") and name.endswith("_") and name not in _SPECIAL_ATTRIBUTES:
            self._refuse(f"the special attribute `{name}`", "use an ordinary one")
        is_private = name.startswith("__") and not name.endswith("__")
        return f"_{enclosing.lstrip('_')}{name}" if is_private and enclosing else name

    def visit_Subscript(self, node: ast.Subscript) -> ast.Subscript:
        self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load):
            node.value = _call("changeable", node.value)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        """`a[k] += 1` can change both `a` and `a[k]`, and evaluates `a` and `k` once."""
        target, steps = node.target, list[ast.stmt]()
        read: ast.expr
        if isinstance(target, ast.Name):
            read = self.visit(ast.Name(target.id, ast.Load()))
        else:
            steps.append(ast.Assign([_name("owner", ast.Store)], self.visit(target.value)))
            owner = _name("owner")
        if isinstance(target, ast.Attribute):
            self.attributes.add(name := self._attribute(target))
            read = _call("get", owner, name)
            target = ast.Attribute(_call("assignable", owner, name), name, ast.Store())
        elif isinstance(target, ast.Subscript):
            key = ast.Subscript(_name("keys"), self.visit(target.slice), ast.Load())
            steps.append(ast.Assign([_name("key", ast.Store)], key))
            read = ast.Subscript(owner, _name("key"), ast.Load())
            target = ast.Subscript(_call("changeable", owner), _name("key"), ast.Store())
        updated = _call("updated", type(node.op).__name__, read, self.visit(node.value))
        return [*steps, ast.Assign([target], updated)]

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        if not any(isinstance(each, ast.Is | ast.IsNot) for each in node.ops):
            return node
        if len(node.ops) > 1:
            self._refuse("`is` in a chain of comparisons", "join them with `and`")
        is_same = _call("is", node.left, node.comparators[0])
        return is_same if isinstance(node.ops[0], ast.Is) else ast.UnaryOp(ast.Not(), is_same)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        return _call("modulo", node.left, node.right) if isinstance(node.op, ast.Mod) else node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        parameters = self._source.definition.args
        if ast.unparse(node) == "super()" and (own := [*parameters.posonlyargs, *parameters.args]):
            node.args = [ast.Name(OWN_CLASS, ast.Load()), ast.Name(own[0].arg, ast.Load())]
        return node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.Call:
        return _call("joined", *map(self.visit, node.values))

    def visit_FormattedValue(self, node: ast.FormattedValue) -> ast.Call:
        specification = self.visit(node.format_spec) if node.format_spec else ""
        return _call("formatted", self.visit(node.value), node.conversion, specification)

    def visit_Set(self, node: ast.Set) -> ast.Call:
        return _call("set", self.visit(ast.List(node.elts, ast.Load())))

    def visit_SetComp(self, node: ast.SetComp) -> ast.Call:
        return _call("set", self.visit(ast.ListComp(node.elt, node.generators)))

    def visit_Match(self, node: ast.Match) -> list[ast.stmt]:
        """A pattern has no room for a call, so a value such as `Mode.ON` is read by a function."""
        values: list[ast.expr] = []
        for pattern in (each for case in node.cases for each in ast.walk(case.pattern)):
            if isinstance(pattern, ast.MatchValue) and isinstance(pattern.value, ast.Attribute):
                values.append(ast.Lambda(_NO_PARAMETERS, self.visit(pattern.value)))
                pattern.value = ast.Attribute(_name("cases"), f"at{len(values) - 1}", ast.Load())
        self.generic_visit(node)
        return [ast.Assign([_name("cases", ast.Store)], _call("numbered", *values)), node]

    def visit_MatchValue(self, node: ast.MatchValue) -> ast.MatchValue:
        return node

    def visit_Try(self, node: ast.Try) -> ast.AST:
        if node.finalbody:
            self._refuse("`finally`", "put its lines after the `try`")
        return self.generic_visit(node)

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        self.generic_visit(node)
        node.type = _call("catchable", node.type or ast.Constant(None))
        return node

    def visit_While(self, node: ast.While) -> ast.AST:
        return self._counted(node)

    def visit_For(self, node: ast.For) -> ast.AST:
        return self._counted(node)

    def _counted(self, loop: ast.While | ast.For) -> ast.AST:
        self.generic_visit(loop)
        loop.body.insert(0, ast.Expr(_call("lap")))
        return loop

    def visit_comprehension(self, node: ast.comprehension) -> ast.AST:
        self.generic_visit(node)
        node.ifs.insert(0, _call("lap"))
        return node
