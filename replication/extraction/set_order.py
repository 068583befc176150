"""Whether a function could see the order of a set: a small, cautious escape analysis.

Text and most objects hash differently in each process, so `{"short", "long"}.pop()` does too. A
set is harmless if it is only asked what it holds, as by `in`. `tracing` looks into the others.
"""

import ast
from collections.abc import Mapping

ORDER_BLIND = (
    "all",
    "any",
    "bool",
    "frozenset",
    "isinstance",
    "len",
    "max",
    "min",
    "set",
    "sorted",
)
"""Without a `key`, the results of these built-in functions do not show their argument's order."""
_ALWAYS_ORDERED = ("sorted", "range", "items", "keys", "values")
_ITERATING = (
    "iter list tuple zip enumerate map filter deque fromkeys extend join str repr reduce chain "
    "islice product pairwise accumulate combinations permutations cycle Counter"
).split()
_BLIND_METHODS = ("add", "update", "discard", "remove", "issubset", "issuperset", "isdisjoint")
_CONSUMING = (*ORDER_BLIND, "dict", "list", "tuple", "zip", "enumerate")
_NOT_ITERATING = (
    "set_timer cancel_timer drop transfer choose get append add discard remove index count union "
    "difference intersection issubset issuperset isdisjoint"
).split()
_SERVER_LISTS = ("servers", "holders", "untimed")
_COMPREHENSIONS = ast.GeneratorExp | ast.ListComp | ast.SetComp


def callee(call: ast.Call) -> str:
    return str(getattr(call.func, "id", None) or getattr(call.func, "attr", ""))


def shows_order(node: ast.AST, parent: ast.AST | None) -> bool:
    """Whether this iterates over something that could be a set, in a way that order can affect."""
    if isinstance(parent, ast.Call) and callee(parent) in (*ORDER_BLIND, "sum"):
        if isinstance(node, _COMPREHENSIONS) and not parent.keywords:
            return False
    match node:
        case ast.For(iter=source) | ast.Starred(source) | ast.YieldFrom(source):
            sources = [source]
        case ast.Assign(targets, source) if any(type(t) in (ast.Tuple, ast.List) for t in targets):
            sources = [source]
        case ast.GeneratorExp(_, loops) | ast.ListComp(_, loops) | ast.DictComp(generators=loops):
            sources = [loop.iter for loop in loops]
        case ast.Call(args=[]) if callee(node) == "pop":
            return True
        case ast.Call(args=arguments, keywords=keywords):
            has_key = any(keyword.arg == "key" for keyword in keywords)
            sources = arguments if has_key or callee(node) in _ITERATING else []
        case _:
            return False
    return not all(map(_is_ordered, sources))


def iterates(node: ast.AST) -> bool:
    """As `shows_order`, but with no benefit of the doubt: `min` has ties, and `any` stops early."""
    match node:
        case ast.For(target, source) | ast.comprehension(target, source):
            is_method_call = isinstance(source, ast.Call) and isinstance(source.func, ast.Attribute)
            return is_method_call or not (isinstance(target, ast.Name) and _is_ordered(source))
        case ast.AugAssign(op=ast.Add(), value=source):
            return not isinstance(source, ast.Constant)
        case ast.Assign([ast.Subscript(slice=ast.Slice())]):
            return True
        case ast.Tuple(parts, ast.Store()) | ast.List(parts, ast.Store()):
            return any(isinstance(part, ast.Tuple | ast.List) for part in parts)
        case ast.Call(ast.Name("min" | "max" | "sorted"), [source]):
            return not _is_ordered(source)
        case ast.Call(ast.Attribute(ast.Name("self"))):
            pass  # the policy's own method is read by itself
        case ast.Call(ast.Attribute(attr=method), [_, *_]) if method not in _NOT_ITERATING:
            return True
    return shows_order(node, None)


def lists_a_set(node: ast.AST) -> bool:
    """Whether this goes straight through a new set, as `list(set(names))` does."""
    match node:
        case ast.For(iter=source) | ast.comprehension(iter=source) | ast.Starred(source):
            sources = [source]
        case ast.Call(ast.Attribute(source, "pop"), []):
            sources = [source]
        case ast.Call(args=sources) if callee(node) in _ITERATING:
            pass
        case _:
            return False
    return any(
        isinstance(source, ast.Set | ast.SetComp)
        or (isinstance(source, ast.Call) and callee(source) in ("set", "frozenset"))
        for source in sources
    )


def _is_ordered(node: ast.expr) -> bool:
    match node:
        case ast.Attribute(ast.Name("system"), name):
            return name in _SERVER_LISTS
        case ast.Call():
            return callee(node) in _ALWAYS_ORDERED
    return isinstance(node, ast.Tuple | ast.List | ast.Constant)


def spells_out_text(node: ast.AST) -> bool:
    """Python may make such a set when it compiles the function, and then no tracer sees it made."""
    if not isinstance(node, ast.Set) or len(node.elts) < 2:
        return False
    constants = (each for each in ast.walk(node) if isinstance(each, ast.Constant))
    return any(not isinstance(each.value, int) for each in constants)


class SetUsage:
    """Answers questions about the expressions of one function."""

    def __init__(
        self, definition: ast.AST, parents: Mapping[ast.AST, ast.AST], local_names: set[str]
    ) -> None:
        self._parents, self._locals = parents, local_names
        self._uses: dict[str, list[ast.Name]] = {}
        for node in ast.walk(definition):
            if isinstance(node, ast.Name):
                self._uses.setdefault(node.id, []).append(node)

    def makes_set(self, node: ast.AST) -> bool:
        match node:
            case ast.Set() | ast.SetComp() | ast.Name("set" | "frozenset"):
                return True
            case ast.Attribute(attr="keys" | "items"):  # `-`, `&` and `|` make sets of these
                call = self._call_of(node)
                user = self._parents[call] if call else None
                if isinstance(user, ast.Call):
                    return callee(user) not in _CONSUMING
                return not isinstance(user, ast.For | ast.comprehension)
        return False

    def stays_hidden(self, node: ast.AST) -> bool:
        """Whether nothing sees the order of the set that this makes."""
        made = node if isinstance(node, ast.Set | ast.SetComp) else self._call_of(node)
        return made is not None and self.hides_order(made)

    def _call_of(self, node: ast.AST) -> ast.Call | None:
        parent = self._parents.get(node)
        return parent if isinstance(parent, ast.Call) and parent.func is node else None

    def hides_order(self, node: ast.AST, assumed: frozenset[str] = frozenset()) -> bool:
        """Whether the value of this expression is only asked what it holds."""
        if isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
            return not isinstance(self._parents[node], ast.AugAssign)
        match parent := self._parents.get(node):
            case ast.Compare() | ast.UnaryOp(ast.Not()) | ast.If() | ast.While() | ast.Assert():
                return True
            case ast.IfExp(test) if test is node:
                return True
            case ast.IfExp() | ast.BoolOp() | ast.BinOp(op=ast.BitAnd() | ast.BitOr() | ast.Sub()):
                return self.hides_order(parent, assumed)
            case ast.Call(ast.Name("set" | "frozenset")):
                return self.hides_order(parent, assumed)
            case ast.Call(ast.Name(name), [only], []) if name in ORDER_BLIND:
                return only is node and name not in self._locals
            case ast.Attribute(attr=name):
                return name in _BLIND_METHODS
            case ast.Assign([ast.Name(name)]) if name in self._locals:
                uses = [] if name in assumed else self._uses[name]
                return all(self.hides_order(use, assumed | {name}) for use in uses)
        return False
