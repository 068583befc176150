"""Worst-case instances, bounded search, exact ratios, proofs of bounds and the lower-bound game."""

from typing import TYPE_CHECKING

from replication.lazy import lazy_exports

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
    from adversary.parametric.proving import prove
    from adversary.queries.asking import ratio
    from adversary.queries.curves import tradeoff
    from adversary.queries.profiles import profile

__all__ = [
    "Bracket",
    "attack",
    "lower_bound",
    "play",
    "profile",
    "prove",
    "ratio",
    "search",
    "tight_consistency",
    "tight_robustness",
    "tradeoff",
    "wang_counterexample",
]
_, __getattr__ = lazy_exports(
    __name__,
    {
        "any_servers.bracket": "Bracket",
        "bounded.searching": "search",
        "game.playing": "play",
        "game.solving": "lower_bound",
        "instances.families": "tight_consistency tight_robustness wang_counterexample",
        "instances.k1k2": "attack",
        "parametric.proving": "prove",
        "queries.asking": "ratio",
        "queries.curves": "tradeoff",
        "queries.profiles": "profile",
    },
)
