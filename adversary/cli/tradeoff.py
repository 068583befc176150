"""`replicheck tradeoff`."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from adversary.cli import shared
from adversary.ratios.limits import MAX_STATES
from adversary.tables.affine import Interval
from replication.cli import grid_options, options
from replication.cli.options import Exact
from replication.cli.terminal import UNDECIDED, report, say, shown, table
from replication.errors import InputError, ReplicheckError
from replication.exact import non_negative, positive, proportion
from replication.files.writing import write_file
from replication.loading.classes import policy_class
from replication.loading.grid import policy_families, setting_text

if TYPE_CHECKING:
    from adversary.queries.curves import Conjecture, Curve, TradeoffPoint

DEFAULT_VALUES = "1/4,1/2,3/4,1"


@click.command()
@grid_options.policies(required=True)
@grid_options.vary
@click.option("--alpha", type=Exact(proportion), help="Distrust of predictions, if not varied.")
@click.option("--beta", type=Exact(non_negative), help="Margin of adaptive [1/10].")
@click.option("--warm-up", type=options.count(0, 10**12), help="Unguarded requests [0].")
@click.option("--ttl", type=Exact(non_negative), help="Of fixed-ttl, in lambdas [1].")
@options.param
@click.option("--servers", type=shared.servers_or_any, help="A number, or any [2, or as --rates].")
@shared.rates
@click.option("--robustness", type=Exact(positive), help="Pick the best listed point within this.")
@click.option("--time-limit", type=Exact(options.seconds), help="Seconds for each ratio [none].")
@click.option(
    "--max-states",
    type=options.count(1, 10**9),
    help=f"Count ticks, up to so many states for each ratio [{MAX_STATES:,}, or real time].",
)
@options.target("-o", "--output", endings=(*options.PICTURES, ".tex"), help="Draw the points")
@options.jobs
@options.as_json
def tradeoff(
    policies: tuple[str, ...],
    vary: tuple[str, ...],
    param: dict[str, Fraction],
    output: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Compare strict consistency and robustness over policies and their parameters.

    \b
    Example:
      replicheck tradeoff --policy predictive --policy wary --vary alpha=0,1/3,1/2,1 -o curve.svg
    """
    from adversary.queries import curves

    for key in ("alpha", "beta", "warm_up", "ttl"):
        if (value := given.pop(key)) is not None:
            if key in param:
                raise InputError(f"{key} is given twice: by its own option, and by --param")
            param[key] = value
    axes = _axes(policies, vary, param)
    curve = curves.tradeoff(policies, vary=axes, parameters=param, **given)
    rates, limit = given["rates"], given["robustness"]
    has_unit_rates = all(rate == 1 for rate in rates or ())
    commands = {}
    if has_unit_rates:  # `prove` takes no others
        commands = {
            guess.key: _prove_command(guess, curve.servers)
            for guess in curve.guesses
            if _can_be_proved(guess)
        }
    undecided = [point for point in curve.points if point.status == curves.UNDECIDED]
    if as_json:
        facts = {
            "servers": curve.servers,
            "rates": rates,
            "points": list(map(asdict, curve.points)),
            "conjectures": curve.conjectures,
            "prove": commands,
        }
        if limit is not None:
            facts["best"] = curve.best and asdict(curve.best)
        if undecided:
            facts |= {"verdict": "unknown", "reason": undecided[0].note}
        report(facts, as_json)
    else:
        _print_points(curve, rates, limit)
        for key, formula in curve.conjectures.items():
            say(f"conjecture, from these points alone: {key} = {formula}")
            if key in commands:
                say(f"  {commands[key]}")
    if output:
        _draw(curve, output, None if has_unit_rates else rates, limit)
    if undecided:
        raise SystemExit(UNDECIDED)


def _axes(
    policies: Sequence[str], vary: Sequence[str], fixed: Mapping[str, Fraction]
) -> dict[str, tuple[Fraction, ...]]:
    """Without `--vary`, α varies if some policy has it and it was given no value."""
    has_alpha = any(each.accepts("alpha") for each in policy_families(policies))
    is_default = not vary and has_alpha and "alpha" not in fixed
    return grid_options.axes([f"alpha={DEFAULT_VALUES}"] if is_default else vary)


def _can_be_proved(guess: "Conjecture") -> bool:
    """Whether `prove --for` accepts the policy, so that only a command that runs is suggested."""
    from adversary.tables.parametric import OneParameterFamily

    try:
        family = OneParameterFamily(
            policy_class(str(guess.source)), guess.parameter, guess.held, Fraction(1)
        )
        family.rules(Interval(guess.low, guess.high))
    except ReplicheckError:
        return False
    return True


def _prove_command(guess: "Conjecture", servers: int | str) -> str:
    from adversary.queries.measuring import MEASURES

    words = ["replicheck", "prove", "--policy", str(guess.source)]
    for key, value in guess.held.items():
        words += ["--param", f"{key}={value}"]
    words += ["--for", f"{guess.parameter}={guess.low}..{guess.high}", "--servers", str(servers)]
    words += ["--predictions", MEASURES[guess.measure]]
    # Double quotes keep a formula whole in every shell, those of Windows too.
    return f'{shlex.join(words)} --bound "{guess.formula.replace("·", "*")}"'


def _title(point: "TradeoffPoint") -> str:
    return f"{point.policy}({setting_text(point.parameters)})" if point.parameters else point.policy


def _print_points(curve: "Curve", rates: Sequence[Fraction] | None, limit: Fraction | None) -> None:
    servers = f"{curve.servers} at rates {','.join(map(str, rates))}" if rates else curve.servers
    rows = []
    for point in curve.points:
        ratios = [point.status if r is None else r for r in (point.consistency, point.robustness)]
        front = point.pareto if point.note is None else None
        rows.append([point.policy, servers, setting_text(point.parameters), *ratios, front])
    table(["policy", "servers", "parameters", "consistency", "robustness", "pareto"], rows)

    unanswered: dict[tuple[str, str], list[str]] = {}
    for point in curve.points:
        if point.note:
            unanswered.setdefault((point.status, point.note), []).append(_title(point))
    for (status, note), titles in unanswered.items():
        more = f" and {len(titles) - 1} more" if len(titles) > 1 else ""
        say(f"{status}, {titles[0]}{more}: {note}")
    if limit is not None:
        among = "decided" if unanswered else "listed"
        choice = "none"
        if best := curve.best:
            ratios_text = f"{shown(best.consistency)} and robustness {shown(best.robustness)}"
            choice = f"{_title(best)}, with consistency {ratios_text}"
        say(f"best of the {among} points within a robustness of {limit}: {choice}")


def _draw(
    curve: "Curve", path: Path, rates: Sequence[Fraction] | None, limit: Fraction | None
) -> None:
    from replication.drawing.front import Point, TradeoffChart

    points = [
        Point(p.label, p.consistency, p.robustness, p.policy, p.pareto, p is curve.best)
        for p in curve.points
        if p.consistency is not None and p.robustness is not None
    ]
    servers = {"any": "any number of servers", 1: "1 server"}
    heading = f"Strict ratios on {servers.get(curve.servers, f'{curve.servers} servers')}"
    if rates:
        heading += f" at rates {', '.join(map(str, rates))}"
    if missing := len(curve.points) - len(points):
        heading += f" ({missing} of {len(curve.points)} points have no answer)"
    # The paper's curve and lower bound need rates of 1 and a second server.
    paper_applies = not rates and curve.servers != 1
    bounds = {"the paper's lower bound, if deterministic": Fraction(3, 2)} if paper_applies else {}
    chart = TradeoffChart(points, bounds, heading, paper_applies, limit)
    if path.name.lower().endswith(".tex"):
        from replication.drawing.tradeoff_tikz import tradeoff_tikz

        write_file(path, tradeoff_tikz(chart))
    else:
        from replication.drawing.figures import save
        from replication.drawing.tradeoff import chart_figure

        save(chart_figure(chart), path)
