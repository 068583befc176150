"""Find a cache through which one policy's parameter could reach another policy of its class.

That takes a result that can be changed, or arguments that are equal although they differ.
"""

import dataclasses
from collections.abc import Iterator
from types import MethodType
from typing import Any

from replication.extraction import caches
from replication.extraction.objects import ATOMS, CACHE, contents, is_immutable, parts
from replication.extraction.reach import Reach
from replication.extraction.reached import Reached
from replication.extraction.trusted import is_generated


def leaking_cache(reach: Reach) -> Reached | None:
    """Judge the entries that the caches hold now. `reach` must start from the class alone."""
    for reached in reach.found.values():
        if type(cache := reached.value) is CACHE:
            for key, result in caches.entries(cache).items():
                if _may_leak(caches.arguments(cache, key), result, reach):
                    return reached
    return None


def _may_leak(arguments: list[object], result: object, reach: Reach) -> bool:
    def is_shared(value: object) -> bool:
        """Such an object is watched, so it is the same for every policy."""
        return id(value) in reach.found

    compared = list(_leaves(tuple(arguments), as_compared=True))
    if any(type(each).__eq__ is object.__eq__ and not is_shared(each) for each in compared):
        return False  # no other policy has this argument
    return not all(map(is_shared, (*compared, *_leaves(result, as_compared=False))))


def _leaves(value: Any, *, as_compared: bool) -> Iterator[object]:
    """Yield what it holds, besides atoms and the immutable objects that hold the rest."""
    if type(value) is MethodType:
        yield value.__self__
    elif is_immutable(value) and (not as_compared or _compares_all_parts(value)):
        for part in parts(contents(value)):
            yield from _leaves(part, as_compared=as_compared)
    elif type(value) not in ATOMS:
        yield value


def _compares_all_parts(value: Any) -> bool:
    equality: Any = type(value).__eq__
    if not dataclasses.is_dataclass(value):
        return equality in (tuple.__eq__, frozenset.__eq__)
    compared = {field.name for field in dataclasses.fields(value) if field.compare}
    is_plain = "__eq__" in vars(type(value)) and hasattr(equality, "__code__")
    return is_plain and is_generated(equality) and compared >= contents(value).attributes.keys()
