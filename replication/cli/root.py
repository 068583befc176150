"""The `replicheck` command: finds the others, and holds the rules that all of them share.

No option is dropped because it was given twice. With `--json`, standard output holds nothing
else. Only a verdict exits 1; `failures` gives every other ending its code.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import click

from replication.cli.terminal import JSON_OUTPUT, note


@cache
def _installed() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="replicheck.commands")}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_installed())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _installed()[cmd_name].load() if cmd_name in _installed() else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _failures_as_exit_codes():
            return super().parse_args(ctx, args)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            flags = _flags_given(click.Context(command, ctx, name), arguments)
            if "--json" in flags and "--help" not in flags:
                # Whatever a user's policy or predictor prints then goes to standard error.
                ctx.meta[JSON_OUTPUT] = sys.stdout
                ctx.with_resource(redirect_stdout(sys.stderr))
        return name, command, arguments

    def invoke(self, ctx: click.Context) -> Any:
        if sys.stderr and sys.stderr.isatty():
            from replication.runtime import progress

            progress.enable()
        said = set()

        def warn(message: Warning | str, *_: object, **__: object) -> None:
            if str(message) not in said:
                said.add(str(message))
                note(f"warning: {message}")

        with _failures_as_exit_codes(), warnings.catch_warnings():
            warnings.showwarning = warn
            return super().invoke(ctx)


def _flags_given(ctx: click.Context, arguments: list[str]) -> set[str]:
    """Parse with a copy of the command that keeps every value, and refuse any that would be lost.

    Click itself keeps only the last value of a repeated option.
    """
    options = [each for each in ctx.command.get_params(ctx) if isinstance(each, click.Option)]
    copies: list[click.Parameter] = []
    for index, option in enumerate(options):
        names = [f"option{index}", *option.opts, *option.secondary_opts]
        if option.is_flag or option.count:
            copies.append(click.Option(names, count=True))
        else:
            copies.append(click.Option(names, multiple=True, nargs=option.nargs))
    copy = click.Command(None, params=copies, add_help_option=False)
    found = copy.make_context(None, list(arguments), resilient_parsing=True).params
    flags = set()
    for index, option in enumerate(options):
        if values := found.get(f"option{index}"):
            flags.update(option.opts)
            times = values if isinstance(values, int) else len(values)
            loses_nothing = option.multiple or (
                isinstance(values, int) and not option.secondary_opts
            )
            if times > 1 and not loses_nothing:
                name = " / ".join([*option.opts, *option.secondary_opts])
                raise click.UsageError(f"{name} is given {times} times; give it once", ctx)
    return flags


@contextmanager
def _failures_as_exit_codes() -> Iterator[None]:
    try:
        yield
    except (click.UsageError, click.exceptions.Exit):
        raise
    except BaseException as error:  # a panic of Polars is no `Exception`
        from replication.cli.failures import report_failure

        raise SystemExit(report_failure(error)) from None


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
    """Run the command as a process of its own."""
    from replication.cli.process import run_as_process

    run_as_process(replicheck)
