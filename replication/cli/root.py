"""The `replicheck` command: finds the others, and turns errors into exit codes."""

import errno
import gc
import io
import signal
import sys
import warnings
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import click

from replication.cli.terminal import BAD_INPUT, INTERRUPTED, UNDECIDED, note
from replication.errors import InputError, LimitReached, ReplicheckError
from replication.files.writing import to_json
from replication.runtime import progress


@cache
def _installed() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="replicheck.commands")}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_installed())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _installed()[cmd_name].load() if cmd_name in _installed() else None

    def invoke(self, ctx: click.Context) -> Any:
        progress.enable()
        said = set()

        def warn(message: Warning | str, *_: object, **__: object) -> None:
            if str(message) not in said:
                said.add(str(message))
                note(f"warning: {message}")

        try:
            with warnings.catch_warnings():
                warnings.showwarning = warn
                return super().invoke(ctx)
        except KeyboardInterrupt:
            note("interrupted")
            ctx.exit(INTERRUPTED)
        except MemoryError:
            _fail(ctx, "undecided", "out of memory", UNDECIDED)
        except LimitReached as error:
            _fail(ctx, "undecided", str(error), UNDECIDED)
        except ReplicheckError as error:
            _fail(ctx, "error", str(error), BAD_INPUT)
        except OSError as error:  # such as a full disk; exit 1 would read as a verdict
            place = f" ({error.filename})" if error.filename else ""
            _fail(ctx, "error", f"{error.strerror or error}{place}", BAD_INPUT)


def _fail(ctx: click.Context, kind: str, cause: str, code: int) -> None:
    note(f"{kind}: {cause}")
    if ctx.meta.get("json") and code == UNDECIDED:
        click.echo(to_json({"verdict": "unknown", "reason": cause}))
    ctx.exit(code)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="replicheck")
def replicheck() -> None:
    """Check and attack online replication algorithms.

    \b
    Example:
      replicheck verify
    """


class _Output(io.FileIO):
    """A reader that stops early, as `head` does, is no fault. Any other is raised once."""

    _has_failed = False

    def write(self, data: Any) -> int:
        if not self._has_failed:
            try:
                return super().write(data)
            except OSError as error:
                self._has_failed = True
                if error.errno not in (errno.EPIPE, errno.EINVAL) and self.fileno() == 1:
                    raise InputError(f"cannot write to standard output: {error.strerror}") from None
        return len(data)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) and stream.isatty():
            stream.reconfigure(errors="backslashreplace")
        elif stream:
            buffered = io.BufferedWriter(_Output(stream.fileno(), "w", closefd=False))
            text = io.TextIOWrapper(
                buffered, stream.encoding, "backslashreplace", line_buffering=True
            )
            setattr(sys, name, text)
    try:
        replicheck()
    except InputError as error:  # from --help or --version
        note(f"error: {error}")
        sys.exit(BAD_INPUT)
    finally:
        gc.freeze()  # or the exit walks all that Numba has imported, for a third of a second
