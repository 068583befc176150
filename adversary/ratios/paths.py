"""The old names of the searches for paths and cycles."""

from adversary.ratios.bellman_ford import Paths, chosen_path, longest_paths
from adversary.ratios.cycles import maximum_cycle_ratio, shortest_alike

__all__ = ["Paths", "best_cycle", "chosen_path", "longest_paths", "shortest_alike"]
best_cycle = maximum_cycle_ratio
