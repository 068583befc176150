"""`replicheck generate`, `search`, `ratio`, `tradeoff` and `lower-bound`."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from replication.cli import options
from replication.cli.options import Command, Exact, count
from replication.cli.output import UNDECIDED, VIOLATED, report, say, table
from replication.errors import InputError
from replication.exact import exact, non_negative, positive, quotient
from replication.files.instances import ENDINGS, instance_rows, write_instance
from replication.files.policies import describe_policy, load_policy, policy_title
from replication.model import MAX_REQUESTS
from replication.timed.automaton import MAX_SERVERS

if TYPE_CHECKING:
    from adversary.question import Replay

_CERTIFICATE = options.target("--certificate", endings=(".json", ".gz"), help="Write a certificate")


def _setting(command: Command) -> Command:
    """The options that `search` and `ratio` share."""
    return options.stack(
        command,
        options.policy(required=True),
        click.option("--servers", type=count(1, MAX_SERVERS), required=True),
        click.option(
            "--predictions",
            type=click.Choice(["correct", "any"]),
            required=True,
            help="correct gives the consistency, any the robustness.",
        ),
        click.option("--rates", type=Exact(positive, many=True), help="Of storage [1,1,...]."),
        options.transfer_cost,
    )


def _scope(question: dict[str, Any], transfer_cost: Fraction | None) -> dict[str, Any]:
    return {
        "servers": question["servers"],
        "requests": question.get("requests", "any"),
        "predictions": question["predictions"],
        "accounting": question.get("accounting", "horizon"),
        "lambda": transfer_cost or Fraction(1),
        "rates": question["rates"] or (Fraction(1),) * question["servers"],
    }


def _costs(found: "Replay") -> dict[str, Any]:
    ratio = quotient(found.cost, found.optimum)
    return {
        "requests": len(found.instance.requests) - 1,
        "cost": found.cost,
        "optimum": found.optimum,
        "ratio": "unbounded" if ratio is None else ratio,
    }


@click.command()
@click.argument("family", type=click.Choice(["robustness", "consistency", "wang", "lower-bound"]))
@click.option("--requests", type=count(1, MAX_REQUESTS), required=True, help="After r0.")
@click.option("--epsilon", type=Exact(positive), help="The small time ε [lambda/10000].")
@options.policy()
@options.transfer_cost
@click.option("--certificate", type=Path, help="For lower-bound: play this game strategy.")
@options.target("-o", "--output", endings=ENDINGS, help="The instance", required=True)
@options.as_json
def generate(
    family: str,
    requests: int,
    epsilon: Fraction | None,
    policy_name: str | None,
    parameters: dict[str, Any],
    transfer_cost: Fraction | None,
    certificate: Path | None,
    output: Path,
    as_json: bool,
) -> None:
    """Write a worst-case instance, and replay it.

    \b
    Example:
      replicheck generate consistency --alpha 1/2 --requests 9 --epsilon 1/100 -o worst.json
    """
    from adversary import adaptive, families
    from adversary.question import Replay
    from replication import optimum, simulate, validate

    if certificate and family != "lower-bound":
        raise InputError("--certificate goes with the family lower-bound")
    policy = load_policy(policy_name or ("wang" if family == "wang" else "predictive"), parameters)
    transfer = transfer_cost or Fraction(1)
    sizes: dict[str, Any] = {"epsilon": epsilon or transfer / 10**4, "transfer_cost": transfer}
    alpha = parameters.get("alpha", getattr(policy, "alpha", 1))
    more: dict[str, Any] = {}
    if family == "robustness":
        instance = families.tight_robustness(requests, alpha=alpha, **sizes)
    elif family == "consistency":
        instance = families.tight_consistency(requests, alpha=alpha, **sizes)
    elif family == "wang":
        instance = families.wang_counterexample(requests, **sizes)
    elif certificate:
        from adversary.playing import play

        instance = play(certificate, policy, requests, **sizes)
    else:
        attack = adaptive.attack(policy, requests, **sizes)
        instance, labels = attack.instance, list(attack.labels.values())
        cases = [part.case for part in attack.subsequences]
        more = {
            "labels": {label: labels.count(label) for label in ("K1a", "K1b", "K1c", "K2")},
            "cases": {case: cases.count(case) for case in (1, 2, 3)},
            "paper_offline_cost": validate(instance, attack.offline),
        }
    found = Replay(instance, simulate(policy, instance).cost, optimum(instance))
    origin = {**instance.origin, "policy": describe_policy(policy)}
    write_instance(replace(instance, origin=origin), output)
    facts = {"family": family, "policy": policy_title(policy), **_costs(found), **more}
    report(facts | {"predictions_correct": instance.predicted_correctly, "file": output}, as_json)


@click.command()
@_setting
@click.option("--requests", type=count(0, 100), required=True, help="At most, after r0.")
@click.option("--bound", type=Exact(non_negative), required=True, help="The ratio to beat.")
@click.option(
    "--accounting", type=click.Choice(["horizon", "allocated"]), default="horizon", help="[horizon]"
)
@click.option("--method", type=click.Choice(["auto", "smt"]), default="auto", help="[auto]")
@click.option("--time-limit", "--timeout", type=Exact(options.seconds), default=60, help="[60 s]")
@options.jobs
@options.target("-o", "--output", endings=ENDINGS, help="Write the counterexample")
@options.as_json
def search(
    policy_name: str,
    parameters: dict[str, Any],
    transfer_cost: Fraction | None,
    output: Path | None,
    as_json: bool,
    **question: Any,
) -> None:
    """Look for a small instance that beats a bound.

    \b
    Example:
      replicheck search --policy wang --servers 2 --requests 4 --bound 2 --predictions any
    """
    from adversary import searching

    policy = load_policy(policy_name, parameters)
    result = searching.search(policy, transfer_cost=transfer_cost or 1, **question)
    facts = {
        "verdict": result.verdict,
        "policy": policy_title(policy),
        "bound": question["bound"],
        "scope": _scope(question, transfer_cost),
        "largest_size_completed": max(result.completed, 0),
        "method": result.method,
    }
    if not (found := result.counterexample):
        report(facts | ({"reason": result.reason} if result.reason else {}), as_json)
        raise SystemExit(UNDECIDED if result.verdict == "unknown" else 0)
    if output:
        write_instance(found.instance, output)
    rows = instance_rows(found.instance)
    report(facts | _costs(found), as_json, counterexample=rows)
    if not as_json:
        say()
        table(list(rows[0]), (row.values() for row in rows))
    raise SystemExit(VIOLATED)


@click.command()
@_setting
@_CERTIFICATE
@options.target("-o", "--output", endings=ENDINGS, help="Write a worst-case instance")
@click.option("--requests", type=count(1, MAX_REQUESTS), help="Its length [enough for 1%].")
@click.option("--epsilon", type=Exact(positive), help="How far its times may be off their limits.")
@click.option("--symmetry/--no-symmetry", default=True, help="Merge interchangeable servers.")
@click.option("--max-states", type=count(1, 10**7), default=10**6, help="[1,000,000]")
@options.as_json
def ratio(
    policy_name: str,
    parameters: dict[str, Any],
    transfer_cost: Fraction | None,
    certificate: Path | None,
    output: Path | None,
    requests: int | None,
    epsilon: Fraction | None,
    as_json: bool,
    **question: Any,
) -> None:
    """Compute a timer policy's exact competitive ratio.

    \b
    Example:
      replicheck ratio --policy wang --servers 2 --predictions any --certificate wang.json
    """
    from adversary import ratios

    policy = load_policy(policy_name, parameters)
    result = ratios.ratio(policy, transfer_cost=transfer_cost or 1, **question)
    found = result.witness(requests, epsilon=epsilon)
    if certificate:
        result.write_certificate(certificate)
    if output:
        write_instance(found.instance, output)
    facts = {
        "policy": policy_title(policy),
        "ratio": result.ratio,
        "additive": result.additive,
        "scope": _scope(question, transfer_cost),
        "states": result.states,
        **result.family,
    }
    witness = _costs(found)
    if not as_json:
        reached = float(found.cost / found.optimum) if found.optimum else float("inf")
        facts["replayed"] = f"ratio {reached:.5g} on {witness['requests']} requests"
    report(facts, as_json, witness=witness)


@click.command()
@options.policy(required=True)
@click.option("--vary", default="alpha", metavar="NAME", help="The parameter to vary [alpha].")
@click.option("--values", type=Exact(exact, many=True), default="1/4,1/2,3/4,1", show_default=True)
@click.option("--servers", type=count(1, MAX_SERVERS), default=2, show_default=True)
@options.target("-o", "--output", "--plot", endings=options.PICTURES, help="Draw the curve")
@options.as_json
def tradeoff(
    policy_name: str,
    parameters: dict[str, Any],
    vary: str,
    values: tuple[Fraction, ...],
    servers: int,
    output: Path | None,
    as_json: bool,
) -> None:
    """Plot consistency against robustness over a parameter.

    \b
    Example:
      replicheck tradeoff --policy anchored --vary linger --values 1/5,2/5,1/2 -o curve.svg
    """
    from adversary import ratios
    from replication.drawing.figures import save
    from replication.drawing.tradeoff import Point, tradeoff_figure

    points = []
    for value in values:
        policy = load_policy(policy_name, parameters | {vary: value}, needs=vary)
        both = (ratios.ratio(policy, servers=servers, predictions=p) for p in ("correct", "any"))
        points.append(Point(f"{vary}={value}", *(result.ratio for result in both)))
    if output:
        title = f"{policy_name.rpartition(':')[2]} on {servers} servers"
        save(tradeoff_figure(title, points, {"the paper's lower bound": Fraction(3, 2)}), output)
    if as_json:
        report({"servers": servers, "points": [point._asdict() for point in points]}, as_json)
    else:
        table(["parameter", "consistency", "robustness"], points)


@click.command()
@click.option("--servers", type=count(2, 4), required=True)
@click.option("--grid", type=count(2, 128), required=True, help="Ticks in one lambda.")
@click.option("--predictions", type=click.Choice(["correct", "beyond", "none"]), required=True)
@_CERTIFICATE
@options.as_json
def lower_bound(certificate: Path | None, as_json: bool, **game: Any) -> None:
    """Solve the game of an adversary against any algorithm.

    \b
    Example:
      replicheck lower-bound --servers 2 --grid 16 --predictions correct --certificate game.json
    """
    from adversary.game import lower_bound as solve

    result = solve(**game)
    if certificate:
        result.write_certificate(certificate)
    report({"bound": result.bound, "states": result.states, **game}, as_json)
