"""`numba.njit`, with a cache that is never a reason to fail and a compiler that loses no Ctrl-C."""

import signal
import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any

import numba
from numba.core import event


class Kernel:
    """A compiled function. It is compiled apart from its call, so that no call is made twice."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._uncached = self._jitted = numba.njit(function, nogil=True)
        with suppress(RuntimeError, OSError):  # nowhere to keep the cache
            self._jitted = numba.njit(function, nogil=True, cache=True)
        self._ready: set[tuple[Any, ...]] = set()

    def __call__(self, *arguments: Any) -> Any:
        types = tuple(map(numba.typeof, arguments))
        if types not in self._ready:
            is_main = threading.current_thread() is threading.main_thread()
            with _HeldSignals() if is_main else nullcontext():
                self._compile(types)
            self._ready.add(types)
        return self._jitted(*arguments)

    def _compile(self, types: tuple[Any, ...]) -> None:
        """A damaged cache can raise anything. An error in the function recurs in the last try."""
        with suppress(Exception):
            self._jitted.compile(types)
        if types not in self._jitted.signatures:
            with suppress(Exception):
                self._jitted.recompile()  # this starts the cache afresh
                self._jitted.compile(types)
        if types not in self._jitted.signatures:
            self._jitted, self._ready = self._uncached, set()
            self._jitted.compile(types)


class _HeldSignals(event.Listener):  # type: ignore[misc]
    """LLVM's callbacks swallow exceptions, so a signal waits for the compiler's next pass."""

    def __enter__(self) -> None:
        self._arrived: list[int] = []
        self._handlers: dict[int, Any] = {
            number: signal.signal(number, lambda number, _: self._arrived.append(number))
            for number in (signal.SIGINT, signal.SIGTERM)
            if callable(signal.getsignal(number))
        }
        event.register("numba:run_pass", self)

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:run_pass", self)
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        self.on_start(None)

    def on_start(self, _: object) -> None:
        while self._arrived and threading.current_thread() is threading.main_thread():
            number = self._arrived.pop()
            self._handlers[number](number, None)

    on_end = on_start
