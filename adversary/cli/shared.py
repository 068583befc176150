"""What the adversary's commands share."""

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import click

from adversary.tables.table import MAX_SERVERS
from replication.cli import options
from replication.cli.options import Exact
from replication.exact import positive, quotient, whole

if TYPE_CHECKING:
    from adversary.question import Replay

certificate_target = options.target(
    "--certificate", endings=(".json", ".gz"), help="Write a certificate"
)


servers_or_any = Exact(
    lambda value, name: "any" if value == "any" else whole(value, name, 1, MAX_SERVERS)
)
rates = click.option("--rates", type=Exact(positive, many=True), help="Of storage [1,1,...].")


def scope_facts(question: Mapping[str, Any], *, randomized: bool) -> dict[str, Any]:
    servers = question["servers"]
    prices = question["rates"] or (Fraction(1),) * (1 if servers == "any" else servers)
    unit = min(prices)  # as in `Question.of`
    return {
        "servers": servers,
        "requests": question.get("requests", "any"),
        "predictions": question["predictions"],
        "accounting": question.get("accounting", "horizon"),
        "lambda": question["transfer_cost"] / unit,
        "rates": tuple(price / unit for price in prices),
        **({"cost": "expected", "adversary": "oblivious"} if randomized else {}),
    }


def cost_facts(found: "Replay") -> dict[str, Any]:
    ratio = quotient(found.cost, found.optimum)
    return {
        "requests": len(found.instance.requests) - 1,
        "cost": found.cost,
        "optimum": found.optimum,
        "ratio": "unbounded" if ratio is None else ratio,
    }
