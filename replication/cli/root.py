"""The `replicheck` command: finds the others, and turns errors into exit codes."""

import signal
import sys
import warnings
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import click

from replication.cli.terminal import BAD_INPUT, INTERRUPTED, UNDECIDED, note
from replication.errors import LimitReached, ReplicheckError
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


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    replicheck()
