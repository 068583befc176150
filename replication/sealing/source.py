"""The syntax tree of a live function."""

import __future__

import ast
import inspect
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

from replication.errors import Unsealable, at_line

Definition = ast.FunctionDef | ast.Lambda


class FunctionSource(NamedTuple):
    definition: Definition
    enclosing_class: str | None
    """It decides what a private name such as `self.__limit` means."""


def source_of(code: CodeType) -> FunctionSource:
    """Find the definition that compiles to this very code."""
    try:
        text = "".join(inspect.findsource(code)[0])
        statements = _parsed(text).body
    except (OSError, SyntaxError):
        raise Unsealable(
            f"the source of `{code.co_qualname}` cannot be found; define it in a file or a notebook"
        ) from None
    flags = code.co_flags & __future__.annotations.compiler_flag
    for index, statement in enumerate(statements):
        if not _first_line(statement) <= code.co_firstlineno <= (statement.end_lineno or 0):
            continue
        # A notebook compiles each statement apart, and the code can differ from a file's.
        if any(code in _compiled(text, part, flags) for part in (None, index)):
            found = [each for each in _sources(statement, None) if _defines(each.definition, code)]
            if len(found) == 1 or (found and _spans(code)):
                return found[-1]  # the innermost
    where = at_line(code.co_filename, code.co_firstlineno)
    raise Unsealable(
        f"`{code.co_qualname}` is not what its file says{where}; if the file was edited, load it "
        "again. Keep a policy that has `assert` out of a test file, which pytest rewrites"
    )


@lru_cache(maxsize=64)
def _parsed(text: str) -> ast.Module:
    return ast.parse(text)


@lru_cache(maxsize=256)
def _compiled(text: str, statement: int | None, flags: int) -> list[CodeType]:
    """All the code in a file, or in one of its statements."""
    body = _parsed(text).body
    module = ast.Module(body if statement is None else [body[statement]], [])
    flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    codes = [compile(module, "", "exec", flags, dont_inherit=True)]
    for code in codes:
        codes += [constant for constant in code.co_consts if type(constant) is CodeType]
    return codes


def _sources(node: ast.AST, enclosing_class: str | None) -> Iterator[FunctionSource]:
    if isinstance(node, Definition):
        yield FunctionSource(node, enclosing_class)
    for child in ast.iter_child_nodes(node):
        yield from _sources(child, node.name if isinstance(node, ast.ClassDef) else enclosing_class)


def _defines(definition: Definition, code: CodeType) -> bool:
    if _first_line(definition) != code.co_firstlineno:
        return False
    if isinstance(definition, ast.FunctionDef):
        return definition.name == code.co_name
    body = definition.body  # several lambdas may share a line
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    is_within = all(start <= first and last <= end for first, last in _spans(code))
    return code.co_name == "<lambda>" and is_within


def _spans(code: CodeType) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Where the parts of the code start and end in its file."""
    return [
        ((line, column or 0), (end_line, end_column))
        for line, end_line, column, end_column in code.co_positions()
        if line and end_line and end_column
    ]


def _first_line(node: ast.stmt | ast.Lambda) -> int:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
