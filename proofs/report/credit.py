"""What is the paper's and what is ours, question by question."""

from collections.abc import Iterable
from typing import NamedTuple

from proofs.outcome import Outcome
from proofs.rules.claim import OURS

QUESTIONS = {
    "The best deterministic consistency, from above": {
        "consistency": "Algorithm 1 has (5+α)/3, so 5/3 at best",
        "balanced-consistency": "`balanced` has 1.549977",
        "balanced-robustness": "It does so with a robustness of 21/8",
    },
    "The best deterministic consistency, from below": {
        "lower-bound": "It is at least 3/2",
        "best-consistency": "It lies between 1.549976 and 1.549977",
    },
    "Robustness at the consistency (5+α)/3": {
        "robustness": "Algorithm 1 has 1+1/α",
        "wary-robustness": "`wary` has (3+α)/(1+α) in horizon cost, from an idea in section 8",
        "forgiving-robustness": "So has `forgiving`, which trusts a server again",
    },
    "What mispredictions add": {
        "misprediction-bound-as-stated": "At most λ|M2| + (2-α)λ|M3|",
        "misprediction-bound": "The same, with the predictions that no request judges",
    },
    "The adapted algorithm": {
        "adaptive-robustness": "Its robustness is 2+β; the choice for r0 and the proof are ours",
        "adaptive-consistency": "For β > 0 it keeps (5+α)/3; the constant and the proof are ours",
    },
    "The algorithm of Wang et al.": {
        "wang-counterexample": "Its ratio is at least 5/2",
        "wang-exact": "With equal rates it is exactly 5/2",
    },
    "Drawing at random": {
        "randomized": "An expected ratio below 1.75, whatever is predicted",
        "randomized-consistency": "An expected consistency of 3/2",
    },
}
"""For each question, the ids of the claims that answer it, each with its gist."""
_EXTENSIONS = {"misprediction-bound"}
"""Ours, although their source is the section of the paper that they extend."""


class Credit(NamedTuple):
    whose: str
    gist: str
    outcome: Outcome


def credits_by_question(outcomes: Iterable[Outcome]) -> dict[str, list[Credit]]:
    """List the answers that this run checked. A question without any is left out."""
    checked = {outcome.claim.id: outcome for outcome in outcomes}
    table: dict[str, list[Credit]] = {}
    for question, answers in QUESTIONS.items():
        for name, gist in answers.items():
            if outcome := checked.get(name):
                is_ours = outcome.claim.source == OURS or name in _EXTENSIONS
                whose = "Ours" if is_ours else "The paper's"
                table.setdefault(question, []).append(Credit(whose, gist, outcome))
    return table
