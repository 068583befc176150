"""`replicheck verify` and `replicheck check`."""

import importlib.util
import shlex
from collections import Counter
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import click

from replication.cli import options
from replication.cli.terminal import UNDECIDED, VIOLATED, note, report, say, table
from replication.errors import InputError
from replication.files.writing import make_folder, write_file
from replication.policies.loading import load_policy

if TYPE_CHECKING:
    from proofs.verification import Outcome

_MAIN = ("robustness", "consistency", "lower-bound", "wang-counterexample")
_LEGEND = """
n servers, m requests. `own step` takes the claims that a claim uses as given.
`tested` and `bounded` are no proofs; `refuted` fails as printed (see docs/errata.md).
`replicheck verify CLAIM` shows one claim's statement and evidence."""


@click.command()
@click.argument("claims", nargs=-1, metavar="[CLAIM]...")
@click.option("--list", "list_only", is_flag=True, help="Show the claims without checking them.")
@click.option("--deep", is_flag=True, help="Larger sizes, and cvc5's opinion if it is installed.")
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
    list_only: bool,
    deep: bool,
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

    chosen = verification.select(claims)
    if list_only:
        rows = [
            verification.describe(claim, verification.scope_of(claim, deep)) for claim in chosen
        ]
        if as_json:
            report({"claims": rows}, as_json)
        else:
            keys = ("id", "source", "expected", "statement")
            table(keys, ([row[key] for key in keys] for row in rows))
        return
    for folder in filter(None, (report_folder, export_smt)):
        make_folder(folder)
    if deep and not importlib.util.find_spec("cvc5"):
        note('no second opinion: cvc5 is missing. In a checkout, run: pip install ".[cvc5]"')
    outcomes = verification.verify(*claims, deep=deep, **running)
    for outcome in outcomes:
        for name, script in outcome.finding.files.items():
            if export_smt and name.endswith(".smt2"):
                write_file(export_smt / name, script)
    if report_folder:
        from proofs.report.page import write_report

        command = ["replicheck", "verify", *claims, *["--deep"] * deep, "--report", "report"]
        write_report(report_folder, outcomes, shlex.join(command))
    surprises = [outcome for outcome in outcomes if not outcome.as_recorded]
    if as_json:
        asked, used = outcomes[: len(chosen)], outcomes[len(chosen) :]
        report(
            {"claims": [o.as_json() for o in asked], "used": [o.as_json() for o in used]}, as_json
        )
    else:
        _print(outcomes, explained=len(chosen) if claims else 0)
    for outcome in outcomes:
        if "cannot decide" in outcome.finding.detail:
            note(f"{outcome.claim.id}: {outcome.finding.detail}")
    causes = [o for o in surprises if o.finding.verdict != o.claim.expected_of_own_step]
    for outcome in causes:
        note(f"{outcome.claim.id} is {outcome.verdict}: {outcome.finding.detail}")
    if surprises:
        raise SystemExit(UNDECIDED if all(o.finding.ran_out for o in causes) else VIOLATED)


def _print(outcomes: "list[Outcome]", explained: int) -> None:
    from proofs.report.exports import scope_text

    table(
        ["claim", "source", "verdict", "own step", "scope"],
        (
            [o.claim.id, o.claim.source, o.verdict, o.finding.verdict, scope_text(o.scope)]
            for o in outcomes
        ),
    )
    for outcome in outcomes[:explained]:
        say(f"\n{outcome.claim.id}: {outcome.claim.statement}\n  {outcome.finding.detail}")
        if outcome.verdict == "refuted" and (witness := outcome.finding.witness):
            instance = witness.instance
            rows = (f"{time}@{instance.labels[server]}" for time, server, _ in instance.requests)
            say(f"  time@server: {shorten(' '.join(rows), 400)}")
    if not explained:
        say(_LEGEND)
        verdicts = {outcome.claim.id: outcome.verdict for outcome in outcomes}
        say(f"\nMain results: {', '.join(f'{name} {verdicts[name]}' for name in _MAIN)}.")
    counts = Counter(outcome.verdict for outcome in outcomes)
    total = f"{len(outcomes)} claim{'s' * (len(outcomes) > 1)}"
    say("\n" * bool(explained) + f"{total}: {', '.join(f'{n} {v}' for v, n in counts.items())}.")
    surprises = sum(not outcome.as_recorded for outcome in outcomes)
    say(f"{surprises} differ from the record." if surprises else "All came out as recorded.")


@click.command()
@click.argument("certificate", type=Path)
@options.policy()
@options.as_json
def check(
    certificate: Path, policy_name: str | None, parameters: dict[str, Any], as_json: bool
) -> None:
    """Check a certificate of `ratio` or `lower-bound`.

    \b
    Example:
      replicheck check mine.json --policy mine.py:Mine
    """
    from proofs import checker

    if parameters and not policy_name:
        raise InputError(
            "a policy's parameters go with --policy; without it, the recorded ones hold"
        )
    policy = None
    if policy_name:
        policy = load_policy(
            policy_name, parameters, defaults=checker.recorded_parameters(certificate)
        )
    result = checker.check(certificate, policy=policy)
    report(result._asdict(), as_json)
    if not result.valid:
        raise SystemExit(VIOLATED)
