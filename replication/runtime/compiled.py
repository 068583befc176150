"""Numba, loaded only when a problem is large enough to repay its start-up."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any


@cache
def compiled(function: Callable[..., Any], *, allocates: bool = True) -> Any:
    from replication.runtime.dispatching import InPlaceKernel, Kernel

    options = {"nopython": True, "nogil": True} | ({} if allocates else {"_nrt": False})
    kernel = (Kernel if allocates else InPlaceKernel)(function, targetoptions=options)
    with suppress(RuntimeError):  # nowhere to keep the cache
        kernel.enable_caching()
    return kernel


def in_place(function: Callable[..., Any]) -> Any:
    """Compile a function that makes no array. It then counts no references, which slow calls."""
    return compiled(function, allocates=False)
