"""`replicheck check`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from replication.cli import options
from replication.cli.terminal import UNDECIDED, VIOLATED, report
from replication.errors import InputError


@click.command()
@click.argument("certificate", type=Path)
@options.policy()
@click.option("--coq", is_flag=True, help="Have Coq's kernel check a theorem of `prove` too.")
@options.as_json
def check(
    certificate: Path, policy_name: str | None, parameters: dict[str, Any], coq: bool, as_json: bool
) -> None:
    """Check a certificate of `ratio`, `prove` or `lower-bound`.

    Without --policy, a certificate of a user's policy is checked as a table, and no code is run.

    \b
    Example:
      replicheck check mine.json --policy mine.py:Mine
    """
    from proofs import checker

    if parameters and not policy_name:
        raise InputError(
            "a policy's parameters go with --policy; without it, the recorded ones hold"
        )
    document, policy = checker.read_certificate(certificate), None
    if policy_name:
        from proofs.checker.comparison import recorded_parameters
        from replication.loading.classes import load_policy

        policy = load_policy(policy_name, parameters, defaults=recorded_parameters(document))
    result = checker.check_document(document, policy, coq=coq)
    report(asdict(result), as_json)
    if not result:
        raise SystemExit(UNDECIDED if result.valid else VIOLATED)
