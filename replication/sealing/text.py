"""Text and output in a sealed hook.

The text of an object can show its address, and that of an unknown number does not exist. So only
text that is made of plain values is a string. Any other is a `Message`, which can only be shown.
"""

import logging
import sys
import warnings
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from replication.errors import Unsealable
from replication.sealing.opaque import Opaque, inside, is_opaque
from replication.sealing.unknown import Unknown

PLAIN = frozenset({type(None), bool, int, float, str, Fraction, range})
LOG_METHODS = ("debug", "info", "warning", "error", "critical", "exception", "log")
_CONVERSIONS: dict[int, Callable[[Any], Any]] = {ord("s"): str, ord("r"): repr, ord("a"): ascii}


class Message(Opaque):
    def __init__(self, render: Callable[[], str]) -> None:
        super().__init__(
            "it looks into a text that it made with `%` or `format`, or from a value that is no "
            "known number or text; only print, log or raise that, and use a tuple as a key"
        )
        inside(self)["render"] = render

    def __str__(self) -> str:
        return str(inside(self)["render"]())

    def __add__(self, other: object) -> "Message":
        return Message(lambda: f"{self!s}{other!s}")

    def __radd__(self, other: object) -> "Message":
        return Message(lambda: f"{other!s}{self!s}")

    __iadd__ = __add__


def as_text(render: Callable[..., str], *values: object) -> str | Message:
    if all(type(value) in PLAIN for value in values):
        return render(*values)
    return as_message(render, *values)


def as_message(render: Callable[..., str], /, *values: object, **named: object) -> Message:
    parts = (part for each in values for part in (each if type(each) is tuple else [each]))
    if all(type(part) in (*PLAIN, Unknown) for part in (*parts, *named.values())):
        # A wrong format raises an error, and any Fraction shows that as an unknown one would.
        render(*map(_example, values), **{key: _example(value) for key, value in named.items()})
    return Message(partial(_shown_by, render, values, named))


def _example(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_example, value))
    return Fraction(1, 2) if type(value) is Unknown else value


def formatted(value: object, conversion: int, specification: object) -> str | Message:
    """One field of an f-string."""
    convert = _CONVERSIONS.get(conversion, lambda value: value)
    return as_text(lambda value, how: format(convert(value), how), value, specification)


def joined(*parts: object) -> str | Message:
    return as_text(lambda *parts: "".join(parts), *parts)


def modulo(left: Any, right: Any) -> Any:
    return as_message(str.__mod__, left, right) if type(left) is str else left % right


def _shown_by(show: Callable[..., Any], values: tuple[Any, ...], named: dict[str, Any]) -> Any:
    def visible(value: object) -> object:
        return str(value) if is_opaque(value) else value

    return show(*map(visible, values), **{key: visible(value) for key, value in named.items()})


def require_plain_logging(logger: logging.Logger | None) -> None:
    """A handler, a filter or a formatter is code that a hook runs, and that sealing leaves out."""
    parts: list[Any] = [logging.getLogRecordFactory()]
    while logger:
        parts += logger, *logger.filters
        for handler in logger.handlers:
            parts += handler, handler.formatter or handler, *handler.filters
        logger = logger.parent
    for part in parts:
        if str(getattr(part, "__module__", "")).partition(".")[0] not in ("logging", "_pytest"):
            name = getattr(part, "__name__", type(part).__name__)
            raise Unsealable(
                f"it logs through `{name}`, from where output could flow back; use only the "
                "handlers, filters and formatters of Python's `logging`"
            )


class Output:
    """Printing, warning and logging. Nothing flows back, and an analysis shows none of it."""

    def __init__(self, *, is_shown: bool) -> None:
        self._is_shown = is_shown
        self.streams = {name: self._stream(name) for name in ("stdout", "stderr")}
        self.warn = self._passed_to(warnings.warn)

    def print(self, *values: object, file: object = None, **options: object) -> None:
        names = [name for name, stream in self.streams.items() if stream is file]
        if not (names or file is None):
            raise Unsealable("it prints to a file; print to `sys.stdout` or `sys.stderr`, or log")
        stream = getattr(sys, names[0]) if names else None
        self._passed_to(partial(print, file=stream))(*values, **options)

    def logger(self, name: str | None = None) -> Opaque:
        require_plain_logging(real := logging.getLogger(name))
        return Opaque(
            f"it asks something of a logger; only call its {', '.join(LOG_METHODS)}",
            **{method: self._passed_to(getattr(real, method)) for method in LOG_METHODS},
        )

    def _stream(self, name: str) -> Opaque:
        return Opaque(
            f"it asks something of `sys.{name}`; only print to it",
            write=self._passed_to(lambda text: getattr(sys, name).write(text)),
            flush=self._passed_to(lambda: getattr(sys, name).flush()),
        )

    def _passed_to(self, receiver: Callable[..., object]) -> Callable[..., None]:
        def show(*values: object, **named: object) -> None:
            if self._is_shown:
                _shown_by(receiver, values, named)

        return show
