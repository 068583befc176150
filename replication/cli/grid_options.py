"""The options of the commands that compare several policies at several settings."""

from collections.abc import Iterable
from fractions import Fraction

import click

from replication.cli.options import Decorator
from replication.errors import InputError
from replication.loading.grid import read_numbers
from replication.policies import BUILT_IN


def policies(*, required: bool) -> Decorator:
    """Add `--policy`; the command gets the tuple `policies`."""
    return click.option(
        "--policy",
        "policies",
        multiple=True,
        required=required,
        metavar="NAME",
        help=f"{', '.join(BUILT_IN)}, or path/to/file.py:Name; may be repeated.",
    )


vary = click.option(
    "--vary",
    multiple=True,
    metavar="NAME=V1,V2,...",
    help="The values of a parameter, for each policy that has it; may be repeated.",
)


def axes(texts: Iterable[str]) -> dict[str, tuple[Fraction, ...]]:
    """Read what was given to `--vary`."""
    found = {}
    for text in texts:
        name, equals, values = text.partition("=")
        name = name.strip().replace("-", "_")
        if not (name and equals):
            raise InputError(f"vary is {text!r}; expected NAME=V1,V2,...")
        if name in found:
            raise InputError(f"--vary names {name} twice; give all its values in one list")
        found[name] = read_numbers(values, name)
    return found
