"""Colours that stay apart for colour-blind readers (Okabe and Ito's palette), and a grey."""

from collections.abc import Iterable
from itertools import cycle

BLUE, SKY, ORANGE, GREEN, PURPLE = "#0072b2", "#56b4e9", "#e69f00", "#009e73", "#cc79a7"
RED, GREY, BLACK = "#d55e00", "#555555", "#000000"


def policy_colours(policies: Iterable[str]) -> dict[str, str]:
    """Give each policy a colour. Blue is kept for Algorithm 1."""
    others = cycle((RED, GREEN, PURPLE, ORANGE, SKY, BLACK))
    return {policy: BLUE if policy == "predictive" else next(others) for policy in policies}
