"""The paper's experiments, on any trace."""

from replication.experiments.sweeping import Sweep, sweep

__all__ = ["Sweep", "sweep"]
