"""What `numba.njit` makes, with a compiler that loses no Ctrl-C and a cache that loads sooner."""

import signal
import threading
from contextlib import nullcontext
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher

_TESTED_NUMBA = (0, 68)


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


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def compile(self, signature: Any) -> Any:
        is_main = threading.current_thread() is threading.main_thread()
        with _HeldSignals() if is_main else nullcontext():
            return super().compile(signature)


class _BareCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first load its whole compiler and SciPy's BLAS, which takes half a second."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class InPlaceKernel(Kernel):
    """It needs nothing of Numba's runtime. Other versions of Numba load it in the usual way."""

    def enable_caching(self) -> None:
        if numba.version_info.short == _TESTED_NUMBA:
            self._cache = _BareCache(self.py_func)
        else:
            super().enable_caching()
