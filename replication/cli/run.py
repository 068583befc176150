"""`replicheck run`."""

import warnings
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from replication.allocation import allocate, mispredictions
from replication.analysis.inequalities import slacks
from replication.analysis.partitions import partitions
from replication.bounds import applicable_bound
from replication.cli import file_options, options
from replication.cli.terminal import VIOLATED, report, say, table
from replication.drawing import draw
from replication.engine import Run, simulate
from replication.errors import InputError
from replication.exact import quotient
from replication.files.instances import read_instance
from replication.offline import optimal_schedule, optimum, optimum_lower_bound
from replication.policies import Conventional, Predictive
from replication.policies.loading import describe_policy, described_title, load_policy, policy_title
from replication.policy import Policy
from replication.schedule import Schedule
from replication.traces.layout import Layout


@click.command()
@click.argument("file", type=Path)
@options.policy(default="predictive")
@options.transfer_cost
@click.option("--object", "name", metavar="ID", help="Which object of a log.")
@file_options.layout
@options.plot
@click.option("--explain", is_flag=True, help="Show the paper's partitions and inequalities.")
@click.option("--schedule", is_flag=True, help="List both schedules and each request's cost.")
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
    as_json: bool,
) -> None:
    """Run a policy on an instance or a log, against the optimum.

    \b
    Example:
      replicheck run worst.json --policy predictive --alpha 1/2 --plot worst.svg
    """
    policy = load_policy(policy_name, parameters)
    instance = read_instance(file, transfer_cost=transfer_cost, object=name, **asdict(layout))
    if not parameters:
        _warn_of_defaults(instance.origin, policy)
    result = simulate(policy, instance)
    facts = _facts(policy, result)
    details: dict[str, Any] = {}
    if explain:
        details["partitions"] = _explained(policy, result)
    if schedule:
        details["schedule"] = _listed(result, result.schedule)
        details["optimal_schedule"] = _listed(result, optimal_schedule(instance))
        if "types" in facts:
            shares = allocate(result).items()
            details["allocation"] = [{"request": i, **share._asdict()} for i, share in shares]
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


def _facts(policy: Policy, result: Run) -> dict[str, Any]:
    instance, best = result.instance, optimum(result.instance)
    ratio = quotient(result.cost, best)
    facts: dict[str, Any] = {
        "policy": policy_title(policy),
        "requests": len(instance.requests) - 1,
        "servers": len(instance.rates),
        "lambda": instance.transfer_cost,
        "predictions_correct": instance.predicted_correctly,
        "cost": result.cost,
        "allocated_cost": result.allocated_cost,
        "optimum": best,
        "ratio": "unbounded" if ratio is None else ratio,
        "transfers": len(result.schedule.transfers),
    }
    if result.allocated_cost is None:
        del facts["allocated_cost"]
    elif instance.has_unit_rates:
        types = Counter(share.type for share in allocate(result).values())
        facts["types"] = {kind: types[kind] for kind in (1, 2, 3, 4)}
        facts["optimum_lower_bound"] = optimum_lower_bound(instance)
        if type(policy) is Predictive:
            *sets, _, increase = mispredictions(instance, policy.alpha)
            facts["mispredictions"] = dict(zip(("M1", "M2", "M3"), map(len, sets), strict=True))
            facts["ratio_increase_bound"] = "unbounded" if increase is None else increase
        if bound := applicable_bound(policy, correct=instance.predicted_correctly):
            facts |= {"bound": bound.ratio, "bound_claim": bound.claim}
            facts["bound_holds"] = result.allocated_cost <= bound.ratio * best
    return facts if "bound" in facts else facts | {"bound": None}


def _listed(result: Run, schedule: Schedule) -> dict[str, list[dict[str, Any]]]:
    label = result.instance.labels
    return {
        "copies": [copy._asdict() | {"server": label[copy.server]} for copy in schedule.copies],
        "transfers": [
            {"time": time, "source": label[source], "target": label[target]}
            for time, source, target in schedule.transfers
        ],
    }


def _explained(policy: Policy, result: Run) -> list[dict[str, Any]]:
    if type(policy) not in (Predictive, Conventional) or not result.instance.has_unit_rates:
        raise InputError(
            "--explain follows the analysis of predictive or conventional, at rates of 1"
        )
    alpha, correct = getattr(policy, "alpha", Fraction(1)), result.instance.predicted_correctly
    return [
        {
            "d": part.start,
            "e": part.end,
            "case": part.case,
            "Q": [[span.first, span.last] for span in part.cover],
            "X": [[span.first, span.last] for span in part.special_cover],
            "R_Q": sorted(part.sentinels),
            "R_L": sorted(part.local),
            "R_T": sorted(part.transferred),
            "R_X": sorted(part.special_sentinels),
            **{f"R{kind}": sorted(part.of_type(kind)) for kind in (1, 2, 3, 4)},
            "Online(d,e)": part.online,
            "OPT(d,e)": part.offline,
            "inequalities": list(slacks(part, alpha, correct=correct)),
        }
        for part in partitions(result)
    ]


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
