"""Worst-case instances, bounded search, exact ratios, proofs of bounds and the lower-bound game."""

from replication.lazy import lazy_exports

__all__, __getattr__ = lazy_exports(
    __name__,
    {
        "ratios.any_servers.bracket": "Bracket",
        "searching.searches": "search",
        "game.playing": "play",
        "game.solving": "lower_bound",
        "instances.families": "tight_consistency tight_robustness wang_counterexample",
        "instances.k1k2": "attack",
        "proving.theorems": "prove",
        "queries.asking": "ratio",
        "queries.curves": "tradeoff",
        "queries.profiles": "profile",
    },
)
