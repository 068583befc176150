"""`replicheck ratio`."""

from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from adversary.cli.shared import certificate_target, cost_facts, scope_facts, setting_options
from replication.cli import options
from replication.cli.options import Exact, count
from replication.cli.terminal import report
from replication.drawing import draw
from replication.engine import simulate
from replication.exact import positive
from replication.files.instances import ENDINGS, write_instance
from replication.model import MAX_REQUESTS
from replication.policies.loading import load_policy, policy_title


@click.command()
@setting_options
@certificate_target
@options.target("-o", "--output", endings=ENDINGS, help="Write a worst-case instance")
@options.plot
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
    plot: Path | None,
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
    from adversary.ratios import competitive

    policy = load_policy(policy_name, parameters)
    result = competitive.ratio(policy, transfer_cost=transfer_cost or 1, **question)
    found = result.witness(requests, epsilon=epsilon)
    if certificate:
        result.write_certificate(certificate)
    if output:
        write_instance(found.instance, output)
    if plot:
        draw(simulate(policy, found.instance), plot, title=policy_title(policy))
    facts = {
        "policy": policy_title(policy),
        "ratio": result.ratio,
        "additive": result.additive,
        "scope": scope_facts(question, transfer_cost),
        "states": result.states,
        **result.family,
    }
    witness = cost_facts(found)
    if not as_json:
        reached = float(found.cost / found.optimum) if found.optimum else float("inf")
        facts["replayed"] = f"ratio {reached:.5g} on {witness['requests']} requests"
    report(facts, as_json, witness=witness)
