"""A description of all that a policy's hooks can reach, which is the same for a faithful copy.

A worker process has only a copy of the policy, so its outline must equal the caller's.
"""

from types import FunctionType

from replication.extraction.objects import (
    ATOMS,
    Binding,
    contents,
    is_dunder,
    is_stateless_descriptor,
    native_base,
)
from replication.extraction.output import quietly
from replication.extraction.reach import Reach
from replication.extraction.source import Feature
from replication.extraction.tracing import has_fixed_order

_DEPTH = 3


def outline(policy: object) -> list[str]:
    """One line for each variable, with its value, and for each object, with what it holds."""
    with quietly():
        reach = Reach(policy)
        variables = [each.value for each in reach.watched.values() if type(each.value) is Binding]
        lines = [f"{v.name} = {_words(v.namespace.get(v.name), reach, _DEPTH)}" for v in variables]
        objects = [_words(each.value, reach, _DEPTH) for each in reach.found.values()]
    if Feature.IDENTITY not in reach.features:  # then equal values count as one
        objects = list(set(objects))
    return sorted(lines + objects)


def _words(value: object, reach: Reach, depth: int) -> str:
    kind = type(value)
    if type(value) is int and value.bit_length() > 999:
        return hex(value)  # `repr` refuses huge numbers
    if kind in ATOMS:
        return repr(value)
    title = f"a {kind.__name__}"
    if isinstance(value, FunctionType):
        title = f"the function {value.__name__} of line {value.__code__.co_firstlineno}"
    elif isinstance(value, type):
        title = value.__name__
    owner = value if isinstance(value, type | FunctionType) else kind
    if not depth or id(value) not in reach.found:
        return title
    held = contents(value)
    items = [_words(item, reach, depth - 1) for item in held.items]
    if native_base(kind) in (set, frozenset) and not has_fixed_order(value):
        items.sort()  # the audit has made sure that nothing sees this order
    if not reach.is_library(owner) or kind.__name__ == "SimpleNamespace":
        named = [
            name
            for name, member in held.attributes.items()
            if name in reach.attributes and not (is_dunder(name) or is_stateless_descriptor(member))
        ]
        items += [f"{n}={_words(held.attributes[n], reach, depth - 1)}" for n in sorted(named)]
    return f"{title}({', '.join(items)})" if items else title
