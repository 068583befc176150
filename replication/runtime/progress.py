"""A progress bar on standard error, if the command line asked for it and that is a terminal."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_drawing_process: int | None = None


def enable() -> None:
    """Let this process draw progress bars, if standard error is a terminal."""
    global _drawing_process
    _drawing_process = os.getpid() if sys.stderr.isatty() else None


@contextmanager
def progress(title: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the amount done. Nested bars and workers draw nothing."""
    global _drawing_process
    if _drawing_process != os.getpid():
        yield lambda done: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        *(bars.TextColumn(title, markup=False), bars.BarColumn()),
        *(bars.MofNCompleteColumn(), bars.TimeElapsedColumn()),
    )
    display = bars.Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    task, drawn = display.add_task(title, total=total), 0.0

    def show(done: int) -> None:
        nonlocal drawn
        if time.monotonic() > drawn + 0.1:
            display.update(task, completed=done, refresh=True)
            drawn = time.monotonic()

    _drawing_process = None
    try:
        with display:
            yield show
    finally:
        _drawing_process = os.getpid()
