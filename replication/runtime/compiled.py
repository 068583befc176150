"""Numba, loaded only when a problem is large enough to repay its start-up."""

from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def compiled(function: Callable[..., Any], *, allocates: bool = True) -> Any:
    import numba

    options = {"nogil": True} | ({} if allocates else {"_nrt": False})
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # nowhere to keep the cache
        return numba.njit(**options)(function)


def in_place(function: Callable[..., Any]) -> Any:
    """Compile a function that makes no array. It then counts no references, which slow calls."""
    return compiled(function, allocates=False)
