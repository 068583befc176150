"""Outcomes without the cost of checking anything."""

from proofs.catalogue import CATALOGUE
from proofs.outcome import Outcomes
from proofs.rules.claim import Finding
from proofs.verification import ClaimCheck, Grader, select


def outcomes(*names, steps=None, deep=False):
    """Each own step goes as the catalogue expects, unless `steps` says otherwise."""
    expected = {
        name: ClaimCheck(Finding(c.expected_of_own_step, "")) for name, c in CATALOGUE.items()
    }
    return Outcomes(map(Grader(expected | (steps or {}), deep).outcome, select(names)))
