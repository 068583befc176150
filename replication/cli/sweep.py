"""`replicheck sweep`."""

from typing import TYPE_CHECKING, Any

import click

from replication.cli import file_options, grid_options, options
from replication.cli.terminal import BAD_INPUT, UNDECIDED, VIOLATED, note, report, say, table
from replication.drawing.selection import lambda_text
from replication.traces.layout import Layout, in_words

if TYPE_CHECKING:
    from replication.experiments import Sweep


@click.command()
@click.argument("file", required=False)
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder for the results.")
@click.option(
    "--object",
    "objects",
    multiple=True,
    metavar="ID",
    help="An object to replicate; may be repeated [the most read one].",
)
@click.option("--hottest", metavar="N", help="Take the N most read objects.")
@click.option("--all", "everything", is_flag=True, help="Take every object.")
@click.option(
    "--servers",
    metavar="N",
    help="Spread the reads at random over N servers, the i-th getting a share in proportion to 1/i "
    "[the file's own servers; 10 if it names none].",
)
@click.option(
    "--rates",
    metavar="LIST",
    help="Costs of storage for a second: east=2,west=5 for servers by name, the others having 1; "
    "or 1,2,5 to spread the reads over that many servers [all 1].",
)
@click.option(
    "--alphas",
    metavar="LIST",
    help="Degrees of distrust in predictions, for your own alpha too [0,0.1,...,1].",
)
@click.option(
    "--lambdas",
    metavar="LIST",
    help="Costs of a transfer, in seconds of storage [10,100,1000,10000].",
)
@click.option(
    "--storage-price",
    metavar="PRICE",
    help="For a GB and 30 days: one price, or one for each server as with --rates. "
    "With --transfer-price, it takes the place of --lambdas and --rates.",
)
@click.option("--transfer-price", metavar="LIST", help="For a GB, in the same currency.")
@click.option(
    "--accuracies", metavar="LIST", help="Chances that a random prediction is right [0,0.1,...,1]."
)
@click.option("--betas", metavar="LIST", help="The adapted algorithm aims at 2+beta [0.1,1].")
@click.option("--warm-up", metavar="N", help="Requests before it starts to guard that ratio [100].")
@click.option("--ttl", metavar="NUMBER", help="How long fixed-ttl keeps a copy, in lambdas [1/2].")
@click.option("--repeats", metavar="N", help="Runs with fresh draws; 2 or more give intervals [1].")
@click.option("--seed", metavar="N", help="Decides all draws, those of your code too [0].")
@click.option(
    "--compare/--no-compare",
    default=True,
    help="Also run the built-in policies that are not the paper's.",
)
@grid_options.policies(required=False)
@grid_options.vary
@options.param
@click.option(
    "--predictor",
    multiple=True,
    metavar="FILE:NAME",
    help="Also use your own predictor; may be repeated.",
)
@click.option("--plots/--no-plots", default=True, help="Draw the results.")
@click.option(
    "--figures", type=click.Choice(["png", "pdf", "svg"]), default="png", help="Their format [png]."
)
@file_options.layout
@options.jobs
@options.scheduler
@options.as_json
def sweep(
    policies: tuple[str, ...],
    vary: tuple[str, ...],
    param: dict[str, Any],
    layout: Layout,
    as_json: bool,
    **given: Any,
) -> None:
    """Run the paper's experiments on a log or a synthetic trace.

    FILE may be compressed, and - is standard input.

    \b
    Example:
      replicheck sweep IBMObjectStoreTrace000Part0 --object 652aaef228286e0a -o results
    """
    from replication import experiments

    given |= layout.given()
    axes = grid_options.axes(vary)
    code = 0
    try:
        result = experiments.sweep(policy=policies, vary=axes, parameters=param, **given)
    except experiments.IncompleteSweep as error:
        note(f"error: {error}")
        result, code = error.sweep, UNDECIDED if error.is_undecided else BAD_INPUT
    is_priced = given["storage_price"] is not None
    facts: dict[str, Any] = {
        "trace": result.trace,
        "read_as": result.read_as,
        "synthetic": result.synthetic,
        "servers": result.servers,
        **({"rates": result.rates} if result.rates or as_json else {}),
        **({"lambdas": result.lambdas} if is_priced or as_json else {}),
        "cells": len(result.cells),
        **({"resumed": result.resumed} if result.resumed or as_json else {}),
        "violations": result.violations,
        "folder": result.folder,
    }
    if result.read_as and not as_json:
        facts["read_as"] = in_words(result.read_as)
    if isinstance(result.servers, int) and not as_json:
        facts["servers"] = f"{result.servers}, drawn at random by the Zipf rule"
    if is_priced and not as_json:
        facts["lambdas"] = "; ".join(map(lambda_text, result.lambdas))
    tables = {"cheapest": result.cheapest, "findings": result.findings, "refused": result.refused}
    report(facts, as_json, **tables)
    if not as_json:
        _print_tables(result, given["figures"] if given["plots"] else None)
    if result.violations:
        raise SystemExit(VIOLATED)
    if code:
        raise SystemExit(code)


def _print_tables(result: "Sweep", ending: str | None) -> None:
    say("\nCost over optimum, for each lambda (in seconds) and each source of predictions:")
    rows: list[Any] = result.cheapest
    beside = list(dict.fromkeys(title for row in rows for title in row["beside"]))
    header = ["lambda", "predictions", "accuracy", "cheapest", "its ratio", "at worst", "tied with"]
    table([*header, *beside], (_cheapest_row(row, beside) for row in rows))
    say('"Past gaps only" is the predictor last-gap. The other accuracies are in summary.csv.')
    say('"At worst" is the highest ratio of the cheapest policy at the accuracies of this sweep.')
    for row in result.refused:
        say(f"Left out: {row['policy']} {row['setting']}".rstrip())
    say("\nThe paper's findings, on this trace:")
    header = [key.replace("_", " ") for key in result.findings[0]]
    examined = [row for row in result.findings if row["outcome"] != "not examined"]
    table(header, (row.values() for row in examined))
    if left := len(result.findings) - len(examined):
        say(f"With these settings, {left} more could not be examined; --json says why.")
    say("\nA cell is one run, and a violation is a cell that breaks a proved bound.")
    say("The folder has every policy's ratios in summary.csv, and a table in summary.tex.")
    if ending:
        say(f"Of its plots, start with curves.{ending} and comparison.{ending}.")


def _cheapest_row(row: dict[str, Any], beside: list[str]) -> list[object]:
    keys = ("lambda", "predictions", "predictor_accuracy", "cheapest", "ratio")
    worst = str(row["worst_ratio"])
    if row["worst_ratio"] > row["ratio"]:
        worst += f" at accuracy {float(row['worst_accuracy']):g}"
    return [*(row[key] for key in keys), worst, row["ties"], *(_beside(row, p) for p in beside)]


def _beside(row: dict[str, Any], policy: str) -> str:
    """A policy's least ratio, with the setting that has it."""
    ratio, setting = row["beside"][policy], row["beside_settings"][policy]
    return f"{ratio} at {setting}" if setting else str(ratio)
