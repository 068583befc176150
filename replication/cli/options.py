"""Options that several commands share."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from replication.errors import InputError
from replication.exact import exact, non_negative, positive, proportion, whole

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


class Exact(click.ParamType[Any]):
    """A number typed as 1/3, 0.1 or 1e-3; with `many`, a list of them."""

    def __init__(self, read: Callable[[object, str], object], *, many: bool = False) -> None:
        self.name, self._read, self._many = "numbers" if many else "number", read, many

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        name = param.opts[-1].lstrip("-") if param else "number"
        if self._many:
            return tuple(self._read(part, name) for part in str(value).split(","))
        return self._read(value, name)


def count(low: int, high: int) -> Exact:
    return Exact(lambda value, name: whole(value, name, low, high))


def seconds(value: object, name: str) -> float:
    return float(min(positive(value, name), Fraction(10**6)))


def target(*flags: str, endings: tuple[str, ...], help: str, required: bool = False) -> Decorator:
    """Add an option that names an output, whose format is told by one of the `endings`.

    It is checked, against all the other options too, before the command starts.
    """
    name = next(flag for flag in flags if flag.startswith("--"))[2:].replace("-", "_")
    text = f"{help} ({', '.join(endings)})."
    option = click.option(*flags, name, type=Path, metavar="FILE", required=required, help=text)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def checked(**options: Any) -> Any:
            others = dict(click.get_current_context().params)
            if path := others.pop(name):
                _check_output(path, endings, others)
            return command(**options)

        return option(checked)

    return decorate


def _check_output(path: Path, endings: tuple[str, ...], others: Mapping[str, Any]) -> None:
    from replication.files.instances import require_room
    from replication.files.writing import check_target, require_apart

    require_apart(check_target(path, *endings), _files(others))
    require_room(path, others.get("transfer_cost") or Fraction(1), others.get("rates") or ())


def _files(options: Mapping[str, Any]) -> Iterator[Path]:
    """Yield each path among the options, and the file of each `file.py:Name`."""
    for values in options.values():
        for value in values if isinstance(values, tuple) else [values]:
            if isinstance(value, Path):
                yield value
            elif isinstance(value, str) and ".py:" in value:
                yield Path(value.rpartition(":")[0])


def _remember_json(ctx: click.Context, param: click.Parameter, value: bool) -> bool:
    ctx.meta["json"] = value
    return value


def stack(command: Command, *options: Decorator) -> Command:
    return functools.reduce(lambda inner, option: option(inner), reversed(options), command)


PICTURES = (".svg", ".png", ".pdf")
plot = target("--plot", endings=(*PICTURES, ".tex"), help="Draw it above an optimal schedule")
as_json = click.option(
    "--json", "as_json", is_flag=True, callback=_remember_json, help="Print one JSON object."
)
transfer_cost = click.option(
    "--lambda",
    "transfer_cost",
    type=Exact(positive),
    help="Transfer cost [the instance's, else 1; a log needs it].",
)
jobs = click.option("--jobs", type=count(1, 256), help="Worker processes [one for each core].")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")


def _parameter(text: str) -> tuple[str, Fraction]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"param is {text!r}; expected NAME=NUMBER")
    return name.replace("-", "_"), exact(value, name)


def _once_each(parameters: Iterable[tuple[str, Fraction]]) -> dict[str, Fraction]:
    values: dict[str, Fraction] = {}
    for name, value in parameters:
        if name in values:
            raise InputError(f"the parameter {name} is given twice")
        values[name] = value
    return values


param = click.option(
    "--param",
    multiple=True,
    metavar="NAME=NUMBER",
    callback=lambda ctx, option, texts: _once_each(map(_parameter, texts)),
    help="Any other parameter of the policy.",
)


class _PolicyOption(click.Option):
    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        """Only the help lists the built-in policies, so that `check` need not load them."""
        from replication.policies import BUILT_IN

        self.help = f"{', '.join(BUILT_IN)}, or path/to/file.py:Name."
        return super().get_help_record(ctx)


def policy(*, required: bool = False, default: str | None = None) -> Decorator:
    """Adds the policy options; the command gets `policy_name` and `parameters`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gather(*, param: dict[str, Any], **options: Any) -> Any:
            given = {key: options.pop(key) for key in ("alpha", "beta", "warm_up", "ttl")}
            named = [(key, value) for key, value in given.items() if value is not None]
            return command(parameters=_once_each([*named, *param.items()]), **options)

        choice: dict[str, Any] = {"default": default, "show_default": True} if default else {}
        return stack(
            gather,
            click.option(
                "--policy",
                "policy_name",
                required=required,
                cls=_PolicyOption,
                **choice,
            ),
            click.option("--alpha", type=Exact(proportion), help="Distrust of predictions [1/2]."),
            click.option("--beta", type=Exact(non_negative), help="Margin of adaptive [1/10]."),
            click.option("--warm-up", type=count(0, 10**12), help="Unguarded requests [0]."),
            click.option("--ttl", type=Exact(non_negative), help="Of fixed-ttl, in lambdas [1]."),
            param,
        )

    return decorate
