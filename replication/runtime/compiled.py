"""Numba, loaded only when a problem is large enough to repay its start-up."""

from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def compiled(function: Callable[..., Any]) -> Any:
    import numba

    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # nowhere to keep the cache
        return numba.njit(nogil=True)(function)
