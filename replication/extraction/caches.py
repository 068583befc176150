"""`functools.cache` is the one kind of hidden state that a hook may change.

An analysis empties each cache before each step, so it sees the function itself. A real run sees
the same, as long as results cannot change and equal arguments always get the same result.
"""

import gc
from typing import Any


def _storage(cache: Any) -> tuple[dict[Any, Any], list[Any], list[Any]]:
    """The cache's dictionary, with its references before and after that one."""
    held = gc.get_referents(cache)
    places = (n for n, each in enumerate(held) if type(each) is dict and each is not vars(cache))
    place = max(places)
    return held[place], held[:place], held[place + 1 :]


def cached_function(cache: Any) -> object:
    """The one that it really calls; `__wrapped__` is only a note."""
    _, _, after = _storage(cache)
    return after[0]


def entries(cache: Any) -> dict[Any, Any]:
    """Each key, which is an argument or a tuple of them, with its result."""
    table, before, _ = _storage(cache)
    if cache.cache_info().maxsize is None:
        return dict(table)
    # A cache of limited size keeps links in its dictionary, and lists each key before its result.
    keys, found, references = {id(key) for key in table}, {}, iter(before)
    for each in references:
        if id(each) in keys:
            keys.remove(id(each))
            found[each] = next(references)
    return found


def arguments(cache: Any, key: object) -> list[object]:
    """Leave out the cache's own marker, which stands before the named arguments."""
    _, _, own = _storage(cache)
    parts = key if type(key) is tuple else (key,)
    return [part for part in parts if not any(part is each for each in own[1:])]


def has_evicted(cache: Any) -> bool:
    _, misses, limit, size = cache.cache_info()
    return bool(limit) and size == limit and misses > size
