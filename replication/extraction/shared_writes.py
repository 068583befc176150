"""Find code that could write to something that several policies share.

Watching a constructor run is not enough. One that fills a shared table only if it is empty changes
nothing once an instance exists, and then every later instance acts like that first one.
"""

import dis
from collections.abc import MutableMapping, MutableSequence, MutableSet
from itertools import pairwise
from types import FunctionType

from replication.errors import at_line
from replication.extraction.reach import Reach
from replication.extraction.source import nested
from replication.extraction.trusted import is_helper

_CONTAINERS = (MutableMapping, MutableSequence, MutableSet)
_MUTATORS = "add append appendleft clear extend insert pop remove setdefault setitem update".split()


def shared_write(reach: Reach) -> str | None:
    """Name the line of such a write outside `duration`. `reach` must start from the class alone."""
    values = [each.value for each in reach.found.values()]
    has_containers = any(issubclass(type(value), _CONTAINERS) for value in values)
    for function in values:
        if type(function) is not FunctionType or function.__name__ == "duration":
            continue
        if reach.is_library(function) or is_helper(function):
            continue
        for code in nested(function.__code__):
            steps = [step for step in dis.Bytecode(code) if step.opname != "EXTENDED_ARG"]
            for before, step in pairwise(steps):
                is_filling = step.opname == "STORE_SUBSCR" or (
                    step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval in _MUTATORS
                )
                if _binds_shared_name(function, before, step) or (has_containers and is_filling):
                    return at_line(code.co_filename, step.positions and step.positions.lineno)
    return None


def _binds_shared_name(
    function: FunctionType, before: dis.Instruction, step: dis.Instruction
) -> bool:
    if step.opname == "STORE_ATTR":  # `before` has loaded the object
        return before.opname in ("LOAD_GLOBAL", "LOAD_ATTR") or before.argval == "cls"
    if step.opname == "STORE_DEREF":
        return step.argval in function.__code__.co_freevars
    return step.opname == "STORE_GLOBAL"
