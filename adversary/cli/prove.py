"""`replicheck prove`."""

from pathlib import Path
from typing import Any

import click

from adversary.cli.shared import certificate_target, cost_facts, servers_or_any
from replication.cli import options
from replication.cli.options import Exact
from replication.cli.terminal import UNDECIDED, VIOLATED, report
from replication.errors import InputError
from replication.files.instances import ENDINGS, instance_rows, write_instance


def _range(ctx: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Any:
    if not texts:
        return None
    if len(texts) > 1:
        raise InputError("--for takes one parameter; hold the others with --param NAME=NUMBER")
    name, equals, ends = texts[0].partition("=")
    low, dots, high = ends.partition("..")
    if not (equals and dots) or "..." in ends:
        raise InputError(f"--for is {texts[0][:80]!r}; expected NAME=LOW..HIGH, as in alpha=0..1")
    return {name.strip().replace("-", "_"): (low, high)}


@click.command()
@options.policy(required=True)
@click.option(
    "--for",
    "over",
    multiple=True,
    metavar="NAME=LOW..HIGH",
    callback=_range,
    help="Prove it for every value of this parameter.",
)
@click.option("--servers", type=servers_or_any, required=True, help="A number, or any.")
@click.option(
    "--predictions",
    type=click.Choice(["correct", "any"]),
    required=True,
    help="correct: consistency; any: robustness.",
)
@click.option(
    "--bound",
    metavar="FORMULA",
    required=True,
    help="Numbers, the parameter, + - * / **, brackets, min and max.",
)
@options.transfer_cost
@certificate_target
@options.target("-o", "--output", endings=ENDINGS, help="Write the counterexample")
@click.option(
    "--time-limit", type=Exact(options.seconds), help="In seconds [600 with --for, else none]."
)
@click.option("--coq", is_flag=True, help="Have Coq's kernel check a proved bound.")
@click.option(
    "--export", type=Path, metavar="DIR", help="Write the proof for Coq alone, and theorem.tex."
)
@options.as_json
def prove(
    policy_name: str,
    bound: str,
    certificate: Path | None,
    output: Path | None,
    as_json: bool,
    **question: Any,
) -> None:
    """Prove that cost ≤ bound·OPT, for one policy or for every value of its parameter.

    \b
    Example:
      replicheck prove --policy predictive --for alpha=0..1 --servers 2 \\
        --predictions correct --bound "(5+alpha)/3"
    """
    from adversary.proving import theorems

    given = {key: value for key, value in question.items() if value is not None}
    answer = theorems.prove(policy_name, bound, **given)
    facts: dict[str, Any] = {"verdict": answer.verdict}
    details: dict[str, Any] = {}
    is_proved = answer.verdict == "proved"
    if is_proved:
        facts |= {"theorem": answer.statement, "kernel_checked": answer.kernel_checked}
        facts |= {"reason": answer.reason} if answer.reason else {}
        facts["on_paper"] = answer.on_paper
        if certificate:
            answer.write_certificate(certificate)
    else:
        facts |= {"claim": answer.statement, "reason": answer.reason}
        details["kernel_checked"] = False
    if replay := answer.counterexample:
        rows = instance_rows(replay.instance)
        details["parameters"] = answer.parameters
        details["counterexample"] = cost_facts(replay) | {"instance": rows}
        if output:
            write_instance(replay.instance, output)
        elif not as_json:
            facts["instance"] = "give -o FILE to save it"
    elif question["over"]:
        details["proved"] = [each._asdict() for each in answer.proved]
        if not (is_proved or as_json):
            facts["proved_for"] = ", ".join(map(str, answer.proved)) or "no value"
    report(facts, as_json, **details)
    if not answer:
        raise SystemExit(VIOLATED if answer.counterexample else UNDECIDED)
