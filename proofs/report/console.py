"""What `verify` prints."""

from collections.abc import Iterable, Sequence
from textwrap import fill

from proofs.catalogue import HEADLINES
from proofs.outcome import Outcome, Outcomes, counted
from proofs.report.answer import Summary, corrected_claims
from proofs.rules.claim import Verdict
from replication.cli.terminal import say, table

_AT_EACH_END = 8
"""The requests that are printed of a long witness."""
_LEGEND = """\
Steps on paper are those that no machine checked. Conventions are our readings where the paper is
silent. `verify CLAIM` lists both. n servers, m requests; `code` is how far the code is proved to
conform to the model. * as corrected.
"""


def print_answer(outcomes: Outcomes, *, everything: bool) -> None:
    """For the whole catalogue. Without `everything` it fits a screen."""
    answer = Summary.of(outcomes)
    say(f"{answer.verdict}\n{answer.firmness}".rstrip() + "\n")
    table(
        ["claim", "says", "verdict", "assumptions", "scope"],
        ([o.claim.id, _gist(o), o.verdict, o.assumptions, o.reach] for o in answer.headlines),
    )
    say(_LEGEND)
    say(fill(answer.corrections, 100))
    for outcome in answer.errata:
        if correction := outcome.claim.correction:
            _line(f"{correction.by}: {correction.effect}")
    if answer.readings:
        readings = counted(len(answer.readings), "possible reading")
        say(f"Refuted too: {readings} of the paper, which it does not assert.")
    say(f"Its Equations, Lemmas, Observations and Propositions: {answer.numbered.tally}.")
    if everything:
        say()
        _table(outcomes)
        say()
    say(answer.closing)
    if not everything:
        say("More: `verify CLAIM`, `verify --all`, `verify --coq`, `verify --report DIR`.")


def print_claims(outcomes: Outcomes, asked: Sequence[Outcome]) -> None:
    """For some claims: the evidence for those asked for, and a row for each that they use."""
    for outcome in asked:
        claim, witness = outcome.claim, outcome.finding.witness
        say(f"{claim.id}: {claim.caption}")
        _line(outcome.finding.detail)
        for step in outcome.on_paper:
            _line(f"on paper: {step}")
        for reading in outcome.conventions:
            _line(f"convention: {reading}")
        if outcome.verdict == Verdict.REFUTED and witness:
            instance = witness.instance
            rows = [f"{time}@{instance.labels[server]}" for time, server, _ in instance.requests]
            if len(rows) > 2 * _AT_EACH_END:
                rows[_AT_EACH_END:-_AT_EACH_END] = ["[...]"]
            _line(f"time@server: {' '.join(rows)}")
        if outcome.verdict == Verdict.REFUTED and claim.correction:
            _line(f"{claim.kind} ({claim.correction.place}): {claim.correction.effect}")
            _line(f"what holds: {claim.correction.by}")
        say()
    _table(outcomes)
    say(f"\n{Summary.of(outcomes).closing}")


def print_finished(outcomes: Outcomes) -> None:
    """For a run that was interrupted."""
    if outcomes:
        _table(outcomes)
    say(f"Finished before the interruption: {counted(len(outcomes), 'claim')}.")


def _gist(outcome: Outcome) -> str:
    gist = HEADLINES[outcome.claim]
    return f"{gist} *" if outcome.claim.id in corrected_claims() else gist


def _table(outcomes: Iterable[Outcome]) -> None:
    table(
        ["claim", "source", "verdict", "assumptions", "scope"],
        ([o.claim.id, o.claim.source, o.verdict, o.assumptions, o.reach] for o in outcomes),
    )


def _line(text: str) -> None:
    say(fill(text, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False))
