"""What the adversary's commands share."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any

import click

from adversary.behaviour.automaton import MAX_SERVERS
from replication.cli import options
from replication.cli.options import Command, Exact, count
from replication.exact import positive, quotient

if TYPE_CHECKING:
    from adversary.question import Replay

certificate_target = options.target(
    "--certificate", endings=(".json", ".gz"), help="Write a certificate"
)


def setting_options(command: Command) -> Command:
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


def scope_facts(question: dict[str, Any], transfer_cost: Fraction | None) -> dict[str, Any]:
    return {
        "servers": question["servers"],
        "requests": question.get("requests", "any"),
        "predictions": question["predictions"],
        "accounting": question.get("accounting", "horizon"),
        "lambda": transfer_cost or Fraction(1),
        "rates": question["rates"] or (Fraction(1),) * question["servers"],
    }


def cost_facts(found: "Replay") -> dict[str, Any]:
    ratio = quotient(found.cost, found.optimum)
    return {
        "requests": len(found.instance.requests) - 1,
        "cost": found.cost,
        "optimum": found.optimum,
        "ratio": "unbounded" if ratio is None else ratio,
    }
