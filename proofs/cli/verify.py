"""`replicheck verify`."""

import importlib.util
import shlex
from pathlib import Path
from typing import Any

import click

from replication.cli import options
from replication.cli.terminal import UNDECIDED, VIOLATED, note, report, table


@click.command()
@click.argument("claims", nargs=-1, metavar="[CLAIM]...")
@click.option("--all", "everything", is_flag=True, help="Print every claim's verdict.")
@click.option("--list", "list_only", is_flag=True, help="Show the claims without checking them.")
@click.option("--deep", is_flag=True, help="Larger sizes, and cvc5's opinion if it is installed.")
@click.option("--coq", is_flag=True, help="Also check the main results with Coq's kernel.")
@click.option("--report", "report_folder", type=Path, metavar="DIR", help="Write a report.")
@click.option("--export-smt", type=Path, metavar="DIR", help="Write each obligation as SMT-LIB.")
@click.option(
    "--time-limit", "--timeout", type=options.Exact(options.seconds), help="For each check [300 s]."
)
@options.jobs
@options.scheduler
@options.as_json
def verify(
    claims: tuple[str, ...],
    everything: bool,
    list_only: bool,
    deep: bool,
    coq: bool,
    report_folder: Path | None,
    export_smt: Path | None,
    as_json: bool,
    **running: Any,
) -> None:
    """Check the paper's claims, with all that they rest on.

    \b
    Example:
      replicheck verify robustness consistency --export-smt smt
    """
    from proofs import verification
    from proofs.report import console, exports, folders

    if list_only:
        rows, keys = (
            verification.listing(claims, deep=deep),
            ("id", "source", "expected", "statement"),
        )
        if as_json:
            report({"claims": rows}, as_json)
        else:
            table(keys, ([row[key] for key in keys] for row in rows))
        return
    count = len(verification.select(claims))
    ids = [claim.id for claim in verification.with_grounds(claims, coq=coq)]
    if report_folder:
        folders.claim_for_report(report_folder, ids)
    if export_smt:
        folders.claim_for_scripts(export_smt, ids)
    if deep and not importlib.util.find_spec("cvc5"):
        note('no second opinion: cvc5 is missing. In a checkout, run: pip install ".[cvc5]"')
    try:
        outcomes = verification.verify(*claims, deep=deep, coq=coq, **running)
    except verification.VerifyInterrupted as interruption:
        finished = interruption.finished
        if as_json:
            report({"claims": [o.as_json() for o in finished], "interrupted": True}, as_json)
        else:
            console.print_finished(finished)
        raise
    asked, used = outcomes[:count], outcomes[count:]
    if export_smt:
        exports.write_scripts(export_smt, outcomes)
    if report_folder:
        from proofs.report.page import write_report

        flags = [flag for flag, is_set in (("--deep", deep), ("--coq", coq)) if is_set]
        command = ["replicheck", "verify", *claims, *flags, "--report", "report"]
        write_report(report_folder, outcomes, shlex.join(command), jobs=running["jobs"])
        note(f"the report is at {report_folder / 'index.html'}")
    if as_json:
        report({"claims": [o.as_json() for o in asked], "used": [o.as_json() for o in used]}, True)
    elif claims:
        console.print_claims(outcomes, asked)
    else:
        console.print_answer(outcomes, everything=everything)
    for outcome in outcomes:
        if outcome in outcomes.surprises:
            note(f"{outcome.claim.id} is {outcome.verdict}: {outcome.finding.detail}")
        elif "cannot decide" in outcome.finding.detail:
            note(f"{outcome.claim.id}: {outcome.finding.detail}")
    if outcomes.surprises:
        ran_out = all(outcome.finding.ran_out for outcome in outcomes.surprises)
        raise SystemExit(UNDECIDED if ran_out else VIOLATED)
