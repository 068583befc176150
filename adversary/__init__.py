"""Worst-case instances, bounded search, exact ratios and the lower-bound game."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from adversary.any_servers.bracket import Bracket
    from adversary.bounded.searching import search
    from adversary.game.playing import play
    from adversary.game.solving import lower_bound
    from adversary.instances.families import (
        tight_consistency,
        tight_robustness,
        wang_counterexample,
    )
    from adversary.instances.k1k2 import attack
    from adversary.queries.asking import ratio
    from adversary.queries.curves import tradeoff
    from adversary.queries.profiles import profile

__all__ = [
    "Bracket",
    "attack",
    "lower_bound",
    "play",
    "profile",
    "ratio",
    "search",
    "tight_consistency",
    "tight_robustness",
    "tradeoff",
    "wang_counterexample",
]
_MODULES = {
    "Bracket": "any_servers.bracket",
    "attack": "instances.k1k2",
    "lower_bound": "game.solving",
    "play": "game.playing",
    "profile": "queries.profiles",
    "ratio": "queries.asking",
    "tradeoff": "queries.curves",
    "search": "bounded.searching",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that `replicheck --help` loads no solver."""
    if name not in __all__:
        raise AttributeError(f"module 'adversary' has no attribute {name!r}")
    return getattr(import_module(f"adversary.{_MODULES.get(name, 'instances.families')}"), name)
