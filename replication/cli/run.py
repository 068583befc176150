"""`replicheck run`."""

import warnings
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from replication.analysis.runs import describe_run
from replication.chance import MAX_SEED
from replication.cli import file_options, options
from replication.cli.terminal import VIOLATED, report, say, table
from replication.drawing import draw
from replication.errors import Unsealable
from replication.files.instances import read_instance
from replication.loading.classes import describe_policy, described_title, load_policy, policy_title
from replication.policies import BUILT_IN
from replication.policy import Policy
from replication.sealing.running import Runnable, seeded_globals
from replication.simulation import Run, simulate
from replication.traces.layout import Layout

_DETAILS = ("partitions", "schedule", "optimal_schedule", "allocation")


@click.command()
@click.argument("file", type=Path)
@options.policy(default="predictive")
@options.transfer_cost
@click.option("--object", "name", metavar="ID", help="Which object of a log.")
@file_options.layout
@options.plot
@click.option("--explain", is_flag=True, help="Show the paper's partitions and inequalities.")
@click.option("--schedule", is_flag=True, help="List both schedules and each request's cost.")
@click.option(
    "--seed", type=options.count(0, MAX_SEED), default=0, help="Of a randomized policy [0]."
)
@options.as_json
def run(
    file: Path,
    policy_name: str,
    parameters: dict[str, Any],
    transfer_cost: Fraction | None,
    name: str | None,
    layout: Layout,
    plot: Path | None,
    explain: bool,
    schedule: bool,
    seed: int,
    as_json: bool,
) -> None:
    """Run a policy on an instance or a log, against the optimum.

    \b
    Example:
      replicheck run worst.json --policy predictive --alpha 1/2 --plot worst.svg
    """
    chance = nullcontext if policy_name in BUILT_IN else seeded_globals
    with chance(seed):
        policy = load_policy(policy_name, parameters)
    instance = read_instance(file, transfer_cost=transfer_cost, object=name, **asdict(layout))
    if (seen := instance.rescaled) is not instance:
        warnings.warn(
            f"the cheapest storage rate is {min(instance.rates)}, so the policy and the "
            f"predictions count with λ = {seen.transfer_cost}",
            stacklevel=1,
        )
    if not parameters:
        _warn_of_defaults(instance.origin, policy)

    def described(running: Policy) -> tuple[Run, dict[str, Any]]:
        result = simulate(running, instance, seed=seed)
        return result, describe_run(running, result, explain=explain, schedule=schedule, seed=seed)

    runnable = Runnable.of(policy)
    with chance(seed + 1):
        result, facts = runnable.run(described)
    if isinstance(runnable.sealed, Unsealable):
        facts |= {"runs_as": "plain Python; this is one run", "seed": seed}
    details = {key: facts.pop(key) for key in _DETAILS if key in facts}
    if plot:
        draw(result, plot, title=policy_title(policy))
    report(facts, as_json, **details)
    if not as_json:
        _print(details)
    if facts.get("bound_holds") is False:
        raise SystemExit(VIOLATED)


def _warn_of_defaults(origin: Mapping[str, Any], policy: Policy) -> None:
    """A worst case looks harmless when a forgotten option leaves another policy to meet it."""
    source = click.get_current_context().get_parameter_source("policy_name")
    with suppress(KeyError, TypeError, AttributeError):  # `origin` is free-form
        target, running = origin["policy"], describe_policy(policy)
        on_purpose = source != ParameterSource.DEFAULT and target["name"] != running["name"]
        if target != running and not on_purpose:
            warnings.warn(
                f"the instance was made against {described_title(target)}, "
                f"but the defaults run {policy_title(policy)}",
                stacklevel=1,
            )


def _print(details: dict[str, Any]) -> None:
    def section(title: str, rows: list[dict[str, Any]]) -> None:
        if rows:
            say(title)
            table(list(rows[0]), (row.values() for row in rows))

    for part in details.get("partitions", []):
        say(f"\nPartition r{part.pop('d')} to r{part.pop('e')}, Case {part.pop('case')}")
        rows = part.pop("inequalities")
        for key in ("Q", "X"):
            part[key] = [f"(t{first}, t{last})" for first, last in part[key]]
        for key, value in part.items():
            if key.startswith("R"):
                part[key] = [f"r{index}" for index in value]
        table(["set", "value"], part.items())
        section("", rows)
    for key, side in (("schedule", "Online"), ("optimal_schedule", "Optimal")):
        for kind, rows in details.get(key, {}).items():
            section(f"\n{side} {kind}", rows)
    section("\nAllocation", details.get("allocation", []))
