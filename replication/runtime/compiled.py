"""Numba, loaded only when a problem is large enough to repay its start-up."""

from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the function as machine code, which is made on its first call and kept on disk."""
    import numba

    kernel: Callable[..., Any] = numba.njit(function, nogil=True, cache=True)
    return kernel
