"""Worst-case instances, bounded search, exact ratios and the lower-bound game."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from adversary.adaptive import attack
    from adversary.families import tight_consistency, tight_robustness, wang_counterexample
    from adversary.game import lower_bound
    from adversary.playing import play
    from adversary.ratios import ratio
    from adversary.searching import search

__all__ = [
    "attack",
    "lower_bound",
    "play",
    "ratio",
    "search",
    "tight_consistency",
    "tight_robustness",
    "wang_counterexample",
]
_MODULES = {
    "attack": "adaptive",
    "lower_bound": "game",
    "play": "playing",
    "ratio": "ratios",
    "search": "searching",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that `replicheck --help` loads no solver."""
    if name not in __all__:
        raise AttributeError(f"module 'adversary' has no attribute {name!r}")
    return getattr(import_module(f"adversary.{_MODULES.get(name, 'families')}"), name)
