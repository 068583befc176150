"""Watch the hooks while they run, for two things that reading their code cannot settle.

One is whether a method runs that the audit had left unread. The other is whether a set ever holds
text or objects, whose order changes with Python's hash seed.
"""

import gc
import sys
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from types import FrameType
from typing import Any

from replication.engine import Engine
from replication.errors import at_line
from replication.extraction.objects import contents


def has_fixed_order(collection: object) -> bool:
    """Whether the set goes through its items in the same order in every process."""
    items = contents(collection).items
    return len(items) < 2 or all(map(_hashes_alike_everywhere, items))


def _hashes_alike_everywhere(value: object) -> bool:
    if type(value) in (tuple, frozenset):
        return all(map(_hashes_alike_everywhere, contents(value).items))
    return type(value) in (bool, int, Fraction)


class Tracer:
    """Code is named by its identity. Sets are looked for while the code in `watched` runs."""

    def __init__(self, unread: Mapping[int, str], watched: set[int]) -> None:
        self._unread, self._watched = unread, watched
        self.has_run: str | None = None
        """The name of an unread method that has run."""
        self.set_of_text: str | None = None
        """The line at which such a set has appeared."""

    def run(self, step: Callable[..., object], *arguments: object) -> None:
        if not (self._unread or self._watched):
            step(*arguments)
            return
        other_tracer, was_collecting = sys.gettrace(), gc.isenabled()
        if self._watched:  # from here on, the youngest generation is just what the step makes
            gc.collect(0)
            gc.disable()
        sys.settrace(self._on_call)
        try:
            step(*arguments)
        finally:
            sys.settrace(other_tracer)
            if was_collecting:
                gc.enable()

    def _on_call(self, frame: FrameType, event: str, argument: object) -> Any:
        if id(frame.f_code) in self._unread:
            self.has_run = self._unread[id(frame.f_code)]
        if id(frame.f_code) not in self._watched:
            return None
        frame.f_trace, frame.f_trace_opcodes = self._on_instruction, True
        return self._on_instruction

    def _on_instruction(self, frame: FrameType, event: str, argument: object) -> Any:
        sets = (each for each in gc.get_objects(0) if issubclass(type(each), set | frozenset))
        if self.set_of_text is None and not all(map(has_fixed_order, sets)):
            self.set_of_text = at_line(frame.f_code.co_filename, frame.f_lineno)
        return self._on_instruction


@cache
def can_see_sets() -> bool:
    """Whether this interpreter shows the tracer a set that lives for one instruction."""

    def probe(text: str) -> int:
        return len({text, text + text})

    tracer = Tracer({}, {id(probe.__code__)})
    tracer.run(probe, "a")
    return tracer.set_of_text is not None


class TracedEngine(Engine):
    tracer = Tracer({}, set())

    def serve(self, server: int, within: bool, came_within: bool | None = None) -> None:
        self.tracer.run(super().serve, server, within, came_within)

    def fire(self, server: int) -> None:
        self.tracer.run(super().fire, server)
