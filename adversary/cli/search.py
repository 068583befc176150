"""`replicheck search`."""

from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from adversary.cli.shared import cost_facts, rates, scope_facts
from adversary.searching.limits import DEFAULT_SECONDS, MAX_SEARCH_REQUESTS
from adversary.tables.table import MAX_SERVERS
from replication.cli import options
from replication.cli.options import Exact, count
from replication.cli.terminal import UNDECIDED, VIOLATED, note, report, say, table
from replication.drawing import draw
from replication.exact import non_negative
from replication.files.instances import ENDINGS, instance_rows, write_instance
from replication.loading.classes import load_policy, policy_title
from replication.sealing.verdicts import seal
from replication.simulation import simulate


@click.command()
@options.policy(required=True)
@click.option("--servers", type=count(1, MAX_SERVERS), required=True)
@click.option(
    "--predictions",
    type=click.Choice(["correct", "any"]),
    required=True,
    help="correct tests the consistency, any the robustness.",
)
@rates
@options.transfer_cost
@click.option(
    "--requests", type=count(0, MAX_SEARCH_REQUESTS), required=True, help="At most, after r0."
)
@click.option("--bound", type=Exact(non_negative), required=True, help="The ratio to beat.")
@click.option(
    "--accounting", type=click.Choice(["horizon", "allocated"]), default="horizon", help="[horizon]"
)
@click.option("--method", type=click.Choice(["auto", "smt"]), default="auto", help="[auto]")
@click.option(
    "--time-limit",
    type=Exact(options.seconds),
    default=DEFAULT_SECONDS,
    help=f"[{DEFAULT_SECONDS} s]",
)
@options.jobs
@options.target("-o", "--output", endings=ENDINGS, help="Write the counterexample")
@options.plot
@options.as_json
def search(
    policy_name: str,
    parameters: dict[str, Any],
    transfer_cost: Fraction | None,
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    **question: Any,
) -> None:
    """Look for a small instance that beats a bound.

    \b
    Example:
      replicheck search --policy wang --servers 2 --requests 4 --bound 2 --predictions any
    """
    from adversary.searching import searches

    policy = seal(load_policy(policy_name, parameters))
    question["transfer_cost"] = transfer_cost or Fraction(1)
    result = searches.search(policy, **question)
    facts = {
        "verdict": result.verdict,
        "policy": policy_title(policy),
        "bound": question["bound"],
        "scope": scope_facts(question, randomized=result.randomized),
        "largest_size_completed": max(result.completed, 0),
        "method": result.method,
    }
    if not (found := result.counterexample):
        if plot:
            note(f"there is no counterexample to draw in {plot}")
        report(facts | ({"reason": result.reason} if result.reason else {}), as_json)
        raise SystemExit(UNDECIDED if result.verdict == "unknown" else 0)
    rows = instance_rows(found.instance)
    report(facts | cost_facts(found), as_json, counterexample=rows)
    if not as_json:
        say()
        table(list(rows[0]), (row.values() for row in rows))
    if output:
        write_instance(found.instance, output)
    if plot:
        run = simulate(policy, found.instance)
        draw(run, plot, title=policy_title(policy), accounting=question["accounting"])
    raise SystemExit(VIOLATED)
