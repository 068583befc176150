"""`replicheck generate`."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from adversary.cli.shared import cost_facts
from replication.cli import options
from replication.cli.options import Exact, count
from replication.cli.terminal import report
from replication.drawing import draw
from replication.errors import InputError, Unsealable
from replication.exact import positive
from replication.files.instances import ENDINGS, write_instance
from replication.loading.classes import describe_policy, load_policy, policy_title
from replication.model import MAX_REQUESTS
from replication.sealing.running import Runnable
from replication.sealing.verdicts import seal


@click.command()
@click.argument("family", type=click.Choice(["robustness", "consistency", "wang", "lower-bound"]))
@click.option("--requests", type=count(1, MAX_REQUESTS), required=True, help="After r0.")
@click.option(
    "--epsilon", type=Exact(positive), help="The small time ε [lambda/10000, or less if need be]."
)
@options.policy()
@options.transfer_cost
@click.option("--certificate", type=Path, help="For lower-bound: play this game strategy.")
@options.target("-o", "--output", endings=ENDINGS, help="The instance", required=True)
@options.plot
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
    plot: Path | None,
    as_json: bool,
) -> None:
    """Write a worst-case instance, and replay it.

    \b
    Example:
      replicheck generate consistency --alpha 1/2 --requests 9 --epsilon 1/100 -o worst.json
    """
    from adversary.instances import families, k1k2
    from adversary.question import Replay
    from replication import optimum, simulate, validate

    if certificate and family != "lower-bound":
        raise InputError("--certificate goes with the family lower-bound")
    # The tight families have an α of their own, so there the policy need not have one.
    has_alpha = family in ("robustness", "consistency") and "alpha" in parameters
    shared = {"alpha": parameters["alpha"]} if has_alpha else {}
    own = {key: value for key, value in parameters.items() if key not in shared}
    name = policy_name or ("wang" if family == "wang" else "predictive")
    policy = load_policy(name, own, defaults=shared)
    transfer = transfer_cost or Fraction(1)
    alpha = parameters.get("alpha", getattr(policy, "alpha", 1))
    epsilon = epsilon or families.default_epsilon(family, alpha, transfer)
    if family == "lower-bound":  # the replay must be of the program that the adversary met
        policy = seal(policy)
    sizes: dict[str, Any] = {"epsilon": epsilon, "transfer_cost": transfer}
    more: dict[str, Any] = {}
    if family == "robustness":
        instance = families.tight_robustness(requests, alpha=alpha, **sizes)
    elif family == "consistency":
        instance = families.tight_consistency(requests, alpha=alpha, **sizes)
    elif family == "wang":
        instance = families.wang_counterexample(requests, **sizes)
    elif certificate:
        from adversary.game.playing import play

        instance = play(certificate, policy, requests, **sizes)
    else:
        attack = k1k2.attack(policy, requests, **sizes)
        instance, labels = attack.instance, list(attack.labels.values())
        cases = [part.case for part in attack.subsequences]
        more = {
            "labels": {label: labels.count(label) for label in ("K1a", "K1b", "K1c", "K2")},
            "cases": {case: cases.count(case) for case in (1, 2, 3)},
            "paper_offline_cost": validate(instance, attack.offline),
        }
    runnable = Runnable.of(policy)
    run = runnable.run(lambda running: simulate(running, instance))
    if run.draws or isinstance(runnable.sealed, Unsealable):
        more["runs_as"] = "one run of a policy that may draw at random"
    found = Replay(instance, run.cost, optimum(instance))
    origin = {**instance.origin, "policy": describe_policy(policy)}
    write_instance(replace(instance, origin=origin), output)
    if plot:
        draw(run, plot, title=policy_title(policy))
    facts = {"family": family, "policy": policy_title(policy), **cost_facts(found), **more}
    report(facts | {"predictions_correct": instance.predicted_correctly, "file": output}, as_json)
